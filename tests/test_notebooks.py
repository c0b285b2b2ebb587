"""What every chapter must hold, and must not."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from tests import chapter_rules
from tests.chapter_rules import tag

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
CHAPTERS = [p for p in NOTEBOOKS if not re.search("reproduction|discussion|background", p.name)]


def text_of(path):
    return "\n".join(cell.source for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_listed_and_keeps_the_form(path):
    assert f"notebooks/{path.stem}\n" in (ROOT / "_toc.yml").read_text()
    assert chapter_rules.faults(nbformat.read(path, 4)) == []


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_sound_a_widget_checks_sources_and_exercises(path):
    text, tags = text_of(path), [tag(cell) for cell in nbformat.read(path, 4).cells]
    assert "listen(" in text and "explore(" in text and "check" in tags
    assert tags.count("work") >= 3
    assert "bibliography.md#" in text.partition("Further reading")[2]


def charted_needs():
    """For each chapter in the reading guide's chart, all that it builds on, directly or not."""
    needs = {}
    row = r"^\| (\w+)(?: to (\d+))? \| \[.*\|([\d, ]+)\|$"
    for first, last, named in re.findall(row, (ROOT / "book" / "using.md").read_text(), re.M):
        direct = re.findall(r"\d+", named)
        for chapter in map(str, range(int(first), int(last) + 1)) if last else [first]:
            needs[chapter] = set(direct).union(*(needs[earlier] for earlier in direct))
            direct = [chapter]
    return needs


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_chapter_uses_the_equations_of_only_those_that_the_chart_puts_before_it(path):
    needs = charted_needs() | {"A": set()}
    cited = re.findall(r"\]\(0?(\w+)-[\w-]+\.ipynb#(?:eq|alg)-", text_of(path))
    assert set(cited) <= needs[path.name.partition("-")[0].lstrip("0")] | {"A"}


def test_numbers_links_and_index_are_up_to_date_and_no_output_is_stored():
    command = [sys.executable, ROOT / "book" / "tidy.py", "--check"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def code(source, *tags):
    return nbformat.v4.new_code_cell(source, metadata={"tags": list(tags)})


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ([code("assert True")], "would stop a reader"),
        ([code("# Checks\nx = 1", "check")], "with checks"),
        ([code("x = 1", "hide-input")], "open with a comment"),
        ([code("# Data\nx = 1", "hide-input"), code("def f(): return x")], "`x` from a folded"),
        ([code("show(1, alt='')")], "lacks its label"),
        ([code("x = " + "1" * 90)], "over 88"),
        ([nbformat.v4.new_markdown_cell("### Exercise 1.1: one")], "out of form"),
        ([nbformat.v4.new_markdown_cell("As Figure 4.2 shows")], "could go stale"),
    ],
)
def test_the_rules_find_each_fault(cells, fault):
    assert fault in " ".join(chapter_rules.faults(nbformat.v4.new_notebook(cells=cells)))
