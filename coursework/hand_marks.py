"""The marks and comments that the lecturer gives: one table, for the browser or a spreadsheet.

No command removes a row or changes a mark in it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from coursework import CourseworkError
from coursework.reports import Question, Report, Results
from coursework.storage import Table, from_text, spreadsheet, write

COLUMNS = ("student", "name", "assignment", "question", "mark", "out_of", "comment", "answer")
OVERALL = "overall"  # a row for a comment on the whole, and marks to add or take away


def parse_mark(text: str, least: float, most: float) -> float | None:
    """A mark with a decimal point or comma; None if there is none yet."""
    if not (text := text.strip()):
        return None
    if re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)", text):
        mark = float(text.replace(",", "."))
        if least <= mark <= most:
            return mark
    raise ValueError(f"{text} is not a mark from {least:g} to {most:g}")


def limits(report: Report) -> dict[str, tuple[float, float]]:
    """The least and the most for each row of a report."""
    most = report.out_of + report.by_hand
    return {q.name: (0.0, q.out_of) for q in report.questions} | {OVERALL: (-most, most)}


@dataclass
class Total:
    """All of a student's marks."""

    marks: dict[str, float | None]  # by question; None until it is marked
    comments: dict[str, str]
    adjustment: float
    mark: float | None  # None until everything is graded, and marked as it now stands
    out_of: float
    outdated: list[str]  # the questions whose answers have changed since they were marked
    capped: str = ""  # a sentence, if the marks add up to more than the maximum or less than 0


@dataclass
class HandMarks:
    path: Path
    columns: list[str]  # with any that the lecturer has added
    rows: dict[tuple[str, str, str], dict[str, str]]

    @classmethod
    def read(cls, path: Path) -> "HandMarks":
        if not path.exists():
            return cls(path, list(COLUMNS), {})
        header, *lines = Table.read(path).rows
        if missing := [column for column in COLUMNS if column not in header]:
            raise CourseworkError(f"{path} has lost its column {missing[0]}; put it back")
        # A lecturer's own columns may have no heading.
        header += [""] * (max(map(len, [header, *lines])) - len(header))
        columns = [
            name if name and name not in header[:number] else f"column {number + 1}"
            for number, name in enumerate(map(from_text, header))
        ]
        rows = {}
        for line in lines:
            row = dict.fromkeys(columns, "") | dict(
                zip(columns, map(from_text, line), strict=False)
            )
            key = row["student"], row["assignment"], row["question"]
            if key in rows:
                raise CourseworkError(f"{path} has two rows for {', '.join(key)}; delete one")
            rows[key] = row
        return cls(path, columns, rows)

    def save(self) -> None:
        lines = [[row[column] for column in self.columns] for row in self.rows.values()]
        write(self.path, spreadsheet([self.columns, *lines]))

    def row(self, report: Report, question: str) -> dict[str, str]:
        """A question's row, which is added if it is not there."""
        blank = dict.fromkeys(self.columns, "")
        blank |= {"student": report.student, "assignment": report.assignment, "question": question}
        return self.rows.setdefault((report.student, report.assignment, question), blank)

    def extend(self, reports: list[Report]) -> bool:
        """Give each graded notebook its rows, and return whether that changed anything."""
        before = {key: dict(row) for key, row in self.rows.items()}
        for report in reports:
            for question in report.questions:
                if report.cells or (report.student, report.assignment, question.name) in before:
                    row = self.row(report, question.name)
                    row |= {"name": report.name, "out_of": f"{question.out_of:g}"}
                    if not (row["mark"].strip() and row["answer"]):
                        row["answer"] = question.version
            self.row(report, OVERALL)["name"] = report.name
        return self.rows != before

    def outdated(self, report: Report) -> list[str]:
        """The questions whose answers have changed since they were marked."""

        def has_changed(question: Question) -> bool:
            row = self.row(report, question.name)
            return bool(row["mark"].strip()) and row["answer"] not in ("", question.version)

        return [question.name for question in report.questions if has_changed(question)]

    def total(self, report: Report) -> Total:
        """Add up. A question with no answer counts as 0 unless it was given a mark."""
        marks, comments = {}, {}
        for name, (least, most) in limits(report).items():
            row = self.row(report, name)
            comments[name] = row["comment"].strip()
            try:
                marks[name] = parse_mark(row["mark"], least, most)
            except ValueError as error:
                raise CourseworkError(f"{self.path}: {report.who}, {name}: {error}") from error
        adjustment = marks.pop(OVERALL) or 0.0
        for question in report.questions:
            if marks[question.name] is None and not question.answer:
                marks[question.name] = 0.0
        out_of = report.out_of + report.by_hand
        total = Total(marks, comments, adjustment, None, out_of, self.outdated(report))
        if not (report.pending or total.outdated or None in marks.values()):
            earned = round(report.mark + sum(filter(None, marks.values())) + adjustment, 2)
            total.mark = min(max(earned, 0.0), round(float(out_of), 2))
            if total.mark != earned:
                total.capped = f"The marks add up to {earned:g}, which counts as {total.mark:g}."
        return total


def extended(results: Results, reports: list[Report]) -> HandMarks:
    """The folder's table, saved with a row for each question and the answer that it is about."""
    with results.locked():
        hand_marks = HandMarks.read(results.hand_marks)
        if hand_marks.extend(reports):
            hand_marks.save()
    return hand_marks
