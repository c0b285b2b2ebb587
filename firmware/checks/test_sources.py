"""What is generated or retyped is up to date, and the folder works as a library."""

import importlib
import json
import re
import tomllib

import numpy as np
import pytest

from pcglib.methods.stream import subband

from . import reference
from .programs import FIRMWARE, ROOT, call

UPDATE = "is out of date: run `make firmware-update`"


@pytest.fixture
def stale(monkeypatch):
    """Gives the names of the headers that the export would now write otherwise."""
    monkeypatch.syspath_prepend(ROOT / "book" / "_ext")
    headers = importlib.import_module("c_headers").headers
    return lambda: [path.name for path, new in headers().items() if path.read_text("utf-8") != new]


def test_the_headers_are_what_the_export_writes(stale):
    assert not stale(), f"a header {UPDATE}"


def test_a_changed_constant_makes_a_header_stale(stale, monkeypatch):
    monkeypatch.setattr(subband, "_TRUST", 1.01 * subband._TRUST)
    assert "constants.h" in stale()


def test_the_reference_take_is_what_the_library_gives():
    stored = dict(re.findall(r"int16_t (\w+)\S+ =([^;]+);", reference.PATH.read_text("utf-8")))
    for name, fresh in reference.arrays().items():
        samples = np.array(re.findall(r"-?\d+", stored[name]), int)
        assert np.abs(samples - fresh.ravel()).max() <= 1, f"reference.h {UPDATE}"


def test_arduino_and_platformio_name_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (FIRMWARE / "library.properties").read_text("utf-8").splitlines()
    arduino = dict(line.split("=", 1) for line in lines)
    platformio = json.loads((FIRMWARE / "library.json").read_text("utf-8"))
    for manifest, header in ((arduino, "includes"), (platformio, "headers")):
        assert (manifest["name"], manifest["version"]) == (project["name"], project["version"])
        assert (FIRMWARE / "src" / manifest[header]).is_file()


def test_another_cmake_project_runs_the_manuals_example_as_c_plus_plus(tmp_path):
    manual = (FIRMWARE / "README.md").read_text("utf-8")
    example, lines = (
        re.search(rf"```{kind}\n(.*?)```", manual, re.S)[1] for kind in ("c", "cmake")
    )
    main = "int main() { float x[PCG_FRAME] = {0}; return start() || every_10_ms(x, x, x); }"
    (tmp_path / "main.cpp").write_text(example + main)
    (tmp_path / "firmware").symlink_to(FIRMWARE)
    opening = "cmake_minimum_required(VERSION 3.16)\nproject(app CXX)\nadd_executable(app main.cpp)"
    (tmp_path / "CMakeLists.txt").write_text(f"{opening}\n{lines}")
    call("cmake", "-S", tmp_path, "-B", tmp_path / "build")
    call("cmake", "--build", tmp_path / "build")
    call(tmp_path / "build" / "app")
