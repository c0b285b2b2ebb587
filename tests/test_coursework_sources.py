"""The checks inside the assignments, run without a kernel to try many wrong answers."""

import re
from pathlib import Path

import nbformat
import pytest

SOURCES = Path(__file__).parents[1] / "coursework" / "source"
NAMES = sorted(path.stem for path in SOURCES.glob("*.ipynb"))


@pytest.fixture(autouse=True)
def toolkit(monkeypatch):
    monkeypatch.syspath_prepend(SOURCES)


def code_cells(name):
    cells = nbformat.read(SOURCES / f"{name}.ipynb", 4).cells
    return {c.id[3:]: c.source for c in cells if c.cell_type == "code" and c.id[3:] != "plot"}


def define(cells):
    """Run everything but the checks and the experiment."""
    names = {}
    for label, source in cells.items():
        if not label.startswith(("check-", "experiment")):
            exec(source, names)
    return names


@pytest.mark.parametrize("name", NAMES)
def test_every_task_has_a_hidden_test_that_replayed_answers_fail(name):
    cells = code_cells(name)
    names = define(cells)
    solutions = "\n".join(source for source in cells.values() if "BEGIN SOLUTION" in source)
    functions = re.findall(r"(?m)^def (\w+)", solutions)
    checks = [label for label in cells if label.startswith("check-") and "experiment" not in label]
    assert len(checks) >= 4

    def memorising(function, seen, learning):
        def call(*given):
            key = repr([value for value in given if not callable(value)])
            if learning:
                seen[key] = function(*given)
            return seen.get(key, next(iter(seen.values())))

        return call

    models = {function: names[function] for function in functions}
    for label in checks:
        visible, hidden = cells[label].split("# BEGIN HIDDEN TESTS")
        seen = {function: {} for function in functions}
        for learning in True, False:
            names |= {f: memorising(models[f], seen[f], learning) for f in functions}
            exec(visible, names)
        try:
            exec(hidden, names)
        except (AssertionError, ValueError):
            continue
        assert names.get("_score") == 0, f"{label} accepts the visible check's answers"


@pytest.mark.parametrize(
    ("name", "label", "old", "new", "check"),
    [
        (
            "a1-wiener",
            "solve",
            " + delta * np.eye(len(R))",
            " + 1e-12 * np.eye(len(R))",
            "regulariser",
        ),
        ("a1-wiener", "solve", " / len(primary)", "", "regulariser"),
        ("a1-wiener", "solve", "taps, ahead) for", "taps, 0) for", "paths"),
        ("a1-wiener", "hold-out", "[:fit], references[:, :fit]", ", references", "hold-out"),
        ("a2-lms", "block", "len(cleaned[part])", "block", "block"),
        ("a2-lms", "project", " + delta * np.eye(len(rows))", "", "project"),
        ("a2-lms", "cautious", " + caution * taps * power", "", "cautious"),
        ("a2-lms", "cautious", "[n] = error", "[n] = primary[n] - weights @ u", "cautious"),
        ("a3-rls", "direct", "delta * forgetting ** len(primary)", "delta", "direct"),
        ("a3-rls", "trusting", "trust[n] * ", "", "weights"),
        ("a3-rls", "trusting", "/ delta", "* delta", "weights"),
        ("a3-rls", "sliding", "n - window", "n - window - 1", "sliding"),
        ("a4-ica", "sphere", "np.sqrt(values[keep])", "values[keep]", "sphere"),
        ("a4-ica", "orthonormal", "W @ W.T", "W.T @ W", "orthonormal"),
        ("a4-ica", "separate", ", axis=1)[:, None]", ")", "separate"),
        ("a5-cascades", "integer", " + (1 << (drop - 1))", "", "integer"),
        ("a5-cascades", "integer", "power_of_two(error)", "error", "integer"),
        ("a5-cascades", "integer", "min(max(error, -32768), 32767)", "error", "saturation"),
        ("a5-cascades", "cascade", "-least_db / 10", "-least_db / 20", "cascade"),
        ("a6-capstone", "lag", "abs(products[allowed])", "products[allowed]", "lag"),
    ],
)
def test_the_hidden_test_alone_catches_a_mistake(name, label, old, new, check):
    cells = code_cells(name)
    hidden = cells[f"check-{check}"].split("# BEGIN HIDDEN TESTS")[1]
    exec(hidden, define(cells))
    assert old in cells[label]
    cells[label] = cells[label].replace(old, new)
    with pytest.raises(AssertionError):
        exec(hidden, define(cells))


@pytest.mark.parametrize("name", NAMES)
def test_the_model_solution_survives_other_seeds(name, monkeypatch):
    monkeypatch.setenv("COURSEWORK_STUDENT", "someone else")
    monkeypatch.setenv("COURSEWORK_SECRET", "another year")
    names, scores = {}, []
    for source in code_cells(name).values():
        exec(source, names)
        scores.append(names.pop("_score", 0))
    assert sum(scores) == (16 if "capstone" in name else 0)


def test_the_capstone_gives_nothing_for_doing_nothing():
    cells = code_cells("a6-capstone")
    names = define(cells | {"cancel": "def cancel(primary, reference, rate): return primary"})
    for label in "steady", "shifted", "moving":
        exec(cells[f"check-{label}"], names)
        assert names["_score"] == 0
    with pytest.raises(AssertionError, match="steady scene"):
        exec(cells["check-unrelated"], names)


def test_the_capstone_tells_no_student_that_doing_nothing_has_passed(capsys):
    cells = code_cells("a6-capstone")
    names = define(cells | {"cancel": "def cancel(primary, reference, rate): return primary"})
    visible = {label: source.split("# BEGIN HIDDEN")[0] for label, source in cells.items()}
    for label in "steady", "shifted", "moving":
        exec(visible[f"check-{label}"], names)
    with pytest.raises(AssertionError, match="earns nothing"):
        exec(visible["check-unrelated"], names)
    printed = capsys.readouterr().out
    assert printed.count("would earn no marks") == 3 and "passed" not in printed


@pytest.mark.parametrize("name", NAMES)
def test_the_chapters_that_an_assignment_names_exist(name):
    text = (SOURCES / f"{name}.ipynb").read_text("utf-8")
    chapters = {path.stem for path in SOURCES.parents[1].glob("notebooks/*.ipynb")}
    named = set(re.findall(r"`(\d\d-[a-z-]+)`", text))
    assert named and named <= chapters
