"""Sort a download into students, by the names that each learning platform gives to files."""

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from coursework import CourseworkError
from coursework.archives import SAME_TIME, File, is_zip, walk

# Ada Example_123456_assignsubmission_file_/a.ipynb, or the same with no folder. In group work the
# name and the number are the group's, and the default group has no number.
MOODLE = re.compile(r"(?P<name>.*?)(?:_(?P<id>\d+))?_assignsubmission_[a-z]+_?(?P<file>.*)")
# exampleada_LATE_4321_98765_a.ipynb: the user's number, then the upload's.
CANVAS = re.compile(
    r"(?:(?P<name>.*?)_)??(?P<late>(?i:late)_)?(?P<id>(?<=_)\d+|anon_\w+?)_"
    r"(?:(?P<attempt>\d+)_(?P<file>.+)|(?P<page>(?:text|link)\.html))"
)
# Week 2_aexample_attempt_2026-03-01-12-00-00_a.ipynb, and a receipt that ends in the time and .txt.
# The word "attempt" is translated.
BLACKBOARD = re.compile(
    r"(?P<stem>.+_.+?)_[^_]+_(?P<time>\d{4}(?:-\d\d){5})(?:_(?P<file>.+)|\.txt)"
)
# 10001-500001 - Ada Example - Oct 10, 2025 1022 AM/a.ipynb, or the same with " - " for the slash.
BRIGHTSPACE = re.compile(
    r"(?P<id>\d+-\d+) - (?P<name>.+?) ?- (?P<time>[^-]*\d{4}[^-]*?)(?: - (?P<file>.+))?"
)


@dataclass
class Student:
    """Whoever handed something in: a person or a group."""

    id: str  # the platform's, or the name of the folder
    name: str = ""
    files: list[File] = field(default_factory=list)
    late: bool = False
    upload: str = ""  # the start of a file's name, by which Canvas knows the student's last upload


@dataclass
class Download:
    platform: str  # empty for one folder a student
    students: list[Student]
    strays: list[str]  # files that belong to nobody


class _Claim(NamedTuple):
    """A file whose path, at one depth, has a name of a platform's kind."""

    file: File
    depth: int
    match: re.Match[str]

    def inner(self, attempt: int = 0) -> File:
        """The file under the name that its student gave it."""
        own = self.match["file"] or ("" if self.file.parts[self.depth + 1 :] else self.match[0])
        parts = (own, *self.file.parts[self.depth + 1 :])
        return replace(self.file, parts=tuple(filter(None, parts)), attempt=attempt)


def read(path: Path) -> Download:
    """Read a platform's zip or folder, or one with a folder for each student."""
    files = walk(path)
    for platform, (pattern, sort) in _PLATFORMS.items():
        claims = [claim for file in files if (claim := _claim(file, pattern))]
        if _is_the_layout(claims, files):
            students = sort(claims, files)
            owned = {file.opener for student in students for file in student.files}
            owned |= {claim.file.opener for claim in claims} | {None}
            return Download(platform, students, [f.name for f in files if f.opener not in owned])
    download = _by_folder(files if path.is_dir() else _unwrapped(files, path.stem))
    if not download.students:
        raise CourseworkError(
            f"{path} must be a download from Moodle, Canvas, Blackboard or Brightspace, or hold "
            "one folder for each student, named by their ID"
        )
    return download


def _claim(file: File, pattern: re.Pattern[str]) -> _Claim | None:
    for depth, part in enumerate(file.parts):
        if match := pattern.fullmatch(part):
            return _Claim(file, depth, match)
    return None


def _is_the_layout(claims: list[_Claim], files: list[File]) -> bool:
    """Tell a platform's names from a student's own, and from files already sorted into folders."""

    def notebooks(among: list[File]) -> int:
        return sum(file.name.endswith(".ipynb") for file in among)

    owners = defaultdict(set)
    for file, depth, match in claims:
        owners[file.parts[:depth]].add(match.groupdict().get("id") or match.groupdict().get("stem"))
    one_each = [len(ids) == 1 and not is_zip("/".join(folder)) for folder, ids in owners.items()]
    if not claims or (len(owners) > 1 and all(one_each)):
        return False
    return not notebooks(files) or 2 * notebooks([c.file for c in claims]) > notebooks(files)


def _moodle(claims: list[_Claim], _: list[File]) -> list[Student]:
    students: dict[str, Student] = {}
    for claim in claims:
        number = claim.match["id"] or claim.match["name"]
        student = students.setdefault(number, Student(number, claim.match["name"]))
        student.files.append(claim.inner())
    return list(students.values())


def _canvas(claims: list[_Claim], _: list[File]) -> list[Student]:
    students: dict[str, Student] = {}
    for claim in sorted(claims, key=lambda claim: int(claim.match["attempt"] or 0)):
        match = claim.match
        student = students.setdefault(match["id"], Student(match["id"], match["name"] or ""))
        student.files.append(claim.inner(int(match["attempt"] or 0)))
        student.late = bool(match["late"])
        if match["attempt"]:
            student.upload = match[0][: match.end("attempt")]
    for student in students.values():  # each file of one submission has a number of its own
        last = student.files[-1]
        student.files = [
            replace(f, attempt=last.attempt) if abs(f.modified - last.modified) <= SAME_TIME else f
            for f in student.files
        ]
    return list(students.values())


def _blackboard(claims: list[_Claim], files: list[File]) -> list[Student]:
    """Both the title and the username may hold underscores; a receipt tells them apart."""
    stems = sorted({claim.match["stem"] for claim in claims})
    shared = os.path.commonprefix(stems)
    title = shared[: shared.rfind("_") + 1]
    students = {
        stem: Student(stem.removeprefix(title) if title else stem.rpartition("_")[2])
        for stem in stems
    }
    claimed = {claim.file for claim in claims}
    shortened = {file.parts[-1]: file for file in files if file not in claimed}
    for claim in claims:
        student, attempt = students[claim.match["stem"]], int(claim.match["time"].replace("-", ""))
        if claim.match["file"]:
            student.files.append(claim.inner(attempt))
            continue
        with suppress(ValueError):
            receipt = claim.file.read().decode("utf-8-sig", "replace")
            heading = re.match(r".*?: *(.+) \((.+)\)", receipt)
            if heading and claim.match["stem"].endswith(f"_{heading[2]}"):
                student.name, student.id = heading.groups()
            # Blackboard gives a file with an awkward name another, which only the receipt lists.
            for name in re.findall(r"(?m)^\t.*?: *(.+?)\r?$", receipt):
                if name in shortened:
                    student.files.append(replace(shortened[name], parts=(name,), attempt=attempt))
    merged: dict[str, Student] = {}
    for student in students.values():
        if merged.setdefault(student.id, student) is not student:
            merged[student.id].files += student.files
    return list(merged.values())


def _brightspace(claims: list[_Claim], _: list[File]) -> list[Student]:
    students: dict[str, Student] = {}
    for claim in claims:
        match, attempt = claim.match, 0
        with suppress(ValueError):  # a date in another language leaves the order open
            day, clock, half = match["time"].rsplit(" ", 2)
            time = datetime.datetime.strptime(f"{day} {clock:0>4} {half}", "%b %d, %Y %I%M %p")
            attempt = int(f"{time:%Y%m%d%H%M}")
        student = students.setdefault(match["id"], Student(match["id"], match["name"]))
        student.files.append(claim.inner(attempt))
    return list(students.values())


def _unwrapped(files: list[File], name: str) -> list[File]:
    """Take away the one folder that zipping a folder puts around everything."""
    inside = [replace(file, parts=file.parts[1:]) for file in files if file.parts[1:]]
    tops = {file.parts[0] for file in files}
    if len(tops) == 1 and (tops == {name} or len(_by_folder(inside).students) > 1):
        return inside
    return files


def _by_folder(files: list[File]) -> Download:
    students: dict[str, Student] = {}
    strays = []
    for file in files:
        top, *rest = file.parts
        if rest or file.is_folder or is_zip(top):
            name = top[:-4] if is_zip(top) else top
            student = students.setdefault(name, Student(name))
            student.files.append(replace(file, parts=tuple(rest or [top])))
        else:
            strays.append(top)
    return Download("", list(students.values()), strays)


_PLATFORMS: dict[
    str, tuple[re.Pattern[str], Callable[[list[_Claim], list[File]], list[Student]]]
] = {
    "Moodle": (MOODLE, _moodle),
    "Blackboard": (BLACKBOARD, _blackboard),
    "Brightspace": (BRIGHTSPACE, _brightspace),
    "Canvas": (CANVAS, _canvas),
}
