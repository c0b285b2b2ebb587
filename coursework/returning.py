"""Add up the automatic marks and those given by hand, and write everything that goes back."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from coursework import CourseworkError, feedback, matching, uploads
from coursework.class_list import Choices, ClassList, Settled, stored
from coursework.hand_marks import HandMarks, Total
from coursework.reports import Report, Results
from coursework.storage import file_name, spreadsheet, write

HEADER = "student name assignment automatic by_hand adjustment total out_of notes"


def give_back(
    out: Path,
    *,
    assignments: Sequence[str] = (),
    class_list: Path | None = None,
    column: str | None = None,
    id_column: str | None = None,
    out_of: float | None = None,
    matches: Mapping[str, list[str]] | None = None,
    tell: Callable[[str], None] = lambda line: None,
) -> int:
    """Write into ``return`` in `out`, and give the number of students who had to be left out.

    The class list and the options that say how to read it are kept for the next time.
    """
    results = Results(out)
    reports = results.require_reports()
    names = sorted({report.assignment for report in reports})
    if unknown := sorted(set(assignments) - set(names)):
        raise CourseworkError(f"{out} holds no {unknown[0]}; it has {', '.join(names)}")
    chosen = sorted(set(assignments)) or names
    own = {name: [report for report in reports if report.assignment == name] for name in chosen}
    choices = {name: Choices.read(results, name) for name in chosen}
    given, settled = Choices(id_column, column, out_of, dict(matches or {})), None
    lists = stored(results, reports, lambda line: None if class_list or id_column else tell(line))
    if class_list or given != Choices():
        name, *others = chosen
        if others:
            raise CourseworkError("these options are for one assignment; add --assignment")
        settled = Settled.of(results, name, own[name][0].platform, class_list, given)
        choices[name] = settled.choices
        if settled.listed:
            lists[name] = settled.listed
            _check_matches(given, own[name], settled.listed)

    # Everything is made before anything is written, so that a fault leaves the folder as it was.
    parcel = _Parcel.begin(results, reports, lists)
    left_out = sum(parcel.add(own[name], lists.get(name), choices[name], out_of) for name in chosen)
    parcel.files[Path("totals.csv")] = _totals(reports, parcel, lists)
    parcel.write(results)
    if class_list and not any(matching.rows_of(lists[name], report) for report in own[name]):
        parcel.lines.append(f"Nobody who handed in is on {class_list}, so that list is not kept.")
    elif settled:
        settled.keep(results)
    for line in parcel.lines:
        tell(line)
    return left_out


def _check_matches(given: Choices, reports: list[Report], listed: ClassList) -> None:
    for student, identifiers in given.matches.items():
        if student not in {report.student for report in reports}:
            raise CourseworkError(f"--match: no student {student}; use an ID from marks.csv")
        for identifier in identifiers:
            if len(matching.with_id(listed, identifier)) != 1:
                title = listed.heading[0][listed.id_column]
                raise CourseworkError(
                    f'--match: {identifier} is not the "{title}" of one row of the class list'
                )


@dataclass
class _Parcel:
    """What goes into the folder ``return``, and what the lecturer is told."""

    folder: Path
    totals: dict[str, Total]  # these and the notes go by a report's key
    notes: dict[str, list[str]]
    lines: list[str]
    files: dict[Path, bytes | None] = field(default_factory=dict)  # None removes an earlier one

    @classmethod
    def begin(
        cls, results: Results, reports: list[Report], lists: dict[str, ClassList]
    ) -> "_Parcel":
        hand_marks = HandMarks.read(results.hand_marks)
        known = {(report.student, report.assignment) for report in reports}
        lines = [
            f"{hand_marks.path.name} has a mark for {student}, {name}, who is not among the graded."
            for (student, name, _), row in hand_marks.rows.items()
            if row["mark"].strip() and (student, name) not in known
        ]
        totals = {report.key: hand_marks.total(report) for report in reports}
        notes = matching.flags(reports, lists)
        for key, total in totals.items():
            notes[key] += [total.capped] if total.capped else []
        return cls(results.root / "return", totals, notes, lines)

    def add(
        self,
        reports: list[Report],
        listed: ClassList | None,
        choices: Choices,
        out_of: float | None,
    ) -> int:
        """Add one assignment's pages and uploads, and give the number of students left out."""
        name, ours = reports[0].assignment, self.totals[reports[0].key].out_of
        for ending in "grades.csv", "grades.xls", "feedback.zip":
            self.files[Path(file_name(f"{name}-{ending}"))] = None
        pages = {}
        for report in reports:
            total = self.totals[report.key]
            if total.mark is None:
                self.notes[report.key].append(f"Left out of the upload: {_lack(report, total)}.")
            else:
                pages[report.key] = feedback.page(report, total)
            self.files[report.page] = pages.get(report.key)
        try:
            to = uploads.target(reports, listed, choices)
        except uploads.NoUpload as reason:
            ready, lines = [], [f"No upload for {name}: {reason}."]
        else:
            if out_of and out_of != to.out_of:
                raise CourseworkError(
                    f"the class list's maximum is {to.out_of:g}, not {out_of:g}; leave out "
                    "--out-of, or give a fresh list with --class-list"
                )
            ready = self._ready(reports, to.sheet, pages)
            table = uploads.grades(to, ready)
            suffix = "xls" if table.delimiter == "\t" else "csv"  # as Blackboard names them
            grades = Path(file_name(f"{name}-grades.{suffix}"))
            self.files[grades] = table.to_bytes()
            self.files[Path(file_name(f"{name}-feedback.zip"))] = uploads.feedback(to.sheet, ready)
            count = "1 grade" if len(ready) == 1 else f"{len(ready)} grades"
            scaled = "" if to.out_of == ours else f", scaled from {ours:g}"
            lines = [
                f"{self.folder / grades}: {count} out of {to.out_of:g}{scaled}, "
                f'in the column "{to.sheet.heading[0][to.column]}".',
                *uploads.replacements(to, ready),
                *[uploads.MOODLE_ADVICE] * (to.sheet.platform == "Moodle" and bool(ready)),
            ]
        self.lines += [f"{r.who}, {name}: {note}" for r in reports for note in self.notes[r.key]]
        self.lines += lines
        return len(reports) - len({result.report.key for result in ready})

    def _ready(
        self, reports: list[Report], sheet: ClassList, pages: dict[str, bytes]
    ) -> list[uploads.Result]:
        """The results that can be uploaded. The others get a note that says why not."""
        rows = {report.key: matching.rows_of(sheet, report) for report in reports}
        claims = Counter(sheet.id_of(row) for found in rows.values() for row in found)
        ready = []
        for report in reports:
            total, own = self.totals[report.key], rows[report.key]
            advice = f'Give their ID in it with --match "{report.student}=ID"'
            if total.mark is None:
                continue
            if not own:
                reason = f"no row of the class list was found. {advice}"
            elif any(claims[sheet.id_of(row)] > 1 for row in own):
                reason = f"their row of the class list is claimed twice. {advice}"
            else:
                share, comment = total.mark / (total.out_of or 1), feedback.as_text(report, total)
                ready += [uploads.Result(r, report, share, comment, pages[report.key]) for r in own]
                continue
            self.notes[report.key].append(f"Left out of the upload: {reason}.")
        return ready

    def write(self, results: Results) -> None:
        for path, contents in self.files.items():
            if path.suffix in (".csv", ".xls"):
                if aside := results.write_table(self.folder / path, contents):
                    self.lines.append(f"Moved your edited {path} to {aside}")
            elif contents is None:
                (self.folder / path).unlink(missing_ok=True)
            else:
                write(self.folder / path, contents)


def _lack(report: Report, total: Total) -> str:
    """Why a student has no total yet."""
    if report.pending:
        return "run grade again"
    unmarked = [name for name, mark in total.marks.items() if mark is None]
    return "; ".join(
        [f"{name} has changed since it was marked, so mark it again" for name in total.outdated]
        + [f"{', '.join(unmarked)} still to be marked"] * bool(unmarked)
    )


def _totals(reports: list[Report], parcel: _Parcel, lists: dict[str, ClassList]) -> bytes:
    rows: list[Sequence[object]] = [HEADER.split()]
    for r in reports:
        total = parcel.totals[r.key]
        by_hand = round(sum(filter(None, total.marks.values())), 2)
        marks = [r.mark, by_hand, total.adjustment, "" if total.mark is None else total.mark]
        remarks = " ".join(parcel.notes[r.key] + r.notes)
        rows.append([r.student, r.name, r.assignment, *marks, total.out_of, remarks])
    for name, listed in lists.items():
        for row in matching.absent(listed, [r for r in reports if r.assignment == name]):
            rows.append([listed.id_of(row), listed.name_of(row), name, *[""] * 5, matching.ABSENT])
    return spreadsheet(rows)
