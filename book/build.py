"""Build the site into ``_build/html``: ``python book/build.py``. A warning fails the build.

Jupyter Book executes one notebook at a time, and reuses its outputs even after the library has
changed. So this executes them itself, and hands them over in Jupyter Book's cache.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jupyter_cache
import nbformat
import yaml
from executing import BUILD, CHAPTERS, ROOT, execute_all, link_to_site, readers_copy

from pcglib import recordings


def closing_words(found: list[str]) -> str:
    """Where the site is, and how to get the recordings if it was built without some."""
    words = f"The site is in {BUILD / 'html'}. Read it with `make serve`."
    if missing := [name for name in recordings.SETS if name not in found]:
        words += (
            "\nIts results are those of the real recordings, from stored tables, but simulations "
            "stand in for their sounds and waveforms.\nFor the real ones, run `make fetch` "
            f"({recordings.size(*missing) / 1e6:.0f} MB) and then `make book` again."
        )
    return words


def write_downloads(executed: dict[Path, Path]) -> None:
    """Write what each chapter's download button gives, also under the chapter's earlier name."""
    folder = BUILD / "html" / "_sources" / "notebooks"
    for source, path in executed.items():
        notebook = readers_copy(path)
        link_to_site(notebook, os.environ.get("PCGLIB_SITE_URL"))
        nbformat.write(notebook, folder / source.name)
    settings = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    for old, new in settings["sphinx"]["config"]["redirects"].items():
        shutil.copy(folder / f"{Path(new).stem}.ipynb", folder / f"{Path(old).name}.ipynb")


def main() -> None:
    """Write the student copies, execute the notebooks, and render the site."""
    started, from_nothing = time.perf_counter(), not (BUILD / "executed").exists()
    found = [name for name in recordings.SETS if recordings.available(name)]
    print(f"Recordings: {', '.join(found) or 'none'}", flush=True)
    subprocess.run([sys.executable, "-m", "coursework", "release"], cwd=ROOT, check=True)
    questions = ["problems", "--no-answers", "--out", str(BUILD / "assignments")]
    subprocess.run([sys.executable, "-m", "coursework", *questions], cwd=ROOT, check=True)
    executed = dict(execute_all(CHAPTERS))
    for stale in (".jupyter_cache", ".doctrees", "html", "jupyter_execute"):
        shutil.rmtree(BUILD / stale, ignore_errors=True)
    cache = jupyter_cache.get_cache(BUILD / ".jupyter_cache")
    for source, path in executed.items():
        cache.cache_notebook_file(path, uri=str(source), check_validity=False)
    render = "from jupyter_book.cli.main import main; main()"
    options = ["build", str(ROOT), "--warningiserror", "--keep-going", "--quiet"]
    if status := subprocess.run([sys.executable, "-c", render, *options], check=False).returncode:
        sys.exit(status)
    write_downloads(executed)
    if from_nothing:  # for the benchmarks
        took = f"{time.perf_counter() - started:.0f} s, {'with' if found else 'without'} recordings"
        (BUILD / "full-build.txt").write_text(took)
    print(closing_words(found))


if __name__ == "__main__":
    main()
