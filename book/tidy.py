"""Make the chapters ready to commit: ``python book/tidy.py``, or add ``--check`` to only look.

It numbers them, updates every numbered link, writes the subject index, clears the outputs, and
folds in JupyterLab the cells that the site folds.
"""

import itertools
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import nbformat
from numbering import Numbering, Place, relink

from pcglib.files.writing import atomic

ROOT = Path(__file__).resolve().parents[1]
INDEX = ROOT / "book" / "subject-index.md"
FOLDED = {"hide-input", "remove-input", "check", "solution"}


def clear(cell: Any) -> None:
    """Keep a cell's text and tags, and what JupyterLab needs to fold it."""
    tags = cell.metadata.get("tags")
    cell.metadata = {"tags": tags} if tags else {}
    if cell.cell_type == "code":
        cell.outputs, cell.execution_count = [], None
        if FOLDED.intersection(tags or ()):
            cell.metadata["jupyter"] = {"source_hidden": True}


def subject_index(terms: Iterable[Mapping[str, Place]]) -> str:
    """The page that lists each defined term, with links to the sections that define it."""
    spellings: dict[str, list[str]] = {}
    links: dict[str, list[str]] = {}
    for entry, place in itertools.chain.from_iterable(chapter.items() for chapter in terms):
        spellings.setdefault(entry.lower(), []).append(entry)
        link = f"[{place.number}](../notebooks/{place.file}#{place.anchor})"
        links.setdefault(entry.lower(), []).append(link)
    lines = ["# Subject index", "", "Each number is a section that explains the term."]
    lines += ["", "<!-- Written by tidy.py, from the terms that the chapters mark. -->"]
    for letter, keys in itertools.groupby(sorted(links), key=lambda key: key[0]):
        lines += ["", f"## {letter.upper()}", ""]
        lines += [f"- {max(spellings[key])}, {', '.join(links[key])}" for key in keys]
    return "\n".join(lines) + "\n"


def tidied() -> tuple[dict[Path, str], list[str]]:
    """The text that each chapter and page should have, and the faults that need an author."""
    notebooks = {path: nbformat.read(path, 4) for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
    chapters = [Numbering(path.name, notebook.cells) for path, notebook in notebooks.items()]
    labels: dict[str, Place] = {}
    faults = []
    for chapter in chapters:
        faults += [f"{chapter.file}: {label} is taken" for label in chapter.labels.keys() & labels]
        labels |= chapter.labels
        for place in chapter.terms.values():
            labels.setdefault(place.anchor, place)  # where the term is first explained

    def linked(text: str, path: Path) -> str:
        text, unknown = relink(text, path, labels)
        faults.extend(f"{path.name}: nothing has the label {label}" for label in unknown)
        return text

    texts = {INDEX: subject_index(chapter.terms for chapter in chapters)}
    for path, notebook in notebooks.items():
        for cell in notebook.cells:
            cell.source = linked(cell.source, path)
            clear(cell)
        texts[path] = nbformat.writes(notebook) + "\n"
    for path in set(ROOT.glob("book/*.md")) - {INDEX, ROOT / "book" / "contributing.md"}:
        texts[path] = linked(path.read_text(encoding="utf-8"), path)
    return texts, faults


def main() -> None:
    """Write what has changed; with ``--check``, name it and fail."""
    try:
        texts, faults = tidied()
    except ValueError as error:
        sys.exit(str(error))
    for path, text in texts.items():
        if path.exists() and path.read_text(encoding="utf-8") == text:
            continue
        if "--check" in sys.argv:
            faults.append(f"{path.name} is out of date: run `make tidy`")
        else:
            with atomic(path, overwrite=True) as draft:
                Path(draft).write_text(text, encoding="utf-8", newline="\n")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
