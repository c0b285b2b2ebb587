"""Rewrite the reference take and the budget's tables: ``python -m firmware.checks``."""

import sys

from pcglib.studies.stored_tables import DATA, as_csv

from . import budget, reference
from .programs import what_to_install


def main() -> None:
    """The reference comes first, since the builds include it."""
    if advice := what_to_install():
        sys.exit(advice)
    reference.PATH.write_text(reference.text(), encoding="utf-8", newline="\n")
    for name, table in budget.TABLES.items():
        path = DATA / "measured" / f"{name}.csv"
        path.write_text(as_csv(table()), encoding="utf-8", newline="\n")
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
