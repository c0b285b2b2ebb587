"""Write the library's weights and constants as the headers in ``firmware/src/generated``.

The C sources ask for a constant by name, as the page's scripts do: ``SUBBAND_FLOOR`` is ``_FLOOR``
in ``stream/subband.py``. Shapes and tables are read from a new state of `pcglib.Stream`.
"""

import argparse
import math
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from exporting import LOW_PASS_REACH, constant, low_pass
from numpy.typing import ArrayLike

from pcglib import InputError
from pcglib.methods.gain.bands import RATE
from pcglib.methods.gain.limits import MAX_ATTENUATION
from pcglib.methods.gain.network import DILATIONS
from pcglib.methods.gain.weights import Folder, load
from pcglib.methods.stream import frame
from pcglib.methods.stream.network import Network
from pcglib.methods.stream.short_filter import taps_for

SOURCES = Path(__file__).parents[2] / "firmware" / "src"
FACTORS = (2, 4, 12)  # of the decimator: 8, 16 and 48 kHz
_STEPS = "features network normal_equations offset repetition short_filter spectral subband"
_MODULES = {step.upper(): f"methods.stream.{step}" for step in _STEPS.split()} | {
    "KERNELS": "methods.kernels",
    "LIMITS": "methods.gain.limits",
    "LMS": "methods.lms",
    "RLS": "methods.rls",
}
_WANTED = re.compile(rf"\b({'|'.join(_MODULES)})_([A-Z_]+)\b")


def literal(value: Any) -> str:
    """An integer, a float32 in the fewest digits that give it back, or an initialiser."""
    if np.ndim(value):
        return "{" + ", ".join(map(literal, value)) + "}"
    return str(value) if isinstance(value, int | np.integer) else f"{np.float32(value)!s}f"


def array(kind: str, name: str, values: ArrayLike) -> str:
    """The definition of a constant array."""
    values = np.asarray(values)
    if values.dtype == np.float64:  # what should be 0 is not quite, and differs between machines
        values = values.round(12) + 0.0
    shape = "".join(f"[{size}]" for size in values.shape)
    body = textwrap.fill(literal(values), 100, break_on_hyphens=False)
    return f"static const {kind} {name}{shape} =\n{body};\n"


def _defines(values: Mapping[str, Any]) -> list[str]:
    return [f"#define {name} {literal(value)}" for name, value in values.items()]


def _timing(state: frame.State) -> list[str]:
    return _defines(
        {
            "PCG_RATE": RATE,
            "PCG_FRAME": state.hop,
            "PCG_MAX_FACTOR": max(FACTORS),
            "PCG_DECIMATOR_DELAY": LOW_PASS_REACH,
        }
    )


def _constants(state: frame.State) -> list[str]:
    sources = (path for path in SOURCES.rglob("*.[ch]") if path.parent.name != "generated")
    wanted = {found for path in sources for found in _WANTED.findall(path.read_text("utf-8"))}
    design, network = state.short.design, state.spectral.network
    look_back = constant("methods.stream.short_filter", "LOOK_BACK")
    return _defines(
        {f"{prefix}_{name}": constant(_MODULES[prefix], name) for prefix, name in sorted(wanted)}
        | {
            "DESIGN_AHEAD": design.ahead,
            "DESIGN_BLOCK": design.block,
            "DESIGN_GROUPS": len(state.short.groups),
            "DESIGN_LOOK_BACK": [math.ceil(design.stretch * count) for count in look_back],
            "DESIGN_ORDER": design.order,
            "DESIGN_RELEASE": state.release,
            "DESIGN_SPAN": design.span,
            "DESIGN_TAPS": len(state.short.w),
            "DESIGN_THRESHOLD": design.threshold,
            "SHAPE_LAYERS": len(network.layers),
            "SHAPE_NARROW": len(network.local_output),
            "SHAPE_PAST": 2 * sum(DILATIONS["live"]),
            "SHAPE_WIDE_BANDS": len(state.spectral.repetition.steady),
            "SHAPE_WIDTH": network.past.shape[1],
        }
    )


def _tables(state: frame.State) -> list[str]:
    transform = state.analysis.transform
    return [
        array("float", "WINDOW", transform.window),
        array("float", "COSINES", transform.cosines),
        array("float", "SINES", transform.sines),
        array("uint8_t", "BAND_OF", state.analysis.band_of),
        array("float", "WIDE", state.spectral.repetition.wide.T),
        array("float", "LOW_PASS_1", [1.0]),
        *(array("float", f"LOW_PASS_{factor}", low_pass(factor)) for factor in FACTORS),
    ]


def _weights(network: Network) -> list[str]:
    """The large matrices become 16-bit multiples of one power of two."""
    large = {
        "INPUT_WEIGHTS": network.input[:-1].ravel(),
        "LAYER_WEIGHTS": network.layers[:, :-1].reshape(len(network.layers), 3, -1),
        "HEAD_WEIGHTS": network.heads[:-1].ravel(),
    }
    largest = max(float(np.abs(w).max()) for w in large.values())
    unit = 2.0 ** math.frexp(largest / np.iinfo(np.int16).max)[1]
    return [
        *_defines({"WEIGHT_UNIT": unit}),
        array("int", "DILATIONS", DILATIONS["live"]),
        array("float", "INPUT_BIAS", network.input[-1]),
        array("float", "LAYER_BIASES", network.layers[:, -1]),
        array("float", "HEAD_BIASES", network.heads[-1]),
        array("float", "LOCAL", network.local.T),
        array("float", "LOCAL_OUTPUT", network.local_output),
        *(array("int16_t", name, np.rint(w / unit).astype(np.int16)) for name, w in large.items()),
    ]


def header(name: str, writer: str, parts: list[str]) -> str:
    """The text of a generated header."""
    guard = f"PCG_{name.upper()}_H"
    opening = f"/* Generated by {writer}. Do not edit. */\n#ifndef {guard}\n#define {guard}\n"
    return "\n".join([opening, "#include <stdint.h>\n", *parts, "#endif\n"])


def headers(weights: Folder = None) -> dict[Path, str]:
    """Each header's path and text, with the library's network or one that you trained."""
    settings = RATE, taps_for(RATE), True, None, load("live", weights), MAX_ATTENUATION
    state = frame.new_state(frame.Settings(*settings), 2)
    parts = {
        "timing": _timing(state),
        "constants": _constants(state),
        "tables": _tables(state),
        "weights": _weights(state.spectral.network),
    }
    return {
        SOURCES / "generated" / f"{name}.h": header(name, "book/_ext/c_headers.py", lines)
        for name, lines in parts.items()
    }


def main() -> None:
    """Write the headers."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weights", help="a folder that training wrote")
    try:
        texts = headers(parser.parse_args().weights)
    except InputError as error:
        parser.error(str(error))
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
