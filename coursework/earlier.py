"""Remember the cells that a release gave out, so that they do not later pass for a student's edits.

Run ``python -m coursework.earlier FOLDER`` on the student copies of each release.
"""

import hashlib
import json
import sys
from pathlib import Path

import nbformat
from nbgrader.utils import is_solution

from coursework.course import SEED_LINE, label_of

RECORD = Path(__file__).with_name("earlier.json")
EARLIER: dict[str, list[str]] = json.loads(RECORD.read_text(encoding="utf-8"))  # label: digests
# Sources that give the same marks, by their digests in a report: a6-capstone of 1.1, and of today.
REWORDED = {"v6795d8a98aaf19ef": "v7426649354748855"}


def digest(source: str) -> str:
    """Stands for a cell's text, whatever the public seed."""
    return hashlib.sha256(SEED_LINE.sub("", source).strip().encode()).hexdigest()[:12]


def remember(folder: Path) -> None:
    for path in folder.glob("*.ipynb"):
        for cell in nbformat.read(path, 4).cells:
            if not is_solution(cell):
                label = label_of(cell)
                EARLIER[label] = sorted({*EARLIER.get(label, []), digest(cell.source)})
    lines = [f"  {json.dumps(label)}: {json.dumps(EARLIER[label])}" for label in sorted(EARLIER)]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    remember(Path(sys.argv[1]))
