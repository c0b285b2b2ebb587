"""Class lists as lecturers keep them, and whose row each submission gets."""

import pytest

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework import CourseworkError, matching, uploads
from coursework.class_list import Choices, ClassList
from coursework.reports import Report, Results
from coursework.storage import Table
from tests.coursework.classroom import SMALL
from tests.coursework.lecturer import Lecturer
from tests.coursework.lecturer import quick_course as quick_course
from tests.coursework.platforms import ENGLISH, Canvas, Moodle

CHINESE = ENGLISH | {
    "id": "识别码",
    "grade": "成绩",
    "modified": "最后修改（成绩）",
    "submitted": "提交",
}


@pytest.fixture
def read(tmp_path):
    def read(text, id_column=None, encoding="utf-8"):
        (tmp_path / "list.csv").write_bytes(text if type(text) is bytes else text.encode(encoding))
        return ClassList.read(tmp_path / "list.csv", Choices(id_column))

    return read


@pytest.fixture
def lecturer(tmp_path, quick_course):
    return Lecturer(tmp_path, quick_course)


def students(listed):
    return [(listed.id_of(row), listed.name_of(row)) for row in listed.rows]


@pytest.mark.parametrize(
    "text",
    [
        "Name,ID,Lab 1\nAmy Lee,s1,7\nMay Lee,s2,8",
        "Name,StudentID\nAmy Lee,s1\nMay Lee,s2",
        "first_name,last_name,student_id\nAmy,Lee,s1\nMay,Lee,s2",
        "Vorname;Nachname;Matrikelnummer\nAmy;Lee;s1\nMay;Lee;s2",
        "Phone number,Name,Student number\n0123,Amy Lee,s1\n0124,May Lee,s2",
        "Year,Username,Group name,Name\n2027,s1,A,Amy Lee\n2027,s2,A,May Lee",
        "ID,Name,Mean (lab),Weight\ns1,Amy Lee,7,0.50\ns2,May Lee,8,0.50",
        "ID,Name,Mean (lab)\ns1,Amy Lee,7.50\ns2,May Lee,8.25",
        "Last Name,First Name,Username,Full name\nLee,Amy,s1,Amy Lee\nLee,May,s2,May Lee",
        "Signals, 2027;\n\n ID ; Name\n s1 ; Amy Lee\ns2;May Lee\n;",
        "Class list\nID,Name\ns1,Amy Lee\ns2,May Lee",
    ],
)
def test_the_id_and_the_name_are_found_by_their_headings(read, text):
    listed = read(text)
    assert (listed.platform, students(listed)) == ("", [("s1", "Amy Lee"), ("s2", "May Lee")])


@pytest.mark.parametrize(
    "sheet",
    [
        Moodle({11: "Amy Lee"}, 40).sheet() + b"Mean,,,7,,,,,",
        Moodle({11: "Amy Lee"}, 40, words=CHINESE).sheet(),
        Canvas({11: "Amy Lee"}, 40).sheet() + b"Mean,,,,,4,7,80",
        b"Last Name,First Name,Username,W [Total Pts: 40 Score] |2\nLee,Amy,11,\nMean,,,7",
    ],
    ids=["Moodle", "wide brackets", "Canvas", "Blackboard"],
)
def test_a_row_of_means_or_wide_brackets_change_neither_the_students_nor_the_maximum(read, sheet):
    listed = read(sheet)
    assert [listed.id_of(row) for row in listed.rows] == ["11"]
    assert uploads.target([Report("11", SMALL, [], [])], listed, Choices()).out_of == 40


def test_quoted_fields_between_tabs_in_utf_16_are_read(read):
    text = '"Last Name"\t"First Name"\t"Username"\t"W [Total Pts: 30 Score] |2"\r\n'
    listed = read(text + '"Lee, Jr"\t"Zoë"\t"s1"\t""\r\n', encoding="utf-16")
    assert (listed.platform, students(listed)) == ("Blackboard", [("s1", "Zoë Lee, Jr")])
    with pytest.raises(CourseworkError, match="known encoding"):
        read(text, encoding="utf-16-le")


@pytest.mark.parametrize(
    ("headings", "option"),
    [
        ("Year,Name,Code", "code"),
        ("Phone number,Name,Lab 1", "Lab 1"),
        ("ID,Name,Number", "Number"),
    ],
)
def test_an_unsure_id_column_is_asked_for(read, headings, option):
    text = f"{headings}\n2027,Amy Lee,s1"
    with pytest.raises(CourseworkError, match=f"--id-column.*{headings.replace(',', '; ')}"):
        read(text)
    assert students(read(text, option)) == [("s1", "Amy Lee")]


@pytest.mark.parametrize("text", ["s1,Amy Lee\ns2,May Lee", "amy\nmay"])
def test_a_list_without_headings_does_not_lose_its_first_student(read, text):
    with pytest.raises(CourseworkError, match="must hold the headings"):
        read(text)


OWN = "ID,Name,Email,Year,Lab 1\ns1,Amy Lee,al@example.org,3,7\ns2,May Lee,ml@example.org,4,8"
NAMES = {11: "Amy Lee", 12: "Zoë O'Lee-Day"}


@pytest.mark.parametrize(
    ("sheet", "platform", "student", "name", "found"),
    [
        (OWN, "Moodle", "11", "May Lee", "s2"),
        (OWN, "Moodle", "11", "Lee, Amy", "s1"),
        (OWN, "Moodle", "11", "Yam Lee", None),
        (OWN, "Canvas", "11", "leemay", "s2"),
        (OWN, "", "ML", "", "s2"),
        (OWN, "", "Amy Lee", "", "s1"),
        (OWN, "", "7", "", None),
        (OWN + "\ns3,Amy Lee,,3,1", "Moodle", "11", "Amy Lee", None),
        ("ID,Name\n11,Amy Lee\n12,May Lee", "Moodle", "11", "May Lee", "12"),
        (Moodle(NAMES).sheet(), "Moodle", "12", "Zoe OLee-Day", "12"),
        (Moodle(NAMES).sheet(), "Moodle", "11", "Group A-Amy Lee", "11"),
        (Moodle(NAMES).sheet(), "Moodle", "11", "Team Lee", None),
        (Moodle(NAMES).sheet(), "Moodle", "91", "Amy Lee", None),
        (Moodle({11: "Amy Lee"}, decimals=0).sheet(), "", "100", "", None),
        (Canvas({11: "Amy Lee"}).sheet(), "", "80", "", None),
        (Canvas(NAMES).sheet(), "", "u12", "", "12"),
    ],
    ids=lambda value: "" if len(value or "") > 20 else None,
)
def test_a_submission_gets_its_own_row_or_none(read, sheet, platform, student, name, found):
    listed = read(sheet)
    report = Report(student, SMALL, [], [], name=name, platform=platform)
    assert [listed.id_of(row) for row in matching.rows_of(listed, report)] == [found] * bool(found)


def test_an_unsure_match_is_settled_by_an_option_and_remembered(lecturer):
    moodle = Moodle({11: "Amy Lee", 12: "May Lee", 13: "Cy Day"})
    files = {f"{name}/a.ipynb": lecturer.course.answered(name) for name in ("Amy Lee", "pair")}
    lecturer.grade(files, moodle.sheet())
    lecturer.fill_in()
    code, printed = lecturer.give_back()
    assert code == 1 and '--match "pair=ID"' in printed
    for wrong, fault in ("pair=99", '99 is not the "Identifier"'), ("trio=12", "no student trio"):
        code, printed = lecturer.give_back(None, "--match", wrong)
        assert code == 2 and fault in printed
    code, printed = lecturer.give_back(None, "--match", "pair=11")
    assert code == 1 and printed.count("claimed twice") == 2
    assert lecturer.give_back(None, "--match", "pair=12,13")[0] == lecturer.give_back()[0] == 0
    moodle.import_grades(lecturer.grades)
    assert moodle.grades == {11: 85, 12: 85, 13: 85}


def test_the_id_column_is_asked_for_before_grading_and_remembered(lecturer):
    files = {f"{name}/a.ipynb": lecturer.course.answered(name) for name in ("s1", "s2")}
    sheet = b"Year,Code\n3,s1\n3,s2\n3,s3"
    code, printed = lecturer.grade(files, sheet)
    assert code == 2 and "--id-column" in printed and not lecturer.out.exists()
    assert (
        "s3, t1-small: Nothing handed in." in lecturer.grade(files, sheet, "--id-column", "Code")[1]
    )
    lecturer.fill_in()
    everybody = {"s1": "8.5", "s2": "8.5", "s3": ""}
    assert lecturer.give_back()[0] == 0 and lecturer.totals() == everybody

    Results(lecturer.out).choices(SMALL).unlink()  # as release 1.1 left a folder
    code, printed = lecturer.give_back()
    assert code == 0 and "is not used" in printed and "--id-column" in printed
    assert (
        lecturer.give_back(None, "--id-column", "code")[0] == 0 and lecturer.totals() == everybody
    )


BLACKBOARD = "W_ada_attempt_2027-03-01-12-00-00_a.ipynb"
BLACKBOARD_SHEET = (
    "Last Name\tFirst Name\tUsername\tTotal [Total Pts: up to 9 Score] |1\t"
    "Week 2 [Total Pts: 30 Score] |2\nExample\tAda\tada\t0\tNeeds Grading\n"
)
GERMAN = """ID;Vollständiger Name;Gruppe;Bewertung;Bestwertung;Zuletzt geändert (Bewertung)
Teilnehmer/in45;Cy Beispiel;Gruppe 2;5,00;5,00;-
Teilnehmer/in46;Zoë Beispiel;Gruppe 1;5,00;5,00;-
Teilnehmer/in47;Bob Beispiel;Gruppe 1;5,00;5,00;-
"""
WORKSHEET = "Identifier,Full name,ID number,Grade,Maximum Grade,Last modified (grade)\n"
SHEETS = {
    "a german group": (
        "Gruppe 1_45_assignsubmission_file/a.ipynb",
        GERMAN.encode("cp1252"),
        GERMAN.splitlines()[0].replace(";", ",")
        + '\nTeilnehmer/in46,Zoë Beispiel,Gruppe 1,"4,25","5,00",-\n'
        'Teilnehmer/in47,Bob Beispiel,Gruppe 1,"4,25","5,00",-\n',
    ),
    "folders for moodle": (
        "007/a.ipynb",
        f"{WORKSHEET}Participant 11,Ada Example,007,,100.00,-\n".encode(),
        f"{WORKSHEET}Participant 11,Ada Example,007,85,100.00,-\n",
    ),
    "folders alone": ("007/a.ipynb", None, f"student,{SMALL}\n007,8.5\n"),
}


@pytest.mark.parametrize("case", SHEETS)
def test_the_upload_matches_the_platforms_sheet(lecturer, case):
    name, sheet, expected = SHEETS[case]
    code, printed = lecturer.grade({name: lecturer.course.answered("007")}, sheet)
    assert code == 0 and "Look at" not in printed
    lecturer.fill_in()
    assert lecturer.give_back()[0] == 0
    assert lecturer.grades.read_text("utf-8") == expected


def test_blackboard_needs_its_own_sheet_and_gets_one_column_of_it_back(lecturer):
    lecturer.grade({BLACKBOARD: lecturer.course.answered()})
    lecturer.fill_in()
    code, printed = lecturer.give_back(None, "--out-of", "10")
    assert code == 1 and "only its own sheet holds" in printed and not lecturer.grades.exists()
    assert lecturer.give_back(None, "--column", "W [Total Pts: 20 Score] |2")[0] == 0
    assert Table.read(lecturer.grades).rows[1] == ["ada", "17"]

    sheet = BLACKBOARD_SHEET.encode("utf-16")
    code, printed = lecturer.give_back(sheet)
    assert code == 2 and "--column" in printed
    assert lecturer.give_back(sheet, "--column", "week 2")[0] == 0 and not lecturer.grades.exists()
    assert lecturer.grades.with_suffix(".xls").read_text("utf-16") == (
        "Last Name\tFirst Name\tUsername\tWeek 2 [Total Pts: 30 Score] |2\n"
        "Example\tAda\tada\t25.5\n"
    )
    for unsure in "1,000 Score", "30 Percentage":
        code, printed = lecturer.give_back(BLACKBOARD_SHEET.replace("30 Score", unsure).encode())
        assert code == 1 and "--out-of" in printed


def test_brightspace_has_one_student_for_two_attempts_and_no_upload(lecturer):
    folder, copy = "10001-500001 - Ada Example - Oct 10, 2025 {}/a.ipynb", lecturer.course.answered
    files = {folder.format("1022 AM"): copy(), folder.format("105 PM"): copy(triple="")}
    sheet = b"OrgDefinedId,Last Name,First Name\n#1,Example,Ada\n#2,Absent,Cy"
    assert "Students from Brightspace: 1" in lecturer.grade(files | {"index.html": b""}, sheet)[1]
    lecturer.fill_in()
    code, printed = lecturer.give_back()
    assert code == 1 and "Brightspace's download lacks" in printed and not lecturer.grades.exists()
    assert lecturer.totals() == {"'10001-500001": "5.5", "'#2": ""}
