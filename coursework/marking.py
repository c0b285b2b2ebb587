"""The pages on which the lecturer marks plots and written answers, served on this machine only."""

import itertools
import re
import secrets
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from coursework import CourseworkError, class_list, feedback, marking_form, matching
from coursework.hand_marks import HandMarks
from coursework.marking_form import Fields
from coursework.reports import Report, Results
from coursework.storage import write


class Server(ThreadingHTTPServer):
    """Answers only under a random address, which other users and other sites cannot guess.

    The folder keeps its address, so that a page that is open can still be saved after a restart.
    """

    def __init__(self, out: Path, port: int = 0) -> None:
        self.results = Results(out)
        self.results.require_reports()
        HandMarks.read(self.results.hand_marks)
        record = self.results.store / "address"
        try:
            last = re.fullmatch(r".*:(\d{1,5})(/[\w-]+/)", record.read_text(encoding="ascii"))
        except (OSError, ValueError):
            last = None
        self.prefix = last[2] if last else f"/{secrets.token_urlsafe(16)}/"
        try:
            super().__init__(("127.0.0.1", port or (int(last[1]) if last else 0)), _Handler)
        except (OSError, OverflowError) as error:
            if port:
                raise CourseworkError(f"port {port} cannot be used: {error}") from error
            super().__init__(("127.0.0.1", 0), _Handler)
        write(record, self.address.encode(), private=True)

    @property
    def address(self) -> str:
        return f"http://127.0.0.1:{self.server_port}{self.prefix}"


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def do_GET(self) -> None:
        self._answer(None)

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self._answer(dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)))

    def log_message(self, *_: Any, **__: Any) -> None:
        """A line for each request would bury the address."""

    def _answer(self, sent: Fields | None) -> None:
        if not self.path.startswith(self.server.prefix):
            advice = "This is not the address that the command mark printed. Open that one."
            return self._refuse(advice, HTTPStatus.NOT_FOUND)
        key, _, suffix = self.path.removeprefix(self.server.prefix).partition(".")
        results = self.server.results
        try:
            reports = results.reports()
            report = next((report for report in reports if report.key == key), None)
            if not key:
                self._send(_index(results, reports))
            elif report is None:
                self._refuse("This student is not among the graded.", HTTPStatus.NOT_FOUND)
            elif suffix:
                self._send(feedback.page(report))
            elif sent is None:
                fields = marking_form.opened(HandMarks.read(results.hand_marks), report)
                self._send(_form(results, reports, report, fields))
            else:
                self._submit(reports, report, sent)
        except (CourseworkError, OSError) as error:
            self._refuse(str(error), HTTPStatus.CONFLICT)

    def _submit(self, reports: list[Report], report: Report, sent: Fields) -> None:
        results = self.server.results
        try:
            with results.locked():
                hand_marks = HandMarks.read(results.hand_marks)
                fields, faults = marking_form.merge(hand_marks, report, sent)
                if not faults:
                    hand_marks.save()
        except (CourseworkError, OSError) as error:
            page = marking_form.page(report, sent, [], [], f"Nothing was saved. {error}")
            return self._send(page, HTTPStatus.CONFLICT)
        if faults:
            page = _form(
                results, reports, report, fields, "\n".join(["Nothing was saved.", *faults])
            )
            return self._send(page, HTTPStatus.BAD_REQUEST)
        place = reports.index(report)
        later = reports[place + 1 :] + reports[:place] if "next" in sent else []
        self.send_response(HTTPStatus.SEE_OTHER)
        following = next((r.key for r in later if _needs_marking(hand_marks, r)), "")
        self.send_header("Location", self.server.prefix + following)
        self.end_headers()

    def _refuse(self, reason: str, status: HTTPStatus) -> None:
        self._send(feedback.document("Cannot go on", f"<p>{escape(reason)}</p>"), status)

    def _send(self, page: bytes, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Referrer-Policy", "no-referrer")  # a student's link must not learn it
        self.end_headers()
        self.wfile.write(page)


def _state(hand_marks: HandMarks, report: Report) -> str:
    try:
        total = hand_marks.total(report)
    except CourseworkError:
        return "To mark: an entry is not a mark"
    if report.pending:
        return "Not graded yet"
    if total.outdated:
        return "To mark again: the answer has changed"
    if total.mark is None:
        return "To mark"
    return f"{total.mark:g} of {total.out_of:g}" + (f". {total.capped}" if total.capped else "")


def _needs_marking(hand_marks: HandMarks, report: Report) -> bool:
    return _state(hand_marks, report).startswith("To mark")


def _index(results: Results, reports: list[Report]) -> bytes:
    hand_marks = HandMarks.read(results.hand_marks)
    flags = matching.flags(reports, class_list.stored(results, reports))
    left = sum(_needs_marking(hand_marks, report) for report in reports)
    body = [
        f'<p class="total">{left} of {len(reports)} left to mark.</p>'
        f"<p>Marks are saved in <code>{escape(str(results.hand_marks))}</code>. When all are in, "
        "run <code>python -m coursework return</code> on that folder.</p>"
    ]
    for assignment, group in itertools.groupby(reports, lambda report: report.assignment):
        rows = "".join(
            f'<tr><td><a href="{r.key}">{escape(r.who)}</a>'
            f'<div class="remark">{escape(" ".join(flags[r.key]))}</div></td>'
            f"<td>{_state(hand_marks, r)}</td></tr>"
            for r in group
        )
        heading = "<tr><th>Student</th><th>Total</th></tr>"
        body.append(f"<h2>{escape(assignment)}</h2><table>{heading}{rows}</table>")
    return feedback.document("Marking", "".join(body))


def _form(
    results: Results, reports: list[Report], report: Report, fields: Fields, fault: str = ""
) -> bytes:
    flags = matching.flags(reports, class_list.stored(results, reports))[report.key]
    outdated = HandMarks.read(results.hand_marks).outdated(report)
    return marking_form.page(report, fields, flags, outdated, fault)
