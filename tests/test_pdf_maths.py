"""The book's TeX, as the PDF and the slides set it."""

import io
import json
import re
from html import escape
from pathlib import Path

import numpy as np
import pytest
import typst
from bs4 import BeautifulSoup
from PIL import Image

from book.pdf import typesetting
from book.pdf.maths import layouts, mark_maths
from book.pdf.site import parts

ROOT = Path(__file__).parents[1]
COMMAND = re.compile(r"\\(?:begin\{\w+\}|[A-Za-z]+|[^A-Za-z])")
# In eighteenths of an em, as TeX sets them.
SPACES = {r"\!": -3, r"\,": 3, r"\:": 4, r"\;": 5, r"\quad": 18, r"\qquad": 36}
# These frame others, or choose a size or a line break, which the print chooses for itself.
LAYOUT = re.compile(
    r"\\([Bb]igg?[lr]?|left|right|(text|display)style|limits|allowbreak|end|\\|begin\{\w+\})"
)
PAGE = """#set page(width: auto, height: auto, margin: 4pt)
#set text(size: 20pt, fill: rgb("#f00").transparentize(50%))
#let equation(number: "", ..layouts) = layouts.pos().last()
"""


def formulas():
    """Every formula in the Markdown of the book's pages."""
    for page in (page for pages in parts().values() for page in pages):
        if (notebook := ROOT / f"{page}.ipynb").exists():
            cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
            texts = ["".join(c["source"]) for c in cells if c["cell_type"] == "markdown"]
        else:
            texts = [(ROOT / f"{page}.md").read_text(encoding="utf-8")]
        for text in texts:
            text = re.sub(r"(?s)```.*?```|`[^`]*`|(?m:^> ?)", "", text)
            for display, inline in re.findall(r"(?s)\$\$(.*?)\$\$|\$(.*?)\$", text):
                yield re.sub(r"\\tag\{.*?\}", "", display or inline).strip()


def translated(texs):
    html = "<p>NEXT</p>".join(rf'<div class="math">\[{escape(tex)}\]</div>' for tex in texs)
    soup = BeautifulSoup(html, "html.parser")
    mark_maths(soup)
    return typesetting.translate(str(soup)).split("NEXT")


def ink(texs):
    """Each formula's glyphs as a picture: 0.5 where one is printed, and 0.75 where two are."""
    source = PAGE + "#pagebreak()".join(translated(texs))
    pages = typst.compile(source.encode(), format="png", ppi=162, ignore_system_fonts=True)
    colours = (np.asarray(Image.open(io.BytesIO(page)), float) / 255 for page in pages)
    return [rgb[..., 0] - rgb[..., 1] for rgb in colours]


@pytest.fixture(scope="module")
def examples():
    """For each command that the book uses, its shortest formula."""
    longest_first = sorted(set(formulas()), key=lambda tex: (-len(tex), tex))
    found = {command: tex for tex in longest_first for command in COMMAND.findall(tex)}
    assert {r"\frac", r"\mu", r"\,", r"\begin{aligned}"} <= set(found)
    return found


def overprinting(examples):
    """The commands whose formulas ink more twice than kerned glyphs do. An em is 45 pixels."""
    areas = [(picture > 0.7).sum() / 45**2 for picture in ink(examples.values())]
    return [command for command, area in zip(examples, areas, strict=True) if area > 0.003]


def dropped(examples):
    """The commands whose formulas come out the same without them."""
    without = [
        COMMAND.sub(lambda m, c=command: "{}" if m[0] == c else m[0], tex)
        for command, tex in examples.items()
    ]
    sources = ["".join(source.split()) for source in translated([*examples.values(), *without])]
    pairs = zip(examples, sources, sources[len(examples) :], strict=False)
    return [command for command, a, b in pairs if a == b]


def test_every_command_in_use_survives(examples):
    assert overprinting(examples) == []
    marks = {command: tex for command, tex in examples.items() if not LAYOUT.fullmatch(command)}
    marks.pop(r"\!", None)  # rightly dropped before a big bracket; its width is tested below
    assert dropped(marks) == []


def test_pandoc_alone_would_fail_those_checks(monkeypatch):
    monkeypatch.setattr(typesetting, "_SPACES", {})
    assert overprinting({"thin": r"\mathbb{E}\!\left[x\right]", "none": "x"}) == ["thin"]
    assert dropped({r"\textstyle": r"\textstyle x", r"\hat": r"\hat x"}) == [r"\textstyle"]


def test_spaces_have_the_widths_that_tex_gives_them():
    none, *spaced = (picture.shape[1] for picture in ink([f"x{s} y" for s in ["", *SPACES]]))
    eighteenths = [(width - none) / 45 * 18 for width in spaced]
    assert eighteenths == pytest.approx(list(SPACES.values()), abs=0.5)


@pytest.mark.parametrize(
    "tex, same",
    [
        (r"a/\lvert x\rvert^2", r"a/\left|x\right|^2"),
        (r"\exp\Big(\frac ab\Big)", r"\exp\left(\frac ab\right)"),
        (r"\mu\operatorname{ln}(x)", r"\mu\ln(x)"),
        (r"3\text{ dB}.", r"3\text{ dB.}"),
    ],
)
def test_what_tex_sets_alike_is_printed_alike(tex, same):
    first, second = ink([tex, same])
    assert first.shape == pytest.approx(second.shape, abs=1)


@pytest.mark.parametrize(
    "rows, joined",
    [
        (r"a = {}& b \\ &+ c", ["a = {} b + c"]),
        (r"&a \\ &\quad = b", ["a = b"]),
        (r"a &= b, \\ c &= d.", [r"a = b, \qquad c = d."]),
        (r"a &= b, \\ -c &= d.", [r"a = b, \qquad -c = d."]),
        (r"a &= b \\ &= c, \\ d &= e", [r"a = b = c, \qquad d = e", r"a &= b = c, \\ d &= e"]),
        (r"a &= \begin{cases} b & c \\ d & e \end{cases} \\ &= f", None),
        (r"a &= b \\ c &= d", []),  # nothing says that these are a list
        (r"&\text{minimise} && a \\ &\text{subject to} && b = c", []),
    ],
)
def test_lines_broken_for_a_phone_are_joined(rows, joined):
    if joined is None:
        joined = [rows.replace("a &=", "a =").replace(r"\\ &= f", "= f")]
    ways = layouts(rf"\begin{{aligned}}{rows}\end{{aligned}}")
    assert [re.sub(r"\\(begin|end)\{aligned\}", "", way) for way in ways] == [*joined, rows]
