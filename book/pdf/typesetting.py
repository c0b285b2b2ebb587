"""From HTML to PDF: Pandoc translates the text and its maths into Typst, which sets them.

The HTML names the template's functions that it wants, through `mark`. Nothing needs a network.
"""

import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

import pypandoc
from bs4 import PageElement, Tag

HERE = Path(__file__).resolve().parent
# Pandoc rounds these two of TeX's spaces, \! and \; , down to whole ems.
_SPACES = {"#h(-1em)": "#h(-1em / 6)", "#h(0em)": "thick"}


def new(name: str, *contents: PageElement | str, **attributes: str) -> Tag:
    """An HTML element."""
    tag = Tag(name=name, attrs=attributes)
    tag.extend(contents)
    return tag


def _literal(value: object) -> str:
    if isinstance(value, Mapping):
        return f"({', '.join(f'{key}: {_literal(item)}' for key, item in value.items())})"
    if isinstance(value, list):
        return f"({''.join(f'{_literal(item)},' for item in value)})"
    return json.dumps(value, ensure_ascii=False)


def mark(element: Tag, function: str, **arguments: object) -> Tag:
    """Have a function of the template set this element's content."""
    element.name = "span" if element.name == "span" else "div"
    element["data-typst"] = function + (_literal(arguments) if arguments else "")
    return element


def mark_parts(function: str, *parts: Tag, **arguments: object) -> Tag:
    """Have a function of the template set several parts, each as an argument of its own."""
    return mark(new("div", *parts, **{"data-parts": "yes"}), function, **arguments)


def translate(html: str) -> str:
    """The HTML as Typst. Maths that cannot be translated is an error."""
    options = [f"--lua-filter={HERE / 'filter.lua'}", "--fail-if-warnings", "--wrap=none"]
    html = re.sub(r"(?<=<)section\b|(?<=</)section\b", "div", html)
    source = pypandoc.convert_text(
        html, "typst", "html-auto_identifiers", extra_args=options, verify_format=False
    )
    for rounded, space in _SPACES.items():
        source = source.replace(rounded, space)
    return str(source)


def write_source(body: str, template: Path, folder: Path) -> Path:
    """Write a Typst document that sets ``body`` by the template, beside the folder's pictures."""
    shutil.copy(HERE / "common.typ", folder)
    source = folder / "document.typ"
    source.write_text(template.read_text(encoding="utf-8") + body, encoding="utf-8")
    return source
