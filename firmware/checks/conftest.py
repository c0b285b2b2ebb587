import pytest

from pcglib import recordings

from .programs import FAST, SANITIZED, what_to_install

FIGURES = []


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="every take, all under the sanitizers")


def pytest_sessionstart():
    if advice := what_to_install():
        pytest.exit(advice, returncode=1)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("recordings")
    if marker and not recordings.available(*marker.args):
        pytest.skip(f"needs the real recordings: run `pcglib fetch {' '.join(marker.args)}`")


@pytest.fixture
def everything(request):
    return request.config.getoption("--all")


@pytest.fixture
def long_runs(everything):
    """The build for the real recordings and the hour. The sanitizers are eight times slower."""
    return SANITIZED if everything else FAST


@pytest.fixture
def report():
    """Takes a figure, to be printed after the tests."""
    return FIGURES.append


def pytest_unconfigure():
    if FIGURES:
        print("", *FIGURES, sep="\n")
