"""Small models of Moodle and Canvas: what they give out, and the rules by which they import.

They are written from the platforms' sources, and share no code with the grader.

Moodle, in mod/assign: gradingtable.php (the worksheet), feedback/offline/importgradeslib.php and
feedback/offline/locallib.php (its import), and feedback/file/importziplib.php (the zip).
Canvas: lib/gradebook_importer.rb, and infer_comment_context_from_filename in the Assignment model.
"""

import csv
import datetime
import io
import re
import zipfile
from dataclasses import dataclass, field

from tests.coursework.classroom import zipped


class Refused(Exception):
    """The platform rejects the whole file."""


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig")


@dataclass
class Person:
    name: str
    work: object = None
    grade: float | None = None
    comment: str = ""
    files: dict = field(default_factory=dict)  # of feedback
    modified: datetime.datetime | None = None  # in Moodle, once there is a record of a grade
    upload: int = 0  # in Canvas, the number of the file that was last handed in


class Platform:
    def __init__(self, names, maximum=100):
        self.people = {number: Person(name) for number, name in names.items()}
        self.maximum, self.uploads = maximum, 9000

    def hand_in(self, number, work):
        self.uploads += 1
        self.people[number].work, self.people[number].upload = work, self.uploads

    def download(self):
        handed_in = {n: person for n, person in self.people.items() if person.work is not None}
        return zipped({self.file_name(n, person): person.work for n, person in handed_in.items()})

    @property
    def grades(self):
        return {n: person.grade for n, person in self.people.items() if person.grade is not None}


ENGLISH = {
    "id": "Identifier",
    "name": "Full name",
    "grade": "Grade",
    "maximum": "Maximum grade",
    "scale": "Scale",
    "open": "Grade can be changed",
    "submitted": "Last modified (submission)",
    "modified": "Last modified (grade)",
    "comment": "Feedback comments",
    "participant": "Participant ",
    "date": "%A, %d %B %Y, %I:%M %p",
    "point": ".",
}
GERMAN = {
    "id": "ID",
    "name": "Vollständiger Name",
    "grade": "Bewertung",
    "maximum": "Bestwertung",
    "scale": "Skala",
    "open": "Bewertung kann geändert werden",
    "submitted": "Zuletzt geändert (Abgabe)",
    "modified": "Zuletzt geändert (Bewertung)",
    "comment": "Feedback als Kommentar",
    "participant": "Teilnehmer/in",
    "date": "Montag, %d. März %Y, %H:%M",
    "point": ",",
}


class Moodle(Platform):
    """One assignment. A maximum that is a list of words is a scale."""

    def __init__(self, names, maximum=100, decimals=2, words=ENGLISH, anonymous=False):
        super().__init__(names, maximum)
        self.decimals, self.words, self.anonymous = decimals, words, anonymous
        self.now = datetime.datetime(2027, 3, 1, 9, 0, 30)

    def file_name(self, number, person):
        name = (
            self.words["participant"].strip().replace("/", "_") if self.anonymous else person.name
        )
        return f"{name}_{number}_assignsubmission_file/a.ipynb"

    def sheet(self):
        words, is_scale = self.words, isinstance(self.maximum, list)

        def shown(value):
            return (
                "" if value is None else f"{value:.{self.decimals}f}".replace(".", words["point"])
            )

        rows = [
            {
                words["id"]: f"{words['participant']}{number}",
                **({} if self.anonymous else {words["name"]: person.name}),
                "Status": "Submitted for grading",
                words["grade"]: shown(person.grade),
                words["scale" if is_scale else "maximum"]: (
                    "\n".join(self.maximum) if is_scale else shown(self.maximum)
                ),
                words["open"]: "Yes",
                words["submitted"]: "-",
                words["modified"]: f"{person.modified:{words['date']}}" if person.modified else "-",
                words["comment"]: person.comment,
            }
            for number, person in self.people.items()
        ]
        return as_csv([list(rows[0]), *(row.values() for row in rows)])

    def import_grades(self, path, allow_updating=False):
        """Upload a worksheet with the form's defaults. Return whose rows were skipped as stale."""
        self.now += datetime.timedelta(minutes=5)
        words, stale = self.words, []
        table = csv.DictReader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""))
        needed = {words[column] for column in ("id", "grade", "modified")}
        if path.suffix != ".csv" or not needed <= set(table.fieldnames):
            raise Refused
        for row in table:
            number = row[words["id"]][len(words["participant"]) :]
            if not (person := self.people.get(int(number) if number.isdecimal() else None)):
                continue
            try:  # PHP reads only English dates, and takes anything else for the year 1970
                dated = datetime.datetime.strptime(row[words["modified"]], ENGLISH["date"])
            except ValueError:
                dated = datetime.datetime(1970, 1, 1)
            is_stale = person.modified and (person.modified - dated).total_seconds() > 60
            if is_stale and not allow_updating:
                stale.append(int(number))
                continue
            text = row[words["grade"]].replace(words["point"], ".")
            if text and float(text) != person.grade and 0 <= float(text) <= self.maximum:
                person.grade, person.modified = float(text), self.now
            if row.get(words["comment"], person.comment) != person.comment:
                person.comment, person.modified = row[words["comment"]], self.now
        return stale

    def import_feedback(self, path):
        self.now += datetime.timedelta(minutes=5)
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                _, number, kind, plugin, own = name.split("_", 4)
                known = number.isdecimal() and (kind, plugin) == ("assignsubmission", "file")
                if known and name[0] not in ".~" and (person := self.people.get(int(number))):
                    person.files[own] = archive.read(name).decode()
                    person.modified = person.modified or self.now  # a record is made for the file


class Canvas(Platform):
    """A course with a quiz, and an assignment with the number 8."""

    def __init__(self, names, maximum=100, title="t1-small", anonymous=False):
        super().__init__(names, maximum)
        self.title, self.anonymous = title, anonymous

    def file_name(self, number, person):
        *first, last = person.name.lower().split()
        who = f"anon_x{number}" if self.anonymous else f"{last}{''.join(first)}_{number}"
        return f"{who}_{person.upload}_a.ipynb"

    def sheet(self):
        header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
        rows = [
            [*header, "Quiz (7)", f"{self.title} (8)", "Current Score"],
            [*[""] * 6, "Manual Posting", ""],
            ["    Points Possible", *[""] * 4, "5.00", f"{self.maximum:,.2f}", "(read only)"],
        ]
        for number, person in self.people.items():
            *first, last = person.name.split()
            grade = "" if person.grade is None else f"{person.grade:.2f}"
            name = f"{last}, {' '.join(first)}"
            rows.append([name, number, f"s{number}", f"u{number}", "A", "4.00", grade, "80"])
        return as_csv(rows)

    def import_grades(self, path, allow_updating=False):
        """Canvas has no dates and no range. Whatever it would have to ask about is refused here."""
        text = path.read_bytes().decode("utf-8")
        delimiter = max(",;", key=text.partition("\n")[0].count)
        header, *rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        if len(header) < 4 or "Student" not in header[0] or "ID" not in header[1]:
            raise Refused
        section = 2
        if header[2] == "SIS Login ID":
            section = 3
        elif header[2:4] == ["SIS User ID", "SIS Login ID"]:
            section = 4 + (header[4] == "Integration ID")
        if "Section" not in header[section]:
            raise Refused
        for column, title in enumerate(header[section + 1 :], section + 1):
            if not (title.endswith(" (8)") or title == self.title):
                raise Refused(f"{title} is another assignment")
            for row in rows:
                if "Points Possible" in row[0]:
                    self.maximum = self._number(row[column])
                elif not all(re.fullmatch(r"\s*(Muted|Manual Posting.*)?\s*", c) for c in row):
                    if int(row[1]) not in self.people:
                        raise Refused(f"{row[0]} is no student")
                    if not self.anonymous:
                        self.people[int(row[1])].grade = self._number(row[column])
        return []

    @staticmethod
    def _number(text):
        """The last point or comma is the decimal one."""
        *whole, last = re.split("[.,]", text)
        return float(f"{''.join(whole)}.{last}" if whole else last) if text else None

    def import_feedback(self, path):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                user, upload, *_ = [int(part) for part in name.split("_") if part.isdecimal()]
                if user in self.people and self.people[user].upload == upload:
                    self.people[user].files["page"] = archive.read(name).decode()
