"""Typeset the built site as one PDF, and offer it there: ``python -m book.pdf``."""

import shutil
import tempfile
from pathlib import Path

import typst

from pcglib.files.writing import atomic

from .pages import printable
from .site import ROOT, SITE, Parts, imprint, megabytes, offer, offer_in_menus, parts, require_built
from .typesetting import translate, write_source

TEMPLATE = Path(__file__).with_name("template.typ")
PDF = ROOT / "_build" / "book.pdf"


def typeset(site: Path, parts: Parts) -> bytes:
    """The PDF of these pages."""
    with tempfile.TemporaryDirectory() as name:
        body = translate(printable(site, parts, Path(name)))
        source = write_source(body, TEMPLATE, Path(name))
        return typst.compile(str(source), ignore_system_fonts=True, sys_inputs=imprint())


def main() -> None:
    """Write the PDF, copy it into the site, and link it from the landing page."""
    require_built(SITE, parts())
    with atomic(PDF, overwrite=True) as draft:
        Path(draft).write_bytes(typeset(SITE, parts()))
    shutil.copy(PDF, SITE)
    link = f'<a href="../{PDF.name}" download>Download the whole book as a PDF</a>'
    offer(SITE / "book" / "index.html", "pcg-pdf", f"{link} ({megabytes(PDF)}).")
    offer_in_menus(SITE, PDF)
    print(f"The PDF is {PDF} ({megabytes(PDF)}), and the site's landing page offers it.")


if __name__ == "__main__":
    main()
