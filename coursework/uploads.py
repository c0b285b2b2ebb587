"""The files that a platform imports: a sheet of grades, and a zip of feedback pages."""

import html
import io
import re
import zipfile
from dataclasses import dataclass

from coursework import CourseworkError
from coursework.class_list import (
    GRADES,
    Choices,
    ClassList,
    Row,
    has_moodles_dates,
    moodles_grade_column,
)
from coursework.reports import Report
from coursework.storage import Table, as_text, file_name

BY_HAND = "so enter the totals from totals.csv by hand"
CANVAS_STUDENT = re.compile(
    r"Student|(Last|First)Name|(SIS User |SIS Login |Integration )?ID|Root Account|Section"
)
MOODLE_ADVICE = (
    "In Moodle, upload the grades first and the zip after them: it skips a row that has "
    "changed there since the worksheet was downloaded. For any later upload, download a fresh "
    'worksheet, give it to return with --class-list, and tick "Allow updating records that have '
    'been modified more recently in Moodle than in the spreadsheet".'
)


class NoUpload(Exception):
    """The platform cannot take grades from us, or not without a guess. The message says why."""


@dataclass
class Target:
    """Where the grades go."""

    sheet: ClassList
    column: int
    out_of: float
    decimal_comma: bool = False


@dataclass
class Result:
    """What goes back to one row of the class list."""

    row: Row
    report: Report
    share: float  # of the whole mark
    comment: str
    page: bytes


def target(reports: list[Report], listed: ClassList | None, choices: Choices) -> Target:
    """The sheet to fill in, its column for the grade, and what the platform marks that out of."""
    platform, name = reports[0].platform, reports[0].assignment
    if platform == "Brightspace":
        raise NoUpload(f"Brightspace's download lacks the IDs that its import needs, {BY_HAND}")
    if platform == "Canvas" and any(report.student.startswith("anon_") for report in reports):
        raise NoUpload(f"Canvas imports no grades while they are anonymous, {BY_HAND}")
    if listed and listed.platform:
        if platform not in ("", listed.platform):
            raise NoUpload(f"the class list is not from {platform}; give its own with --class-list")
        sheet, column = listed, _grade_column(listed, name, choices.column)
        written = _maximum(sheet, column)
        unknown = f'the class list gives no maximum for "{sheet.heading[0][column]}"; give it'
    else:
        sheet, column = _stand_in(reports, choices.column or name)
        written = _maximum(sheet, column)
        group = ", unless this is group work," * (platform == "Moodle")
        unknown = (
            f"only {platform} knows what this is marked out of. Give its sheet of grades with "
            f"--class-list, or{group} the maximum"
        )
    ours = 0 if sheet.platform else reports[0].out_of + reports[0].by_hand
    if not (out_of := _number(written) or choices.out_of or ours):
        raise NoUpload(f"{unknown} with --out-of")
    return Target(sheet, column, out_of, bool(re.search(r",\d+$", written)))


def _stand_in(reports: list[Report], title: str) -> tuple[ClassList, int]:
    """The least sheet that the platform imports, for want of its own; and the grades' column."""
    platform = reports[0].platform
    if platform == "Moodle":
        header = ["Identifier", "Full name", "Grade", "Last modified (grade)"]
        rows = [[f"Participant {r.student}", as_text(r.name), "", "-"] for r in reports]
        return ClassList(Table([]), platform, [header], rows, 0, [1], []), 2
    if platform == "Canvas":
        header = ["Student", "ID", "Section", title]
        rows = [[as_text(r.name), r.student, "", ""] for r in reports]
        return ClassList(Table([]), platform, [header], rows, 1, [0], []), 3
    if platform == "Blackboard" and not GRADES[platform].search(title):
        raise NoUpload(
            "Blackboard knows a column by a number that only its own sheet holds. Download that "
            "for working offline, and give it with --class-list"
        )
    header = ["Username" if platform else "student", title]
    rows = [[r.student, ""] for r in reports]
    own = {r.student: [r.student] for r in reports}
    return ClassList(Table([]), platform, [header], rows, 0, [], [], own), 1


def _grade_column(sheet: ClassList, assignment: str, wanted: str | None) -> int:
    """The column of a platform's sheet that takes this assignment's grade."""
    header = sheet.heading[0]
    if sheet.platform == "Moodle":
        if not has_moodles_dates(header, sheet.rows):
            raise NoUpload(
                'Moodle refuses a worksheet without its column "Last modified (grade)". Download '
                "a fresh one, and give it with --class-list"
            )
        if not wanted and (column := moodles_grade_column(header)) is not None:
            return column
    ending = GRADES.get(sheet.platform, re.compile(""))
    graded = [number for number, title in enumerate(header) if ending.search(title)]
    text = (wanted or assignment).casefold()
    titles = {number: header[number].casefold() for number in graded}
    exact = [n for n in graded if text in (titles[n], re.sub(r" \[.*| \(\d+\)$", "", titles[n]))]
    named = exact or [n for n in graded if re.search(rf"\b{re.escape(text)}\b", titles[n])]
    # On Blackboard the lecturer chooses the column to download; Canvas exports them all.
    if len(named) == 1 or (sheet.platform == "Blackboard" and len(graded) == 1 and not wanted):
        return (named or graded)[0]
    choices = "; ".join(header[number] for number in graded) or "none"
    raise CourseworkError(
        f"name the class list's column for {assignment} with --column. It has: {choices}"
    )


def _maximum(sheet: ClassList, column: int) -> str:
    """What the platform marks this column out of, as it writes it; empty if it does not say."""
    header = sheet.heading[0]
    if sheet.platform == "Canvas":
        cells = {row[column].strip() for row in sheet.heading[1:] if "Points Possible" in row[0]}
    elif sheet.platform == "Blackboard":
        inside = "".join(re.findall(r"\[([^\]]*)\] *\|\d+$", header[column]))
        is_score = not re.search("Percentage|Letter|Text|Complete", inside)
        cells = set(re.findall(r"\d[\d.,]*", inside) if is_score else ())
    elif sheet.platform == "Moodle" and column + 1 < len(header):
        # The column after the grade holds the maximum or, a line each, the steps of a scale.
        cells = {row[column + 1].strip() for row in sheet.rows}
        if header[column + 1] == "Scale" or any("\n" in cell for cell in cells):
            steps = ", ".join(step.strip() for step in max(cells).splitlines())
            raise NoUpload(f"Moodle grades this on a scale ({steps}), not in points, {BY_HAND}")
        if header[column] == "Grade" and header[column + 1].casefold() != "maximum grade":
            cells = set()
    else:
        cells = set()
    written = cells.pop() if len(cells) == 1 else ""
    # Only Moodle never groups digits; elsewhere 1,000 may be one or a thousand.
    is_unsure = sheet.platform != "Moodle" and re.fullmatch(r"\d{1,3}[.,]\d{3}", written)
    return "" if is_unsure else written


def _number(text: str) -> float:
    """A maximum as a platform writes it. It is 0 if there is none."""
    if grouped := re.fullmatch(r"(\d{1,3}([.,])\d{3})(?!\2)[.,](\d+)", text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}")
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else 0.0


def _scaled(to: Target, result: Result) -> float:
    return min(round(result.share * to.out_of, 2), to.out_of)


def replacements(to: Target, results: list[Result]) -> list[str]:
    """A line for each grade in the sheet that the upload changes. It may be that of an appeal."""
    lines = []
    for result in results:
        old, new = result.row[to.column].strip(), _scaled(to, result)
        decimals = len("".join(re.findall(r"[.,](\d+)$", old)))  # a platform may show few
        differs = old[:1].isdecimal() and abs(_number(old) - new) > 0.501 * 10**-decimals
        if differs or old == "EX":  # Canvas's word for excused
            who = to.sheet.name_of(result.row) or to.sheet.id_of(result.row)
            lines.append(f"Look at {who}: the upload replaces the platform's {old} with {new:g}.")
    return lines


def grades(to: Target, results: list[Result]) -> Table:
    """The sheet with these students' grades in it, and no other student or assignment."""
    sheet, header = to.sheet, to.sheet.heading[0]
    remarks = [number for number, name in enumerate(header) if name == "Feedback to Learner"]
    kept = list(range(len(header)))
    if sheet.platform == "Canvas":
        kept = [*(n for n in kept if CANVAS_STUDENT.fullmatch(header[n])), to.column]
    elif sheet.platform == "Blackboard":
        kept = [n for n in kept if n == to.column or not GRADES["Blackboard"].search(header[n])]
    rows = [list(row) for row in sheet.heading]
    for result in results:
        row = list(result.row)
        for number in remarks:
            row[number] = html.escape(result.comment).replace("\n", "<br>")
        mark = f"{_scaled(to, result):.10g}"
        row[to.column] = mark.replace(".", ",") if to.decimal_comma else mark
        rows.append(row)
    rows = [[row[number] for number in kept] for row in rows]
    if sheet.platform == "Blackboard":
        return Table(rows, sheet.table.delimiter, sheet.table.encoding)
    return Table(rows)  # commas and UTF-8, however a spreadsheet saved the list


def feedback(sheet: ClassList, results: list[Result]) -> bytes | None:
    """The pages under the names by which Moodle or Canvas hands each to its student."""
    pages = {}
    for result in results:
        report = result.report
        page = f"{report.assignment}-feedback.html"
        if sheet.platform == "Moodle":
            name = re.sub(r"[\W_]+", " ", sheet.name_of(result.row)).strip()[:60] or "Participant"
            pages[f"{name}_{sheet.id_of(result.row)}_assignsubmission_file_{page}"] = result.page
        elif report.upload:
            # Canvas takes the first two numbers for the user and the upload, even from a name.
            *names, user, upload = report.upload.split("_")
            names = [name for name in names if not name.isdecimal()] or ["student"]
            pages["_".join([*names, user, upload, page])] = result.page
    if not pages:
        return None
    contents = io.BytesIO()
    with zipfile.ZipFile(contents, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, page_contents in pages.items():
            archive.writestr(file_name(name), page_contents)
    return contents.getvalue()
