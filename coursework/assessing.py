"""Run one student's notebook, and fill in their report."""

import symtable
from contextlib import suppress
from dataclasses import dataclass, replace

from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from nbgrader.utils import is_solution, is_task

from coursework import rendering
from coursework.course import SEED_LINE, is_question, is_test, label_of
from coursework.repair import Cell, Role, Submission
from coursework.reports import Check, Question, Report, digest
from coursework.running import STOPPED, Outcome, Runner, Step


@dataclass
class Assignment:
    name: str
    model: NotebookNode  # with its solutions and hidden tests
    blank: NotebookNode

    def unmarked(self, student: str) -> Report:
        def worth(cell: NotebookNode) -> tuple[str, float]:
            return label_of(cell), cell.metadata.nbgrader.points

        checks = [Check(*worth(cell)) for cell in self.model.cells if is_test(cell)]
        questions = [Question(*worth(cell)) for cell in self.model.cells if is_question(cell)]
        return Report(student, self.name, checks, questions)

    def answer_names(self) -> set[str]:
        """The global names that the model's answers define, and so the student's must."""
        names = set()
        for cell in self.model.cells:
            if is_solution(cell) and cell.cell_type == "code":
                with suppress(SyntaxError):
                    code = TransformerManager().transform_cell(cell.source)
                    symbols = symtable.symtable(code, self.name, "exec").get_symbols()
                    names |= {symbol.get_name() for symbol in symbols if symbol.is_assigned()}
        return names


def run(assignment: Assignment, work: Submission, runner: Runner) -> list[Outcome]:
    """An outcome for each cell of the notebook."""
    tests = {label_of(cell): cell.source for cell in assignment.model.cells if is_test(cell)}

    def step(cell: Cell) -> Step:
        if cell.label in tests:
            return Step(tests[cell.label], "check")
        return Step(cell.source, "lecturer" if cell.role is Role.GIVEN else "student")

    steps = [step(cell) for cell in work.cells if cell.kind == "code"]
    outcomes = iter(runner.run(steps, assignment.answer_names()))
    return [next(outcomes) if cell.kind == "code" else Outcome() for cell in work.cells]


def assess(report: Report, assignment: Assignment, work: Submission, ran: list[Outcome]) -> None:
    checks = {check.name: check for check in report.checks}
    for number, (cell, outcome) in enumerate(zip(work.cells, ran, strict=True), start=1):
        if check := checks.get(cell.label):
            _mark(check, outcome)
        elif cell.role is Role.GIVEN and SEED_LINE.search(cell.source):
            report.typed_id = outcome.student.strip()
            if not report.typed_id:
                report.notes.append("STUDENT is empty, so the practice data was used.")
        expected = check or outcome.error == "Not answered." or cell.role is Role.EDITED
        if outcome.error.startswith(STOPPED) or (outcome.error and not expected):
            report.notes.append(f"Cell {cell.label or number}: {outcome.error}")
        shown = replace(outcome, error="") if check else outcome
        report.cells.append([cell.label, _html(cell, shown, report.notes)])
    for question in report.questions:
        _gather(question, assignment, work.cells, report, ran)


def _mark(check: Check, outcome: Outcome) -> None:
    if outcome.error:
        check.reason = outcome.error
        return
    score = check.out_of if outcome.score is None else outcome.score
    check.mark = float(min(max(score, 0), check.out_of))
    check.reason = (outcome.reason or "Below the target.") if score < check.out_of else ""


def _html(cell: Cell, outcome: Outcome, notes: list[str]) -> str:
    if cell.kind != "code":
        text, faults = rendering.markdown(cell.source, cell.attachments)
        notes += faults
        return f'<div class="{"text" if cell.role is Role.GIVEN else "text own"}">{text}</div>'
    if cell.role is Role.EARLIER or not cell.source.strip():
        return ""
    shown = rendering.outputs(outcome.outputs, outcome.error)
    if cell.role is Role.GIVEN and SEED_LINE.search(cell.source):
        return shown
    code = rendering.code(cell.source)
    if cell.role is Role.EDITED:
        return f"<details><summary>The next cell, as it was handed in</summary>{code}</details>"
    if cell.role is Role.GIVEN:
        return f"<details><summary>Given code</summary>{code}</details>{shown}"
    return f'<div class="own">{code}{shown}</div>'


def _gather(
    question: Question,
    assignment: Assignment,
    cells: list[Cell],
    report: Report,
    ran: list[Outcome],
) -> None:
    """Collect a question's rubric and answer, with the cells that the student put beside it."""
    originals = [label_of(cell) for cell in assignment.model.cells]
    place = originals.index(question.name)
    model, stub = assignment.model.cells[place], assignment.blank.cells[place].source.strip()
    asked = model if is_task(model) else assignment.model.cells[max(place - 1, 0)]
    if asked.cell_type == "markdown" and not is_solution(asked):
        question.rubric = rendering.markdown(asked.source, asked.get("attachments", {}))[0]
    if model.cell_type == "code":
        question.model = rendering.code(model.source)
    elif not is_task(model):
        question.model = rendering.markdown(model.source, model.get("attachments", {}))[0]

    start = end = [cell.label for cell in cells].index(question.name)
    while not is_task(model) and start > 0 and cells[start - 1].role is Role.ADDED:
        start -= 1
    # A task has no cell for its answer, which is whatever follows until the next given cell.
    following = (Role.ADDED, Role.ANSWER) if is_task(model) else (Role.ADDED,)
    while end + 1 < len(cells) and cells[end + 1].role in following:
        end += 1
    own = [i for i in range(start, end + 1) if cells[i].source.strip() not in ("", stub)]
    question.answer = "".join(report.cells[i][1] for i in own)
    if model.cell_type == "markdown" and all(cells[i].kind == "code" for i in own):
        # A written answer may stand anywhere in the notebook.
        texts = [i for i, c in enumerate(cells) if c.role is Role.ADDED and c.kind != "code"]
        if texts := [i for i in texts if cells[i].source.strip() not in ("", stub)]:
            remark = rendering.remark("No text was written here. This comes from other cells.")
            question.answer += f"<p>{remark}</p>{''.join(report.cells[i][1] for i in texts)}"
            own += texts
    if model.cell_type == "code" and "<img " not in question.answer:
        others = [i for i, cell in enumerate(cells) if cell.role is not Role.GIVEN]
        plots = [shown for i in others for shown in ran[i].outputs if shown[0] == "picture"]
        if plots or own:
            where = "These come from other cells." if plots else "Nor did any other."
            question.answer += f"<p>{rendering.remark(f'This cell drew no plot. {where}')}</p>"
            question.answer += rendering.outputs(plots, "")
    if is_task(model) and not own:
        question.answer = f"<p>{rendering.remark('See the whole notebook.')}</p>"
    written = digest([[cells[i].source, cells[i].attachments] for i in own])
    question.version = f"{written}-{_drawn(question)}"


def _drawn(question: Question) -> str:
    """A digest of an answer's pictures, which any of the code above them can change."""
    return digest(rendering.PICTURE.findall(question.answer))


def keep_versions(report: Report, earlier: Report) -> None:
    """Let the hand marks stand for the answers that have not changed since an earlier grading.

    The same work that runs the same way is the same answer, even if Matplotlib draws it a little
    differently. A version from release 1.1 stands for the text alone, so pictures are compared too.
    """
    is_rerun = (report.work, report.notes) == (earlier.work, earlier.notes)
    before = {question.name: question for question in earlier.questions}
    for question in report.questions:
        old, text = before.get(question.name), question.version.partition("-")[0]
        if old and text == old.version.partition("-")[0]:
            same = is_rerun or _drawn(old) == _drawn(question)
            question.version = old.version if same else question.version
