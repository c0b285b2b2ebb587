"""The site's TeX, made ready for Typst and for a page that is wider than a phone."""

import re
from collections.abc import Iterator
from enum import IntEnum

from bs4 import Tag
from bs4.element import AttributeValueList

from .typesetting import mark_parts, new

_MODULUS = re.compile(r"(?<!\\)(?<!\\left)(?<!\\right)\|([^|&]*[^|&\\])(?<!\\right)\|")
_NORM = re.compile(r"(?<!\\left)(?<!\\right)\\\|(.+?)\\\|")
_TALL_BRACKETS = re.compile(r"\\Bigl?\(([^&]*?)\\Bigr?\)")
_ROWS = re.compile(r"\\begin\{(aligned|gathered)\}(.*)\\end\{\1\}", re.DOTALL)
_TOKEN = re.compile(r"\\\\(?:\[[\d.]+\w\w\])?|\\[A-Za-z]+|\\.|.", re.DOTALL)
_INDENT = re.compile(r"^(?:\s|&|\{\}|\\q?quad|\\[,;: ])*")
_RELATION = re.compile(r"[=<>]|\\(?:approx|[lg]eq?|leftarrow|to|propto|equiv|sim)(?![a-z])")


class _Break(IntEnum):
    """What a line break parts, in the order in which breaks are given up."""

    TERMS = 1
    SIDES = 2
    STATEMENTS = 3
    MEANT = 4


def _split(tex: str, separator: str) -> Iterator[str]:
    """The stretches between separators that lie in no group and no inner environment."""
    depth, stretch = 0, ""
    for token in _TOKEN.findall(tex):
        depth += (token in ("{", r"\begin")) - (token in ("}", r"\end"))
        if depth == 0 and token.startswith(separator):
            yield stretch.strip()
            stretch = ""
        else:
            stretch += token
    yield stretch.strip()


def _break_between(above: str, below: str) -> _Break:
    if any(len(list(_split(row, "&"))) > 2 or r"\phantom" in row for row in (above, below)):
        return _Break.MEANT  # columns
    below = _INDENT.sub("", below)
    if _RELATION.match(below):
        return _Break.SIDES
    if below.startswith(("+", "-")) and not above.endswith((",", ";")):
        return _Break.TERMS
    if not _RELATION.search(re.sub(r"[_^]\{[^{}]*\}", "", below)):  # a sum's limits do not count
        labelled = r"\text{" in below
        return _Break.STATEMENTS if labelled else _Break.TERMS
    return _Break.STATEMENTS if above.endswith((",", ";", ".")) else _Break.MEANT


def _unaligned(row: str) -> str:
    return " ".join(_split(_INDENT.sub("", row), "&"))


def layouts(tex: str) -> list[str]:
    """Ways to set an equation, from the fewest lines to the lines that its author wrote."""
    if not (found := _ROWS.search(tex)) or len(re.findall(rf"\\begin\{{{found[1]}", tex)) > 1:
        return [tex]
    rows = [row for row in _split(found[2], "\\\\") if row]
    ways = []
    for most in (_Break.STATEMENTS, _Break.SIDES, _Break.TERMS):
        lines = rows[:1]
        for above, below in zip(rows, rows[1:], strict=False):
            if (kind := _break_between(above, below)) > most:
                lines.append(below)
            else:
                lines[-1] += (r" \qquad " if kind is _Break.STATEMENTS else " ") + _unaligned(below)
        if len(lines) == 1:
            ways.append(tex.replace(found[0], _unaligned(lines[0])))
        elif lines != rows:
            ways.append(tex.replace(found[2], r" \\ ".join(lines)))
    return list(dict.fromkeys([*ways, tex]))


def _script(tex: str, mode: str = "") -> Tag:
    """The form in which Pandoc reads maths."""
    tex = re.sub(r"\\!(?=\\[Bb]ig)", "", tex)  # it closes a gap that Typst does not leave
    tex = _TALL_BRACKETS.sub(r"\\left(\1\\right)", tex)
    tex = re.sub(r"\\[Bb]igg?[lr]?(?![a-z])", "", tex)  # Typst would set these far apart
    tex = _NORM.sub(r"\\lVert \1\\rVert ", tex)  # or Typst spaces the bars as relations
    tex = re.sub(r"\\[lr]vert(?![a-z])", "|", tex)
    tex = _MODULUS.sub(r"\\left|\1\\right|", tex)
    tex = tex.replace("{,}", r"\text{,}")  # in a number, with no space after it
    return new("script", tex.strip(), type=f"math/tex{mode}")


def mark_maths(article: Tag) -> None:
    """Hand each formula to Pandoc. The template takes the first layout of a display that fits."""
    for maths in article.select(".math"):
        tex = maths.get_text().strip()[2:-2]  # without its brackets
        if maths.name != "div":
            maths.replace_with(_script(tex))
            continue
        tex = re.sub(r"^\s*\\begin\{split\}|\\end\{split\}\s*$", "", tex)
        if number := re.search(r"\\tag\{(.*?)\}", tex):
            tex = tex.replace(number[0], "")
        ways = (new("p", _script(way, "; mode=display")) for way in layouts(tex.strip()))
        equation = mark_parts("equation", *ways, number=number[1] if number else "")
        classes = ["equation", "result"] if r"\boxed" in tex else ["equation"]
        equation["class"] = AttributeValueList(classes)
        maths.replace_with(equation)
