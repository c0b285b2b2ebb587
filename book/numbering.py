"""Number the sections, equations, figures and so on in a chapter, and the links to them.

The numbers are written into the notebooks themselves, so that JupyterLab shows what the site
shows. The forms to write are under "Add a chapter" in ``contributing.md``.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

_NUMBER = r"(?:\?|[0-9A-Z]+\.\d+)"
_LABEL = r"(?:sec|eq|fig|tab|alg|ex)-[a-z0-9-]+"
_MARKDOWN = re.compile(
    rf"""(?P<unnumbered>^```.*?^```|<details.*?</details>)
    |<a\ id="(?P<label>{_LABEL})"></a>
    |^\#\ (?:[0-9A-Z]+\.\ )?(?P<title>)
    |^\#\#\ (?:{_NUMBER}\ )?(?P<sec>)
    |^\#\#\#\ Exercise(?:\ [0-9A-Z.?]+)?:(?P<ex>)
    |\*\*Algorithm(?:\ {_NUMBER})?[.:](?P<alg>)
    |\*\*Table\ {_NUMBER}\.(?P<tab>)
    |^\$\$\n(?P<eq>.*?)\s*(?:\\tag\{{[^}}]*\}})?\n\$\$
    |<dfn(?:\ id="[^"]*")?(?:\ title="(?P<entry>[^"]*)")?>(?P<term>.*?)</dfn>""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
_FORMS = {
    "sec": "## {number} ",
    "ex": "### Exercise {number}:",
    "alg": "**Algorithm {number}.",
    "tab": "**Table {number}.",
    "eq": "$$\n{body}\n\\tag{{{number}}}\n$$",
}
_CAPTIONED = re.compile(r'label="(?P<label>(?P<kind>fig|tab)-[a-z0-9-]+)"(?:,\s*number="[^"]*")?')
_LINK = re.compile(rf"\[(?P<text>[^\[\]]*)\]\([^()#\s]*#(?P<label>{_LABEL}|term-[a-z0-9-]+)\)")
_CHAPTER_LINK = re.compile(
    r"\[(?P<word>[Cc]hapter|[Aa]ppendix)(?P<space>\s+)[0-9A-Z?]+\]"
    r"\((?P<address>(?:[^()#\s]*/)?(?P<file>[^()#\s/]+\.ipynb))\)"
)


class Place(NamedTuple):
    """Where a label or a term stands: its notebook's file name, its anchor and its number."""

    file: str
    anchor: str
    number: str


def chapter_number(file: str) -> str:
    """The number or letter that a notebook's file name begins with."""
    return file.partition("-")[0].lstrip("0")


class Numbering:
    """Numbers one chapter's cells in place, and keeps its ``labels`` and its ``terms``."""

    def __init__(self, file: str, cells: Iterable[Any]) -> None:
        self.file = file
        self.labels: dict[str, Place] = {}
        self.terms: dict[str, Place] = {}
        self._counts: Counter[str] = Counter()
        self._waiting: list[str] = []
        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = _MARKDOWN.sub(self._in_markdown, cell.source)
            else:
                cell.source = _CAPTIONED.sub(self._in_code, cell.source)
            if self._waiting:
                raise ValueError(f"{file}: nothing to number follows the label {self._waiting[0]}")

    def _count(self, kind: str, labels: Iterable[str]) -> str:
        self._counts[kind] += 1
        number = f"{chapter_number(self.file)}.{self._counts[kind]}"
        for label in labels:
            if label in self.labels:
                raise ValueError(f"{self.file}: the label {label} is used twice")
            if not label.startswith(f"{kind}-"):
                raise ValueError(f"{self.file}: the label {label} should begin with {kind}-")
            self.labels[label] = Place(self.file, label, number)
        return number

    def _in_code(self, match: re.Match[str]) -> str:
        number = self._count(match["kind"], [match["label"]])
        if "number=" in match[0]:  # keep the formatter's layout
            return re.sub(r'number="[^"]*"', f'number="{number}"', match[0])
        return f'{match[0]}, number="{number}"'

    def _in_markdown(self, match: re.Match[str]) -> str:
        kind = match.lastgroup or ""
        if kind == "title":
            return f"# {chapter_number(self.file)}. "
        if kind == "term":
            return self._term(match["term"], match["entry"])
        if kind in _FORMS:
            labels, self._waiting = self._waiting, []
            return _FORMS[kind].format(number=self._count(kind, labels), body=match[kind])
        if kind == "label":
            self._waiting.append(match["label"])
        return match[0]

    def _term(self, words: str, title: str | None) -> str:
        entry = " ".join((title or words).split())
        anchor = "term-" + "-".join(re.findall(r"[a-z0-9]+", entry.lower()))
        if any(place.anchor == anchor for place in self.terms.values()):
            raise ValueError(f"{self.file}: the term {entry!r} is defined twice")
        section = f"{chapter_number(self.file)}.{self._counts['sec']}".removesuffix(".0")
        self.terms[entry] = Place(self.file, anchor, section)
        attributes = f' id="{anchor}"' + (f' title="{title}"' if title else "")
        return f"<dfn{attributes}>{words}</dfn>"


def relink(text: str, path: Path, labels: Mapping[str, Place]) -> tuple[str, list[str]]:
    """Bring the links in a text of the file ``path`` up to date, and list the unknown labels."""
    unknown = []
    folder = "" if path.parent.name == "notebooks" else "../notebooks/"

    def to_label(match: re.Match[str]) -> str:
        if not (place := labels.get(match["label"])):
            unknown.append(match["label"])
            return match[0]
        file = "" if place.file == path.name else folder + place.file
        return f"[{re.sub(_NUMBER, place.number, match['text'])}]({file}#{place.anchor})"

    def to_chapter(match: re.Match[str]) -> str:
        number = chapter_number(match["file"])
        return f"[{match['word']}{match['space']}{number}]({match['address']})"

    return _CHAPTER_LINK.sub(to_chapter, _LINK.sub(to_label, text)), unknown
