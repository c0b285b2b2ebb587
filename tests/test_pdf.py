"""Typesetting the site as a PDF."""

import json
import re

import pytest
import typst
from bs4 import BeautifulSoup
from PIL import Image

from book.pdf.__main__ import TEMPLATE, typeset
from book.pdf.pages import NOT_PRINTED, printable
from book.pdf.pictures import pictures_of
from book.pdf.site import imprint, offer, parts
from book.pdf.typesetting import translate, write_source
from pcglib import InputError
from pcglib.front import explore, figure, widgets
from pcglib.front.page import collecting

CHAPTER = r"""<article><section id="lms"><h1>4. LMS</h1>
<div class="math">\[MATHS \tag{4.1}\]</div>
<figure class="pcg-figure" id="fig-a"><img src="a.webp">
<figcaption><b>Figure 4.1.</b> It learns.</figcaption></figure>
<details class="pcg-code"><summary>Code</summary><pre>plot()</pre></details>
<p>Try <a href="book/live-lab.html#top">the lab</a>.
<span class="pcg-screen-only">Press Record.</span></p>
<section><h3>Exercise 4.1: think</h3><details><summary>Solution</summary><p>Six.</p></details>
</section><p>The end.</p></section></article>"""
INDEX = '<article><h1>Index</h1><a href="lms.html#fig-a">4.1</a></article>'
PARTS = {"Methods": ["lms"], "Try it": ["book/live-lab"], "Reference": ["index"]}


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.delenv("PCGLIB_SITE_URL", raising=False)
    (tmp_path / "index.html").write_text(INDEX)
    Image.new("RGB", (40, 20)).save(tmp_path / "a.webp")

    def write(maths="x^2", before_figure=""):
        html = CHAPTER.replace("MATHS", maths).replace("<figure", f"{before_figure}<figure")
        (tmp_path / "lms.html").write_text(html)
        return tmp_path

    return write


def pages_of(folder, *labels):
    """The page on which each of these places in the chapter is printed."""
    source = write_source(translate(printable(folder, PARTS, folder)), TEMPLATE, folder)
    places = "".join(f"locate(<lms-at-{label}>).page()," for label in labels)
    with source.open("a") as text:
        text.write(f"\n#context [#metadata(({places}))<pages>]")
    options = {"ignore_system_fonts": True, "sys_inputs": imprint()}
    return json.loads(typst.query(str(source), "<pages>", "value", one=True, **options))


def test_print_keeps_numbers_pictures_and_links_and_moves_solutions_back(site, tmp_path):
    html = printable(site(), PARTS, tmp_path)
    assert html.index("The end.") < html.index("Six.") < html.index("Index")
    assert 'number: "4.1"' in html and 'href="#lms-at-fig-a"' in html
    assert re.search(r"Exercise 4.1: think<span[^>]*solution-page", html)
    pdf = typeset(site(), PARTS)
    assert pdf.startswith(b"%PDF") and b"DCTDecode" in pdf and b"NewCMMath" in pdf


def test_what_needs_a_screen_is_left_out_and_links_to_it_say_so(site, tmp_path, monkeypatch):
    html = printable(site(), PARTS, tmp_path)
    assert "Methods" in html and not re.search(r"Try it|Press Record|plot\(\)|live-lab", html)
    assert re.search(r'the lab<span data-typst="on-site"', html)
    assert b"/URI" not in typeset(site(), PARTS)
    monkeypatch.setenv("PCGLIB_SITE_URL", "https://example.org/course")
    links = set(re.findall(rb"/URI ?\((.*?)\)", typeset(site(), PARTS)))
    assert links == {
        b"https://example.org/course/" + end for end in (b"", b"book/live-lab.html#top")
    }


def test_the_pages_left_out_are_pages_of_the_book():
    assert {page for pages in parts().values() for page in pages} >= NOT_PRINTED


def test_text_fills_the_page_that_a_figure_does_not_fit(site):
    folder = site(before_figure="<p>A line.</p>" * 28)
    Image.new("RGB", (40, 50)).save(folder / "a.webp")
    (folder / "lms.html").write_text(
        (folder / "lms.html").read_text().replace("<p>Try", '<p id="after">Try')
    )
    top, after, picture = pages_of(folder, "top", "after", "fig-a")
    assert top == after == picture - 1


@pytest.mark.parametrize("lines, side", [(1, "bottom"), (30, "either")])
def test_an_early_figure_cannot_float_above_the_title(site, lines, side):
    folder = site(before_figure="<p>A line.</p>" * lines)
    assert f'float: "{side}"' in printable(folder, PARTS, folder)


def test_a_small_table_is_not_split(site):
    rows = "".join(f'<tr><td id="row-{k}">{k}</td></tr>' for k in range(8))
    folder = site(before_figure="<p>A line.</p>" * 30 + f"<table>{rows}</table>")
    top, first, last = pages_of(folder, "top", "row-0", "row-7")
    assert top + 1 == first == last


def test_a_sentence_stays_with_the_list_or_equation_that_completes_it(site):
    sentence = '<p id="lead">You will learn</p><ul><li id="item">this</li></ul>'
    folders = (site(before_figure="<p>A line.</p>" * n + sentence) for n in range(25, 31))
    assert {tuple(pages_of(folder, "lead", "item")) for folder in folders} == {(3, 3), (4, 4)}
    folder = site(before_figure=r'<p>So</p><p><a id="eq"></a></p><div class="math">\[x\]</div>')
    assert '"lead-in"><p>So</p>' in printable(folder, PARTS, folder)


def test_a_chapters_last_three_exercises_stay_together(site):
    exercise = '<section><h3>Exercise</h3><p id="ex-{}">Do.</p><details><summary>Solution</summary>'
    exercises = "".join(exercise.format(k) + "</details></section>" for k in range(4))
    page = f"<section><h1>LMS</h1>{'<p>A line.</p>' * 26}<section><h2>Exercises</h2>{exercises}"
    folder = site()
    (folder / "lms.html").write_text(f"<article>{page}</section></section></article>")
    first, second, last = pages_of(folder, "ex-0", "ex-1", "ex-3")
    assert first + 1 == second == last


def test_a_sign_in_a_cell_is_no_list_and_a_number_keeps_its_name_and_unit():
    source = translate("<table><tr><td>+</td><td>-</td></tr></table><p>Figure 4.1 has 20 dB.</p>")
    assert r"[\+], [\-]" in source and "Figure~4.1 has 20~dB." in source


def test_the_bibliography_prints_the_address_behind_a_phrase(tmp_path):
    (tmp_path / "book").mkdir()
    links = '<a href="https://a.org/x">The thesis</a> <a href="https://doi.org/1">doi:1</a>'
    (tmp_path / "book" / "bibliography.html").write_text(f"<article><h1>B</h1>{links}</article>")
    html = printable(tmp_path, {"": ["book/bibliography"]}, tmp_path)
    assert BeautifulSoup(html, "html.parser").get_text().endswith("The thesis (a.org/x) doi:1")


@pytest.mark.parametrize("maths, words", [(r"\nonsense{x}", "nonsense"), ("x + " * 60, "too wide")])
def test_maths_that_cannot_be_set_is_an_error(site, maths, words):
    with pytest.raises((RuntimeError, typst.TypstError), match=words):
        typeset(site(maths), PARTS)


def test_an_offer_replaces_the_last_and_needs_its_place(tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<p><span class="pcg-pdf other">None.</span></p>')
    offer(page, "pcg-pdf", "<a>First</a>")
    offer(page, "pcg-pdf", "<a>Second</a>")
    assert page.read_text() == '<p><span class="pcg-pdf other"><a>Second</a></span></p>'
    with pytest.raises(SystemExit, match="pcg-slides"):
        offer(page, "pcg-slides", "")


@pytest.fixture
def stills(tmp_path, monkeypatch):
    """The values that label the stills. Each frame's size tells the values that drew it."""
    monkeypatch.setenv("PCGLIB_WIDGETS", "frames")

    def draw(a, b):
        fig = figure()[0]
        fig.set_label(f"{a}-{b}.png")
        Image.new("RGB", (10 + a, 10 + b)).save(tmp_path / fig.get_label())
        return fig

    monkeypatch.setattr(widgets, "image_uri", lambda fig: fig.get_label())

    def values(a, b, **options):
        with collecting() as html:
            explore(draw, {"a": a, "b": b}, alt="A line.", **options)
        pictures, shared = pictures_of(BeautifulSoup(html[0], "html.parser"), tmp_path, tmp_path)
        found = []
        for picture in pictures:
            said = dict(re.findall(r"(\w): (\d+)", f"{picture['label']} {shared}"))
            found.append((int(said["A"]), int(said["B"])))
            with Image.open(tmp_path / picture["file"]) as image:
                assert (image.width - 10, image.height - 10) == found[-1]
        return found

    return values


def test_stills_span_the_first_control_and_include_its_start(stills):
    assert stills(range(10), [0, 1], start={"a": 4, "b": 1}) == [(0, 1), (4, 1), (6, 1), (9, 1)]
    assert stills(range(3), [0, 1]) == [(0, 0), (1, 0), (2, 0)]
    assert stills(range(8), [0, 1], start={"a": 7}, play="a") == [(1, 0), (3, 0), (5, 0), (7, 0)]
    assert stills([0, 1], range(3)) == [(0, 0), (1, 0), (0, 2), (1, 2)]


def test_an_author_may_choose_the_stills(stills):
    assert stills([3, 4], [5, 6, 7], start={"a": 4}, stills={"b": [7, 5]}) == [(4, 7), (4, 5)]
    for wrong in ({"b": [9]}, {"b": []}, {"c": [5]}, {"a": [3, 4, 3], "b": [5, 6, 7]}):
        with pytest.raises(InputError, match="stills"):
            stills([3, 4], [5, 6, 7], stills=wrong)
