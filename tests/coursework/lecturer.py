"""A lecturer at work on one folder of marks: the commands, a spreadsheet, and a browser's tabs."""

import base64
import contextlib
import functools
import threading
import types
import urllib.error
import urllib.parse
import urllib.request
from html.parser import HTMLParser

import pytest

from coursework import marking, running
from coursework.course import Course
from coursework.reports import Results
from coursework.storage import Table
from tests.coursework.classroom import SMALL, hand_in, rows, run, small_course, zipped


@pytest.fixture(scope="module")
def quick_course(tmp_path_factory):
    """The small course, with its cells run in this process and its student copy made only once."""
    course = small_course(tmp_path_factory.mktemp("course"))
    blank = course.blank()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running.Runner, "run", _run_here)
        patch.setattr(Course, "student_copies", lambda _: {SMALL: blank})
        yield course


def _run_here(_, steps, answers):
    """A picture is whatever was given to plt.plot."""

    def plot(values):
        data = base64.b64encode(repr(values).encode()).decode()
        outcomes[-1].outputs.append(["picture", f"data:image/png;base64,{data}"])

    outcomes, names = [], {"plt": types.SimpleNamespace(plot=plot)}
    for step in steps:
        outcomes.append(running.Outcome())
        try:
            exec(_compiled(step.source), names)
        except Exception as error:
            outcomes[-1].error = str(error) or "Not answered."
        outcomes[-1].student = names["STUDENT"]
    return outcomes


@functools.cache
def _compiled(source):
    return compile(source.replace("import matplotlib.pyplot as plt", ""), "<cell>", "exec")


class Lecturer:
    def __init__(self, root, course):
        self.root, self.course, self.out = root, course, root / "out"
        self.grades = self.out / "return" / f"{SMALL}-grades.csv"
        self.feedback = self.out / "return" / f"{SMALL}-feedback.zip"

    def _listing(self, sheet):
        hand_in(self.root, {"list.csv": sheet} if sheet else {})
        return ("--class-list", self.root / "list.csv") if sheet else ()

    def grade(self, download, sheet=None, *options):
        hand_in(self.root, {"in.zip": zipped(download) if type(download) is dict else download})
        options = "--sources", self.course.sources, *self._listing(sheet), *options
        return run("grade", self.root / "in.zip", "--out", self.out, *options)

    def give_back(self, sheet=None, *options):
        return run("return", self.out, *self._listing(sheet), *options)

    def fill_in(self, plot="2", written="1,5", overall="", confirm=False):
        """Mark everybody as a spreadsheet does that writes semicolons and decimal commas."""
        table = Table.read(self.out / "hand-marks.csv")
        for row in table.rows[1:]:
            row[4] = {"t1-plot": plot, "t1-written": written, "overall": overall}[row[3]]
            row[7] = "" if confirm else row[7]
        (self.out / "hand-marks.csv").write_bytes(Table(table.rows, ";", "cp1252").to_bytes())

    def totals(self, column="total"):
        return {row["student"]: row[column] for row in rows(self.out / "return" / "totals.csv")}

    def report(self, student):
        (report,) = [each for each in Results(self.out).reports() if each.student == student]
        return report


@contextlib.contextmanager
def serving(out):
    with marking.Server(out) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(address, form=None):
    try:
        with _OPENER.open(address, form and urllib.parse.urlencode(form).encode()) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


class Tab(HTMLParser):
    """One student's form, held and sent as a browser does."""

    def __init__(self, address):
        super().__init__()
        self.address = address
        self._show(fetch(address)[1])

    def _show(self, page):
        self.page, self.fields, self._area = page, {}, None
        self.feed(page[page.index("<form") :].replace("\r\n", "\n"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        if tag == "input":
            self.fields[attributes["name"]] = attributes["value"]
        self._area = attributes["name"] if tag == "textarea" else None

    def handle_data(self, data):
        if self._area:
            self.fields[self._area], self._area = data.removeprefix("\n"), None

    def save(self, typed=()):
        """Return whether it was saved. If not, the tab shows the page that came back."""
        self.fields.update(typed)
        form = {name: text.replace("\n", "\r\n") for name, text in self.fields.items()}
        status, page = fetch(self.address, form)
        if status != 200:
            self._show(page)
        return status == 200
