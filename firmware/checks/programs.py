"""Build the C, and run signals through it."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcglib import Stream
from pcglib.methods.gain.bands import RATE
from pcglib.methods.gain.limits import BODIES, MAX_ATTENUATION
from pcglib.methods.stream.frame import hop_for
from pcglib.signals.validation import Signal

FIRMWARE = Path(__file__).parents[1]
ROOT = FIRMWARE.parent
SANITIZED, FAST, CORTEX = "sanitized", "fast", "cortex-m4f"  # the builds of CMakeLists.txt
FRAME = hop_for(RATE)
OK, REPAIRED, RESTARTED = range(3)
STAGES = ("Short filter", "Transforms", "Sub-band filters", "Features", "Network", "Repetition")
_RECORD = np.dtype(
    [
        ("samples", "f4", FRAME),
        ("status", "i4"),
        ("stack", "u4"),
        ("instructions", "u4"),
        ("stages", "u4", len(STAGES)),
    ]
)
_QEMU = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -icount shift=0"
_PACKAGES = {
    "cc": "gcc",
    "c++": "g++",
    "cmake": "cmake",
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "qemu-system-arm": "qemu-system-arm",
}
_PATIENCE = 1800  # s, for any one program

Part = tuple[str | float, ...]  # the arguments of run.c


class Run(NamedTuple):
    """What a part made of a signal. The costs in ``frames`` are 0 but on the Cortex-M4F."""

    output: Signal
    frames: NDArray[np.void]
    state_bytes: int


def call(*command: object, cwd: Path | None = None) -> str:
    """What a program prints. If it fails, that is in the error."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_PATIENCE
    )
    if done.returncode:
        said = done.stdout + done.stderr
        raise RuntimeError(f"{' '.join(words)} ended with status {done.returncode}:\n{said}")
    return done.stdout


def what_to_install() -> str | None:
    """Advice, if a tool is missing."""
    missing = {tool: package for tool, package in _PACKAGES.items() if not shutil.which(tool)}
    if "arm-none-eabi-gcc" not in missing:
        found = call("arm-none-eabi-gcc", "-print-file-name=rdimon.specs").strip()
        if not Path(found).is_absolute():
            missing["newlib"] = "libnewlib-arm-none-eabi"
    if not missing:
        return None
    install = f"sudo apt-get install {' '.join(missing.values())}"
    return f"make firmware needs {', '.join(missing)}. On Debian or Ubuntu: {install}"


@cache
def built(build: str) -> Path:
    """The folder of one build's programs, brought up to date."""
    folder = ROOT / "_build" / "firmware" / build
    call("cmake", "-S", FIRMWARE / "checks", "-B", folder, f"-DBUILD={build}")
    call("cmake", "--build", folder)
    return folder


def execute(build: str, program: str, *arguments: object, cwd: Path | None = None) -> str:
    """What a program of one build prints, on the host or in QEMU."""
    path = built(build) / program
    if build != CORTEX:
        return call(path, *arguments, cwd=cwd)
    semihosting = ",".join(["enable=on", *(f"arg={word}" for word in (program, *arguments))])
    return call(*_QEMU.split(), "-semihosting-config", semihosting, "-kernel", path, cwd=cwd)


def run(build: str, part: Part, *channels: Signal, rate: int = RATE) -> Run:
    """Run a part over the whole frames of these channels."""
    size = hop_for(rate)
    frames = [x[: len(x) // size * size].astype("f4").reshape(-1, size) for x in channels]
    with tempfile.TemporaryDirectory() as name:
        np.hstack(frames).tofile(Path(name, "input"))
        state_bytes = int(execute(build, "run", *part, cwd=Path(name)))
        records = np.fromfile(Path(name, "output"), _RECORD)
    if len(records) != len(frames[0]) or (records["status"] < 0).any():
        raise RuntimeError(f"{part} did not take every frame")
    return Run(records["samples"].ravel().astype(float), records, state_bytes)


def stream_part(
    microphones: int,
    *,
    suppress: bool = True,
    body: str | None = None,
    max_attenuation: float = MAX_ATTENUATION,
) -> Part:
    """The C's `stream`, with the options of `pcglib.Stream`."""
    return "stream", microphones, int(suppress), (None, *BODIES).index(body), max_attenuation


def stream(build: str, d: Signal, u: Signal | None, **options: Any) -> Signal:
    """A whole take through the C, with its delay taken out. It must not have had to restart.

    A few takes of the benchmarks pass full scale, where the C clips. They are turned down first.
    """
    more = FRAME + -len(d) % FRAME  # extrapolated, as `Stream.flush` does
    given = [d] if u is None else [d, u]
    channels = [np.pad(x, (0, more), "reflect", reflect_type="odd") for x in given]
    scale = max(1, *(np.abs(x).max() for x in given))
    done = run(build, stream_part(len(given), **options), *(x / scale for x in channels))
    if (done.frames["status"] == RESTARTED).any():
        raise RuntimeError("stream diverged")
    return scale * done.output[FRAME:][: len(d)]


def in_python(d: Signal, u: Signal | None, **options: Any) -> Signal:
    """The same take through `pcglib.Stream`."""
    live = Stream(RATE, **options)
    return np.append(live.process(d, u).cleaned, live.flush().cleaned)[live.delay :]
