"""The decks of slides that are made from the built chapters."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import typst
from PIL import Image

from book.slides.__main__ import publish
from book.slides.deck import read_deck

CHAPTER = r"""<article><section><h1>4. LMS</h1><p>Why? You will learn to</p><ul><li>adapt</li></ul>
<section><h2>4.1 The rule</h2><p>Prose.</p>
<p><a id="eq-rule"></a></p><div class="math">\[w = 1 \tag{4.1}\]</div>
<div class="math">\[x = 2 \tag{4.2}\]</div>
<p>Prose. So <em>this</em> is true:</p><div class="math">\[\boxed{y = 3} \tag{4.3}\]</div>
<blockquote><div><p><a id="alg-lms"></a><strong>Algorithm 4.1. LMS</strong></p>
<ol><li>Apply <a href="#eq-rule">(4.1)</a>.</li></ol></div></blockquote>
<figure class="pcg-figure"><img src="a.webp">
<figcaption><b>Figure 4.1.</b> CAPTION #1 $2 (CirCor).</figcaption></figure></section>
<section><h2>4.2 Summary</h2><ul>POINTS</ul></section>
<section><h2>4.3 Exercises</h2><details><summary>Solution</summary>
<div class="math">\[\boxed{z = 6}\]</div></details></section></section></article>"""
TEACHING = (Path(__file__).parents[1] / "book" / "teaching.md").read_text(encoding="utf-8")


@pytest.fixture
def site(tmp_path):
    (tmp_path / "book").mkdir()
    (tmp_path / "book" / "teaching.html").write_text(TEACHING, encoding="utf-8")

    def write(caption="It learns", points=1, size=(56, 30)):
        Image.new("RGB", size).save(tmp_path / "a.webp")
        html = CHAPTER.replace("CAPTION", caption)
        summary = "<li>It works, and here is a long sentence that says so.</li>" * points
        (tmp_path / "04-lms.html").write_text(html.replace("POINTS", summary))
        return tmp_path

    return write


def test_a_deck_has_aims_results_algorithms_figures_and_summary_and_nothing_else(site, tmp_path):
    slides = read_deck(site(), "04-lms", tmp_path).slides
    titles = ["Aims", "4.1 The rule", "Algorithm 4.1. LMS", "4.1 The rule", "4.2 Summary"]
    assert [slide.p.get_text() for slide in slides] == titles
    shown = [
        "You will learn to.*adapt",
        "So.*this.*true.*y = 3",
        "Apply.*w = 1",
        "It learns.*CirCor",
        "It works",
    ]
    for slide, words in zip(slides, shown, strict=True):
        assert re.search(words, str(slide), re.DOTALL)
        assert not re.search(r"Why|Prose|x = 2|z = 6", str(slide))


def test_a_summary_shows_the_equations_that_it_cites(site, tmp_path):
    page = site() / "04-lms.html"
    html = page.read_text().replace("It works", '<a href="#eq-rule">(4.1)</a> works')
    page.write_text(html.replace("w = 1", r"\boxed{w = 1}"))
    assert "w = 1" in str(read_deck(tmp_path, "04-lms", tmp_path).slides[-1])


def test_the_teaching_page_offers_the_decks_and_figures_once_they_are_built(site):
    assert "built without them" in TEACHING
    for _ in range(2):
        folder = publish(site(), ["04-lms"])
    page = (folder.parent / "book" / "teaching.html").read_text(encoding="utf-8")
    links = re.findall(r'href="\.\./slides/(.*?)"', page)
    assert (
        sorted(links) == sorted(f.name for f in folder.iterdir()) == ["04-lms.pdf", "figures.zip"]
    )
    assert "built without them" not in page
    with zipfile.ZipFile(folder / "figures.zip") as archive:
        assert Image.open(archive.open("figures/figure-4.1.jpg")).size == (56, 30)
        words = archive.read("figures/captions-and-credits.txt").decode()
    assert "It learns #1 $2" in words and "CC BY 4.0" in words and "ODC-By" in words


@pytest.mark.parametrize("size", [(56, 15), (56, 80)])
def test_nothing_reaches_into_the_margins(site, monkeypatch, size):
    pages, compile = [], typst.compile

    def as_pictures(source, target, **options):
        pages.extend(compile(source, format="png", ppi=25.4, **options))  # a pixel a millimetre

    monkeypatch.setattr(typst, "compile", as_pictures)
    publish(site("Many words here. " * 20, points=16, size=size), ["04-lms"])
    assert len(pages) == 8  # a title, five slides, the rest of the summary, and the credits
    for page in pages:
        ink = np.asarray(Image.open(io.BytesIO(page)).convert("L")) < 250
        assert ink.shape == (167, 297)
        assert not (ink[:, :11].any() or ink[:, -11:].any() or ink[:6].any() or ink[-3:].any())
        assert not ink[156:, 60:-20].any()  # between the footer's two ends


def test_a_caption_that_cannot_fit_is_an_error_and_the_old_slides_stay(site):
    deck = publish(site(), ["04-lms"]) / "04-lms.pdf"
    before = deck.read_bytes()
    with pytest.raises(typst.TypstError, match="caption of Figure 4.1 is too long"):
        publish(site("Many words here. " * 150), ["04-lms"])
    assert deck.read_bytes() == before
