"""The stored tables are what the code computes from the recordings today."""

import io

import pandas as pd
import pytest

from pcglib.studies import stored_tables

RECIPES = stored_tables.recipes()
SLOW = {"peers", "thesis_grid", "field_two"}
EMULATED = {"firmware", "firmware_stages"}  # `make firmware` measures and checks these


def test_every_stored_table_has_a_recipe_and_every_recipe_a_table():
    stored = {path.stem for path in (stored_tables.DATA / "measured").glob("*.csv")}
    assert stored == set(RECIPES) | EMULATED


def needing(name):
    more = ("screening", "training") if name.startswith("screening") else ()
    marks = [pytest.mark.recordings(*more)]
    return pytest.param(name, marks=[*marks, pytest.mark.slow] if name in SLOW else marks)


@pytest.mark.parametrize("name", list(map(needing, RECIPES)))
def test_stored_table_is_current(name):
    fresh = pd.read_csv(io.StringIO(stored_tables.as_csv(RECIPES[name]())), dtype={"table": str})
    stored = stored_tables.measured(name)
    assert list(fresh) == list(stored) and len(fresh) == len(stored)
    for column in stored:
        # Decibels may differ in their last digits between processors. An MSE is far smaller.
        size = stored[column].abs().max() if stored[column].dtype.kind == "f" else 0
        pd.testing.assert_series_equal(
            fresh[column], stored[column], check_dtype=False, rtol=0.01, atol=min(0.05, 0.02 * size)
        )
