"""A reader who changes the settings reaches the end, and a false claim still fails the build."""

import os
from pathlib import Path

import nbclient
import nbformat
import pytest

from tests.play import change_settings

ROOT = Path(__file__).parents[1]
METHOD_CHAPTERS = [2, 3, 4, 5, 6, 7, 8, 14, 15, 16, 17, 18, 19, 20, 21, 22]


def chapter(number):
    return next(ROOT.glob(f"notebooks/{number:02}-*.ipynb"))


def run_all(notebook, folder):
    """Run as JupyterLab does, where the first error ends the run. Returns the outputs."""
    settings = {name: value for name, value in os.environ.items() if name != "PCGLIB_WIDGETS"}
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=str(folder), env=settings)
    return [(cell, output) for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.mark.parametrize(
    "wild", [pytest.param(False, marks=pytest.mark.slow), True], ids=["mild", "wild"]
)
@pytest.mark.parametrize("number", METHOD_CHAPTERS)
def test_run_all_ends_with_every_visible_setting_changed(number, wild, tmp_path):
    notebook = nbformat.read(chapter(number), 4)
    assert len(change_settings(notebook, wild=wild)) >= 3
    for cell, output in run_all(notebook, tmp_path):
        shown = "".join(map(str, output.get("data", {}).values()))
        if "solution" in cell.metadata.get("tags", ()):
            assert output.data["text/markdown"].startswith("<details")
        elif not wild:
            assert "could not finish" not in shown, cell.source


def test_a_false_claim_fails_the_build_and_only_the_build(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "book")
    from executing import execute

    notebook = nbformat.read(chapter(4), 4)
    first = next(k for k, c in enumerate(notebook.cells) if "check" in c.metadata.get("tags", ()))
    notebook.cells = notebook.cells[: first + 1]
    notebook.cells[-1].source = notebook.cells[-1].source.replace("assert ", "assert not ", 1)
    nbformat.write(notebook, tmp_path / "false.ipynb")
    with pytest.raises(RuntimeError, match="AssertionError"):
        execute(tmp_path / "false.ipynb", tmp_path / "executed")
    assert "With yours" in run_all(notebook, tmp_path)[-1][1].data["text/html"]


def test_a_solution_and_the_readers_work_keep_their_own_variables(tmp_path):
    cells = [
        "from pcglib.front import checks, say, solution\ntarget = 1",
        "with checks():\n    assert target",
        "target, w = 'mine', 'mine too'",
        "with solution():\n    w = target + 1",
        "with solution():\n    say(f'The answer is {w + target}.')",
        "print(target, w)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    (_, answer), (_, printed) = run_all(notebook, tmp_path)
    assert "The answer is 3." in answer.data["text/markdown"]
    assert printed.text == "mine mine too\n"
