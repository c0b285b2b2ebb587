"""Record what a release promises, for ``tests/test_releases.py`` to hold later ones to.

Run it with a checkout of that release first on the path, and name a new folder:

    PYTHONPATH=../checkout python tests/releases/record.py tests/releases/COMMIT
"""

import ast
import contextlib
import functools
import importlib
import inspect
import io
import json
import pkgutil
import re
import shutil
import sys
import tempfile
import tomllib
import typing
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import yaml

import pcglib
import pcglib.front

ROOT = Path(pcglib.__file__).parents[1]
ASSIGNMENT = "a2-lms"
BORROWING = """
honest = block_lms
def block_lms(primary, reference, taps, step, block):
    pcglib.NLMS(taps).process(primary, reference)
    return honest(primary, reference, taps, step, block)
"""


def find(path: str) -> Any:
    """The object at a dotted path, reached by attributes alone as a program would reach it."""
    return functools.reduce(getattr, path.split(".")[1:], pcglib)


def parameters(function: Any) -> list[str]:
    """A signature without annotations, such as ``["x", "*", "taps=8"]``."""
    found: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(p[0] == "*" for p in found):
            found.append("*")
        found.append(str(parameter.replace(annotation=parameter.empty)))
    return found


def options(method: str) -> list[str]:
    """The settings that `denoise` passes on to a method."""
    return [each for each in parameters(pcglib.METHODS[method].load()) if "=" in each]


def members(kind: type) -> set[str]:
    """The public attributes of a class's instances, with those that its methods assign."""
    names = set()
    for base in filter(is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        names |= set(re.findall(r"self\.(\w+)(?=[^=\n(]* = )", inspect.getsource(base)))
    return {name for name in names if not name.startswith("_")}


def is_ours(kind: Any) -> bool:
    """Whether this is a class of the library."""
    return inspect.isclass(kind) and kind.__module__.startswith("pcglib")


def made_by(function: Any) -> type | None:
    """The class of the library that a call gives, alone or in a container."""
    if inspect.isclass(function):
        return function
    hints = [inspect.get_annotations(function).get("return")] if callable(function) else []
    for hint in hints:
        hints += typing.get_args(hint)
    return next(filter(is_ours, hints), None)


def accepts(function: Any, call: str) -> bool:
    """Whether a function takes a call of a shape such as ``"_, _, taps=_"``; ``...`` is more."""
    given = call.split(", ") if call else []
    signature = inspect.signature(function)
    bind = signature.bind_partial if "..." in given else signature.bind
    try:
        bind(*[0] * given.count("_"), **{each[:-2]: 0 for each in given if "=" in each})
    except TypeError:
        return False
    return True


def flags(entry_point: str, command: list[str]) -> list[str]:
    """The flags that a command's help lists, and the choices that it gives in braces."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        pkgutil.resolve_name(entry_point)([*command, "--help"])
    entries = " ".join(re.findall(r"(?m)^  (-\S+(?: \S+)*)", text.getvalue()))
    choices = re.findall(r"\w+", " ".join(re.findall(r"\{.*?\}", entries)))
    return sorted({*re.findall(r"(?<!\S)--?[a-z][\w-]*", entries), *choices})


def pages() -> list[str]:
    """The addresses of the site's pages, redirects and student copies."""
    listed = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
    copies = sorted(ROOT.glob("coursework/source/*.ipynb"))
    settings = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    listed += settings["sphinx"]["config"]["redirects"]
    return [f"{page}.html" for page in listed] + [f"assignments/{path.name}" for path in copies]


def _api() -> dict[str, Any]:
    page = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
    paths = re.findall(r"\.\. auto(?:function|class|exception):: (\S+)", page)
    for module in map(find, re.findall(r"\.\. automodule:: (\S+)", page)):
        own = inspect.getmembers(module, lambda x, m=module: inspect.getmodule(x) is m)
        paths += [f"{module.__name__}.{name}" for name, _ in own if not name.startswith("_")]
    signatures, fields, errors = {}, {}, {}
    for path in paths:
        thing = find(path)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            errors[path] = [base.__name__ for base in thing.__mro__[1:-1]]
            continue
        signatures[path] = parameters(thing)
        if kind := made_by(thing):
            fields[path] = sorted(members(kind))
        for name in fields[path] if inspect.isclass(thing) else ():
            if inspect.isroutine(getattr(thing, name, None)):
                signatures[f"{path}.{name}"] = parameters(getattr(thing, name))
    lists = [f"pcglib.synth.{name}" for name in ("BODIES", "NOISES", "MURMURS", "LUNGS", "SITES")]
    return {
        "signatures": signatures,
        "members": fields,
        "errors": errors,
        "lists": {path: list(find(path)) for path in [*lists, "pcglib.front.COLOURS"]},
        "labels": {name: method.label for name, method in pcglib.METHODS.items()},
        "options": {name: options(name) for name in pcglib.METHODS},
    }


def _imports(tree: ast.AST) -> Iterator[tuple[str, str, str]]:
    """For each import from the library: a statement, the name that it binds, and its path."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("pcglib"):
                statement = f"from {node.module} import {alias.name}"
                yield statement, alias.asname or alias.name, f"{node.module}.{alias.name}"
            elif isinstance(node, ast.Import) and alias.name.startswith("pcglib"):
                bound = (alias.asname, alias.name) if alias.asname else ("pcglib", "pcglib")
                yield f"import {alias.name}", *bound


def _path(node: ast.AST, names: Mapping[str, str]) -> str | None:
    """The path in the library that an expression names, if it names one."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute) and (owner := _path(node.value, names)):
        return f"{owner}.{node.attr}" if hasattr(find(owner), node.attr) else None
    return None


def _shape(call: ast.Call) -> str:
    positional = ["..." if isinstance(each, ast.Starred) else "_" for each in call.args]
    named = [f"{each.arg}=_" if each.arg else "..." for each in call.keywords]
    return ", ".join(positional + sorted(named))


def _chapters() -> dict[str, Any]:
    """What the chapters import, name and call. An attribute of a result is matched by its name."""
    imports, attributes, calls = set(), set(), defaultdict(set)
    for chapter in sorted(ROOT.glob("notebooks/*.ipynb")):
        cells = nbformat.read(chapter, 4).cells
        tree = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
        names = {}
        for statement, name, path in _imports(tree):
            exec(statement, {})
            imports.add(statement)
            names[name] = path
        for node in ast.walk(tree):
            if path := _path(node, names):
                calls.setdefault(path, set())
            elif isinstance(node, ast.Attribute):
                attributes.add(node.attr)
            path = _path(node.func, names) if isinstance(node, ast.Call) else None
            if path and not inspect.isbuiltin(find(path)):  # such as a dictionary's `values`
                calls[path].add(_shape(node))
    kinds = {path: made_by(find(path)) for path in sorted(calls)}
    used = {path: sorted(members(kind) & attributes) for path, kind in kinds.items() if kind}
    return {
        "imports": sorted(imports),
        "calls": {path: sorted(calls[path]) for path in sorted(calls)},
        "members": {path: names for path, names in used.items() if names},
    }


def _commands() -> dict[str, list[str]]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    tool, grader = project["scripts"]["pcglib"], "coursework.__main__:main"
    commands = [[tool], [tool, "denoise"], [tool, "fetch"]]
    commands += [[grader, name] for name in ("release", "grade", "mark", "return", "export")]
    return {" ".join(words): flags(words[0], words[1:]) for words in commands}


def _write_signals(folder: Path) -> None:
    folder.mkdir()
    scene = pcglib.synth.scene(seconds=1, rate=333)
    pair = np.column_stack([scene.primary, scene.reference])[:100]
    np.save(folder / "samples.npy", pair)
    for suffix in (".wav", ".flac", ".csv"):
        pcglib.write_audio(folder / f"mono{suffix}", pair[:, 0], scene.rate)
        pcglib.write_audio(folder / f"stereo{suffix}", pair, scene.rate)


def _write_course(folder: Path) -> None:
    """One assignment with its own seeds, and one student, who borrows a filter for one task."""
    sources, handed_in = folder / "source", folder / "submissions" / "ada"
    sources.mkdir(parents=True)
    handed_in.mkdir(parents=True)
    for name in (f"{ASSIGNMENT}.ipynb", "toolkit.py"):
        shutil.copy(ROOT / "coursework" / "source" / name, sources)
    (sources / "seeds.toml").write_text('public = "spring term"\nhidden = "a fixture"\n')
    main = importlib.import_module("coursework.__main__").main
    assert main(["release", "--sources", str(sources), "--out", str(handed_in)]) == 0

    path = handed_in / f"{ASSIGNMENT}.ipynb"
    copy, model = nbformat.read(path, 4), nbformat.read(sources / path.name, 4)
    for cell, solved in zip(copy.cells, model.cells, strict=True):
        if solved.metadata.get("nbgrader", {}).get("solution"):
            cell.source = solved.source + BORROWING * cell.id.endswith("-block")
        cell.source = cell.source.replace('STUDENT = ""', 'STUDENT = "ada"')
    nbformat.write(copy, path)
    with tempfile.TemporaryDirectory() as out:
        assert main(["grade", str(handed_in.parent), "--sources", str(sources), "--out", out]) == 0
        _mark_by_hand(Path(out) / "hand-marks.csv")
        assert main(["return", out]) == 0
        shutil.copytree(out, folder / "marks", ignore=shutil.ignore_patterns("*.html", "*.zip"))


def _mark_by_hand(path: Path) -> None:
    """Give every answer half a mark and a comment, as the marking page would store them."""
    table = importlib.import_module("coursework.hand_marks").HandMarks.read(path)
    for row in table.rows.values():
        row |= {"mark": "0.5", "comment": f"=A comment, on {row['question']}"}
    table.save()


def _write_json(path: Path, sections: Mapping[str, Any]) -> None:
    """Indent, but keep each short list on one line, so that an entry is a line."""
    text = json.dumps(sections, indent=1, ensure_ascii=False)
    text = re.sub(r"\n {3}(?=\")|\n {2}(?=\])", " ", text)
    path.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    _write_json(target / "interface.json", {**_api(), "commands": _commands(), "pages": pages()})
    _write_json(target / "chapters.json", _chapters())
    _write_signals(target / "signals")
    _write_course(target / "course")
