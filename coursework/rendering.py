"""Turn cells into HTML that needs no network, and in which a student's text stays text."""

import base64
import functools
import html
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from docutils.utils.math.latex2mathml import tex2mathml
from mistune import HTMLRenderer
from nbconvert.filters.markdown_mistune import MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

# In an <img>, even an SVG can run no script and fetch nothing.
PICTURE = re.compile(r"data:image/(?:png|jpeg|gif|webp|bmp|svg\+xml);base64,[A-Za-z0-9+/=]+")
IMG_TAG = re.compile(r"""<img\s[^<>]*?src\s*=\s*["']([^"'<>]*)["'][^<>]*>""", re.IGNORECASE)
PLAIN_TAG = re.compile(r"<(/?)(sub|sup|b|i|u|em|strong|code|br) ?/?>", re.IGNORECASE)
# TeX that Jupyter shows and docutils does not know, and the nearest that it does.
SPELLINGS = {
    r"\\(?:begin|end)\{(?:equation|align|gather|eqnarray|split)\*?\}": "",
    r"\\(?:label|tag|color)\{[^{}]*\}|\\no(?:number|tag)|\\[bB]igg?[lrm]?(?![a-z])": "",
    r"\\begin\{array\}\{[^{}]*\}": r"\\begin{matrix}",
    r"\\end\{array\}": r"\\end{matrix}",
    r"\\dots(?![a-z])": r"\\ldots",
    r"\\text(?:bf|it|rm|tt|sf)": r"\\text",
    r"\\bm(?![a-z])": r"\\boldsymbol",
    r"\{\\(bf|rm|it|cal)(?![a-z])": r"\\math\1{",
    r"(\\[dt]?frac) *(\d)(\d)": r"\1{\2}{\3}",
    r"\\lt(?![a-z])": "<",
    r"\\gt(?![a-z])": ">",
}


def picture(address: str, description: str) -> str:
    if not PICTURE.fullmatch(address):
        return ""
    return f'<img src="{address}" alt="{html.escape(description)}">'


def remark(text: str) -> str:
    return f'<span class="remark">{html.escape(text)}</span>'


@functools.lru_cache(maxsize=256)  # most cells are the same for the whole class
def code(source: str) -> str:
    return highlight(source, PythonLexer(), HtmlFormatter(cssclass="code"))


def outputs(shown: Iterable[list[str]], error: str) -> str:
    parts = []
    for kind, contents in shown:
        if kind == "picture":
            parts.append(picture(contents, "A plot") or remark("A picture is damaged."))
        elif kind == "remark":
            parts.append(f"<p>{remark(contents)}</p>")
        elif contents.strip():
            text = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", contents)  # a terminal's colours
            parts.append(f'<pre class="output">{html.escape(text)}</pre>')
    if error:
        parts.append(f'<pre class="output lost">{html.escape(error)}</pre>')
    return "".join(parts)


def markdown(source: str, attachments: dict[str, Any]) -> tuple[str, list[str]]:
    """The HTML of a Markdown cell, and a sentence for each thing in it that cannot be shown."""
    renderer = _Renderer({name: _address(bundle) for name, bundle in attachments.items()})
    source = IMG_TAG.sub(r"![](<\1>)", source)
    try:
        text = MarkdownWithMath(renderer=renderer).render(PICTURE.sub(renderer.attach, source))
        text += "".join(f"</{name}>" for name in reversed(renderer.open_tags))
    except Exception:  # whatever the parser trips on, the marker must still see the answer
        renderer.faults.append("A cell could not be typeset, and is shown as it was typed.")
        text = f'<pre class="output">{html.escape(source)}</pre>'
    for name in sorted(set(renderer.pictures) - renderer.shown):
        text += renderer.image(name, f"attachment:{name}")
    return text, renderer.faults


def _address(bundle: Any) -> str:
    """An attachment as a data address, or nothing if it is no picture."""
    for kind, contents in bundle.items() if isinstance(bundle, dict) else ():
        text = "".join(map(str, contents)) if isinstance(contents, list) else str(contents)
        if text.lstrip().startswith("<"):  # an SVG may be stored as it is
            text = base64.b64encode(text.encode(errors="replace")).decode()
        if PICTURE.fullmatch(address := f"data:{kind};base64,{''.join(text.split())}"):
            return address
    return ""


class _Renderer(HTMLRenderer):
    """Obeys no HTML but a few bare tags; embeds pictures; writes equations as MathML."""

    def __init__(self, pictures: dict[str, str]) -> None:
        super().__init__(escape=True)
        self.pictures = pictures
        self.shown: set[str] = set()
        self.faults: list[str] = []
        self.open_tags: list[str] = []

    def inline_html(self, html: str) -> str:
        """Keep count of the tags, so that none reaches beyond its cell."""
        tag = PLAIN_TAG.fullmatch(html)
        if not tag or (tag[1] and tag[2].lower() not in self.open_tags):
            return super().inline_html(html)
        name = tag[2].lower()
        if tag[1]:
            self.open_tags.remove(name)
        elif name != "br":
            self.open_tags.append(name)
        return f"<{tag[1]}{name}>"

    def attach(self, address: re.Match[str]) -> str:
        """Move a picture that was pasted into the text out of the parser's way."""
        name = f"pasted-{len(self.pictures)}"
        self.pictures[name] = address[0]
        return f"attachment:{name}"

    def image(self, text: str, url: str, title: str | None = None) -> str:
        name = url.removeprefix("attachment:")
        name = name if name in self.pictures else unquote(name)
        self.shown.add(name)
        if tag := picture(self.pictures.get(name, ""), html.unescape(text) or "A pasted picture"):
            return tag
        self.faults.append(f"The picture {name[:80]} is not in the notebook, or is damaged.")
        return remark(self.faults[-1])

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return super().heading(text, min(level + 1, 6))  # the page has its own title

    def inline_math(self, body: str) -> str:
        return _mathml(body, block=False)

    def block_math(self, body: str) -> str:
        return f'<span class="equation">{_mathml(body, block=True)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")


@functools.lru_cache(maxsize=1024)
def _mathml(tex: str, block: bool) -> str:
    known = tex
    for pattern, spelling in SPELLINGS.items():
        known = re.sub(pattern, spelling, known)
    try:
        mathml = tex2mathml(known.strip(), as_block=block)
    except Exception:  # it raises all kinds for TeX that it does not know
        return f"<code>{html.escape(tex)}</code>"
    # Chromium would stretch the two bars of a norm unequally, if one carries an exponent.
    return re.sub(r"<mo\b[^>]*>([|‖])", r'<mo stretchy="false">\1', mathml)
