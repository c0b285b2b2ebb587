"""Typeset the question papers and their answers."""

import hashlib
import json
import tempfile
from importlib.util import find_spec
from pathlib import Path

from coursework import CourseworkError
from coursework.course import SOURCES, Course
from coursework.problems import examination, further, methods
from coursework.problems.problem import Problem, printed
from coursework.storage import write

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "_build"
PUBLISHED = BUILD / "assignments", BUILD / "html"  # the site, and what is copied into it
PAPERS = {
    paper: [p for module in modules for p in vars(module).values() if isinstance(p, Problem)]
    for paper, modules in {"problems": [methods, further], "examination": [examination]}.items()
}


def inputs(paper: str, seed: str, *, answers: bool) -> dict[str, str]:
    """What Typst is told. The version is made from the given numbers, and so reveals no more."""
    drawn = [(problem, problem.draw(seed)) for problem in PAPERS[paper]]
    numbers = {
        problem.name: {k: printed(v) for k, v in (given | problem.answers(given)).items()}
        for problem, given in drawn
    }
    version = hashlib.sha256(repr([given for _, given in drawn]).encode()).hexdigest()[:6]
    return {"paper": json.dumps({"numbers": numbers, "version": version, "answers": answers})}


def typeset(paper: str, seed: str, *, answers: bool) -> bytes:
    """One PDF: the questions alone, or each with its worked answer."""
    import typst

    given = inputs(paper, seed, answers=answers)
    return typst.compile(str(HERE / f"{paper}.typ"), sys_inputs=given, ignore_system_fonts=True)


def write_papers(out: Path, *, sources: Path = SOURCES, answers: bool = True) -> list[Path]:
    """Write the papers into `out`. They take the hidden seed, since students hold the other."""
    if find_spec("typst") is None:
        raise CourseworkError('typst is missing: pip install ".[coursework]"')
    if answers and any(out.resolve().is_relative_to(site.resolve()) for site in PUBLISHED):
        raise CourseworkError(f"{out} goes on the site; change --out, or add --no-answers")
    with tempfile.TemporaryDirectory() as root:
        seed = Course.create(Path(root), sources).hidden_seed
    files = {out / f"{paper}.pdf": typeset(paper, seed, answers=False) for paper in PAPERS}
    if answers:
        files |= {out / f"{p}-answers.pdf": typeset(p, seed, answers=True) for p in PAPERS}
    for path, contents in files.items():
        write(path, contents)
    return list(files)
