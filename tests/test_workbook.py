"""The copies of the chapters that a reader downloads, or opens with `make lab`."""

from pathlib import Path

import nbformat

CELL = """
from pcglib.front import explore, figure
def draw(k):
    fig, ax = figure()
    ax.plot([0, k, 1])
    return fig
explore(draw, {"k": [1, 2, 3]}, alt="A line.")
"""


def test_a_copy_has_its_figures_and_no_dead_control_and_is_never_replaced(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "book")
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    from executing import execute
    from workbook import add_copies

    source, copy = tmp_path / "01-a.ipynb", tmp_path / "workbook" / "01-a.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)]), source)
    executed = [(source, execute(source, tmp_path / "executed"))]
    add_copies(executed, copy.parent)
    html = nbformat.read(copy, 4).cells[0].outputs[0].data["text/html"]
    assert html.count("data:image/webp") == 1 and "<input" not in html
    copy.write_text("The reader's work")
    add_copies(executed, copy.parent)
    assert copy.read_text() == "The reader's work"


def test_a_downloaded_chapter_links_to_the_site_or_says_that_it_cannot(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "book")
    from executing import link_to_site

    text = "[a](04-lms.ipynb#eq-a) [b](../book/api.md) [c](#fig-c) [d](https://a.example/d.md)"
    known, unknown = (
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)]) for _ in range(2)
    )
    link_to_site(known, "https://a.example/course")
    assert [cell.source for cell in known.cells] == [
        "[a](https://a.example/course/notebooks/04-lms.html#eq-a) "
        "[b](https://a.example/course/book/api.html) [c](#fig-c) [d](https://a.example/d.md)"
    ]
    link_to_site(unknown, None)
    assert unknown.cells[0].source == text and "work only on" in unknown.cells[1].source
