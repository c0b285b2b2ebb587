"""Sphinx extension that gives the cleaning page the library's weights, thresholds and wordings.

``_static/clean/library.js`` reads them. The page's example is written here too.
"""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from exporting import constant, low_pass
from scipy.signal import butter
from scipy.special import stdtrit
from sphinx.application import Sphinx

from pcglib import synth
from pcglib.methods.auto.features import BANDS
from pcglib.methods.gain import weights
from pcglib.methods.gain.bands import RATE
from pcglib.signals.beats import detector
from pcglib.signals.notes import Message, Note
from pcglib.signals.sync import drift
from pcglib.tool.judgement import Judgement
from pcglib.tool.wordings import Controls

SCRIPTS = Path(__file__).parents[1] / "_static" / "clean"
# As in: const { LEAD, OWN_SECONDS } = constants("signals.sync.correlator");
_WANTED = re.compile(r'const \{([\w\s,]+)\} =\s+constants\(\s*"([\w.]+)"')


def constants() -> dict[str, dict[str, Any]]:
    """Each constant that the page's scripts ask for, by module. A missing one fails the build."""
    found: dict[str, dict[str, Any]] = {}
    for script in sorted(SCRIPTS.rglob("*.js")):
        for names, module in _WANTED.findall(script.read_text(encoding="utf-8")):
            for name in re.findall(r"\w+", names):
                found.setdefault(module, {})[name] = in_words(constant(module, name))
    return found


def in_words(value: object) -> object:
    """A message names its settings as a form does, and a note keeps its kind."""
    if isinstance(value, Note):
        return {"kind": value.kind, "text": Controls().of(value)}
    return Controls().of(value) if isinstance(value, Message) else value


def detector_model() -> dict[str, Any]:
    """The heartbeat detector's weights, and the filters that `resample` and `band_pass` give it."""
    rate = detector.WORKING_RATE
    return detector.perceptron() | {
        "lowPass": low_pass(RATE // rate),
        "bandPasses": [butter(4, b, "bandpass", fs=rate, output="sos") for b in detector.BANDS_HZ],
    }


def write_library(folder: Path) -> None:
    """Write the weights, and all else that the page takes from the library."""
    arrays = weights.load("offline")
    # The library stores them in half precision too, so nothing is lost.
    packed = b"".join(array.astype("<f2").tobytes() for array in arrays.values())
    (folder / "weights.bin").write_bytes(packed)
    library = {
        "networkShapes": {name: array.shape for name, array in arrays.items()},
        "bandOfBin": BANDS.of_bin,
        # Student's t, by degrees of freedom from 1. With more, another bound is the tighter.
        "slopeQuantiles": stdtrit(np.arange(1, 9), drift._CONFIDENCE),
        "constants": constants(),
        "judgements": Judgement.__members__.copy(),
        "detector": detector_model(),
    }
    text = json.dumps(library, default=lambda array: (1 * array).tolist())  # flags as 0 and 1
    (folder / "library.json").write_text(text, encoding="utf-8")


def write_example(folder: Path) -> None:
    """Write a simulated murmur, heard by two microphones in a room with a crying baby."""
    scene = synth.scene("murmur", "baby", seconds=8, room=True)
    stereo = np.column_stack([scene.primary, scene.reference])
    soundfile.write(folder / "simulated-example.wav", stereo, scene.rate, "PCM_16")


def write_model(app: Sphinx, error: Exception | None) -> None:
    """Fill the page's ``model`` folder in the built site."""
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir, "_static", "clean", "model")
    folder.mkdir(parents=True, exist_ok=True)
    write_library(folder)
    write_example(folder)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("build-finished", write_model)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
