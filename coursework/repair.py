"""Put a student's notebook back into the shape of the copy that they were given.

The student copy is the skeleton. The student's answers and added cells go into it, so a deleted,
moved or edited check comes back, and no metadata or output of theirs reaches the grader.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from nbformat import NotebookNode
from nbgrader.utils import is_solution

from coursework.course import SEED_LINE, label_of
from coursework.earlier import EARLIER, digest


class Role(Enum):
    GIVEN = auto()  # the lecturer's text, code or check
    ANSWER = auto()
    ADDED = auto()
    EDITED = auto()  # the student's version of given code, which runs before the original
    EARLIER = auto()  # an earlier release's toolkit, whose names the answers may use


class Cell(NamedTuple):
    """All that we keep of a cell."""

    label: str
    kind: str
    source: str
    attachments: dict[str, Any]
    role: Role = Role.ADDED


@dataclass
class Submission:
    """A repaired notebook, and a sentence for each repair."""

    file: str
    cells: list[Cell] = field(default_factory=list)
    answered: int = 0
    notes: list[str] = field(default_factory=list)
    rivals: list["Submission"] = field(default_factory=list)  # other versions that are as new
    doubts: list[str] = field(default_factory=list)  # for the lecturer


def labels(cells: list[Cell], blank: NotebookNode) -> list[str | None]:
    """The label of each cell's original: by its metadata or, if that was lost, by its text."""
    known = {label_of(cell) for cell in blank.cells}
    by_text = {text: label for label in known for text in EARLIER.get(label, [])}
    by_text |= {digest(c.source): label_of(c) for c in blank.cells if not is_solution(c)}
    return [c.label if c.label in known else by_text.get(digest(c.source)) for c in cells]


def repair(file: str, cells: list[Cell], blank: NotebookNode) -> Submission:
    versions, added = _sorted(cells, blank)
    result = Submission(file, list(added[None]))
    for original in blank.cells:
        label = label_of(original)
        place = _answer if _is_answer(original) else _given
        if original.cell_type == "code" or is_solution(original):
            if not versions[label]:
                result.notes.append(f"Cell {label} was missing.")
            elif len(versions[label]) > 1:
                result.notes.append(f"Cell {label} was duplicated.")
        place(result, original, versions[label])
        result.cells += added[label]
    stubs = {cell.source.strip() for cell in blank.cells}
    own = {cell.source.strip() for cell in result.cells if cell.role is Role.ADDED} - stubs
    # Answers may stand in cells of the student's own, beside the stubs or in their place.
    result.answered = result.answered or int(any(re.search(r"(?m)^def ", text) for text in own))
    return result


def _is_answer(cell: NotebookNode) -> bool:
    return is_solution(cell) or cell.source.startswith("STUDENT =")


def _differs(cell: Cell, original: NotebookNode) -> bool:
    if _is_answer(original):
        return cell.source.strip() != original.source.strip()
    return digest(cell.source) not in [
        digest(original.source),
        *EARLIER.get(label_of(original), []),
    ]


def _placed(cells: list[Cell], blank: NotebookNode) -> list[str | None]:
    """`labels`, and for an answer that lost its label, the first cell of its kind in its place."""
    found = labels(cells, blank)
    for before, slot in zip(blank.cells, blank.cells[1:], strict=False):
        if _is_answer(slot) and label_of(slot) not in found and label_of(before) in found:
            for index in range(found.index(label_of(before)) + 1, len(cells)):
                if found[index] is not None:
                    break
                if cells[index].kind == slot.cell_type:
                    found[index] = label_of(slot)
                    break
    return found


def _sorted(
    cells: list[Cell], blank: NotebookNode
) -> tuple[dict[str, list[Cell]], dict[str | None, list[Cell]]]:
    """The student's versions of each original, and their other cells by the original before."""
    originals = {label_of(cell): cell for cell in blank.cells}
    versions: dict[str, list[Cell]] = defaultdict(list)
    added: dict[str | None, list[Cell]] = defaultdict(list)
    previous = None
    for cell, label in zip(cells, _placed(cells, blank), strict=True):
        extra = cell._replace(label="")
        if label is None:
            added[previous].append(extra)
            continue
        original = originals[label]
        edited = _differs(cell, original)
        if edited and _is_answer(original) and any(_differs(c, original) for c in versions[label]):
            added[previous].append(extra)  # a second version runs where it stands, as it did
        else:
            previous = label
            if edited and not _is_answer(original) and original.cell_type == "markdown":
                added[label].append(extra)  # it may hold an answer typed under the question
        versions[label].append(cell)
    return versions, added


def _answer(result: Submission, original: NotebookNode, versions: list[Cell]) -> None:
    cell = Cell(label_of(original), original.cell_type, original.source, {}, Role.ANSWER)
    if edits := [version for version in versions if _differs(version, original)]:
        cell = cell._replace(source=edits[0].source, attachments=edits[0].attachments)
        result.answered += is_solution(original)
    elif not versions and cell.kind == "code":
        cell = cell._replace(source="")  # a stub would replace an answer given in another cell
    result.cells.append(cell)


def _given(result: Submission, original: NotebookNode, versions: list[Cell]) -> None:
    label, source = label_of(original), original.source
    if original.cell_type == "code" and versions:
        theirs = next((cell for cell in versions if _differs(cell, original)), versions[0])
        edited = _differs(theirs, original)
        note = f"Cell {label} differs from the original, which was put back."
        ours, seed = SEED_LINE.search(source), SEED_LINE.search(theirs.source)
        if edited:
            result.cells.append(Cell("", "code", theirs.source, {}, Role.EDITED))
        elif ours and digest(theirs.source) != digest(source):
            result.cells.append(Cell("", "code", theirs.source, {}, Role.EARLIER))
        if ours and seed and seed[0] != ours[0] and re.fullmatch(r'"[^"\\\']*"', seed[1]):
            source = source.replace(ours[0], seed[0])  # the data that the student saw
            result.notes.append(f"The copy's own public seed, {seed[1]}, was kept. {note}")
        elif edited:
            result.notes.append(note)
    attachments = original.get("attachments", {})
    result.cells.append(Cell(label, original.cell_type, source, attachments, Role.GIVEN))
