"""Name the template's function for each figure, table, box and set of players on a page."""

import re
from pathlib import Path

from bs4 import Tag

from .pictures import pictures_of
from .typesetting import mark, mark_parts, new

_HALF_PAGE = 24  # lines


def take_caption(figure: Tag) -> Tag:
    """A figure's caption, which may be empty, as a paragraph."""
    caption = figure.select_one("figcaption")
    return new("p", *(list(caption.contents) if caption else []))


def _lines(block: Tag) -> int:
    """Roughly how many printed lines a paragraph or a piece of code takes."""
    text = block.get_text()
    return 1 + (text.count("\n") if block.name == "pre" else len(text) // 90)


def _side(block: Tag, caption: Tag) -> str:
    """Where on a page a block may float. It may only if the text can name it by its number."""
    numbered = re.match(r"(Figure|Table) \w+\.\d", caption.get_text())
    if not numbered or block.find_parent(["details", "blockquote", "li", "dd"]):
        return ""
    # Typst takes the nearer end of the page, which at first would be above the chapter's title.
    before = block.find_all_previous(["h1", "h2", "p", "pre"], limit=_HALF_PAGE)
    return "bottom" if sum(map(_lines, before)) < _HALF_PAGE else "either"


def _keep_id(block: Tag, caption: Tag) -> None:
    """A link must follow a float to its page."""
    if block.has_attr("id"):
        caption.insert(0, new("span", id=str(block["id"])))


def _mark_figures(article: Tag, origin: Path, folder: Path) -> None:
    for image in article.select("img"):
        if not image.find_parent("figure"):
            image.wrap(new("figure"))
    for figure in article.select("figure:has(img)"):
        pictures, settings = pictures_of(figure, origin, folder)
        caption = take_caption(figure)
        _keep_id(figure, caption)
        side = _side(figure, caption)
        marked = mark_parts("picture", caption, pictures=pictures, settings=settings, float=side)
        figure.replace_with(marked)


def _mark_tables(article: Tag) -> None:
    for table in article.select("table"):
        block = table.find_parent("figure") or table.find_parent(class_=re.compile("table-cont"))
        block = block or table
        caption, below = take_caption(block), block.find_next_sibling()
        if below and below.name == "p" and below.select("a[id^=tab-]"):  # a table in Markdown
            caption = below.extract()
        _keep_id(block, caption)
        side, place = _side(block, caption), new("div")
        block.replace_with(place)
        place.replace_with(mark_parts("tabular", new("div", caption), table, float=side))


def _mark_players(article: Tag) -> None:
    """Say what there is to hear, since the text speaks of it."""
    for players in article.select(".pcg-players"):
        names = "; ".join(str(audio["aria-label"]) for audio in players.select("audio"))
        players.replace_with(mark_parts("sounds", new("p", names)))


def _mark_lead_ins(article: Tag) -> None:
    """A sentence stays on the page of the equation or the list that completes it."""
    for paragraph in article.select("p:not(li *, blockquote *, [data-parts] *)"):
        words = paragraph.get_text().strip()
        following = (tag for tag in paragraph.find_next_siblings() if tag.get_text() or tag.script)
        if not words or words.endswith((".", "?")) or not (after := next(following, None)):
            continue
        if after.name in ("ul", "ol") or "equation" in after.get_attribute_list("class"):
            mark(paragraph.wrap(new("div")), "lead-in")


def mark_code(article: Tag) -> None:
    """Replace the site's highlighting with Typst's."""
    for code in article.select("pre"):
        python = code.find_parent(class_=re.compile("highlight-(i?python|default)"))
        language = {"class": "python"} if python else {}
        code.replace_with(new("pre", new("code", code.get_text(), **language)))


def mark_blocks(article: Tag, origin: Path, folder: Path) -> None:
    """Mark a page, which lies in ``origin``, and copy its pictures to ``folder``."""
    _mark_figures(article, origin, folder)
    _mark_tables(article)
    _mark_players(article)
    _mark_lead_ins(article)
    mark_code(article)
    for box in article.select("blockquote, .admonition"):
        mark(box, "boxed")
    for title in article.select(".admonition-title"):
        title.append(".")  # it runs on into the text
    for title in article.select(".admonition-title, .rubric, dfn"):
        title.name = "strong"
