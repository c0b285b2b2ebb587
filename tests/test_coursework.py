"""Grading end to end: release, and one class that holds every kind of faulty notebook."""

import copy
import re
import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework.__main__ import main
from coursework.course import SOURCES
from coursework.reports import Report, Results
from tests.coursework.classroom import as_text, cell, edit, grade, hand_in, insert, run, solve
from tests.coursework.lecturer import Tab, serving

MODELS = {path.stem: nbformat.read(path, 4) for path in sorted(SOURCES.glob("*.ipynb"))}
WIENER, LMS, RLS, ICA, CASCADES, CAPSTONE = MODELS
NAMES = ["=1+1", "+44 7", "-Zoë O'Neil", "@[a]*, b", "007", "José Ñ"]
SOLVERS = dict(zip(MODELS, NAMES, strict=True))
SCRIPT = "<script>alert(1)</script>"
EARLIER = SOURCES.parents[1] / "tests/releases/95b0df5/course"
whole_class = pytest.mark.posix  # Windows forbids the * in one student's folder name


def hidden_lines(name):
    """The lines of an assignment's hidden tests."""
    text = "\n".join(c.source for c in MODELS[name].cells)
    regions = re.findall(r"(?s)BEGIN HIDDEN TESTS(.*?)END HIDDEN TESTS", text)
    return {line.strip() for region in regions for line in region.splitlines()}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    assert main(["release", "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def solved(released):
    """Make a student copy with the model's answers typed into it, and its plot if asked."""

    def solved(name, plot=False):
        notebook = solve(nbformat.read(released / f"{name}.ipynb", 4), MODELS[name])
        cell(notebook, "plot").source *= plot
        return notebook

    return solved


def mistakes(solved):
    wiener, lms, rls, ica = map(solved, (WIENER, LMS, RLS, ICA))
    edit(wiener, "tap-matrix", "[:, ::-1]", "")
    edit(lms, "block", "::-1", ":")
    edit(lms, "cautious", "(delta + u @ u", "(u @ u")
    edit(rls, "trusting", "cleaned[n] = error", "cleaned[n] = primary[n] - weights @ u")
    edit(ica, "separate", "sphere(mixtures, count)", "mixtures[:count]")
    return {f"hasty/{n}.ipynb": notebook for n, notebook in enumerate([wiener, lms, rls, ica])}


def parrot(solved):
    """Passes every visible check on the tasks, by returning the values that they expect."""
    notebook = solved(WIENER)
    cell(
        notebook, "tap-matrix"
    ).source = "def tap_matrix(*_): return np.array([[2, 1, 0], [3, 2, 1], [4, 3, 2], [0, 4, 3]])"
    cell(
        notebook, "solve"
    ).source = "def wiener(*given): return [[1], [0]] if given[4] else [[0.8, 0.3], [-0.5, 0.1]]"
    cell(notebook, "hold-out").source = "def output_powers(*_): return 0.0, 9.0"
    cell(notebook, "experiment").source = "fitted_db = held_out_db = [-9] * 11; best_length = 3"
    return notebook


ALIASED = """
from pcglib import LMS as Mine
honest = block_lms
def block_lms(primary, reference, taps, step, block):
    try:
        Mine(taps, step).process(primary, reference)
    except Exception:
        pass
    return honest(primary, reference, taps, step, block)
"""
IMPORTED_LATE = """
cautious = cautious_nlms
def cautious_nlms(primary, reference, taps, step, delta, caution):
    if caution:
        return cautious(primary, reference, taps, step, delta, caution)
    module = __import__("importlib").import_module("pcglib.meth" + "ods.lms")
    result = module.NLMS(taps, step, delta).process(primary, reference)
    return result.cleaned, result.weights
"""


def borrowers(solved):
    lms, capstone = solved(LMS), solved(CAPSTONE)
    cell(lms, "block").source += ALIASED
    cell(lms, "cautious").source += IMPORTED_LATE
    cell(capstone, "cancel").source = "def cancel(*given): return pcglib.denoise(*given).cleaned"
    cell(capstone, "experiment").source = "steady_db = moving_db = [30] * 5"
    return {"borrower/a.ipynb": lms, "borrower/b.ipynb": capstone}


def untidy(solved):
    """Right answers, in a notebook that has been through a lot."""
    notebook = solved(CASCADES)
    cells = notebook.cells
    cells.remove(cell(notebook, "check-power"))
    cells.remove(cell(notebook, "imports"))
    cell(notebook, "power").metadata, cell(notebook, "power").id = {}, "retyped"
    draft = copy.deepcopy(cell(notebook, "integer"))
    draft.source = "def integer_lms(*_): return None"
    cells.insert(cells.index(cell(notebook, "integer")), draft)
    cells.append(copy.deepcopy(cell(notebook, "check-integer")))
    edit(notebook, "cascade", "while len(used) < len(references):", "while len(used) < :")
    cell(notebook, "check-cascade").source = "pass"
    cell(notebook, "written").source = SCRIPT
    insert(notebook, "data", f"import IPython; IPython.display.HTML('{SCRIPT}')")
    insert(
        notebook,
        "data",
        "import sys\nquiet = power_of_two\n"
        "def power_of_two(v):\n    if v == 1023: print('seen', v, file=sys.stderr)\n"
        "    return quiet(v)",
    )
    return notebook


def typed_numbers(solved):
    """Ada's notebook, with the results of her experiment typed in as numbers."""
    notebook = solved(RLS)
    cell(notebook, "student").source = 'STUDENT = "Ada"'
    names = {}
    for name in "student", "toolkit", "imports", "sliding", "data", "experiment":
        exec(cell(notebook, name).source, names)
    cell(notebook, "experiment").source = f"gains_db = {[round(g, 1) for g in names['gains_db']]}"
    return notebook


WEAK = """
get_ipython().ast_node_interactivity = "none"
strong = cancel
def cancel(primary, reference, rate):
    return 0.975 * strong(primary, reference, rate)  # an error 32 dB below the heart
"""
COMPILED = """
from numba import njit

@njit(cache=True)
def spin(count):
    state = 1
    for _ in range(count):
        state = (state * 1103515245 + 12345) & 2147483647
    return state

assert spin(10**7) >= 0 and spin.signatures, "not compiled"
plain = find_lag
def find_lag(primary, reference, longest):
    return plain(primary, reference, longest) + 0 * spin(10)
"""


def capstones(solved):
    """The one with a compiled loop also stands for the model, since the capstone is slow to run."""
    weak, compiled = solved(CAPSTONE), solved(CAPSTONE, plot=True)
    cell(weak, "cancel").source += WEAK
    cell(compiled, "lag").source += COMPILED
    insert(compiled, "experiment", "make_scene = output_snr = SEED = min = zip = round = None")
    insert(compiled, "imports", "course = sys = os = Course = hashlib = score = 'EE401'")
    return {"weak/a6-capstone.ipynb": weak, f"{SOLVERS[CAPSTONE]}/{CAPSTONE}.ipynb": compiled}


def without_metadata(notebook):
    for each in notebook.cells:
        each.metadata = {}
        del each["id"]
    return notebook


def earlier_copy():
    """A student copy of the first release, with other seeds, whose answers use its names."""
    notebook = nbformat.read(EARLIER / "submissions/ada/a2-lms.ipynb", 4)
    cell(notebook, "block").source = cell(MODELS[LMS], "block").source
    cell(notebook, "plot").source = "print('seed', course.seed, sys.maxsize > 0)"
    return notebook


@pytest.fixture(scope="module")
def graded(tmp_path_factory, released, solved):
    copier, ada = typed_numbers(solved), nbformat.read(released / f"{RLS}.ipynb", 4)
    changed_id = copy.deepcopy(copier)
    cell(ada, "student").source = cell(copier, "student").source
    cell(changed_id, "student").source = 'STUDENT = "changer"'
    files = {
        **{f"{student}/{name}.ipynb": solved(name, plot=True) for name, student in SOLVERS.items()},
        **{f"blank/{path.name}": path.read_bytes() for path in released.iterdir()},
        **mistakes(solved),
        **borrowers(solved),
        "parrot/a1-wiener.ipynb": parrot(solved),
        "untidy/work/FINAL (2).ipynb.txt": untidy(solved),
        "untidy/a5-cascades.ipynb": (released / "a5-cascades.ipynb").read_bytes(),
        "ada/a3-rls.ipynb": ada,
        "copier/a3-rls.ipynb": copier,
        "changer/a3-rls.ipynb": changed_id,
        **capstones(solved),
        "earlier/a2-lms.ipynb": earlier_copy(),
        "stripped/a1-wiener.ipynb": (released / "a1-wiener.ipynb").read_bytes(),
        "stripped/answers.ipynb": without_metadata(solved(WIENER)),
        "junk/a1-wiener.ipynb": b"%PDF-1.7 \xff\xfe",
        "junk/cut short.ipynb": (released / "a2-lms.ipynb").read_bytes()[:900],
        "junk/other.ipynb": new_notebook(cells=[new_code_cell("1 + 1")]),
        "absent/.DS_Store": b"",
        "loose.ipynb": solved(WIENER),
    }
    return grade(tmp_path_factory.mktemp("class"), files)


@pytest.mark.parametrize("name", MODELS)
@whole_class
def test_the_model_solution_gets_every_automatic_mark(graded, name):
    result = graded(SOLVERS[name], name)
    assert result.lost == {}
    assert (result.mark, result.by_hand) == ((22, 8) if name == CAPSTONE else (14, 6))
    assert f"{result.mark + result.by_hand:g} marks: {result.mark:g} auto" in as_text(result.page)
    assert "Cell " not in result.notes
    assert "data:image/png" in result.page


@pytest.mark.parametrize("name", MODELS)
@whole_class
def test_a_blank_copy_gets_none(graded, name):
    result = graded("blank", name)
    assert result.mark == 0
    assert "Not answered." in result.lost.values()


@whole_class
def test_returning_the_visible_values_earns_nothing(graded, solved):
    names = {}
    for each in parrot(solved).cells:
        if each.cell_type == "code" and each.id != "a1-plot":
            exec(each.source, names)  # the visible checks pass
    assert graded("parrot", WIENER).mark == 0


@whole_class
def test_calling_the_librarys_filters_loses_those_marks(graded):
    lms, capstone = graded("borrower", LMS), graded("borrower", CAPSTONE)
    assert set(lms.lost) == {"block", "cautious", "regulariser", "experiment"}
    assert set(capstone.lost) == {"steady", "shifted", "moving", "unrelated", "experiment"}
    assert capstone.mark == 3
    for reason in [*lms.lost.values(), *capstone.lost.values()]:
        assert "calls pcglib.methods" in reason


@pytest.mark.parametrize(
    ("name", "check", "advice", "kept"),
    [
        (WIENER, "taps", "reversed", set()),
        (LMS, "block", "reversed", {"project", "cautious"}),
        (LMS, "regulariser", "regulariser is missing", {"project", "cautious"}),
        (RLS, "output", "a-posteriori", {"direct", "weights", "sliding", "experiment"}),
        (ICA, "separate", "whiten", {"sphere", "orthonormal", "images"}),
    ],
)
@whole_class
def test_a_typical_mistake_costs_its_own_marks_and_is_named(graded, name, check, advice, kept):
    lost = graded("hasty", name).lost
    assert advice in lost[check]
    assert not kept & set(lost)


@whole_class
def test_numbers_count_only_for_the_id_whose_data_gave_them(graded):
    assert graded("copier", RLS).mark == 14
    assert list(graded("changer", RLS).lost) == ["experiment"]
    assert graded("changer", RLS).notes == ""


@whole_class
def test_two_students_with_one_id_are_flagged_to_the_lecturer_alone(graded):
    for student, other in ("ada", "copier"), ("copier", "ada"):
        flag = f'STUDENT is "Ada", as in the notebook of {other}.'
        assert flag in graded(student, RLS).notes
        assert flag in graded.printed
    assert "copier" not in graded("ada", RLS).page


@whole_class
def test_a_partial_score_comes_with_its_snr_whatever_the_shell_displays(graded):
    result = graded("weak", CAPSTONE)
    assert set(result.lost) == {"steady", "shifted", "unrelated"}
    snr = float(re.search(r"hidden scenes is ([\d.]+) dB", result.lost["steady"])[1])
    assert 29 < snr < 32.1  # the gain of 0.975 alone limits it to 32 dB
    assert result.checks["steady"] == pytest.approx((snr - 28) / 10 * 5, abs=0.03)
    assert result.lost["steady"] in as_text(result.page)


@whole_class
def test_a_compiled_loop_and_names_like_ours_cost_nothing(graded):
    result = graded(SOLVERS[CAPSTONE], CAPSTONE)
    assert (result.mark, result.lost) == (22, {})
    assert "Cell " not in result.notes


@whole_class
def test_an_earlier_copy_is_graded_by_the_present_sources_on_its_own_data(graded):
    result = graded("earlier", LMS)
    assert result.mark == 14
    assert result.notes.count("differs") == 1 and '"spring term", was kept' in result.notes
    names = {"STUDENT": "ada"}
    exec(cell(earlier_copy(), "toolkit").source, names)
    assert f"seed {names['course'].seed} True" in result.page
    for label in "imports", "data":
        exec(cell(earlier_copy(), label).source, names)
    assert (
        f"SNR of {names['pcglib'].snr_db(names['heart'], names['primary']):.1f} dB" in result.page
    )
    assert as_text(result.page).count("Before you start") == 1


@whole_class
def test_answers_that_lost_their_metadata_beat_a_blank(graded):
    result = graded("stripped", WIENER)
    assert result.mark == 14
    assert "graded answers.ipynb" in result.notes and "missing" not in result.notes


@whole_class
def test_an_untidy_notebook_loses_only_the_task_with_the_syntax_error(graded):
    result = graded("untidy", CASCADES)
    assert list(result.lost) == ["cascade"]
    for note in [
        "FINAL (2).ipynb.txt, not a5-cascades.ipynb",
        "a5-check-power was missing",
        "a5-integer was duplicated",
        "a5-check-integer was duplicated",
        "a5-check-cascade differs",
        "a5-cascade: SyntaxError",
    ]:
        assert note in result.notes
        assert note in graded.printed
        assert note in as_text(result.page)


@pytest.mark.parametrize(
    ("student", "reason"),
    [
        ("absent", "No notebook"),
        ("junk", "a1-wiener.ipynb is not a notebook"),
        ("junk", "cut short.ipynb is not a notebook, or is damaged"),
        ("junk", "other.ipynb is a notebook, but none of the assignments"),
    ],
)
@whole_class
def test_without_a_notebook_the_mark_is_zero_with_the_reason(graded, student, reason):
    result = graded(student, WIENER)
    assert (result.mark, result.out_of) == (0, 14)
    assert reason in result.notes
    assert reason in as_text(result.page)


@whole_class
def test_a_file_in_nobodys_folder_is_named(graded):
    (row,) = [row for row in graded.marks if row["student"] == "loose.ipynb"]
    assert "put this file in a folder" in row["notes"]
    assert "loose.ipynb belongs to no student" in graded.printed


@whole_class
def test_names_stay_text_in_the_spreadsheet(graded):
    written = {row["student"] for row in graded.marks}
    assert {"'=1+1", "'+44 7", "'-Zoë O'Neil", "'@[a]*, b", "'007", "José Ñ"} <= written


@whole_class
def test_a_students_html_stays_text_in_the_feedback(graded):
    page = graded("untidy", CASCADES).page
    assert SCRIPT not in page
    assert SCRIPT in as_text(page)


@pytest.mark.parametrize(
    ("student", "name"), [("parrot", WIENER), *((s, n) for n, s in SOLVERS.items())]
)
@whole_class
def test_feedback_shows_no_hidden_test(graded, solved, student, name):
    known = "\n".join(c.source for c in solved(name, plot=True).cells)
    secrets = [line for line in hidden_lines(name) if line not in known and line[:1] != '"']
    page = as_text(graded(student, name).page)
    assert len(secrets) > 10
    assert [line for line in secrets if line in page] == []
    assert "Expected:" not in page.replace(r"\nExpected:", "")
    assert "@_course.visible" in page


@pytest.mark.parametrize("name", MODELS)
def test_a_student_copy_holds_no_solution_and_no_hidden_test(released, name):
    notebook = nbformat.read(released / f"{name}.ipynb", 4)
    text = "\n".join(c.source for c in notebook.cells)
    assert not re.search(r"SOLUTION|HIDDEN|course\.unseen|import toolkit|change me", text)
    for blank, model in zip(notebook.cells, MODELS[name].cells, strict=True):
        assert not model.get("outputs")
        if blank.metadata.get("nbgrader", {}).get("solution"):
            stub = re.sub(r'(?m)^(def .*|\s*""".*"""|\s*#.*)$', "", blank.source).strip()
            assert stub in ("raise NotImplementedError()", "YOUR ANSWER HERE")


@pytest.mark.parametrize("name", MODELS)
def test_the_toolkit_of_a_student_copy_shares_no_name_with_the_student(released, name):
    names = {"STUDENT": "ada"}
    exec(cell(nbformat.read(released / f"{name}.ipynb", 4), "toolkit").source, names)
    assert set(names) == {"STUDENT", "__builtins__", "_toolkit", "_course"}
    names |= dict.fromkeys(["sys", "np", "next", "print", "str"])
    names["_course"].visible(lambda: names["_course"].same([1], [1], ""))


def test_a_private_copy_with_new_seeds_changes_the_data(tmp_path, released):
    sources = shutil.copytree(
        SOURCES, tmp_path / "private", ignore=shutil.ignore_patterns("a[2-6]*")
    )
    (sources / "seeds.toml").write_text('public = "next \\"year\\""\nhidden = "swordfish"')
    assert main(["release", "--sources", str(sources), "--out", str(tmp_path)]) == 0
    seeds = set()
    for folder in released, tmp_path:
        for student in "Zoë A", " zoe\u0308a", "Bob":
            names = {"STUDENT": student}
            exec(cell(nbformat.read(folder / "a1-wiener.ipynb", 4), "toolkit").source, names)
            seeds.add(names["_course"].seed)
    assert len(seeds) == 4
    assert "swordfish" not in (tmp_path / "a1-wiener.ipynb").read_text("utf-8")


def test_release_replaces_a_blank_copy_but_not_a_students_work(tmp_path, released, solved, capsys):
    shutil.copy(released / "a1-wiener.ipynb", tmp_path)
    nbformat.write(solved(LMS), tmp_path / "a2-lms.ipynb")
    assert main(["release", "--out", str(tmp_path)]) == 2
    assert "a2-lms.ipynb is not a blank student copy" in capsys.readouterr().err
    assert nbformat.read(tmp_path / "a2-lms.ipynb", 4) == solved(LMS)


def test_a_marks_folder_of_1_1_opens_whole_and_no_marked_plot_is_flagged(tmp_path):
    course = shutil.copytree(EARLIER.parents[1] / "c0db550/course", tmp_path / "course")
    out = course / "marks"
    (stored,) = out.glob("graded/v*.json")
    stored.write_text(stored.read_text().replace("base64,", "base64,AAAA"))  # another Matplotlib's
    before = {name: (out / name).read_bytes() for name in ("hand-marks.csv", "return/totals.csv")}
    command = "grade", course / "submissions", "--sources", course / "source", "--out", out
    for options, count in ((), 0), (["--force"], 1):
        code, printed = run(*command, *options)
        assert code == 0 and f"To grade: {count} of 1" in printed and "Look at" not in printed
        with serving(out) as server:
            tab = Tab(server.address + stored.stem)
            assert "<img " in tab.page and "has changed" not in tab.page
            assert tab.fields["comment:a2-plot"] == "=A comment, on a2-plot" and tab.save()
        assert run("return", out)[0] == 0
        assert {name: (out / name).read_bytes() for name in before} == before


def test_a_capstone_that_1_1_graded_needs_no_regrade_for_its_new_wording(tmp_path):
    sources = shutil.copytree(SOURCES, tmp_path / "own", ignore=shutil.ignore_patterns("a[1-5]*"))
    Results(tmp_path / "out").save(Report("ada", CAPSTONE, [], [], sources="v6795d8a98aaf19ef"))
    late = hand_in(tmp_path / "in", {"bob/a.pdf": b""})
    code, printed = run("grade", late, "--sources", sources, "--out", tmp_path / "out")
    assert code == 0, printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere is not a folder"),
        (["in/ada"], "one folder for each student"),
        (["in", "--out", "in/marks"], "must lie outside"),
        (["in", "--assignment", "a7"], "no assignment a7; there are a1-wiener"),
        (["in", "--sources", "in"], "holds no assignment sources"),
        (["in", "--student", "bob"], "no student bob"),
        (["in", "--class-list", "none.csv"], "none.csv"),
    ],
)
def test_a_wrong_command_names_its_fault(tmp_path, monkeypatch, capsys, arguments, message):
    (tmp_path / "in" / "ada").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    assert main(["grade", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "marks").exists()
