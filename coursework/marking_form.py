"""One student's form for marks and comments, and how what is typed in it reaches the table.

The form carries what it was opened with. So only what was changed in it is saved, and a change
that was made meanwhile, in another tab or by a resubmission, is never overwritten unseen.
"""

import secrets
from html import escape
from pathlib import Path

from coursework import feedback
from coursework.hand_marks import OVERALL, HandMarks, limits, parse_mark
from coursework.reports import Question, Report

Fields = dict[str, str]
PARTS = "mark", "comment"


def opened(hand_marks: HandMarks, report: Report) -> Fields:
    """The fields of a fresh form."""
    fields = {f"answer:{question.name}": question.version for question in report.questions}
    for name in limits(report):
        for part in PARTS:
            stored = _one_newline(hand_marks.row(report, name)[part])
            fields[f"{part}:{name}"] = fields[f"was:{part}:{name}"] = stored
    return fields


def merge(hand_marks: HandMarks, report: Report, sent: Fields) -> tuple[Fields, list[str]]:
    """Enter a form's changes in the table, which is not to be saved if there are faults.

    Returns a fresh form with those changes in it, and a sentence for each fault.
    """
    sent = {field: _one_newline(text) for field, text in sent.items()}
    fields, faults = opened(hand_marks, report), []
    for name, (least, most) in limits(report).items():
        row, changed = hand_marks.row(report, name), False
        for part in PARTS:
            field = f"{part}:{name}"
            was, stored = sent.get(f"was:{field}", ""), fields[field]
            if (typed := sent.get(field, was)) != was:
                changed, fields[field], row[part] = True, typed, typed
                if stored not in (was, typed):
                    faults.append(
                        f'The {part} for {name} was saved elsewhere as "{stored}" since this page '
                        "was opened. Save again to replace it with yours."
                    )
        try:
            mark = parse_mark(row["mark"], least, most)
            row["mark"] = "" if mark is None else f"{mark:g}"
        except ValueError as error:
            faults.append(f"{name}: {error}.")
        version = fields.get(f"answer:{name}", "")
        if sent.get(f"answer:{name}", "") != version:
            if changed:
                faults.append(
                    f"The answer to {name} has changed since this page was opened. "
                    "Read it below, and save again."
                )
        elif sent.get(f"mark:{name}") == fields[f"mark:{name}"]:
            row["answer"] = version  # this mark and this answer were on the screen together
    return fields, faults


def _one_newline(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def page(
    report: Report, fields: Fields, flags: list[str], outdated: list[str], fault: str = ""
) -> bytes:
    lost = [f"{c.name}, {c.mark:g} of {c.out_of:g}: {c.reason}" for c in report.checks if c.reason]
    script = Path(__file__).with_name("marking.js").read_text(encoding="utf-8")
    nonce = secrets.token_urlsafe(16)
    body = [
        f'<p role="alert" class="total lost comment">{escape(fault)}</p>',
        f'<p><a href="./">All students</a> · <a href="{report.key}.html" target="_blank">'
        f"The whole notebook</a> · Automatic marks: {report.mark:g} of {report.out_of:g}</p>",
        feedback.bullets(flags + report.notes + (lost if report.cells else [])),
        '<form method="post">',
        *(
            f'<input type="hidden" name="{escape(field)}" value="{escape(text)}">'
            for field, text in fields.items()
            if field.startswith(("was:", "answer:"))
        ),
        *(_question(question, fields, question.name in outdated) for question in report.questions),
        '<section class="question"><h2>Overall</h2><div>',
        _boxes(OVERALL, "Marks to add or take away", fields),
        '<button name="next">Save and go to the next</button> <button>Save</button>',
        f'</div></section></form><script nonce="{nonce}">{script}</script>',
    ]
    policy = (
        f"{feedback.POLICY}; form-action 'self'; connect-src 'self'; script-src 'nonce-{nonce}'"
    )
    return feedback.document(f"{report.who}: {report.assignment}", "".join(body), policy)


def _question(question: Question, fields: Fields, is_outdated: bool) -> str:
    name = escape(question.name)
    answer = question.answer or '<p class="remark">Not answered. Left empty, it counts as 0.</p>'
    model = f"<details><summary>Model answer</summary>{question.model}</details>"
    notice = (
        f'<p class="remark">{name} has changed since you marked it. '
        "Check the mark and the comment; saving confirms them.</p>"
    )
    return (
        f'<section class="question"><div><h2>{name}</h2>{answer}</div>'
        f'<div><div class="text">{question.rubric}</div>{model if question.model else ""}'
        f"{notice if is_outdated else ''}"
        f"{_boxes(question.name, f'Mark, out of {question.out_of:g}', fields)}</div></section>"
    )


def _boxes(name: str, label: str, fields: Fields) -> str:
    mark, comment = (escape(fields.get(f"{part}:{name}", "")) for part in PARTS)
    return (
        f'<label>{label} <input name="mark:{escape(name)}" value="{mark}" autocomplete="off">'
        f'</label><label>Comment <textarea name="comment:{escape(name)}" rows="3" '
        f'autocomplete="off">\n{comment}</textarea></label>'
    )
