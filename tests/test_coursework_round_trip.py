"""From a platform's download, through marking and regrading, to what goes back."""

import base64
import dataclasses
import json
import re
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from nbformat.v4 import new_markdown_cell

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework import rendering
from coursework.__main__ import main
from coursework.hand_marks import HandMarks
from coursework.reports import Results
from coursework.storage import Table
from tests.browser.conftest import browser as browser
from tests.coursework.classroom import SMALL, as_text, rows, run
from tests.coursework.lecturer import Lecturer, Tab, fetch, serving
from tests.coursework.lecturer import quick_course as quick_course
from tests.coursework.platforms import Canvas

ADA = "Ada Example_11_assignsubmission_file_/a.ipynb"
BOB = "=Bob_12_assignsubmission_file_/a.ipynb"
WORKSHEET = """\ufeffIdentifier,Full name,ID number,Grade,"Maximum Grade","Last modified (grade)"
"Participant 11","Ada Example",007,,100.00,-
"Participant 12",=Bob,20261234,,100.00,-
"Participant 13","Cy Example",20269999,,100.00,-
"""
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="640" height="480"/>'
WIDE = f"data:image/svg+xml;base64,{base64.b64encode(SVG).decode()}"
COMMENT = '=1+1 <b>bold</b>\n- "Zoë", too'


def files(course, **changes):
    written = r"Because $\frac{\mu}{2-\mu} < 1$ for w<sub>0</sub>. <script>alert(1)</script>"
    return {
        ADA: course.answered("007", **{"written": written} | changes),
        BOB: course.answered("20269999", triple="def triple(x): return 0"),
    }


@pytest.fixture
def lecturer(tmp_path, quick_course):
    """With Ada's and Bob's work graded."""
    lecturer = Lecturer(tmp_path, quick_course)
    code, lecturer.printed = lecturer.grade(files(quick_course), WORKSHEET.encode())
    assert code == 0, lecturer.printed
    return lecturer


def test_grading_shows_progress_the_absent_and_a_borrowed_id(lecturer):
    assert "Students from Moodle: 2" in lecturer.printed and "[2/2]" in lecturer.printed
    marks = {row["student"]: row for row in rows(lecturer.out / "marks.csv")}
    assert [row["automatic"] for row in marks.values()] == ["2.0", "5.0", ""]
    assert marks["13"]["notes"] == "Nothing handed in."
    assert "which the class list gives to Cy Example" in marks["12"]["notes"]
    assert marks["12"]["name"] == "'=Bob"


def test_a_lecturer_marks_in_the_browser_and_the_pages_need_no_network(lecturer, browser):
    out, report = lecturer.out, lecturer.report("11")
    (plot, written), drawing = report.questions, rendering.outputs([["picture", WIDE]], "")
    questions = [dataclasses.replace(plot, answer=drawing), written]
    Results(out).save(dataclasses.replace(report, questions=questions))
    requests, faults = [], []
    with (
        serving(out) as server,
        browser.new_context(viewport={"width": 1200, "height": 800}) as tab,
    ):
        page = tab.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.accept()))
        page.goto(server.address)
        page.get_by_text("Ada Example (11)").click()
        plot, rubric = page.locator("img"), page.get_by_text("Rubric: labelled axes")
        assert plot.evaluate("image => image.naturalWidth") > 300
        assert rubric.bounding_box()["x"] > plot.bounding_box()["x"] + plot.bounding_box()["width"]
        assert page.locator("mfrac").bounding_box()["height"] > 15
        assert page.locator("sub").inner_text() == "0"
        for _ in range(2):
            page.get_by_label("Mark, out of 2").fill("2")
            page.get_by_label("Mark, out of 3").fill("1,5")
            page.locator("[name='comment:t1-written']").fill(COMMENT)
            with page.expect_navigation():
                page.get_by_text("Save and go to the next").click()
        assert page.get_by_text("0 of 2 left to mark").is_visible()

        assert run("return", out)[0] == 0
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto((out / "return/feedback/Ada Example (11)" / f"{SMALL}.html").as_uri())
        assert "Total: 8.5 of 10." in page.inner_text("main")
        assert COMMENT in page.inner_text("main")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert [
            url for url in requests if not url.startswith((server.address, "file:", "data:"))
        ] == []
    assert faults == []


def test_two_tabs_enter_and_a_restart_on_a_phone(lecturer, browser):
    def save(page):
        with page.expect_navigation():
            page.get_by_role("button", name="Save", exact=True).click()

    with browser.new_context(viewport={"width": 360, "height": 700}) as window:
        older, newer = window.new_page(), window.new_page()
        with serving(lecturer.out) as server:
            for page in older, newer:
                page.goto(server.address + lecturer.report("11").key)
            newer.get_by_label("Mark, out of 2").click()
            newer.keyboard.type("2\n3\n")
            assert newer.evaluate("document.activeElement.name") == "mark:overall"
            with newer.expect_navigation():
                newer.keyboard.press("Enter")
            assert "=Bob" in newer.title()

        older.get_by_label("Mark, out of 3").fill("1")
        older.locator("[name='comment:t1-plot']").fill(COMMENT)
        older.get_by_role("button", name="Save", exact=True).click()
        older.get_by_text("mark is not running").wait_for()
        with serving(lecturer.out):
            save(older)
            assert 'was saved elsewhere as "3"' in older.get_by_role("alert").inner_text()
            assert older.evaluate("document.documentElement.scrollWidth") == 360
            save(older)
    saved = [row for row in rows(lecturer.out / "hand-marks.csv") if row["student"] == "11"]
    assert [(row["mark"], row["comment"]) for row in saved[:2]] == [("2", f"'{COMMENT}"), ("1", "")]


def test_a_wrong_mark_saves_nothing_and_loses_nothing_typed(lecturer):
    table, key = lecturer.out / "hand-marks.csv", lecturer.report("11").key
    before = table.read_bytes()
    with serving(lecturer.out) as server:
        tab = Tab(server.address + key)
        for mark in "2.5", "-1", "nan", "two":
            assert not tab.save({"mark:t1-plot": mark, "comment:t1-written": COMMENT})
            assert f"{mark} is not a mark from 0 to 2" in tab.page and COMMENT in as_text(tab.page)
        status, page = fetch(f"http://127.0.0.1:{server.server_port}/{key}", {"mark:t1-plot": "1"})
        assert status == 404 and "not the address" in page and server.prefix not in page
        assert table.read_bytes() == before
        table.write_text("damaged")
        assert not tab.save({"mark:t1-plot": "1"}) and "has lost its column" in tab.page
        table.write_bytes(before)
        assert tab.save() and f"'{COMMENT}" in [row["comment"] for row in rows(table)]


def test_two_servers_on_one_folder_lose_no_mark(lecturer):
    boxes = [
        (s, f"comment:{q}") for s in ("11", "12") for q in ("t1-plot", "t1-written", "overall")
    ]
    with (
        serving(lecturer.out) as one,
        serving(lecturer.out) as other,
        ThreadPoolExecutor(6) as pool,
    ):
        addresses = zip([one.address, other.address] * 3, boxes, strict=True)
        tabs = [Tab(address + lecturer.report(student).key) for address, (student, _) in addresses]
        assert all(pool.map(Tab.save, tabs, [{box: "Seen."} for _, box in boxes]))
        code, printed = run("mark", lecturer.out, "--no-browser", "--port", one.server_port)
        assert code == 2 and f"port {one.server_port} cannot be used" in printed
    assert [row["comment"] for row in rows(lecturer.out / "hand-marks.csv")] == ["Seen."] * 6


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (["mark", "--port", "99999"], "99999 is not a port"),
        (["return", "--out-of", "0"], "0 is not a number above 0"),
        (["return", "--match", "ada"], "STUDENT=ID"),
    ],
)
def test_a_wrong_option_is_named(arguments, fault, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert fault in capsys.readouterr().err


def test_moodle_gets_its_own_worksheet_back_and_a_zip_of_feedback(lecturer):
    lecturer.fill_in()
    assert lecturer.give_back()[0] == 0
    assert lecturer.totals() == {"11": "8.5", "12": "5.5", "13": ""}
    assert Table.read(lecturer.grades).rows[1:] == [
        ["Participant 12", "=Bob", "20261234", "55", "100.00", "-"],
        ["Participant 11", "Ada Example", "007", "85", "100.00", "-"],
    ]
    with zipfile.ZipFile(lecturer.feedback) as archive:
        page = archive.read(f"Ada Example_11_assignsubmission_file_{SMALL}-feedback.html").decode()
    assert "Total: 8.5 of 10." in page and "model's reason" not in as_text(page)


def test_nobody_is_returned_half_marked(lecturer):
    lecturer.fill_in()
    assert lecturer.give_back()[0] == 0
    lecturer.fill_in(written="")
    code, printed = lecturer.give_back()
    assert code == 1 and "t1-written still to be marked" in printed
    assert rows(lecturer.grades) == [] and set(lecturer.totals().values()) == {""}
    assert not [*(lecturer.out / "return").rglob("*.html")] and not lecturer.feedback.exists()


def test_an_adjustment_counts_a_cap_is_told_and_a_wrong_entry_is_named(lecturer):
    lecturer.fill_in(overall="3")
    assert (
        "(11), t1-small: The marks add up to 11.5, which counts as 10." in lecturer.give_back()[1]
    )
    assert lecturer.totals() == {"11": "10.0", "12": "8.5", "13": ""}
    lecturer.fill_in(overall="-6")
    assert "add up to -0.5, which counts as 0." in lecturer.give_back()[1]
    assert lecturer.totals() == {"11": "2.5", "12": "0.0", "13": ""}
    lecturer.fill_in(plot="20")
    code, printed = lecturer.give_back()
    assert code == 2 and "=Bob (12), t1-plot: 20 is not a mark from 0 to 2" in printed
    assert lecturer.totals()["11"] == "2.5"


def test_hand_marks_survive_every_regrade_and_a_changed_answer_is_marked_again(lecturer):
    lecturer.fill_in()
    table, course = lecturer.out / "hand-marks.csv", lecturer.course
    before = table.read_bytes()
    for options, count in ((), 0), (("--student", "ada example"), 1), (("--force",), 2):
        code, printed = lecturer.grade(files(course), None, *options)
        assert code == 0 and f"To grade: {count} of 2" in printed
    _, printed = lecturer.grade(files(course, written="Again.", double=""))
    assert "To grade: 1 of 2" in printed and "t1-written has changed since" in printed
    assert "t1-plot has changed" not in printed and table.read_bytes() == before
    code, printed = lecturer.give_back()
    assert code == 1 and "t1-written has changed since" in printed and lecturer.totals()["11"] == ""
    lecturer.fill_in(confirm=True)
    assert lecturer.give_back()[0] == 0 and lecturer.totals()["11"] == "6.5"
    assert "t1-written has changed since" in lecturer.grade(files(course, written="Thrice."))[1]
    assert "Dropped =Bob (12)" in lecturer.grade({ADA: b""}, None, "--force")[1]
    assert [row["mark"] for row in HandMarks.read(table).rows.values()].count("1,5") == 2


@pytest.mark.parametrize("release", ["1.1", "present"])
def test_a_plot_that_code_above_it_mends_is_marked_again(tmp_path, quick_course, release):
    def handing_in(**mended):
        answers = {"double": "", "plot": "plt.plot([double(1)])"} | mended
        return {ADA: quick_course.answered("007", **answers), BOB: bob}

    lecturer, bob = Lecturer(tmp_path, quick_course), quick_course.answered("20261234")
    lecturer.grade(handing_in(), WORKSHEET.encode())
    if release == "1.1":  # whose version of an answer is the digest of its text
        for path in [*lecturer.out.glob("graded/v*.json"), lecturer.out / "hand-marks.csv"]:
            path.write_bytes(re.sub(rb"(v\w{16})-v\w{16}", rb"\1", path.read_bytes()))
    lecturer.fill_in(plot="0")
    bob = quick_course.answered("20261234", triple="")
    _, printed = lecturer.grade(handing_in(double="def double(x): return 2 * x"))
    assert "To grade: 2 of 2" in printed and printed.count("has changed") == 1
    assert "Ada Example (11): t1-plot has changed" in printed
    assert lecturer.give_back()[0] == 1 and lecturer.totals() == {"11": "", "12": "3.5", "13": ""}


def test_marks_for_work_that_was_no_notebook_do_not_pass_to_a_notebook(tmp_path, quick_course):
    lecturer = Lecturer(tmp_path, quick_course)
    lecturer.grade({ADA: b"%PDF"})
    with serving(lecturer.out) as server:
        assert Tab(server.address + lecturer.report("11").key).save({"mark:t1-written": "1"})
    assert "t1-written has changed" in lecturer.grade({ADA: quick_course.answered()})[1]


@pytest.mark.parametrize("options", [(), ("--student", "11"), ("--force",)])
def test_a_damaged_resubmission_is_named_and_the_earlier_marks_stand(lecturer, options):
    lecturer.fill_in()
    good = files(lecturer.course)
    code, printed = lecturer.grade(
        good | {ADA: json.dumps(good[ADA]).encode()[:99]}, None, *options
    )
    doubt = "a.ipynb is not a notebook, or is damaged. The marks of their earlier notebook stand."
    assert code == 0 and doubt in printed
    assert doubt in lecturer.give_back()[1] and lecturer.totals()["11"] == "8.5"
    assert "is damaged" not in lecturer.grade(good)[1]


def test_a_damaged_attempt_beside_an_earlier_one_is_named(tmp_path, quick_course):
    attempt = "W_ada_attempt_2027-03-0{}-12-00-00_{}".format
    handed_in = {attempt(1, "a.ipynb"): quick_course.answered(), attempt(2, "b.pdf"): b"%PDF"}
    _, printed = Lecturer(tmp_path, quick_course).grade(handed_in | {attempt(1, "c.png"): b""})
    assert "Look at ada, t1-small: b.pdf is not a notebook" in printed
    assert "Graded a.ipynb instead" in printed and "c.png" not in printed


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ("ada/t1.ipynb", "ada/t1-fixed.ipynb"),
        ("ada/t1-old.ipynb", "ada/t1.ipynb"),
        ("ada/t1-2.ipynb", "ada/t1-final.ipynb"),
        ("ada_1_91_t1.ipynb", "ada_1_90_t1-fixed.ipynb"),
    ],
)
def test_of_two_versions_with_one_time_the_better_counts(tmp_path, quick_course, worse, better):
    lecturer, copy = Lecturer(tmp_path, quick_course), quick_course.answered
    _, printed = lecturer.grade({worse: copy(triple="def triple(x): return x"), better: copy()})
    name = re.split("[/_]", better)[-1]
    assert "t1-small: 5 of 5" in printed and f"Several versions: graded {name}, not" in printed
    assert printed.count("Several versions") == 1 and re.search("Look at.*equally new", printed)


def test_a_written_answer_in_another_cell_is_shown_and_is_not_counted_as_0(tmp_path, quick_course):
    def handing_in(text):
        notebook = quick_course.answered(written=quick_course.blank().cells[-1].source)
        notebook.cells.insert(5, new_markdown_cell(text))
        return lecturer.grade({"ada/a.ipynb": notebook})[1]

    lecturer = Lecturer(tmp_path, quick_course)
    handing_in("My reason.")
    shown = lecturer.report("ada").questions[1].answer
    assert "My reason." in shown and "from other cells" in shown
    lecturer.fill_in(written="")
    assert "t1-written still to be marked" in lecturer.give_back()[1]
    lecturer.fill_in()
    assert "t1-written has changed" in handing_in("A better reason.")


def test_another_download_or_other_seeds_do_not_undo_results(lecturer, tmp_path):
    before = (lecturer.out / "checks.csv").read_bytes()
    assert "To grade: 0 of 1" in lecturer.grade({ADA: b"%PDF"})[1]
    sources = shutil.copytree(lecturer.course.sources, tmp_path / "other")
    (sources / "seeds.toml").write_text('public = "small"\nhidden = "other"')
    code, printed = lecturer.grade(files(lecturer.course), None, "--sources", sources)
    assert code == 2 and "other sources or seeds" in printed
    assert (lecturer.out / "checks.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["marks.csv", "checks.csv"])
def test_an_edited_table_is_replaced_only_when_asked_and_then_kept(lecturer, name):
    (lecturer.out / name).write_text("mine")
    code, printed = lecturer.grade({ADA: b""})
    assert code == 2 and "--force" in printed and (lecturer.out / name).read_text() == "mine"
    assert lecturer.grade({ADA: b""}, None, "--force")[0] == 0
    assert (lecturer.out / "earlier-1" / name).read_text() == "mine"


def test_a_class_list_that_does_not_fit_uploads_nothing_and_is_not_kept(lecturer):
    lecturer.fill_in()
    code, printed = lecturer.give_back(Canvas({11: "Ada Example"}).sheet())
    assert code == 2 and "from Canvas, but the download is from Moodle" in printed
    code, printed = lecturer.give_back(WORKSHEET.replace("Participant 1", "Participant 9").encode())
    assert code == 1 and "no row of the class list" in printed and rows(lecturer.grades) == []
    assert "is not kept" in printed and lecturer.give_back()[0] == 0
