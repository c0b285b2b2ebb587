"""The built site, as the source of the PDF and of the slides."""

import os
import re
import sys
from pathlib import Path

import yaml
from bs4 import BeautifulSoup, Tag

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build" / "html"
_SCREEN_ONLY = (
    "script, style, noscript, button:not(.pcg-play), canvas, form, [hidden], .headerlink, "
    ".toctree-wrapper, .pcg-code, .pcg-screen-only, .app"
)
_CODE = re.compile(r"<pre\b.*?</pre>", re.DOTALL)
_PRINT = re.compile(r'onclick="[^"]*"(\s+class="[^"]*btn-download-pdf-button[^>]*?title=)"[^"]*"')
Parts = dict[str, list[str]]


def parts() -> Parts:
    """The pages under each part's name, in order. The landing page's part has no name."""
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    return {"": [contents["root"]]} | {
        part["caption"]: [entry["file"] for entry in part["chapters"] if "file" in entry]
        for part in contents["parts"]
    }


def address() -> str:
    """Where the site is published, with a closing slash, or "" if the build is not told."""
    given = os.environ.get("PCGLIB_SITE_URL", "").strip()
    return given and given.rstrip("/") + "/"


def imprint() -> dict[str, str]:
    """What a title page says."""
    settings = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    return {"title": settings["title"], "author": settings["author"], "address": address()}


def require_built(site: Path, parts: Parts) -> None:
    """Stop, with advice, unless the site has every page."""
    for pages in parts.values():
        for page in pages:
            if not (site / f"{page}.html").exists():
                sys.exit(f"The built site has no page {page}: run `make book` first.")


def read_article(site: Path, page: str) -> Tag:
    """A page's own content, without what works only on a screen."""
    html = (site / f"{page}.html").read_text(encoding="utf-8")
    html = html[html.index("<article") : html.rindex("</article>")]  # the menus are slow to parse
    html = _CODE.sub(lambda code: re.sub(r"</?span[^>]*>", "", code[0]), html)  # and highlighting
    article = BeautifulSoup(html, "html.parser").select("article")[0]
    for element in article.select(_SCREEN_ONLY):
        element.extract()
    return article


def megabytes(file: Path) -> str:
    """The size of a download."""
    return f"{max(file.stat().st_size / 1e6, 1):.0f} MB"


def offer_in_menus(site: Path, pdf: Path) -> None:
    """Make each page's Download menu give this file, where the theme would print the page."""
    for page in site.rglob("*.html"):
        address = "../" * (len(page.relative_to(site).parts) - 1) + pdf.name
        opens = rf'''onclick="location.href='{address}'"\1"The whole book as a PDF"'''
        page.write_text(_PRINT.sub(opens, page.read_text(encoding="utf-8")), encoding="utf-8")


def offer(page: Path, name: str, html: str) -> None:
    """Put ``html`` in the page's element of class ``name``, in place of what that held."""
    element = re.compile(rf'(<(\w+) class="{name}\b[^>]*>).*?(</\2>)', re.DOTALL)
    text, found = element.subn(lambda m: m[1] + html + m[3], page.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{page} has no element of class {name}, so it cannot offer the download.")
    page.write_text(text, encoding="utf-8")
