"""Write what ``grade`` leaves for the lecturer: the tables, the feedback, and what to look into."""

from collections.abc import Callable

from coursework import class_list, feedback, matching
from coursework.hand_marks import extended
from coursework.reports import Results
from coursework.storage import spreadsheet, write

STRAY = "Not graded: put this file in a folder named by the ID."


def write_all(results: Results, strays: list[str], tell: Callable[[str], None]) -> None:
    reports = results.reports()
    lists = class_list.stored(results, reports, tell)
    flags = matching.flags(reports, lists)
    marks: list[list[object]] = [
        ["student", "assignment", "automatic", "out_of", "by_hand_out_of", "notes", "name"]
    ]
    checks: list[list[object]] = [["student", "assignment", "check", "mark", "out_of", "reason"]]
    for r in reports:
        notes = " ".join(["Still to be graded."] * r.pending + flags[r.key] + r.notes)
        mark = "" if r.pending and not r.cells else r.mark
        marks.append([r.student, r.assignment, mark, r.out_of, r.by_hand, notes, r.name])
        checks += [[r.student, r.assignment, c.name, c.mark, c.out_of, c.reason] for c in r.checks]
        for flag in flags[r.key]:
            tell(f"Look at {r.who}, {r.assignment}: {flag}")
    for assignment, listed in lists.items():
        for row in matching.absent(listed, [r for r in reports if r.assignment == assignment]):
            name = listed.name_of(row)
            marks.append([listed.id_of(row), assignment, "", "", "", matching.ABSENT, name])
            tell(f"{name or listed.id_of(row)}, {assignment}: {matching.ABSENT}")
    for name in strays:
        marks.append([name, "", "", "", "", STRAY, ""])
        tell(f"{name} belongs to no student, and was not graded.")
    if not any(row[-1] for row in marks[1:]):
        marks = [row[:-1] for row in marks]

    for name, rows in ("marks.csv", marks), ("checks.csv", checks):
        if aside := results.write_table(results.root / name, spreadsheet(rows)):
            tell(f"Moved your edited {name} to {aside}")
    for report in reports:
        if not report.pending:
            write(results.root / report.page, feedback.page(report))
    hand_marks = extended(results, reports)
    for report in reports:
        for name in hand_marks.outdated(report):
            tell(f"Look at {report.who}: {name} has changed since you marked it; mark it again.")
