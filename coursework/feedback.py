"""A student's feedback page: one file, with no script and no need of the network."""

import functools
from html import escape
from pathlib import Path

from pygments.formatters import HtmlFormatter

from coursework.hand_marks import OVERALL, Total
from coursework.reports import Report

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"


@functools.cache
def _style() -> str:
    def colours(name: str) -> str:
        return "\n".join(HtmlFormatter(style=name).get_token_style_defs(".code"))

    return (
        f"{Path(__file__).with_name('pages.css').read_text(encoding='utf-8')}"
        f"@media (prefers-color-scheme: light) {{{colours('xcode')}}}"
        f"@media (prefers-color-scheme: dark) {{{colours('github-dark')}}}"
    )


def document(title: str, body: str, policy: str = POLICY) -> bytes:
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_style()}</style></head>"
        f"<body><main><h1>{escape(title)}</h1>{body}</main></body></html>"
    ).encode(errors="replace")


def bullets(lines: list[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul class="notes">{items}</ul>' if lines else ""


def page(report: Report, total: Total | None = None) -> bytes:
    """The marks, and then the notebook as it ran. With no `total`, the automatic marks alone."""
    parts = _parts(report, total)
    rows = "".join(
        f'<tr><th scope="row"><a href="#{escape(name)}">{escape(name)}</a></th>'
        f'<td class="mark">{mark}</td><td class="comment">{escape(comment)}</td></tr>'
        for name, (mark, comment) in parts.items()
    )
    body = [f'<p class="total">{_headline(report, total)}</p>']
    if total and total.comments[OVERALL]:
        body.append(f'<p class="comment">{escape(total.comments[OVERALL])}</p>')
    body.append(bullets(report.notes))
    if report.cells:
        body.append(f"<table><tr><th>Part</th><th>Marks</th><th>Comment</th></tr>{rows}</table>")
    for label, cell in report.cells:
        if label in parts:
            mark, comment = parts[label]
            cell = (
                f'<section id="{escape(label)}">{cell}<p class="verdict comment">'
                f"<strong>{escape(label)}: {mark}.</strong> {escape(comment)}</p></section>"
            )
        body.append(cell)
    return document(f"{report.who}: {report.assignment}", "".join(body))


def as_text(report: Report, total: Total) -> str:
    """The head of the page, for a platform that takes comments but no files."""
    parts = _parts(report, total).items() if report.cells else ()
    lines = [f"{name}: {mark}. {comment}".strip() for name, (mark, comment) in parts]
    overall = total.comments[OVERALL]
    return "\n".join(filter(None, [_headline(report, total), overall, *report.notes, *lines]))


def _parts(report: Report, total: Total | None) -> dict[str, tuple[str, str]]:
    """The mark and the comment for each check and question."""
    parts = {c.name: (f"{c.mark:g} of {c.out_of:g}", c.reason) for c in report.checks}
    for question in report.questions:
        name, out_of = question.name, f"{question.out_of:g}"
        if total:
            comment = total.comments[name] or ("" if question.answer else "Not answered.")
            parts[name] = f"{total.marks[name]:g} of {out_of}", comment
        else:
            parts[name] = f"up to {out_of}", "For your marker to give."
    return parts


def _headline(report: Report, total: Total | None) -> str:
    automatic = f"{report.mark:g} of {report.out_of:g}"
    if total is None:
        return f"Automatic marks: {automatic}. The other {report.by_hand:g} are still to be given."
    by_hand = f"{sum(filter(None, total.marks.values())):g} of {report.by_hand:g}"
    adjustment = f" Adjustment: {total.adjustment:+g}." if total.adjustment else ""
    return (
        f"Total: {total.mark:g} of {total.out_of:g}. "
        f"Automatic: {automatic}. From your marker: {by_hand}.{adjustment} {total.capped}"
    ).strip()
