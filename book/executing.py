"""Execute the chapters side by side, for the site and for the reader's own copies.

Each one's outputs are kept for as long as the notebook, the library and the data stay the same.
"""

import hashlib
import os
import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import urljoin

import joblib
import nbclient
import nbformat

from pcglib import recordings
from pcglib.files.writing import atomic

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"
CHAPTERS = sorted(ROOT.glob("notebooks/*.ipynb"))
# Notebooks run side by side already, so each gets one thread.
KERNEL_SETTINGS = {"PCGLIB_WIDGETS": "frames", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_CONTROLS = re.compile(r'<div class="pcg-controls".*?</div>')
_LINK_TO_PAGE = re.compile(r"(?<=\]\()([\w./-]+)\.(?:md|ipynb)(?=[#)])")


def fingerprint(notebook: Path) -> str:
    """A digest of everything that a notebook's outputs depend on."""
    digest = hashlib.sha256(notebook.read_bytes())
    for pattern in ("pcglib/**/*.py", "pcglib/**/*.npz", "data/*/*.csv", "requirements.txt"):
        for path in sorted(ROOT.glob(pattern)):
            digest.update(path.read_bytes())
    digest.update(bytes(recordings.available(name) for name in recordings.SETS))
    return digest.hexdigest()[:16]


def execute(source: Path, folder: Path = BUILD / "executed") -> Path:
    """Return an executed copy of a notebook, from an earlier build if nothing has changed."""
    target = folder / f"{source.stem}-{fingerprint(source)}.ipynb"
    if not target.exists():
        started = time.perf_counter()
        notebook = nbformat.read(source, 4)
        client = nbclient.NotebookClient(notebook, timeout=1200, record_timing=False)
        settings = os.environ | KERNEL_SETTINGS | {"PCGLIB_DATA": str(recordings.data_folder())}
        try:
            client.execute(cwd=str(source.parent), env=settings)
        except nbclient.exceptions.CellExecutionError as error:
            raise RuntimeError(f"{source.name} failed:\n{error}") from None
        folder.mkdir(parents=True, exist_ok=True)
        with atomic(target, overwrite=True) as draft:
            nbformat.write(notebook, draft)
        print(f"executed {source.name} in {time.perf_counter() - started:.0f} s", flush=True)
    return target


def execute_all(sources: Sequence[Path]) -> Iterator[tuple[Path, Path]]:
    """Yield each notebook with its executed copy, in order, as soon as that is ready."""
    pool = joblib.Parallel(min(joblib.cpu_count(), 8), batch_size=1, return_as="generator")
    yield from zip(sources, pool(map(joblib.delayed(execute), sources)), strict=True)


def readers_copy(executed: Path) -> nbformat.NotebookNode:
    """A chapter that can be read before it is run: each widget shows its first picture."""
    notebook = nbformat.read(executed, 4)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if html := output.get("data", {}).get("text/html"):
                hint = "<p><em>Run the notebook, and this figure gets its controls.</em></p>"
                output.data["text/html"] = _CONTROLS.sub(hint, html)
    return notebook


def link_to_site(notebook: nbformat.NotebookNode, site: str | None) -> None:
    """Point a downloaded chapter's links at the site, or say in it that they lead nowhere."""
    if not site:
        words = "*Links to other pages work only on the book's site and in its repository.*"
        notebook.cells.insert(1, nbformat.v4.new_markdown_cell(words))
        return

    def linked(text: str) -> str:
        chapters = f"{site.rstrip('/')}/notebooks/"
        return _LINK_TO_PAGE.sub(lambda link: urljoin(chapters, f"{link[1]}.html"), text)

    for cell in notebook.cells:
        cell.source = linked(cell.source)
        for output in cell.get("outputs", ()):
            if markdown := output.get("data", {}).get("text/markdown"):
                output.data["text/markdown"] = linked(markdown)
