"""The problem sheets and the examination: their answers, their seed, and what reaches the site."""

import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("nbgrader", reason="needs the coursework extra")
pytest.importorskip("typst", reason="needs the coursework extra")

import typst

from coursework.__main__ import main
from coursework.course import SOURCES
from coursework.problems import papers
from coursework.problems.problem import Problem, Rounded, as_arrays, printed
from tests.coursework import problem_checks

ROOT = Path(__file__).parents[1]
PROBLEMS = [problem for paper in papers.PAPERS.values() for problem in paper]
WORDS = "".join(path.read_text(encoding="utf-8") for path in sorted(papers.HERE.glob("*.typ")))


def written(out, *options):
    assert main(["problems", "--out", str(out), *map(str, options)]) == 0
    return {path.name: path.read_bytes() for path in out.iterdir()}


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_every_answer_is_right_and_friendly_for_any_seed(problem):
    for values in itertools.product(*problem.choices.values()):
        given = dict(zip(problem.choices, values, strict=True))
        answers = problem.answers(given)
        expected = getattr(problem_checks, problem.name)(**as_arrays(given))
        assert answers.keys() == expected.keys() and not answers.keys() & given.keys()
        for key, answer in answers.items():
            wanted = expected[key]
            if not hasattr(wanted, "expected"):  # a simulation brings its own tolerance
                wanted = pytest.approx(np.asarray(wanted), rel=1e-6, abs=1e-9)
            assert np.asarray(answer) == wanted, (key, given)
        for value in (given | answers).values():
            printed(value)  # which refuses an exact number that is awkward by hand


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (-1e-17, "0"),
        (1200, "1200"),
        (-7 / 12, r"-7\/12"),
        (Rounded(-6.0206), "-6.02"),
        (Rounded(20.0), "20.0"),
        (Rounded(0.5), "0.500"),
        (Rounded(0.0123456), "0.0123"),
        (Rounded(647.8), "648"),
        (0.5 - 2j, "0.5 - 2upright(j)"),
        (-2j, "-2upright(j)"),
        (1 + 1j, "1 + upright(j)"),
        (3 + 0j, "3"),
        (0.4 + 1j / 3, r"0.4 + (1\/3)upright(j)"),
        ([1, -0.5], "[1, thin -0.5]"),
        ([[1, 2], [3, 4]], "mat(1, 2; 3, 4)"),
    ],
)
def test_numbers_are_printed_as_they_are_written_by_hand(value, text):
    assert printed(value) == text


@pytest.mark.parametrize("value", [2**0.5, 1 / 101, 1.2345])
def test_an_awkward_number_is_not_passed_off_as_exact(value):
    with pytest.raises(ValueError, match="neither a short decimal nor a simple fraction"):
        printed(value)


def test_each_problem_prints_all_of_its_numbers():
    texts = dict(re.findall(r'(?ms)^#(?:problem|question)\("(\w+)"(.*?)^\]\)', WORDS))
    assert texts.keys() == {problem.name for problem in PROBLEMS}
    for problem in PROBLEMS:
        given = problem.draw("")
        numbers = given | problem.answers(given)
        assert set(re.findall(r"#x\.(\w+)", texts[problem.name])) == numbers.keys()


def test_seeds_reach_every_choice():
    for problem in PROBLEMS:
        drawn = [problem.draw(str(seed)) for seed in range(100)]
        for key, options in problem.choices.items():
            assert {given[key] for given in drawn} == set(options)


@pytest.mark.parametrize("paper", papers.PAPERS)
def test_a_question_paper_holds_no_answer(paper, monkeypatch):
    before = [papers.typeset(paper, "a", answers=shown) for shown in (False, True)]
    true = Problem.answers
    monkeypatch.setattr(Problem, "answers", lambda *both: dict.fromkeys(true(*both), 77))
    assert papers.typeset(paper, "a", answers=False) == before[0]
    assert papers.typeset(paper, "a", answers=True) != before[1]


def test_the_examinations_marks_add_up():
    source, inputs = papers.HERE / "examination.typ", papers.inputs("examination", "", answers=True)
    selector = "selector(<marks>).or(heading)"
    found = typst.query(str(source), selector, sys_inputs=inputs, ignore_system_fonts=True)
    groups = itertools.groupby(json.loads(found), lambda element: element["func"] == "metadata")
    assert [sum(part["value"] for part in parts) for marks, parts in groups if marks] == [16] * 5


def test_the_papers_follow_the_hidden_seed_alone(tmp_path):
    sources = shutil.copytree(ROOT / "tests/releases/95b0df5/course/source", tmp_path / "source")
    shutil.copy(SOURCES / "seeds.toml", sources)
    default = written(tmp_path / "out")
    assert len(default) == 4
    seeds = (sources / "seeds.toml").read_text()
    (sources / "seeds.toml").write_text(seeds.replace('public = "', 'public = "new '))
    questions = written(tmp_path / "same", "--sources", sources, "--no-answers")
    assert len(questions) == 2 and questions.items() <= default.items()
    (sources / "seeds.toml").write_text(seeds.replace('hidden = "', 'hidden = "né '), "utf-8")
    other = written(tmp_path / "out", "--sources", sources)
    assert all(other[name] != default[name] for name in default)


@pytest.mark.parametrize("release", ["95b0df5", "c0db550"])
def test_sources_of_an_earlier_release_give_questions_without_answers(tmp_path, release):
    sources = ROOT / "tests" / "releases" / release / "course" / "source"
    files = written(tmp_path, "--sources", sources, "--no-answers")
    assert files.keys() == {"problems.pdf", "examination.pdf"}


@pytest.mark.parametrize("folder", ["assignments", "html/book", "problems/../html"])
def test_answers_are_never_written_where_the_site_would_offer_them(folder, capsys):
    out = ROOT / "_build" / folder
    assert main(["problems", "--out", str(out)]) == 2
    assert "goes on the site" in capsys.readouterr().err
    assert not list(out.glob("*-answers.pdf"))


def test_the_plan_sets_each_sheet_once_its_chapters_are_read():
    guide = (ROOT / "book" / "teaching.md").read_text(encoding="utf-8")
    plan = guide.partition("## A twelve-week plan")[2].partition("\n## ")[0]
    weeks = re.findall(r"(?m)^\| \d+ \|(.*?)\| (\d+) to (\d+) \|", plan)
    sheets = re.findall(r"(?s)#sheet\((\d+),.*?(\d+)\]\n(.*?)(?=#sheet|\n//|\Z)", WORDS)
    read, count = [], 0
    for (reading, *span), (_, last, text) in zip(
        weeks, sorted(sheets, key=lambda sheet: int(sheet[0])), strict=True
    ):
        read += map(int, re.findall(r"notebooks/(\d+)", reading))
        assert int(last) in read
        assert list(map(int, span)) == [count + 1, count := count + text.count("#problem(")]
    assert read == list(range(1, 27)) and count == len(papers.PAPERS["problems"])
