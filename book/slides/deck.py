"""Pick from a built chapter what goes on its slides."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bs4 import Tag

from ..pdf.blocks import mark_code, take_caption
from ..pdf.maths import mark_maths
from ..pdf.pictures import pictures_of
from ..pdf.site import read_article
from ..pdf.typesetting import mark_parts, new

_SHOWN = "blockquote:not(.cell_output *), .result, figure:has(img), section > h2"
_SUMMARY = re.compile(r"\S+ (Summary|Conclusions?)")


@dataclass
class Deck:
    """A chapter's slides as HTML, and its figures: for each a file name, picture and caption."""

    title: str
    slides: list[Tag] = field(default_factory=list)
    figures: list[tuple[str, str, str]] = field(default_factory=list)


def _slide(title: Tag | str, *blocks: Tag, function: str = "slide", **arguments: object) -> Tag:
    words = copy.copy(title).contents if isinstance(title, Tag) else [title]
    body = new("div", *map(copy.copy, blocks))
    return mark_parts(function, new("p", *list(words)), body, **arguments)


def _aims(article: Tag) -> Iterator[Tag]:
    """The list before the first section, under the sentence that leads into it."""
    for aims in article.select("section:has(> h1) > :is(ul, ol)")[:1]:
        lead = aims.find_previous_sibling("p")
        sentence = re.split(r"(?<=[.?!])\s", lead.get_text())[-1] if lead else ""
        yield _slide("Aims", new("p", sentence), aims)


def _lead_in(result: Tag) -> Tag:
    """The sentence that a boxed equation completes, unless it is a mere word or two."""
    paragraphs = (p for p in result.find_previous_siblings("p") if p.get_text().strip())
    sentence = new("p")
    for part in reversed(next(paragraphs, new("p")).contents):
        if isinstance(part, Tag) and part.script and part.get_text().endswith("."):
            break  # the site ties a full stop to the formula before it
        pieces = re.split(r"[.?!]\s", part) if isinstance(part, str) else [copy.copy(part)]
        sentence.insert(0, pieces[-1])
        if len(pieces) > 1:
            break
    return sentence if len(sentence.get_text().split()) > 2 else new("p")


def _cited(blocks: list[Tag], article: Tag) -> Iterator[Tag]:
    """The equations of the chapter that these blocks name only by their numbers."""
    links = (link for block in blocks for link in block.select('a[href^="#eq-"]'))
    for target in dict.fromkeys(str(link["href"]) for link in links):
        if anchor := article.find(id=target[1:]):
            yield from anchor.find_all_next(class_="equation", limit=1)


def _box(box: Tag, title: Tag | str, article: Tag) -> Tag:
    """A quotation, with the equations that it cites."""
    name = box.select_one("p > strong")
    if name and name.get_text().startswith("Algorithm"):
        title = name.extract()
    return _slide(title, *box.find_all(recursive=False), *_cited([box], article))


def _add_figure(deck: Deck, figure: Tag, title: Tag | str, origin: Path, folder: Path) -> None:
    """One slide for each still, so that a lecturer steps through a widget."""
    pictures, shared = pictures_of(figure, origin, folder)
    caption = take_caption(figure)
    number = re.match(r"Figure (\w+\.\d+)", caption.get_text())
    for letter, picture in zip("abcdefgh", pictures, strict=False):
        settings = "; ".join(filter(None, [picture.pop("label"), shared]))
        name = number[0] if number else f"a figure of {deck.title}"
        arguments = {**picture, "settings": settings, "name": name}
        deck.slides.append(_slide(title, caption, function="picture-slide", **arguments))
        if number:
            stem = f"figure-{number[1]}{letter * (len(pictures) > 1)}"
            words = caption.get_text() + (settings and f" [{settings}]")
            deck.figures.append((stem + Path(picture["file"]).suffix, picture["file"], words))


def read_deck(site: Path, page: str, folder: Path) -> Deck:
    """The aims, then the results, algorithms and figures in their order, and the summary.

    The pictures are written to ``folder``.
    """
    article = read_article(site, page)
    for fold in article.select("details"):  # solutions, above all
        fold.extract()
    mark_maths(article)
    mark_code(article)
    deck = Deck(article.select("h1")[0].get_text(), list(_aims(article)))
    section: Tag | str = deck.title
    for block in article.select(_SHOWN):
        if block.name == "h2":
            section = block
            if _SUMMARY.fullmatch(block.get_text()):
                points = list(block.find_next_siblings(["p", "ul", "ol"]))
                deck.slides.append(_slide(block, *points, *_cited(points, article)))
        elif block.name == "figure":
            _add_figure(deck, block, section, (site / page).parent, folder)
        elif block.name == "blockquote":
            deck.slides.append(_box(block, section, article))
        elif not block.find_parent("blockquote"):
            deck.slides.append(_slide(section, _lead_in(block), block, function="result-slide"))
    for slide in deck.slides:  # a deck has nothing to link to
        for link in slide.select("a"):
            link.unwrap()
        for element in slide.select("[id]"):
            del element["id"]
    return deck
