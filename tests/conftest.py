import os

import pytest

from pcglib import recordings

collect_ignore = ["releases"]  # data for test_releases.py, with notebooks that are not to be run


def pytest_collection_modifyitems(items):
    """Start the longest files first, so that no worker is left waiting for one at the end."""
    longest = "test_tables.py", "test_site.py", "test_playing.py"
    items.sort(key=lambda item: item.path.name not in longest)


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs POSIX: its signals, links or file names")
    marker = item.get_closest_marker("recordings")  # it may name more sets than the usual
    if marker and not recordings.available(*recordings.SETS, *marker.args):
        fetch = " ".join(["pcglib fetch", *marker.args])
        pytest.skip(f"needs the real recordings: run `{fetch}`, or set PCGLIB_DATA")
