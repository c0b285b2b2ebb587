"""Grade a download: decide what is to be run, run it side by side, and keep each result."""

import copy
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

from coursework import CourseworkError, assessing, downloads, submissions, summary
from coursework.assessing import Assignment
from coursework.class_list import Choices, Settled
from coursework.course import SOURCES, Course
from coursework.earlier import REWORDED
from coursework.hand_marks import HandMarks, extended
from coursework.matching import same
from coursework.repair import Submission
from coursework.reports import Report, Results, digest
from coursework.running import Runner

RESULTS = ("marks.csv", "checks.csv", "feedback")


@dataclass
class _Job:
    assignment: Assignment
    report: Report
    work: Submission | None


def grade(
    folder: Path,
    out: Path,
    *,
    sources: Path = SOURCES,
    assignments: Sequence[str] = (),
    timeout: int = 60,
    force: bool = False,
    progress: Callable[[Report], None] = lambda report: None,
    class_list: Path | None = None,
    id_column: str | None = None,
    students: Sequence[str] = (),
    jobs: int | None = None,
    tell: Callable[[str], None] = lambda line: None,
) -> list[Report]:
    """Grade `folder`, a platform's download or a folder for each student, into `out`.

    What `out` already holds for the same work is kept, unless `force` is set or the student is
    among `students`. Marks given by hand are always kept, and so is the result of a student whose
    notebook is now missing or damaged. `tell` gets lines for the lecturer.
    """
    results = Results(out)
    _refuse_losses(folder, results, force)
    download = downloads.read(folder)
    earlier = {report.key: report for report in results.reports()}
    HandMarks.read(results.hand_marks)  # a fault in it should stop us now, not at the end
    with tempfile.TemporaryDirectory() as root:
        course = Course.create(Path(root), sources)
        everything = _jobs(course, download, assignments, earlier, tell)
    names = {job.assignment.name for job in everything}
    given = Choices(id_column)
    settled = [
        Settled.of(results, name, download.platform, class_list, given)
        for name in names
        if class_list or id_column
    ]
    chosen = _chosen(everything, earlier, students, force)

    if foreign := _foreign(results):
        tell(f"Moved the earlier results to {results.set_aside(foreign)}")
    for each in settled:
        each.keep(results)
    _prepare(results, earlier, everything, chosen)
    origin = f" from {download.platform}" if download.platform else ""
    tell(
        f"Students{origin}: {len(download.students)}. To grade: {len(chosen)} of {len(everything)}."
    )
    if len(chosen) < len(everything) and not (students or force):
        tell("The earlier results of the others stand; add --force to grade them again.")
    keys = {job.report.key for job in everything}
    for report in earlier.values() if force and not students else ():
        if report.assignment in names and report.key not in keys:
            results.forget(report)
            tell(f"Dropped {report.who}, {report.assignment}: not in this download.")
    strays = [name for name in download.strays if not class_list or name != class_list.name]

    def finish(number: int, report: Report) -> None:
        mark = "not graded" if report.pending else f"{report.mark:g} of {report.out_of:g}"
        if (old := earlier.get(report.key)) and old.cells and not report.pending:
            assessing.keep_versions(report, old)
            mark += f", in place of {old.mark:g}" * (old.mark != report.mark)
        results.save(report)
        progress(report)
        tell(f"[{number}/{len(chosen)}] {report.who}, {report.assignment}: {mark}")
        for note in report.notes:
            tell(f"    {note}")

    try:
        _run(chosen, Runner(timeout, course.hidden_seed), jobs or _processors(), finish)
    finally:
        summary.write_all(results, strays, tell)
    return [report for report in results.reports() if report.key in keys]


def _prepare(
    results: Results, earlier: dict[str, Report], everything: list[_Job], chosen: list[_Job]
) -> None:
    """Bring the earlier results up to date, and record what is due, in case we are interrupted."""
    if earlier:  # a mark that names no answer is for the one that is about to be replaced
        extended(results, list(earlier.values()))
    for job in everything:
        if (old := earlier.get(job.report.key)) and (kept := _as_of_now(old, job)) != old:
            results.save(kept)
    for job in chosen:
        results.save(replace(earlier.get(job.report.key, job.report), pending=True))


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _foreign(results: Results) -> list[Path]:
    """Results that an earlier release wrote, or that somebody has edited."""
    *tables, feedback = (results.root / name for name in RESULTS)
    pages = [feedback] if feedback.exists() and not results.store.exists() else []
    return [*filter(results.is_foreign, tables), *pages]


def _refuse_losses(folder: Path, results: Results, force: bool) -> None:
    out = results.root.resolve()
    if out.is_relative_to(folder.resolve()):
        raise CourseworkError(f"--out must lie outside {folder}")
    if any(
        folder.resolve().is_relative_to(out / name) for name in ("feedback", "graded", "return")
    ):
        raise CourseworkError(f"the results would replace {folder}; choose another --out")
    if not force and (foreign := _foreign(results)):
        raise CourseworkError(
            f"{foreign[0]} was edited, or is from an earlier release; choose another --out, "
            "or add --force to move it aside"
        )


def _jobs(
    course: Course,
    download: downloads.Download,
    assignments: Sequence[str],
    earlier: dict[str, Report],
    tell: Callable[[str], None],
) -> list[_Job]:
    """A job for each student and assignment."""
    if unknown := sorted(set(assignments) - set(course.names)):
        raise CourseworkError(f"no assignment {unknown[0]}; there are {', '.join(course.names)}")
    copies = course.student_copies()
    handed_in = [submissions.find(student.files, copies) for student in download.students]
    counts = Counter(name for found, _ in handed_in for name in found)
    graded = {report.assignment for report in earlier.values()} & set(course.names)
    names = set(assignments) or set(counts) or graded or set(course.names)
    if download.platform and counts and not assignments:
        # A platform's download is for one assignment, and a few students upload the wrong one.
        names = {name for name, count in counts.items() if 2 * count > max(counts.values())}
        for name in sorted(set(counts) - names):
            tell(f"Left out {name}, which few handed in; add --assignment {name} to grade it.")

    jobs = []
    for name in sorted(names):
        assignment = Assignment(name, course.model(name), copies[name])
        cells = [[cell.source, cell.metadata.get("nbgrader")] for cell in assignment.model.cells]
        for student, (found, rejected) in zip(download.students, handed_in, strict=True):
            report, work = assignment.unmarked(student.id), found.get(name)
            others = [f"{one.file} is {other}." for other, one in found.items()]
            absent = ["No notebook for this assignment.", *others, *rejected[:10]]
            report.notes = ["Handed in late."] * student.late + (work.notes if work else absent)
            report.name, report.upload = student.name, student.upload
            report.platform = download.platform
            report.sources = digest([cells, course.hidden_seed])
            rivals = [rival.cells for rival in work.rivals] if work else []
            report.work = digest([work and work.cells, report.notes, student.upload, *rivals])
            report.doubts = _doubts(work) if work else []
            jobs.append(_Job(assignment, report, work))
    return jobs


def _doubts(work: Submission) -> list[str]:
    if not work.rivals:
        return work.doubts
    files = ", ".join(version.file for version in [work, *work.rivals])
    return [f"{files} are equally new. The one with most automatic marks counts.", *work.doubts]


def _stands(old: Report, job: _Job) -> bool:
    """A notebook that was graded is replaced only by one that can be graded."""
    return bool(old.cells) and not job.work


def _as_of_now(old: Report, job: _Job) -> Report:
    """An earlier result, with what this download says about the student's files."""
    if _stands(old, job):
        doubts = [f"{' '.join(job.report.notes)} The marks of their earlier notebook stand."]
        upload = job.report.upload or old.upload  # Canvas takes feedback only for the last one
        return replace(old, doubts=doubts, upload=upload, left_standing=True, pending=False)
    if old.work == job.report.work:
        return replace(old, doubts=job.report.doubts, upload=job.report.upload, left_standing=False)
    return old


def _chosen(
    jobs: list[_Job], earlier: dict[str, Report], students: Sequence[str], force: bool
) -> list[_Job]:
    """The jobs that were asked for, or whose result is not there yet."""
    sources = {job.report.assignment: job.report.sources for job in jobs}
    for old in earlier.values():
        now = sources.get(old.assignment, old.sources)
        is_same = now in (old.sources, REWORDED.get(old.sources))
        if not (is_same or force or old.pending or old.left_standing):
            raise CourseworkError(
                f"{old.assignment} was graded with other sources or seeds; give the same "
                "--sources, or add --force to grade it again"
            )

    def is_called(job: _Job, name: str) -> bool:
        report = earlier.get(job.report.key, job.report)
        known_as = report.student, report.name, report.who, report.typed_id or ""
        return any(same(name, own) for own in known_as)

    def is_due(job: _Job) -> bool:
        old = earlier.get(job.report.key)
        if old is None:
            return True
        is_same = old.work == job.report.work and not (old.pending or old.left_standing)
        return not _stands(old, job) and (force or bool(students) or not is_same)

    for name in students:
        if not any(is_called(job, name) for job in jobs):
            raise CourseworkError(f"no student {name} in this download; use an ID from marks.csv")
    if students:
        jobs = [job for job in jobs if any(is_called(job, name) for name in students)]
    return list(filter(is_due, jobs))


def _run(
    jobs: list[_Job], runner: Runner, workers: int, finish: Callable[[int, Report], None]
) -> None:
    def assessed(job: _Job, work: Submission, first: Submission) -> Report:
        report = copy.deepcopy(job.report)
        report.notes = [note for note in report.notes if note not in first.notes] + work.notes
        assessing.assess(report, job.assignment, work, assessing.run(job.assignment, work, runner))
        return report

    def run(job: _Job) -> Report:
        try:
            if job.work:
                reports = [assessed(job, work, job.work) for work in [job.work, *job.work.rivals]]
                return max(reports, key=lambda report: report.mark)
        except Exception as error:  # a fault of ours must not cost the rest of the class
            job.report.notes.append(f"Not graded: {type(error).__name__}: {error}")
            job.report.pending = True
        return job.report

    pool = ThreadPoolExecutor(workers)
    try:
        for number, done in enumerate(as_completed([pool.submit(run, job) for job in jobs]), 1):
            finish(number, done.result())
    finally:
        runner.cancelled.set()
        pool.shutdown(cancel_futures=True)
