"""Set up the process in which students' code runs. Importing this module does so.

On Linux it is imported once, and each notebook gets a fork of that process, which saves most of
the time that grading would otherwise take.
"""

import inspect
import os
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

# What a student prints reaches their page, so the lecturer's secrets must not be here to print.
for _name in list(os.environ):
    if re.search("COURSEWORK|SECRET|TOKEN|KEY|PASS|CREDENTIAL|AUTH", _name, re.IGNORECASE):
        del os.environ[_name]
for _name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS":
    os.environ[_name] = "1"  # the notebooks run side by side
os.environ["MPLBACKEND"] = "agg"

_numba: Any = import_module("numba")
_compile = _numba.njit


def _njit(*arguments: Any, **options: Any) -> Callable[..., Any]:
    """Compile all but pcglib's loops, which would then escape the watch for borrowed filters."""
    if arguments and inspect.isfunction(arguments[0]):
        return _njit(**options)(arguments[0])
    compiler = _compile(*arguments, **options)
    return lambda f: f if str(f.__module__).startswith("pcglib.") else compiler(f)


_numba.njit = _njit
for _name in "matplotlib.pyplot", "scipy.signal", "pcglib.synth", "coursework.shell":
    import_module(_name)
for _name in "IPython.core.completerlib", "IPython.core.magics", "matplotlib.backends.backend_agg":
    import_module(_name)  # each notebook would otherwise load these for itself
