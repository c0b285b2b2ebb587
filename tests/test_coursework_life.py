"""A class's life in a seeded random order, against a record of what the lecturer has done."""

import contextlib
import random
from collections import Counter
from typing import NamedTuple

import pytest

pytest.importorskip("nbgrader", reason="needs the coursework extra")

from tests.coursework.classroom import as_text, rows
from tests.coursework.lecturer import Lecturer, Tab, serving
from tests.coursework.lecturer import quick_course as quick_course
from tests.coursework.platforms import GERMAN, Canvas, Moodle

NAMES = {11: "Amy Lee", 12: "May Lee", 13: "Zoë Example"}
QUESTIONS = {"t1-plot": 2, "t1-written": 3}
PLATFORMS = [
    lambda: Moodle(NAMES, 100, decimals=0),
    lambda: Canvas(NAMES, 25),
    lambda: Moodle(NAMES, 7, words=GERMAN),
]


class Work(NamedTuple):
    double: int  # right if it is 2; the plot shows it
    triple: int  # right if it is 3; no answer shows it
    written: str

    @property
    def automatic(self):
        return 2 * (self.double == 2) + 3 * (self.triple == 3)

    def answer(self, question):
        return self.double if question == "t1-plot" else self.written


class Open(NamedTuple):
    """A tab, with the work and the entries that it showed when it was loaded."""

    tab: Tab
    student: int
    work: Work
    entries: dict


class Life:
    def __init__(self, lecturer, platform, rng, server):
        self.lecturer, self.platform, self.rng, self.server = lecturer, platform, rng, server
        self.handed_in, self.graded = {}, {}  # a student's work, or None if it is damaged
        self.entries = {number: {} for number in NAMES}  # each student's saved boxes
        self.marked_for = {}  # the answer that was on the screen with a saved mark
        self.tabs, self.seen = [], Counter()
        for number in NAMES:
            self.resubmit(number)
        self.grade(platform.sheet())
        self.restart()

    def resubmit(self, number=None):
        number, rng = number or self.rng.choice(list(NAMES)), self.rng
        work = Work(rng.choice([1, 2]), rng.choice([1, 3]), rng.choice(["Because.", "Since."]))
        if number in self.graded and rng.random() < 0.25:
            self.handed_in[number] = None
            return self.platform.hand_in(number, b'{"cells": [')
        self.handed_in[number] = work
        notebook = self.lecturer.course.answered(
            f"s{number}",
            double=f"def double(x): return {work.double} * x",
            triple=f"def triple(x): return {work.triple} * x",
            plot="plt.plot([double(1)])",
            written=work.written,
        )
        self.platform.hand_in(number, notebook)

    def grade(self, sheet=None):
        one = self.rng.choice(list(NAMES))
        options = self.rng.choice([(), (), ("--force",), ("--student", one)]) if self.graded else ()
        code, printed = self.lecturer.grade(self.platform.download(), sheet, *options)
        assert code == 0, printed
        for number, work in self.handed_in.items():
            if work is None:
                assert f"({number}), t1-small: No notebook" in printed
                self.seen["damaged"] += 1
            elif "--student" not in options or number == one:
                self.graded[number] = work
            for question in QUESTIONS:
                announced = f"({number}): {question} has changed since you marked it" in printed
                assert announced == self.is_outdated(number, question), printed
                self.seen["outdated"] += announced

    def is_outdated(self, number, question):
        answer = self.graded[number].answer(question)
        is_marked = bool(self.entries[number].get(f"mark:{question}"))
        return is_marked and self.marked_for[number, question] != answer

    def restart(self):
        self.server.close()
        self.address = self.server.enter_context(serving(self.lecturer.out)).address

    def open_tabs(self):
        number = self.rng.choice(list(NAMES))
        for _ in range(self.rng.choice([1, 2])):
            tab = Tab(self.address + self.lecturer.report(str(number)).key)
            self.tabs.append(Open(tab, number, self.graded[number], dict(self.entries[number])))
            for question in QUESTIONS:
                noticed = f"{question} has changed since you marked it" in tab.page
                assert noticed == self.is_outdated(number, question)

    def save(self):
        if not self.tabs:
            self.open_tabs()
        rng = self.rng
        tab, number, work, shown = self.tabs.pop(rng.randrange(len(self.tabs)))
        boxes = {f"mark:{q}": f"{rng.randint(0, 2 * most) / 2:g}" for q, most in QUESTIONS.items()}
        boxes |= {"comment:t1-plot": f"- {rng.randrange(99)}\n=é", "mark:overall": "-1"}
        typed = {box: text for box, text in boxes.items() if rng.random() < 0.55}
        changes = {box: text for box, text in typed.items() if text != shown.get(box, "")}
        entries, now = self.entries[number], self.graded[number]
        others = [entries[b] for b in changes if entries.get(b) not in (shown.get(b), changes[b])]
        replaced = [q for q in QUESTIONS if work.answer(q) != now.answer(q)]
        unseen = [q for q in replaced if {f"mark:{q}", f"comment:{q}"} & set(changes)]

        assert tab.save(typed) == (not others and not unseen)
        shown = shown | changes
        if others or unseen:
            self.seen["conflict"] += 1
            assert all(f'"{text}"' in as_text(tab.page) for text in others)
            assert changes.items() <= tab.fields.items()
            if rng.random() < 0.3:
                return  # the lecturer closes the tab
            assert tab.save()
            shown, replaced = entries | changes, []
        entries |= changes
        for question in set(QUESTIONS) - set(replaced):
            if shown.get(f"mark:{question}") == entries.get(f"mark:{question}"):
                self.marked_for[number, question] = now.answer(question)

    def total(self, number):
        marks = [self.entries[number].get(f"mark:{question}") for question in QUESTIONS]
        if None in marks or any(self.is_outdated(number, question) for question in QUESTIONS):
            return None
        adjustment = float(self.entries[number].get("mark:overall", 0))
        return max(self.graded[number].automatic + sum(map(float, marks)) + adjustment, 0)

    def give_back(self):
        """Return and import, as the guide says."""
        lecturer, platform = self.lecturer, self.platform
        totals = {n: total for n in NAMES if (total := self.total(n)) is not None}
        expected = platform.grades | {n: t / 10 * platform.maximum for n, t in totals.items()}
        code, printed = lecturer.give_back(platform.sheet() if self.rng.random() < 0.5 else None)
        assert code == (len(totals) < len(NAMES)), printed
        assert platform.import_grades(lecturer.grades, allow_updating=True) == []
        assert platform.grades == pytest.approx(expected, abs=0.005)
        assert lecturer.feedback.exists() == bool(totals)
        self.seen["uploaded"] += len(totals)

    def check_the_table(self):
        table = {number: {} for number in NAMES}
        for row in rows(self.lecturer.out / "hand-marks.csv"):
            for part in filter(row.get, ("mark", "comment")):
                table[int(row["student"])][f"{part}:{row['question']}"] = row[part].lstrip("'")
        assert table == self.entries


def test_no_mark_is_lost_no_change_goes_unannounced_and_each_upload_is_the_total(
    tmp_path, quick_course
):
    seen = Counter()
    for seed in range(6):
        rng, lecturer = random.Random(seed), Lecturer(tmp_path / str(seed), quick_course)
        with contextlib.ExitStack() as server:
            life = Life(lecturer, PLATFORMS[seed % 3](), rng, server)
            steps = (
                life.resubmit,
                life.grade,
                life.open_tabs,
                life.save,
                life.restart,
                life.give_back,
            )
            for step in rng.choices(steps, weights=[4, 3, 2, 7, 1, 2], k=50):
                print(seed, step.__name__)  # shown if the test fails
                step()
                life.check_the_table()
            life.give_back()
        seen += life.seen
    assert all(seen[event] >= 5 for event in ("damaged", "outdated", "conflict", "uploaded")), seen
