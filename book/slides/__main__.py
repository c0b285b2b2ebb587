"""Typeset a deck for each chapter, and offer them on the site: ``python -m book.slides``."""

import shutil
import sys
import tempfile
import zipfile
from html import escape
from pathlib import Path

import matplotlib
import typst

from pcglib import recordings

from ..pdf.site import SITE, imprint, megabytes, offer, parts, require_built
from ..pdf.typesetting import translate, write_source
from .deck import Deck, read_deck

TEMPLATE = Path(__file__).with_name("template.typ")
FIGURES = "figures.zip"
_NEXT_DECK = "NEXTDECK"


def credits() -> str:
    """What must travel with a slide or a figure, in paragraphs."""
    book = imprint()
    source = ", ".join(filter(None, [book["title"], f"by {book['author']}", book["address"]]))
    return "\n".join(
        [
            f"From {source}. Text and figures are under CC BY 4.0: "
            "https://creativecommons.org/licenses/by/4.0/",
            "The recordings behind the figures keep their own terms.",
            f"CirCor: {recordings.credit('circor')}.",
            f"PhysioNet 2016: {recordings.credit('physionet2016')}.",
            f"The thesis's recordings: {recordings.credit('thesis/public')}.",
            "The book's data sheet credits the benchmarks' other sources. Some state no licence, "
            "and the street noise is probably for non-commercial use only.",
        ]
    )


def _write_figures(decks: list[Deck], pictures: Path, target: Path) -> None:
    figures = [figure for deck in decks for figure in deck.figures]
    with zipfile.ZipFile(target, "w") as archive:
        for name, file, _ in figures:
            archive.write(pictures / file, f"figures/{name}")
        captions = [f"{name}\n{caption}" for name, _, caption in figures]
        archive.writestr("figures/captions-and-credits.txt", "\n\n".join([credits(), *captions]))


def typeset(site: Path, pages: list[str], target: Path) -> dict[str, str]:
    """Write the decks and the figures to a folder. Returns each deck's title, by its file name."""
    sans = Path(matplotlib.get_data_path(), "fonts", "ttf")  # the figures' own lettering
    fonts = typst.Fonts(include_system_fonts=False, font_paths=[str(sans)])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        decks = {f"{Path(page).name}.pdf": read_deck(site, page, folder) for page in pages}
        decks = {file: deck for file, deck in decks.items() if deck.slides}
        html = f"<p>{_NEXT_DECK}</p>".join("".join(map(str, d.slides)) for d in decks.values())
        bodies = translate(html).split(_NEXT_DECK)  # Pandoc is slow to start
        for (file, deck), body in zip(decks.items(), bodies, strict=True):
            source = write_source(body + "\n#credits-slide", TEMPLATE, folder)
            inputs = imprint() | {"chapter": deck.title, "credits": credits()}
            typst.compile(str(source), str(target / file), font_paths=fonts, sys_inputs=inputs)
        _write_figures(list(decks.values()), folder, target / FIGURES)
    return {file: deck.title for file, deck in decks.items()}


def publish(site: Path, pages: list[str]) -> Path:
    """Write the site's folder of slides, and list it on the teaching page."""
    target = site / "slides"
    with tempfile.TemporaryDirectory() as draft:
        titles = typeset(site, pages, Path(draft))
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(draft, target)
    target.chmod(site.stat().st_mode)  # a temporary folder is private
    figures = f'<a href="../slides/{FIGURES}" download>Download all the figures</a>'
    decks = "".join(
        f'<li><a href="../slides/{file}">{escape(title)}</a></li>' for file, title in titles.items()
    )
    links = f"<p>{figures} ({megabytes(target / FIGURES)}), or a deck:</p><ul>{decks}</ul>"
    offer(site / "book" / "teaching.html", "pcg-slides", links)
    return target


def main() -> None:
    """Make the slides of every chapter and appendix."""
    require_built(SITE, parts())
    pages = [page for part in parts().values() for page in part if page.startswith("notebooks/")]
    try:
        target = publish(SITE, pages)
    except typst.TypstError as error:
        sys.exit(f"The slides could not be set: {error}")
    print(f"The slides and the figures are in {target}, and the teaching page offers them.")


if __name__ == "__main__":
    main()
