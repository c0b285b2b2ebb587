"""Our uploads, put through models of Moodle's and Canvas's importers."""

import re

import pytest

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework.storage import Table
from tests.coursework.lecturer import Lecturer
from tests.coursework.lecturer import quick_course as quick_course
from tests.coursework.platforms import GERMAN, Canvas, Moodle, Refused, as_csv

NAMES = {11: "Amy Lee", 12: "May Lee", 13: "Cy Absent"}


@pytest.fixture
def lecturer(tmp_path, quick_course):
    return Lecturer(tmp_path, quick_course)


def marked(lecturer, platform, sheet=None):
    """Amy has 10 of 10, and May 7."""
    platform.hand_in(11, lecturer.course.answered("s11"))
    platform.hand_in(12, lecturer.course.answered("s12", triple=""))
    code, printed = lecturer.grade(
        platform.download(), platform.sheet() if sheet is None else sheet
    )
    assert code == 0, printed
    lecturer.fill_in(written="3")
    return platform


def page(platform, number):
    (text,) = platform.people[number].files.values()
    return text


@pytest.mark.parametrize(
    ("kind", "maximum", "options"),
    [
        (Moodle, 100, {"decimals": 0}),
        (Moodle, 5, {"decimals": 3}),
        (Moodle, 25, {"decimals": 0, "words": GERMAN}),
        (Moodle, 25, {"words": GERMAN, "anonymous": True}),
        (Moodle, 100, {"anonymous": True}),
        (Canvas, 12.5, {}),
        (Canvas, 1000, {}),
    ],
)
def test_each_student_gets_their_scaled_total_and_their_own_page(lecturer, kind, maximum, options):
    platform = marked(lecturer, kind(NAMES, maximum, **options))
    code, printed = lecturer.give_back()
    assert code == 0 and f"2 grades out of {maximum}, scaled from 10" in printed
    platform.import_grades(lecturer.grades)
    platform.import_feedback(lecturer.feedback)
    assert platform.grades == pytest.approx({11: maximum, 12: 0.7 * maximum})
    assert platform.maximum == maximum
    assert "Total: 10 of 10" in page(platform, 11) and "Total: 7 of 10" in page(platform, 12)
    assert not platform.people[13].files


@pytest.mark.parametrize("kind", [Moodle, Canvas])
@pytest.mark.parametrize(("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16")])
def test_a_sheet_that_a_spreadsheet_saved_goes_back_as_the_platform_reads_it(
    lecturer, tmp_path, kind, delimiter, encoding
):
    platform, path = kind(NAMES | {12: "Zoë Lee"}), tmp_path / "saved.csv"
    path.write_bytes(platform.sheet())
    path.write_bytes(Table(Table.read(path).rows, delimiter, encoding).to_bytes())
    with pytest.raises((Refused, UnicodeError)):
        platform.import_grades(path)
    marked(lecturer, platform, path.read_bytes())
    assert lecturer.give_back()[0] == 0
    platform.import_grades(lecturer.grades)
    assert platform.grades == {11: 100, 12: 70}


def test_moodle_skips_every_row_after_the_zip_and_return_says_so(lecturer):
    moodle = marked(lecturer, Moodle(NAMES))
    printed = lecturer.give_back()[1]
    assert "grades first and the zip after" in printed and 'tick "Allow updating' in printed
    moodle.import_feedback(lecturer.feedback)
    assert moodle.import_grades(lecturer.grades) == [11, 12] and moodle.grades == {}
    moodle.import_grades(lecturer.grades, allow_updating=True)
    assert moodle.grades == {11: 100, 12: 70}


@pytest.mark.parametrize(
    ("make", "stale", "stale_when_fresh"),
    [
        (lambda: Moodle(NAMES), [11, 12], []),
        (lambda: Moodle(NAMES, words=GERMAN), [11, 12], [11, 12]),
        (lambda: Canvas(NAMES), [], []),
    ],
)
def test_a_second_import_after_a_resubmission(lecturer, make, stale, stale_when_fresh):
    platform = marked(lecturer, make())
    lecturer.give_back()
    platform.import_grades(lecturer.grades)
    platform.import_feedback(lecturer.feedback)
    platform.people[11].comment = comment = "- typed on the platform\r\n+ since"

    platform.hand_in(12, lecturer.course.answered("s12"))
    assert "5 of 5, in place of 2" in lecturer.grade(platform.download())[1]
    assert lecturer.give_back()[0] == 0
    assert platform.import_grades(lecturer.grades) == stale
    assert lecturer.give_back(platform.sheet())[0] == lecturer.give_back()[0] == 0  # it is kept
    assert platform.import_grades(lecturer.grades) == stale_when_fresh
    platform.import_grades(lecturer.grades, allow_updating=True)
    platform.import_feedback(lecturer.feedback)
    assert platform.grades == {11: 100, 12: 100}
    assert "Total: 10 of 10" in page(platform, 12)
    assert platform.people[11].comment == comment


@pytest.mark.parametrize("make", [lambda: Moodle(NAMES, 25, decimals=0), lambda: Canvas(NAMES, 25)])
def test_a_grade_that_was_changed_on_the_platform_is_not_replaced_unannounced(lecturer, make):
    platform = marked(lecturer, make())
    assert "replaces" not in lecturer.give_back()[1]
    platform.import_grades(lecturer.grades)
    assert platform.grades[12] == 17.5  # which Moodle shows rounded
    assert "replaces" not in lecturer.give_back(platform.sheet())[1]
    platform.people[12].grade = 20
    printed = lecturer.give_back(platform.sheet())[1]
    assert re.search(r"Look at (May Lee|Lee, May): .* platform's 20\S* with 17.5", printed)
    assert printed.count("replaces") == 1


def test_canvas_takes_the_page_after_a_damaged_resubmission_and_from_a_numeric_name(lecturer):
    canvas = marked(lecturer, Canvas(NAMES | {11: "20261234"}))
    canvas.hand_in(12, b"%PDF")
    lecturer.grade(canvas.download())
    assert lecturer.give_back()[0] == 0
    canvas.import_feedback(lecturer.feedback)
    assert "Total: 10 of 10" in page(canvas, 11) and "Total: 7 of 10" in page(canvas, 12)


@pytest.mark.parametrize(
    ("make", "sheet"),
    [
        (lambda: Moodle(NAMES, 40), b""),
        (lambda: Canvas(NAMES, 40), b""),
        (lambda: Moodle(NAMES, 40), b"Student ID,Name\ns11,Amy Lee\ns12,May Lee\n"),
        (
            lambda: Moodle(NAMES, 40),
            b"Identifier,Full name,Grade,Year,Last modified (grade)\n"
            b"Participant 11,Amy Lee,,3.0,-\nParticipant 12,May Lee,,3.0,-\n",
        ),
        (
            lambda: Canvas(NAMES, 40),
            b"Student,ID,Section,t1-small (8)\nAmy Lee,11,A,\nMay Lee,12,A,\n",
        ),
    ],
)
def test_an_unknown_maximum_is_asked_for_and_remembered(lecturer, make, sheet):
    platform = marked(lecturer, make(), sheet)
    code, printed = lecturer.give_back()
    assert code == 1 and "No upload" in printed and "--out-of" in printed
    assert not lecturer.grades.exists() and lecturer.totals() == {"11": "10.0", "12": "7.0"}
    assert lecturer.give_back(None, "--out-of", "40")[0] == lecturer.give_back()[0] == 0
    platform.import_grades(lecturer.grades)
    assert platform.grades == {11: 40, 12: 28}


def test_a_maximum_that_contradicts_the_sheet_is_refused(lecturer):
    marked(lecturer, Moodle(NAMES))
    code, printed = lecturer.give_back(None, "--out-of", "20")
    assert code == 2 and "maximum is 100, not 20" in printed
    assert "out of 100" in lecturer.give_back()[1]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Moodle(NAMES, ["Pass", "Merit"]), "on a scale (Pass, Merit)"),
        (lambda: Moodle(NAMES, ["1", "2", "3"], words=GERMAN), "on a scale (1, 2, 3)"),
        (lambda: Canvas(NAMES, anonymous=True), "while they are anonymous"),
    ],
)
def test_what_cannot_be_imported_is_said_and_the_totals_are_written(lecturer, make, reason):
    marked(lecturer, make())
    code, printed = lecturer.give_back(None, "--out-of", "10")
    assert code == 1 and reason in printed and "by hand" in printed
    assert not lecturer.grades.exists() and {"10.0", "7.0"} <= set(lecturer.totals().values())


def test_an_upload_that_is_no_longer_right_is_removed(lecturer):
    marked(lecturer, Moodle(NAMES))
    assert lecturer.give_back()[0] == 0 and lecturer.grades.exists()
    assert lecturer.give_back(Moodle(NAMES, ["Pass", "Merit"]).sheet())[0] == 1
    assert not lecturer.grades.exists() and not lecturer.feedback.exists()


def test_canvas_is_never_given_another_assignments_column(lecturer):
    students = [["Amy Lee", 11, "G", "A", ""], ["May Lee", 12, "H", "A", ""]]
    header, points = ["Student", "ID", "Team", "Section"], ["Points Possible", "", "", "", "50"]
    sheet = as_csv([[*header, "Week 10 (8)"], points, *students])
    canvas = marked(lecturer, Canvas(NAMES, 50, "Week 10"), sheet)
    for options in (), ("--column", "Week 1"):
        code, printed = lecturer.give_back(None, *options)
        assert code == 2 and "--column. It has: Week 10 (8)" in printed
    assert lecturer.give_back(None, "--column", "week 10")[0] == lecturer.give_back()[0] == 0
    canvas.import_grades(lecturer.grades)
    assert canvas.grades == {11: 50, 12: 35}
