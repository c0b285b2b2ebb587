"""A Sphinx extension that lays out plain notebooks as a book: their links, numbers and folds."""

import re
from html import escape
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.osutil import relative_uri

_ANCHOR = re.compile(r"(?:sec|eq|fig|tab|alg|ex|term)-[a-z0-9-]+")


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _is_html(node: nodes.Node, start: str) -> bool:
    return isinstance(node, nodes.raw) and node.astext().startswith(start)


def _fold_code(cell: nodes.Element) -> None:
    """Put a cell's code under its output, behind one quiet line: its opening comment."""
    code, *output = cell.children
    title = escape(code.astext().partition("\n")[0].removeprefix("# "))
    opening = f'<details class="pcg-code"><summary><span>Code</span> {title}</summary>'
    cell[:] = [*output, _html(opening), code, _html("</details>")]
    cell["hide_mode"] = None


def _join_solution(cell: nodes.Element) -> None:
    """Move a solution's results and code into the fold that holds its reasoning."""
    for opening in list(cell.findall(lambda n: _is_html(n, '<details class="pcg-solution"'))):
        del opening.parent[-1]
        opening.parent.remove(opening)
    _fold_code(cell)
    closing = cell.parent[cell.parent.index(cell) - 1]
    if _is_html(closing, "</details>"):
        cell.parent.remove(closing)
        cell.parent.insert(cell.parent.index(cell) + 1, closing)


def _keep_with_punctuation(maths: nodes.math) -> None:
    """Stop a comma after inline maths from wrapping to a line of its own."""
    parent, place = maths.parent, maths.parent.index(maths)
    after = parent[place + 1] if place + 1 < len(parent) else None
    if isinstance(after, nodes.Text) and (marks := re.match(r"[,.;:?)]+", after)):
        joined = nodes.inline("", "", maths, nodes.Text(marks[0]), classes=["text-nowrap"])
        parent[place : place + 2] = [joined, nodes.Text(after[marks.end() :])]


def _index_glossary(section: nodes.section) -> None:
    """Give each entry an anchor and a main index entry, which the search ranks first."""
    for term in list(section.findall(nodes.term)):
        term["ids"].append(anchor := nodes.make_id(f"glossary {term.astext()}"))
        entries = [("single", word, anchor, "main", None) for word in term.astext().split(", ")]
        term += addnodes.index(entries=entries)


class Chapter(SphinxTransform):
    """Runs before MyST resolves links, for it knows nothing of anchors in HTML."""

    default_priority = 100

    def apply(self, **_: Any) -> None:
        self._link_anchors()
        for section in self.document.findall(nodes.section):
            if "glossary" in section["ids"] or "glossary" in section["names"]:
                _index_glossary(section)
        for maths in list(self.document.findall(nodes.math)):
            _keep_with_punctuation(maths)
        for equation in self.document.findall(nodes.math_block):
            if r"\tag" in equation.astext():  # Sphinx's own wrapping would forbid the tag
                equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
                equation["nowrap"] = True
        for cell in list(self.document.findall(nodes.container)):
            tags = cell.get("cell_metadata", {}).get("tags", ())
            if "check" in tags or "work" in tags:
                cell.parent.remove(cell)
        for cell in list(self.document.findall(nodes.container)):
            tags = cell.get("cell_metadata", {}).get("tags", ())
            if "solution" in tags:
                _join_solution(cell)
            elif "hide-input" in tags:
                _fold_code(cell)

    def _link_anchors(self) -> None:
        for link in self.document.findall(nodes.reference):
            if link.get("id_link") and _ANCHOR.fullmatch(link["refuri"][1:]):
                link["id_link"], link["internal"] = False, True
        for pending in list(self.document.findall(addnodes.pending_xref)):
            if _ANCHOR.fullmatch(anchor := pending.get("reftargetid") or ""):
                page = relative_uri(f"{self.env.docname}.html", f"{pending['reftarget']}.html")
                words = pending.next_node(nodes.inline).children
                link = nodes.reference("", "", *words, refuri=f"{page}#{anchor}", internal=True)
                pending.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the transform."""
    app.add_transform(Chapter)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
