"""Find whose row of a class list a submission belongs to. Where that is unsure, it has none."""

import functools
import re
import unicodedata
from collections import defaultdict

from coursework.class_list import ClassList, Row
from coursework.reports import Report

ABSENT = "Nothing handed in."


@functools.cache
def plain(text: str) -> str:
    """An ID without what the toolkit ignores in it: case, spacing and how accents are encoded."""
    return unicodedata.normalize("NFKD", "".join(text.split())).casefold()


def same(one: str, other: str) -> bool:
    return bool(plain(one)) and plain(one) == plain(other)


@functools.cache
def _words(name: str) -> tuple[str, ...]:
    """A name without the accents and apostrophes that a platform drops from a file's name."""
    text = unicodedata.normalize("NFKD", name).casefold()
    text = "".join(c for c in text if not unicodedata.combining(c) and c not in "'’")
    return tuple(re.findall(r"[^\W_]+", text))


def _is_called(listed: str, name: str) -> bool:
    """The same words in any order, or run together as Canvas does, from the surname on."""
    words, given = _words(listed), _words(name)
    joined = {"".join(words[start:] + words[:start]) for start in range(len(words))}
    return bool(given) and (sorted(words) == sorted(given) or "".join(given) in joined)


def knows(sheet: ClassList, row: Row, identifier: str) -> bool:
    """Whether any of a student's numbers, usernames or addresses is this one."""
    cells = (row[column] for column in sheet.known_by)
    return any(same(identifier, c) or same(identifier, c.partition("@")[0]) for c in cells)


def with_id(sheet: ClassList, identifier: str) -> list[Row]:
    return [row for row in sheet.rows if same(sheet.id_of(row), identifier)]


def rows_of(sheet: ClassList, report: Report) -> list[Row]:
    """The student's row, or those of a group's members."""
    if report.student in sheet.matches:
        return [row for chosen in sheet.matches[report.student] for row in with_id(sheet, chosen)]
    if sheet.platform and report.platform == sheet.platform:
        return _by_platform_id(sheet, report)
    # Moodle's and Canvas's numbers mean nothing outside their own sheets.
    own_id = "" if report.platform in ("Moodle", "Canvas") else report.student
    name = report.name or report.student
    found = [row for row in sheet.rows if knows(sheet, row, own_id)] or [
        row for row in sheet.rows if _is_called(sheet.name_of(row), name)
    ]
    if len(found) != 1 and not sheet.platform:  # what a student types never decides an upload
        found = [row for row in sheet.rows if knows(sheet, row, report.typed_id or "")]
    return found if len(found) == 1 else []


def _by_platform_id(sheet: ClassList, report: Report) -> list[Row]:
    own = with_id(sheet, report.student)
    if own and (not report.name or _is_called(sheet.name_of(own[0]), report.name)):
        return own
    group = "".join(_words(report.name or report.student))
    columns = [column for column in sheet.known_by if column not in sheet.name_columns]
    members = [
        row
        for row in sheet.rows
        if group and any("".join(_words(row[column])) == group for column in columns)
    ]
    if members or sheet.platform != "Moodle":
        return members or own

    # A group's number may also be a participant's. So the folder must hold the whole name, before
    # which Moodle may put a group's, or else be called "Participant", as in anonymous marking.
    def fits(row: Row) -> bool:
        listed, given = set(_words(sheet.name_of(row))), _words(report.name)
        anonymous = "".join(_words(row[0].rstrip("0123456789 "))) == "".join(given)
        return anonymous or (bool(listed) and listed <= set(given))

    return list(filter(fits, own))


def absent(sheet: ClassList, reports: list[Report]) -> list[Row]:
    present = [row for report in reports for row in rows_of(sheet, report)]
    return [row for row in sheet.rows if row not in present]


def flags(reports: list[Report], lists: dict[str, ClassList]) -> dict[str, list[str]]:
    """Doubts about each submission. They may name others, so only the lecturer sees them."""
    sharing = defaultdict(list)
    for report in reports:
        sharing[report.assignment, plain(report.typed_id or "")].append(report)
    found: dict[str, list[str]] = {}
    for report in reports:
        lines = []
        typed, listed = report.typed_id or "", lists.get(report.assignment)
        rows = rows_of(listed, report) if listed else []
        others = [r.who for r in sharing[report.assignment, plain(typed)] if r is not report]
        if typed and others:
            lines.append(f'STUDENT is "{typed}", as in the notebook of {", ".join(others[:5])}.')
        elif typed and listed and not any(knows(listed, row, typed) for row in rows):
            owners = [row for row in listed.rows if knows(listed, row, typed)]
            if rows and owners:
                owner = listed.name_of(owners[0]) or listed.id_of(owners[0])
                lines.append(f'STUDENT is "{typed}", which the class list gives to {owner}.')
        if typed and not (lines or report.platform or same(typed, report.student)):
            lines.append(f'STUDENT is "{typed}", which is not the name of the folder.')
        if listed and not rows:
            lines.append("No row of the class list is surely theirs.")
        found[report.key] = report.doubts + lines
    return found
