"""Find a student's notebook for each assignment, among the files that they handed in."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode

from coursework.archives import SAME_TIME, File, walk
from coursework.repair import Cell, Submission, labels, repair

MOST_FILES = 100  # that are opened for one student; those named as notebooks come first
MOST_VERSIONS = 5  # that are run for one student, if none is known to be the newest
COPY_NUMBER = re.compile(r"(?i)(?:[-_ (]|copy|v)(\d{1,3})\)?\.ipynb")  # a-1, a (2), a-Copy3, a_v4

Version = tuple[File, Submission]


def find(
    handed_in: Path | Sequence[File], copies: dict[str, NotebookNode]
) -> tuple[dict[str, Submission], list[str]]:
    """Return a student's notebook for each assignment, and why other files were passed over."""
    files = walk(handed_in) if isinstance(handed_in, Path) else handed_in
    files = sorted((f for f in files if not f.is_folder), key=lambda f: ".ipynb" not in f.name)
    candidates: dict[str, list[Version]] = defaultdict(list)
    rejected = [f"Only {MOST_FILES} of {len(files)} files were opened."] * (len(files) > MOST_FILES)
    unread = []
    for file in files[:MOST_FILES]:
        try:
            cells = _read(file)
            name = _recognise(cells, copies)
        except ValueError as error:
            rejected.append(f"{file.name} {error}.")
            unread.append((file, rejected[-1]))
            continue
        candidates[name].append((file, repair(file.name, cells, copies[name])))

    found = {}
    for name, versions in candidates.items():
        newest = _newest_with_answers(versions)
        for _, one in newest:
            if len(versions) > 1:
                others = ", ".join(other.file for _, other in versions if other is not one)
                one.notes.insert(0, f"Several versions: graded {one.file}, not {others}.")
            elif one.file != f"{name}.ipynb":
                one.notes.insert(0, f"Found as {one.file}.")
        (graded, best), *rivals = newest
        best.rivals = [one for _, one in rivals]
        best.doubts = [
            f"{reason} Graded {best.file} instead."
            for file, reason in unread
            if file.attempt > graded.attempt
            or (file.attempt == graded.attempt and file.name.lower().endswith((".ipynb", ".zip")))
        ][:MOST_VERSIONS]
        found[name] = best
    return found, rejected


def _newest_with_answers(versions: list[Version]) -> list[Version]:
    """Go by the platform's order, then the files' times. Of those left, the likeliest is first."""
    versions = [(file, one) for file, one in versions if one.answered] or versions
    last = max(file.attempt for file, _ in versions)
    versions = [(file, one) for file, one in versions if file.attempt == last]
    latest = max(file.modified for file, _ in versions)
    recent = [(file, one) for file, one in versions if file.modified >= latest - SAME_TIME]

    def rank(version: Version) -> tuple[int, int, int, str]:
        """A later copy is given a higher number, or has a word such as "fixed" added."""
        _, one = version
        number = COPY_NUMBER.search(one.file)
        return int(number[1]) if number else 0, one.answered, len(one.file), one.file

    different: list[Version] = []
    for file, one in sorted(recent, key=rank, reverse=True):
        if all(one.cells != other.cells for _, other in different):
            different.append((file, one))
    return different[:MOST_VERSIONS]


def _read(file: File) -> list[Cell]:
    """Read a notebook whatever its suffix or Unicode encoding."""
    contents = file.read()
    try:
        cells = []
        for cell in json.loads(contents)["cells"]:
            grading = (cell.get("metadata") or {}).get("nbgrader") or {}
            label = str(grading.get("grade_id") or cell.get("id"))
            source = "".join(cell["source"]).encode(errors="replace").decode().replace("\r\n", "\n")
            kind = "code" if cell["cell_type"] == "code" else "markdown"
            attachments = cell.get("attachments")
            cells.append(
                Cell(label, kind, source, attachments if type(attachments) is dict else {})
            )
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("is not a notebook, or is damaged") from error
    return cells


def _recognise(cells: list[Cell], copies: dict[str, NotebookNode]) -> str:
    """The assignment with which a notebook shares most cells."""
    shared = {name: len(set(labels(cells, blank)) - {None}) for name, blank in copies.items()}
    most = max(shared.values())
    names = [name for name, count in shared.items() if count == most]
    if most == 0 or len(names) > 1:
        raise ValueError("is a notebook, but none of the assignments")
    return names[0]
