"""What the ports take from the library: `clean_model` for the page, and `c_headers` for C."""

import importlib
from typing import Any

from scipy.signal import firwin

from pcglib.signals.validation import Signal

LOW_PASS_REACH = 10  # samples each way, at the lower rate


def constant(module: str, name: str) -> Any:
    """A constant of a module of `pcglib`, public or not. A missing one is a `KeyError`."""
    defined = vars(importlib.import_module(f"pcglib.{module}"))
    return defined[name if name in defined else f"_{name}"]


def low_pass(factor: int) -> Signal:
    """The filter with which `pcglib.resample` lowers a rate by a whole factor."""
    return firwin(2 * LOW_PASS_REACH * factor + 1, 1 / factor, window=("kaiser", 5.0))
