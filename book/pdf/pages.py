"""Join the built site's pages into one plain HTML text, for print."""

import posixpath
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import Tag

from .blocks import mark_blocks
from .maths import mark_maths
from .site import Parts, address, read_article
from .typesetting import mark, new

# Pages that run in a browser, offer files, or are looked up at a keyboard.
NOT_PRINTED = {
    "book/api",
    "book/assignments",
    "book/clean",
    "book/command-line",
    "book/contributing",
    "book/live-lab",
    "book/speed",
    "book/teaching",
    "firmware/README",
}
_SOURCES = "book/bibliography"
_HEADING = re.compile("^h[1-5]$")


def _anchor(page: str, name: str = "") -> str:
    """A name for a place that is unique in the whole book."""
    return re.sub(r"[^A-Za-z0-9]+", "-", f"{page} at {name or 'top'}")


def _take_solutions(article: Tag, page: str) -> list[Tag]:
    """Cut each solution out, and name its page in the exercise's heading."""
    solutions: list[Tag] = []
    for fold in article.select("details"):
        heading, summary = fold.find_previous("h3"), fold.select("summary")[0]
        if not (heading and summary.get_text() == "Solution"):
            summary.name = "strong"
            continue
        name = f"solution-{len(solutions)}"
        summary.replace_with(new("h3", heading.get_text(), id=name))
        heading.append(mark(new("span"), "solution-page", target=_anchor(page, name)))
        if exercise := heading.find_parent("section"):
            mark(exercise, "together")
        fold.name = "div"
        solutions.append(fold.extract())
    return solutions


def _keep_ending_together(article: Tag) -> None:
    """A short last section goes overleaf whole, or else its last three exercises do."""
    for last in article.select("section section")[-1:]:
        exercises = last.select(":scope > [data-typst=together]")
        if len(exercises) > 3:
            ending = exercises[-3].wrap(new("div"))
            ending.extend(exercises[-2:])
            mark(ending, "together")
        elif not last.select("[data-typst^=picture], [data-typst^=tabular]"):  # which may float
            mark(last, "together")


def _spell_out_addresses(article: Tag) -> None:
    """Paper cannot be clicked, so a link that is worded as a phrase is followed by its address."""
    for link in article.select("a[href^=http]"):
        if " " in link.get_text().strip():
            target = str(link["href"])
            link.insert_after(" (", new("a", target.split("://")[1], href=target), ")")


def _mark_anchors(part: Tag, page: str, anchors: set[str]) -> None:
    """Replace every ``id`` with a mark, and give each link within the site its whole path."""
    for element in part.select("[id]"):
        anchors.add(name := _anchor(page, str(element.attrs.pop("id"))))
        place = new("span", **{"data-anchor": name})
        if _HEADING.match(element.name):
            element.insert_after(place)
        elif element.name in ("section", "div") and (heading := element.find(_HEADING)):
            heading.insert_after(place)  # a chapter's heading starts a new page
        else:
            element.insert(0, place)
    for link in part.select("a[href]"):
        target = urlsplit(str(link["href"]))
        if not target.scheme:
            path = posixpath.normpath(posixpath.join(posixpath.dirname(page), target.path))
            link["data-path"] = path if target.path else f"{page}.html"
            link["data-fragment"] = unquote(target.fragment)


def _resolve_links(book: Tag, anchors: set[str]) -> None:
    """Point each link into the PDF, or else say that its target is on the site."""
    for link in book.select("a"):
        path, fragment = str(link.get("data-path", "")), str(link.get("data-fragment", ""))
        if (name := _anchor(path.removesuffix(".html"), fragment)) in anchors:
            link["href"] = f"#{name}"
            continue
        if path and not link.find_parent(attrs={"data-typst": "index"}):
            link.insert_after(mark(new("span"), "on-site"))
        if path and address():
            link["href"] = address() + path + (fragment and f"#{fragment}")
        elif path or not link.has_attr("href"):
            link.unwrap()


def _arrange_headings(article: Tag, part: str) -> None:
    """Start a new page, and move the headings down a level, since the parts take the first."""
    for heading in article.find_all(_HEADING):
        heading.name = f"h{int(heading.name[1]) + 1}"
    article.insert(0, mark(new("div", *([new("h1", part)] if part else [])), "opening"))


def _lay_out_index(article: Tag) -> None:
    title = article.select("h1")[0].extract()
    for letter in article.select("h2"):
        letter.name = "h3"  # which the contents leave out
    entries = mark(new("div", *list(article.contents)), "index")
    article.extend([title, entries])


def printable(site: Path, parts: Parts, pictures: Path) -> str:
    """The pages in order, then the solutions, then the last page, which is the index.

    Their pictures are written to the folder ``pictures``.
    """
    book, anchors = new("div"), set[str]()
    solutions = new("div", new("h1", "Solutions to the exercises"))
    pages = {page: part for part in parts for page in parts[part] if page not in NOT_PRINTED}
    opened = set()
    for page, part in pages.items():
        article = read_article(site, page)
        article.name = "div"
        if page == _SOURCES:
            _spell_out_addresses(article)
        mark_maths(article)
        mark_blocks(article, (site / page).parent, pictures)
        article.select("h1")[0].insert_after(new("span", id="top"))
        for solution in _take_solutions(article, page):
            _mark_anchors(solution, page, anchors)
            solutions.append(solution)
        _keep_ending_together(article)
        _mark_anchors(article, page, anchors)
        if page == list(pages)[-1]:
            _arrange_headings(solutions, "")
            book.append(solutions)
            _lay_out_index(article)
        _arrange_headings(article, "" if part in opened else part)
        opened.add(part)
        book.append(article)
    _resolve_links(book, anchors)
    return str(book)
