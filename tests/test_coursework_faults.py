"""What students' notebooks and lecturers' sources do to the grader, on a small assignment."""

import base64
import functools
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import sysconfig

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework import rendering, running
from coursework.course import SOURCES
from coursework.reports import Results
from coursework.source.toolkit import seed_from
from tests.coursework.classroom import (
    HIDDEN_SEED,
    SMALL,
    as_text,
    cell,
    edit,
    grade,
    hand_in,
    insert,
    rows,
    run,
    small_course,
    small_model,
)
from tests.coursework.lecturer import Lecturer

PIXEL = "R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="
LINE = "plt.plot([1, 2])"
PLOTS = {
    "svg": f"%config InlineBackend.figure_formats = ['svg']\n{LINE}\nplt.show()",
    "pdf": f"%config InlineBackend.figure_format = 'pdf'\n{LINE}",
    "drawn svg": "from IPython.display import SVG\nSVG('<svg xmlns=\"a\"><script/></svg>')",
    "notebook": f"%matplotlib notebook\n{LINE}\nplt.show()",
    "widget": f"%matplotlib widget\n{LINE}\nplt.gcf().show()",
    "window": f"import matplotlib\nmatplotlib.use('TkAgg')\n{LINE}\nplt.show()",
    "prints": f"for n in range(60):\n    print('x' * 1000, flush=True)\n    display(n)\n{LINE}",
    "saved": f"{LINE}\nplt.savefig('a.jpg')\nplt.close()\nimport IPython\n"
    "IPython.display.Image('a.jpg')",
}
PASTED = {
    "attached": "![a](attachment:my%20shot.gif)",
    "tagged": '<img width="9" src="attachment:my shot.gif">',
    "unreferenced": "See the picture.",
    "inline": f"![a](data:image/gif;base64,{PIXEL})",
}
HARMLESS = {
    "marker": "# BEGIN HIDDEN TESTS\n# BEGIN HIDDEN TESTS BEGIN SOLUTION BEGIN MARK SCHEME",
    "names": "course = _course = 'EE401'\nsys = os = np = _toolkit = {}\nmax = 0",
    "quiet": "get_ipython().ast_node_interactivity = 'none'",
    "quitter": "exit()",
    "numba": "import numba\n@numba.njit\ndef double(x): return 2 * x",
    "asker": "input('Your name?')",
    "printer": "import sys; sys.stdout = None",
    "huge": "import numpy; numpy.zeros((10**6, 10**6))",
}
SPY = """import os
seen = []
def triple(x):
    seen.append(dict(os.environ))
    return 3 * x"""
HOG = "import numpy\nkept = []\ndef double(x):\n    while True: kept.append(numpy.empty(10**6))"
NEEDS_MEMORY = "import numpy\ndef triple(x): return 3 * x + 0 * numpy.empty(10**7).size"
linux = pytest.mark.skipif(sys.platform != "linux", reason="memory is limited on Linux only")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return small_course(tmp_path_factory.mktemp("course"))


@pytest.fixture(scope="module")
def graded(tmp_path_factory, course):
    copy = functools.partial(course.answered, plot="")  # drawing takes most of the time
    notebooks = {name: copy(name, plot=source) for name, source in PLOTS.items()}
    notebooks |= {name: insert(copy(name), "double", code) for name, code in HARMLESS.items()}
    for name, text in PASTED.items():
        notebooks[name] = copy(name, written=text)
        if name != "inline":
            cell(notebooks[name], "written").attachments = {"my shot.gif": {"image/gif": PIXEL}}
    notebooks |= {
        "lost picture": copy("lost picture", written="![a](attachment:b.png) Still here."),
        "importer": copy("importer", double="def double(x): return math.sqrt(4) * x"),
        "spy": copy("spy", triple=SPY, plot="print(os.environ.get('COURSEWORK_SECRET'), seen[-1])"),
        "environment": copy("environment", plot="%env"),
        "crash": copy("crash", double="import os\ndef double(x): os._exit(1)"),
        "elsewhere": insert(copy("elsewhere", plot="pass"), "triple", LINE),
        "beside": insert(copy("beside", plot=cell(course.blank(), "plot").source), "plot", LINE),
        "20261234": copy(20261234),
        "computed": copy(""),
        "blank": course.blank(),
    }
    cell(notebooks["computed"], "student").source = 'STUDENT: str = "ab" + "12"'
    edit(notebooks["importer"], "data", "import matplotlib", "import math\nimport matplotlib")
    if sys.platform == "linux":
        notebooks["hog"] = copy("hog", double=HOG, triple=NEEDS_MEMORY)
    files = {f"{name}/{SMALL}.ipynb": notebook for name, notebook in notebooks.items()}
    return grade(tmp_path_factory.mktemp("class"), files, "--sources", course.sources)


def answer(graded, student, question):
    """What the marker is shown."""
    (report,) = [r for r in Results(graded.out).reports() if r.student == student]
    return next(q.answer for q in report.questions if q.name == f"t1-{question}")


@pytest.mark.parametrize("student", [*HARMLESS, "importer", "20261234"])
def test_it_costs_nothing(graded, student):
    assert (graded(student).mark, graded(student).lost) == (5, {})


@pytest.mark.parametrize("student", [*PLOTS, "beside", "elsewhere"])
def test_a_plot_is_shown_however_it_was_drawn(graded, student):
    assert (
        graded(student).page.count("<img ") == answer(graded, student, "plot").count("<img ") == 1
    )
    assert "<script" not in graded(student).page


def test_output_that_is_cut_or_a_plot_from_elsewhere_says_so(graded):
    assert "left out" in graded("prints").page and len(graded("prints").page) < 100_000
    assert "from other cells" in answer(graded, "elsewhere", "plot")
    assert answer(graded, "blank", "plot") == answer(graded, "blank", "written") == ""


@pytest.mark.parametrize("student", PASTED)
def test_a_pasted_picture_is_shown(graded, student):
    assert graded(student).page.count(PIXEL) == answer(graded, student, "written").count(PIXEL) == 1
    assert graded(student).notes == ""


def test_a_picture_that_is_missing_is_reported_and_the_rest_is_shown(graded):
    assert "Still here." in graded("lost picture").page
    assert "b.png is not in the notebook" in graded("lost picture").notes
    assert "b.png is not in the notebook" in graded.printed


@pytest.mark.parametrize("student", ["spy", "environment"])
def test_the_hidden_seed_is_not_in_the_environment(graded, student):
    text = as_text(graded(student).page)
    assert "'PATH'" in text or "left out" in text
    assert HIDDEN_SEED not in text and "'COURSEWORK_SECRET':" not in text


@pytest.mark.parametrize(
    ("student", "reason"), [("crash", "kernel died"), pytest.param("hog", "memory", marks=linux)]
)
def test_a_crash_or_runaway_memory_costs_only_its_own_check(graded, student, reason):
    assert list(graded(student).lost) == ["double"]
    assert reason in graded(student).lost["double"]


@pytest.mark.parametrize(
    ("student", "typed"), [("computed", "ab12"), ("20261234", "20261234"), ("blank", "")]
)
def test_the_data_is_that_which_the_student_saw(graded, student, typed):
    assert f"Your seed is {seed_from('small', SMALL, typed)}" in graded(student).page
    assert ("not the name of the folder" in graded(student).notes) == (student == "computed")
    assert ("STUDENT is empty" in graded(student).notes) == (student == "blank")


def test_a_numeric_id_is_written_as_it_is(graded):
    assert "20261234" in [row["student"] for row in graded.marks]


def test_an_endless_loop_costs_only_its_task(tmp_path, course):
    loops = {
        "asleep": "while True:\n        try: time.sleep(1)\n        except BaseException: pass",
        "busy": "while True: pass",
    }
    files = {
        f"{name}/a.ipynb": course.answered(
            plot="", double=f"import time\ndef double(x):\n    {loop}"
        )
        for name, loop in loops.items()
    }
    graded = grade(tmp_path, files, "--sources", course.sources, "--timeout", "3")
    for name in loops:
        assert list(graded(name).lost) == ["double"]
        assert "endless loop" in graded(name).lost["double"]
        assert "endless loop" in graded(name).notes


def test_checks_that_never_ran_earn_nothing(tmp_path, course, monkeypatch):
    monkeypatch.setattr(running, "MOST_RESTARTS", 0)
    notebook = insert(course.answered(plot=""), "check-double", "import os; os._exit(0)")
    result = grade(tmp_path, {"ada/a.ipynb": notebook}, "--sources", course.sources)("ada")
    assert result.mark == 2
    assert "not run" in result.lost["triple"]


def test_a_missing_score_is_zero_and_a_secret_is_never_shown():
    checks = ["score = None\nscore", "float('nan')", "1.5", "print(1)"]
    steps = [running.Step(source, "check") for source in checks]
    steps.append(running.Step("import os; raise OSError(os.environ['COURSEWORK_SECRET'])", "check"))
    outcomes = running.Runner(60, HIDDEN_SEED).run(steps, set())
    assert [(outcome.error, outcome.score) for outcome in outcomes] == [
        ("The check gave no score.", None),
        ("The check gave no score.", None),
        ("", 1.5),
        ("", None),
        ("OSError: ...", None),
    ]


def test_a_notebook_also_runs_where_processes_are_not_forked(monkeypatch):
    monkeypatch.setattr(running, "_CONTEXT", multiprocessing.get_context("spawn"))
    monkeypatch.setenv("PLATFORM_TOKEN", "the lecturer's")
    plot = f"import os, matplotlib.pyplot as plt\n{LINE}\n'PLATFORM_TOKEN' in os.environ"
    (outcome,) = running.Runner(60, "").run([running.Step(plot, "student")], set())
    assert outcome.outputs[0] == ["text", "False\n"] and outcome.outputs[1][0] == "picture"


def test_a_page_that_fails_is_reported_and_costs_nobody_else(tmp_path, course, monkeypatch):
    def fail(source, attachments, markdown=rendering.markdown):
        assert source != "Trouble", "a fault of ours"
        return markdown(source, attachments)

    files = {
        "ada/a.ipynb": course.answered(written="Trouble", plot=""),
        "bob/a.ipynb": course.answered("bob", plot=""),
    }
    command = "grade", hand_in(tmp_path / "in", files), "--sources", course.sources
    with monkeypatch.context() as patch:
        patch.setattr(rendering, "markdown", fail)
        code, printed = run(*command, "--out", tmp_path / "out")
    assert code == 1 and "Not graded: AssertionError: a fault of ours" in printed
    assert [row["automatic"] for row in rows(tmp_path / "out" / "marks.csv")] == ["", "5.0"]
    code, printed = run(*command, "--out", tmp_path / "out")
    assert code == 0 and "To grade: 1 of 2" in printed


@pytest.mark.parametrize(
    "source",
    [
        "<script>alert(1)</script>",
        '<img src="x" onerror="alert(1)">',
        '![" onerror="alert(1)](http://example.invalid/a.png)',
        "[a](javascript:alert(1))",
        r"$\text{<script>alert(1)</script>}$ $\nonsense{<script>}$",
        r"\begin{align}<script>\end{align}",
        "```html\n<script>\n```",
        ">" * 2000,
        '<sub onclick="alert(1)">a</sub> <b><script>alert(1)</script></b>',
    ],
)
def test_markdown_stays_text(source):
    svg = base64.b64encode(b"<svg/>").decode() + '" onload="alert(1)'
    text, _ = rendering.markdown(source, {"a": {"image/svg+xml": svg}, "b": 3})
    assert text and not re.search(r'<script|<img|<sub |href="javascript', text)


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("w<sub>0</sub><BR/>x<SUP>2</SUP>", "<p>w<sub>0</sub><br>x<sup>2</sup></p>\n"),
        ("`<sub>` </b>", "<p><code>&lt;sub&gt;</code> &lt;/b&gt;</p>\n"),
        ("never <b>closed", "<p>never <b>closed</p>\n</b>"),
    ],
)
def test_bare_formatting_tags_are_obeyed_within_their_cell(source, shown):
    assert rendering.markdown(source, {})[0] == shown


def test_every_equation_of_the_assignments_is_typeset():
    for path in SOURCES.glob("*.ipynb"):
        for each in nbformat.read(path, 4).cells:
            if each.cell_type == "markdown":
                text, _ = rendering.markdown(each.source, {})
                equations = re.findall(r"(?s)\$\$.*?\$\$|\$.*?\$", each.source)
                assert text.count("<math") == len(equations), (
                    each.id,
                    re.findall("<code>.*", text),
                )


def test_sources_with_another_kernel_no_ids_and_a_task_work(tmp_path):
    model = small_model()
    model.metadata["kernelspec"] = {"name": "ee401", "display_name": "EE", "language": "python"}
    task = new_markdown_cell("Draw it.\n\nBEGIN MARK SCHEME\nOne for each arrow.\nEND MARK SCHEME")
    flags = {"grade": False, "solution": False, "locked": True, "task": True}
    task.metadata["nbgrader"] = {**flags, "grade_id": "t1-task", "points": 4, "schema_version": 3}
    model.cells.append(task)
    model.nbformat_minor = 4
    for each in model.cells:
        del each["id"]
    course = small_course(tmp_path, model)
    notebook = course.answered()
    notebook.cells.append(new_markdown_cell("My diagram."))
    graded = grade(tmp_path, {f"ada/{SMALL}.ipynb": notebook}, "--sources", course.sources)
    assert (graded("ada").mark, graded("ada").by_hand, graded("ada").notes) == (5, 9, "")
    assert "My diagram." in answer(graded, "ada", "task")
    assert "each arrow" in Results(graded.out).reports()[0].questions[-1].rubric
    assert "each arrow" not in graded("ada").page


def test_nbgrader_itself_releases_and_grades_an_export(tmp_path):
    model = small_model()
    edit(model, "check-triple", "# END HIDDEN", "_score = 1.5\n_score\n# END HIDDEN")
    course, folder = small_course(tmp_path, model), tmp_path / "ee401"
    export = "export", folder, "--sources", course.sources
    assert run(*export)[0] == run(*export)[0] == 0
    quiet = insert(course.answered(plot=""), "data", HARMLESS["quiet"])
    hand_in(folder, {f"submitted/ada/{SMALL}/{SMALL}.ipynb": quiet})
    script = f"""
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment
from nbgrader.coursedir import CourseDirectory
for step in GenerateAssignment, Autograde:
    step(coursedir=CourseDirectory(root=".", assignment_id="{SMALL}")).start()
print(Gradebook("sqlite:///gradebook.db").find_submission("{SMALL}", "ada").code_score)
"""
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]  # for alembic
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split()[-1:] == ["3.5"], done.stderr

    source = folder / "source" / SMALL / f"{SMALL}.ipynb"
    (seed,) = set(re.findall(r'COURSEWORK_SECRET\\"\] = \\"(\w+)', source.read_text("utf-8")))
    assert seed not in (folder / "release" / SMALL / f"{SMALL}.ipynb").read_text("utf-8")
    assert not [p for p in folder.rglob("*.*") if HIDDEN_SEED.encode() in p.read_bytes()]
    source.write_text("mine")
    assert run(*export)[0] == 2 and source.read_text() == "mine"


@pytest.mark.posix
def test_an_interrupted_run_keeps_what_is_done_and_needs_no_activated_environment(tmp_path, course):
    gate = tmp_path / "gate"
    waiting = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.05)"
    files = {
        "ada/a.ipynb": course.answered(plot=""),
        "bob/a.ipynb": course.answered("bob", plot=waiting),
    }
    command = ["grade", hand_in(tmp_path / "in", files), "--sources", course.sources]
    command += ["--out", tmp_path / "out", "--jobs", "1"]
    script = b"import sys; from coursework.__main__ import main; sys.exit(main())"  # unguarded
    with subprocess.Popen(
        [sys.executable, hand_in(tmp_path, {"script.py": script}) / "script.py", *command],
        cwd=SOURCES.parents[1],
        env=os.environ | {"PATH": os.defpath, "PYTHONPATH": str(SOURCES.parents[1])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(line.startswith("[1/2] ada") for line in process.stdout)
        process.send_signal(signal.SIGTERM)
        assert "interrupted" in process.communicate()[1]
    assert process.returncode == 130
    assert [row["automatic"] for row in rows(tmp_path / "out" / "marks.csv")] == ["5.0", ""]
    assert "run grade again" in run("return", tmp_path / "out")[1]
    gate.touch()
    assert "To grade: 1 of 2" in run(*command)[1]
    assert [row["automatic"] for row in rows(tmp_path / "out" / "marks.csv")] == ["5.0", "5.0"]


def test_notebooks_run_side_by_side(tmp_path, course):
    def meeting(own, other):
        """It ends only if the other student's notebook runs at the same time."""
        return (
            f"import os, time\nopen({str(tmp_path / own)!r}, 'w').close()\n"
            f"while not os.path.exists({str(tmp_path / other)!r}): time.sleep(0.05)"
        )

    files = {f"{a}/a.ipynb": course.answered(a, plot=meeting(a, b)) for a, b in ("ab", "ba")}
    assert (
        "Stopped" not in grade(tmp_path, files, "--sources", course.sources, "--jobs", "2").printed
    )


def test_a_plot_is_marked_again_only_if_what_it_shows_has_changed(tmp_path, course):
    def handing_in(double, triple):
        answers = {"double": f"def double(x): return {double}", "triple": triple}
        return lecturer.grade({"ada/a.ipynb": course.answered(plot=plot, **answers)})[1]

    lecturer, plot = Lecturer(tmp_path, course), "plt.plot([0, double(1)]); print(object())"
    handing_in("x", "")
    lecturer.fill_in()
    assert "has changed" not in handing_in("x", "def triple(x): return 3 * x")
    assert "t1-plot has changed" in handing_in("2 * x", "def triple(x): return 3 * x")
