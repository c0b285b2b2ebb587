"""On the emulated Cortex-M4F: the same output as on the host, within the budget."""

import pandas as pd
import pytest

from pcglib import snr_db
from pcglib.studies.stored_tables import measured

from . import budget
from .programs import CORTEX, FAST, FIRMWARE, built, call

TARGETS = {
    "RAM (bytes)": 128_000,
    "Flash (bytes)": 400_000,
    "Instructions a second": 80_000_000,
    "Worst frame over mean": 1.5,
}
ALLOWED = {"expf", "logf", "log10f", "sqrtf", "memcpy", "memmove", "memset"}


def with_ram(parts):
    ram = parts[["State (bytes)", "Stack (bytes)", "Static (bytes)"]].sum(axis=1)
    return parts.assign(**{"RAM (bytes)": ram})


def test_the_output_is_the_hosts_but_for_rounding(report):
    """The target fuses its multiply-adds, and has another libm."""
    host, target = budget.runs(FAST), budget.runs(CORTEX)
    pairs = [pair for part in host for pair in zip(host[part], target[part], strict=True)]
    worst = min(snr_db(a.output, b.output) for a, b in pairs)
    report(f"Cortex-M4F: the output differs from the host's by at most {-worst:.0f} dB")
    assert worst > 45


def test_the_library_has_no_variables_and_calls_only_libm():
    listing = call("arm-none-eabi-nm", built(CORTEX) / "library" / "libpcglib.a")
    symbols = [line.split()[-2:] for line in listing.splitlines() if " " in line]
    assert {kind for kind, _ in symbols} <= set("TtRrU")
    assert {name for kind, name in symbols if kind == "U" and name[:4] != "pcg_"} <= ALLOWED
    assert all(name.startswith("pcg_") for kind, name in symbols if kind in "TR")


def test_every_part_is_within_the_budget(report):
    parts = with_ram(budget.parts())
    report(f"\n{budget.stages().to_string(index=False)}\n")
    report(parts[["Part", "Setting", *TARGETS]].to_string(index=False))
    report("Targets: " + "; ".join(f"{name} {most:,}" for name, most in TARGETS.items()))
    report("Instructions are not cycles, and no real board has been tried.")
    for name, most in TARGETS.items():
        assert parts[name].min() > 0 and parts[name].max() <= most, name


@pytest.mark.parametrize("name", budget.TABLES)
def test_a_stored_table_is_current(name):
    """Another compiler may move a figure by a tenth, a small size by 200 bytes, a share by 2."""
    fresh, stored = budget.TABLES[name](), measured(name)
    assert list(fresh) == list(stored)
    for column in stored:
        slack = {"(bytes)": 200, "(%)": 2}.get(column.split()[-1], 0)
        share = 0.1
        if column == "State (bytes)":
            slack = share = 0
        pd.testing.assert_series_equal(
            fresh[column],
            stored[column],
            check_dtype=False,
            check_exact=False,
            rtol=share,
            atol=slack,
            obj=f"{name}.csv is out of date, so run `make firmware-update`: {column}",
        )


def test_the_manual_quotes_the_stored_budget():
    manual = (FIRMWARE / "README.md").read_text("utf-8")
    for _, part in with_ram(measured("firmware")).query("Part == 'Stream'").iterrows():
        ram, flash, instructions, worst = part[list(TARGETS)]
        cells = f"{ram / 1e3:.0f} kB | {flash / 1e3:.0f} kB | {instructions / 1e6:.0f} million"
        assert f"| {part['Setting']} | {cells} | {worst:.2f} |" in manual
