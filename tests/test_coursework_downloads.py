"""Downloads as the platforms lay them out, sorted into students without running any code."""

import io
import os
import zipfile

import pytest

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from coursework import CourseworkError, archives, downloads, submissions
from tests.coursework.classroom import SMALL, hand_in, insert, small_course, zipped

TIME = "2027-03-01-12-00-00"
RECEIPT = (
    b"Name: Ada Example (a_ex)\r\nFiles:\r\n\tOriginal filename: x\r\n\tFilename: k3j.ipynb\r\n"
)
# Each layout's platform, and for each of its files the ID and the name of the student.
LAYOUTS = {
    "moodle folders": (
        "Moodle",
        {
            "Ada Example_123456_assignsubmission_file_/a.ipynb": ("123456", "Ada Example"),
            "Zoë O'Exámple_77_assignsubmission_file/sub/a_1_2_b.ipynb": ("77", "Zoë O'Exámple"),
            "Bob Example_8_assignsubmission_onlinetext_/onlinetext.html": ("8", "Bob Example"),
        },
    ),
    "moodle flat": (
        "Moodle",
        {
            "Teilnehmer_in_5_assignsubmission_file_a.ipynb": ("5", "Teilnehmer_in"),
            "例 子_6_assignsubmission_file_a.ipynb": ("6", "例 子"),
        },
    ),
    "moodle groups": (
        "Moodle",
        {
            "Group 1_45_assignsubmission_file/a.ipynb": ("45", "Group 1"),
            "Default group_assignsubmission_file/a.ipynb": ("Default group", "Default group"),
        },
    ),
    "canvas": (
        "Canvas",
        {
            "exampleada_4321_98765_a2_1_2_b.ipynb": ("4321", "exampleada"),
            "exámplezoë_LATE_55_98766_a-1.ipynb": ("55", "exámplezoë"),
            "example_bob_late_56_98767_a.ipynb": ("56", "example_bob"),
            "20261234_59_98770_a.ipynb": ("59", "20261234"),
            "group1_57_98768_a.ipynb": ("57", "group1"),
            "examplecy_58_text.html": ("58", "examplecy"),
            "LATE_anon_Ab3dE_98769_a.ipynb": ("anon_Ab3dE", ""),
        },
    ),
    "blackboard": (
        "Blackboard",
        {
            f"Week_2_a_ex_attempt_{TIME}_my_a.ipynb": ("a_ex", ""),
            f"Week_2_20261234_attempt_{TIME}_a.ipynb": ("20261234", ""),
            f"Week_2_b@example.org_poging_{TIME}_a_1_2_b.ipynb": ("b@example.org", ""),
        },
    ),
    "brightspace": (
        "Brightspace",
        {
            "1-50 - Ada Lee-Day - Oct 10, 2025 1022 AM/a - b.ipynb": ("1-50", "Ada Lee-Day"),
            "2-50 - Bob Example - 10 okt. 2025 1322 - a_1_2_b.ipynb": ("2-50", "Bob Example"),
        },
    ),
    "folders": ("", {"ab12/a_1_2_b.ipynb": ("ab12", ""), "cd34/sub/a.ipynb": ("cd34", "")}),
    "sorted by hand": (
        "",
        {
            "ab12/A_1_assignsubmission_file_a.ipynb": ("ab12", ""),
            "cd34/B_2_assignsubmission_file_a.ipynb": ("cd34", ""),
        },
    ),
}


def packed(root, packing, files):
    litter = {"__MACOSX/x/._a.ipynb": b"", ".DS_Store": b""}
    if packing == "folder":
        return hand_in(root / "in", files | litter)
    if packing == "zip in a folder":
        return hand_in(root / "in", {"download.zip": zipped(files)})
    wrapper = "Week 2/" if packing == "zipped again" else ""
    contents = zipped({wrapper + name: text for name, text in files.items()} | litter)
    return hand_in(root, {"in.ZIP": contents}) / "in.ZIP"


def contents(student):
    return [file.read() for file in student.files if not file.is_folder]


@pytest.mark.parametrize(
    ("layout", "packing"),
    [
        (layout, packing)
        for layout, (platform, _) in LAYOUTS.items()
        for packing in ["folder", "zip", "zipped again", *["zip in a folder"] * bool(platform)]
    ],
)
def test_each_file_goes_to_its_student(tmp_path, layout, packing):
    platform, owners = LAYOUTS[layout]
    download = downloads.read(packed(tmp_path, packing, {name: name.encode() for name in owners}))
    assert (download.platform, download.strays) == (platform, [])
    found = {text.decode(): (s.id, s.name) for s in download.students for text in contents(s)}
    assert found == owners
    late = {student.id for student in download.students if student.late}
    assert late == ({"55", "56", "anon_Ab3dE"} if layout == "canvas" else set())


@pytest.mark.parametrize(
    "name",
    [
        "A_1_assignsubmission_file_/work.zip",
        "a_1_2_work.zip",
        f"W_a_attempt_{TIME}_work.zip",
        "a/work.zip",
        "a.zip",
    ],
)
def test_a_students_own_zip_is_opened(tmp_path, name):
    own = zipped({"hw/a.ipynb": b"mine", "__MACOSX/hw/._a.ipynb": b""})
    (student,) = downloads.read(packed(tmp_path, "folder", {name: own})).students
    assert contents(student) == [b"mine"]
    assert student.id in ("a", "1")


def test_a_blackboard_receipt_gives_the_name_and_claims_a_renamed_file(tmp_path):
    files = {
        f"Week_2_a_ex_attempt_{TIME}.txt": RECEIPT,
        f"Week_2_a_ex_attempt_{TIME}_a.ipynb": b"one",
        f"Week_2_a_ex_attempt_{TIME}_b.ipynb": b"two",
        "k3j.ipynb": b"three",
        "notes.pdf": b"",
    }
    download = downloads.read(packed(tmp_path, "zip", files))
    (student,) = download.students
    assert (student.id, student.name) == ("a_ex", "Ada Example")
    assert sorted(contents(student)) == [b"one", b"three", b"two"]
    assert download.strays == ["notes.pdf"]


def test_names_that_are_utf_8_without_saying_so_are_read(tmp_path):
    contents = zipped({"ZoXX_1_assignsubmission_file_/a.ipynb": b""}).replace(b"XX", "ë".encode())
    (student,) = downloads.read(hand_in(tmp_path, {"in.zip": contents}) / "in.zip").students
    assert student.name == "Zoë"


def test_an_archive_writes_nothing_and_its_names_stay_inside(tmp_path):
    names = ["../../a/x.ipynb", "/b/x.ipynb", "..\\c\\x.ipynb"]
    path = packed(tmp_path, "zip", dict.fromkeys(names, b""))
    assert [student.id for student in downloads.read(path).students] == ["a", "b", "c"]
    assert list(tmp_path.rglob("*")) == [path]


def test_a_file_that_cannot_be_read_is_its_students_fault_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "LARGEST_FILE", 1000)
    stored, lzma = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(stored, "w") as archive:
        archive.writestr("zeros", bytes(10**6))
    with zipfile.ZipFile(lzma, "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.ipynb", b"")
    faults = {
        "larger than": ("a.ipynb", bytes(1001)),
        "packed too deeply": ("a.zip", stored.getvalue()),
        "nested": ("a.zip", zipped({"b.zip": zipped({"c.zip": zipped({"a": b""})})})),
        "damaged zip": ("a.zip", b"PK"),
        "another method": ("a.zip", lzma.getvalue()),
    }
    files = {f"{fault}/{name}": data for fault, (name, data) in faults.items()}
    students = downloads.read(packed(tmp_path, "zip", files)).students
    assert len(students) == len(faults)
    for student in students:
        with pytest.raises(ValueError, match=student.id):
            contents(student)


def test_a_download_that_was_cut_short_is_refused(tmp_path):
    hand_in(tmp_path, {"in.zip": zipped({"a/b": b"c"})[:-30]})
    with pytest.raises(CourseworkError, match="in.zip is not a folder or a zip: it is damaged"):
        downloads.read(tmp_path / "in.zip")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return small_course(tmp_path_factory.mktemp("course"))


@pytest.mark.parametrize(
    ("old", "new", "age"),
    [
        (f"a/{SMALL}.ipynb", f"a/{SMALL}-1.ipynb", 0),
        ("a/hw (9).ipynb", "a/hw (10).ipynb", 0),
        ("a/hw.ipynb", "a/hw-Copy1.ipynb", -2),
        ("a/hw-1.ipynb", "a/hw.ipynb", 3600),
        ("a_1_99_z.ipynb", "a_1_100_a.ipynb", -3600),
        (f"W_a_attempt_{TIME}_z.ipynb", "W_a_attempt_2027-03-02-08-00-00_a.ipynb", -3600),
    ],
)
def test_the_newest_version_with_answers_is_graded(tmp_path, course, old, new, age):
    newest = course.blank()
    newest.cells[-1].source = "New."
    blank = insert(course.blank(), "data", "print('only a scribble')")
    blank.cells[1].source = 'STUDENT = "ada"'
    latest = new.replace(".ipynb", "-99.ipynb")
    hand_in(tmp_path, {old: course.answered(), new: newest, latest: blank})
    for name, time in (old, 10**9 - age), (new, 10**9), (latest, 2 * 10**9):
        os.utime(tmp_path / name, (time, time))
    (student,) = downloads.read(tmp_path).students
    found, _ = submissions.find(student.files, {SMALL: course.blank()})
    assert found[SMALL].cells[-1].source == "New."
    assert found[SMALL].notes[0].startswith("Several versions")
