"""A class list: a platform's own sheet of grades, or any table with a row for each student."""

import json
import re
import unicodedata
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from coursework import CourseworkError
from coursework.reports import Report, Results
from coursework.storage import Table, write

Row = list[str]

# Headings, in lower case and without spaces or punctuation. Any other needs --id-column.
NUMBER = re.compile(
    r"(student|orgdefined|sisuser)?id(number)?|number|matrikel(nummer|nr)"
    r"|(student|matriculation|registration|candidate)(number|no)"
)
USERNAME = re.compile(r"user(name|id)?|(sis)?login(id)?|netid|benutzername")
FULL_NAME = re.compile(r"(full|student)name")
NAME = re.compile(r"(first|last|given|family|fore|sur|vor|nach)?name")
ABOUT = re.compile(r"Points Possible|Manual Posting|Muted")  # Canvas's rows about its columns
DATE = re.compile(r"^\s*-\s*$|\d:\d\d|\d{4}.*\d[.h]\d\d")  # as Moodle writes one, or none
# How the heading of a column of grades ends.
GRADES = {"Canvas": re.compile(r" \(\d+\)$"), "Blackboard": re.compile(r" *\|\d+$")}


@dataclass
class Choices:
    """What the lecturer has settled by options. It is kept for the next command."""

    id_column: str | None = None
    column: str | None = None
    out_of: float | None = None
    matches: dict[str, list[str]] = field(default_factory=dict)  # a submission's IDs in the list

    @classmethod
    def read(cls, results: Results, assignment: str) -> "Choices":
        path = results.choices(assignment)
        try:
            return cls(**json.loads(path.read_bytes())) if path.exists() else cls()
        except (ValueError, TypeError) as error:
            raise CourseworkError(f"{path} is damaged; delete it") from error


@dataclass
class ClassList:
    table: Table
    platform: str  # empty for a list of the lecturer's own
    heading: list[Row]  # the column names, and Canvas's rows about the columns
    rows: list[Row]
    id_column: int
    name_columns: list[int]
    known_by: list[int]  # the columns that may hold a student's numbers, usernames or group
    matches: dict[str, list[str]] = field(default_factory=dict)  # as in `Choices`

    @classmethod
    def read(cls, path: Path, choices: Choices) -> "ClassList":
        """Recognise a platform by the shape of its sheet, since most headings are translated."""
        table = Table.read(path)
        header, *rows = _from_the_headings(table.rows, choices.id_column)
        header = [title.strip() for title in header]
        if not rows:
            raise CourseworkError(f"{path} lists no students")
        found = (
            _canvas(table, header, rows)
            or _blackboard(table, header, rows)
            or _moodle(table, header, rows)
            or _own(table, header, rows, choices.id_column)
        )
        if not found.rows:
            raise CourseworkError(f"{path} lists no students")
        found.matches = choices.matches
        return found

    def id_of(self, row: Row) -> str:
        cell = row[self.id_column].strip()
        return re.sub(r"^\D+", "", cell) if self.platform == "Moodle" else cell

    def name_of(self, row: Row) -> str:
        return " ".join(row[column].strip() for column in self.name_columns)


def _from_the_headings(rows: list[Row], id_column: str | None) -> list[Row]:
    """Pass over titles above the table, which fill one cell of their row."""
    for number, row in enumerate(rows):
        if sum(bool(cell.strip()) for cell in row) > 1 or _id_columns(row, id_column):
            return [line + [""] * (len(row) - len(line)) for line in rows[number:]]
    return rows


def _canvas(table: Table, header: Row, rows: list[Row]) -> ClassList | None:
    if header[0] not in ("Student", "LastName") or not {"ID", "Section"} <= set(header):
        return None
    column = header.index("ID")
    about = [row for row in rows if not row[column].strip() and ABOUT.search(",".join(row))]
    students = [row for row in rows if row[column].strip()]
    totals = re.compile(r"(Current|Final|Override) (Score|Points|Grade)")
    known_by = [
        number
        for number, title in enumerate(header)
        if number >= column and not (GRADES["Canvas"].search(title) or totals.search(title))
    ]
    return ClassList(
        table, "Canvas", [header, *about], students, column, [*range(column)], known_by
    )


def _blackboard(table: Table, header: Row, rows: list[Row]) -> ClassList | None:
    """Its first columns are the last name, the first name and the username, in any language."""
    graded = [number for number, title in enumerate(header) if GRADES["Blackboard"].search(title)]
    if not graded or not ("Username" in header or graded[0] > 2):
        return None
    column = header.index("Username") if "Username" in header else 2
    known_by = [number for number in range(column, len(header)) if number not in graded]
    names = _titled(header, NAME)[::-1] or [*range(column)][::-1]
    students = [row for row in rows if row[column].strip()]
    return ClassList(table, "Blackboard", [header], students, column, names, known_by)


def _moodle(table: Table, header: Row, rows: list[Row]) -> ClassList | None:
    """Its first column is "Participant 123456", or the same in another language."""
    rows = [row for row in rows if re.fullmatch(r"\D+\d+\s*", row[0])]
    if len({re.sub(r"\d+\s*$", "", row[0]) for row in rows}) != 1:
        return None
    if not ({"Identifier", "Grade"} <= set(header) or has_moodles_dates(header, rows)):
        return None
    names = [] if header[1] == "Status" else [1]  # marking may be anonymous
    known_by = range(1, moodles_grade_column(header) or len(header))
    return ClassList(table, "Moodle", [header], rows, 0, names, [*known_by])


def has_moodles_dates(header: Row, rows: list[Row]) -> bool:
    """Whether there is a column like "Last modified (grade)", with a time or a dash in each row."""
    return any(
        title.endswith((")", "）")) and all(DATE.search(row[n]) for row in rows)
        for n, title in enumerate(header)
    )


def moodles_grade_column(header: Row) -> int | None:
    """The column whose title is repeated in "Last modified (grade)", in whatever language."""
    titles = [unicodedata.normalize("NFKC", title).casefold() for title in header]
    named = [n for n, own in enumerate(titles) if any(t.endswith(f"({own})") for t in titles)]
    return header.index("Grade") if "Grade" in header else named[0] if len(named) == 1 else None


def _own(table: Table, header: Row, rows: list[Row], id_column: str | None) -> ClassList:
    found = _id_columns(header, id_column)
    if len(found) != 1:
        raise CourseworkError(
            "name the class list's column of student IDs with --id-column. Its first row, which "
            f"must hold the headings, has: {'; '.join(header)}"
        )
    addresses = [n for n in range(len(header)) if any("@" in row[n] for row in rows)]
    known_by = sorted({*found, *_titled(header, NUMBER), *_titled(header, USERNAME), *addresses})
    names = _titled(header, FULL_NAME)[:1] or _titled(header, NAME)
    return ClassList(table, "", [header], rows, found[0], names, known_by)


def _id_columns(header: Row, wanted: str | None) -> list[int]:
    named = [n for n, title in enumerate(header) if wanted and _key(title) == _key(wanted)]
    return named if wanted else _titled(header, NUMBER) or _titled(header, USERNAME)


def _titled(header: Row, pattern: re.Pattern[str]) -> list[int]:
    return [number for number, title in enumerate(header) if pattern.fullmatch(_key(title))]


def _key(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold())) or title.strip()


@dataclass
class Settled:
    """An assignment's class list and choices, after a command's options."""

    assignment: str
    choices: Choices
    listed: ClassList | None
    new_list: Path | None

    @classmethod
    def of(
        cls, results: Results, assignment: str, platform: str, new_list: Path | None, given: Choices
    ) -> "Settled":
        old, kept = Choices.read(results, assignment), results.class_list(assignment)
        choices = Choices(
            given.id_column or old.id_column,
            given.column or old.column,
            given.out_of or (None if new_list else old.out_of),
            {student: ids for student, ids in (old.matches | given.matches).items() if ids},
        )
        listed = ClassList.read(new_list or kept, choices) if new_list or kept.exists() else None
        if not listed and (given.id_column or given.matches):
            raise CourseworkError("--id-column and --match need a class list; add --class-list")
        if listed and platform and listed.platform not in ("", platform):
            raise CourseworkError(
                f"the class list is from {listed.platform}, but the download is from {platform}"
            )
        return cls(assignment, choices, listed, new_list)

    def keep(self, results: Results) -> None:
        write(results.choices(self.assignment), json.dumps(asdict(self.choices)).encode())
        if self.new_list:
            write(results.class_list(self.assignment), self.new_list.read_bytes())


def stored(
    results: Results, reports: list[Report], tell: Callable[[str], None] = lambda line: None
) -> dict[str, ClassList]:
    """The class list that was given for each assignment."""
    lists = {}
    for name in sorted({report.assignment for report in reports}):
        if (path := results.class_list(name)).exists():
            choices = Choices.read(results, name)
            try:
                lists[name] = ClassList.read(path, choices)
            except CourseworkError as error:  # an earlier release took any table
                tell(f"The class list of {name} is not used: {error}.")
    return lists
