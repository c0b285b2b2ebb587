"""What each part costs on the emulated Cortex-M4F: the tables ``firmware`` and ``firmware_stages``.

The work of `stream` depends on the sound, so each figure is the worst over several scenes, start-up
included. Instructions are not cycles.
"""

from functools import cache

import numpy as np
import pandas as pd

from pcglib import resample, synth
from pcglib.signals.scene import Scene

from .programs import CORTEX, FRAME, RATE, STAGES, Part, Run, built, call, run, stream_part

TAPS = 8  # of LMS, NLMS and RLS, as in the thesis
FILTERS: dict[str, Part] = {
    "LMS": ("lms", TAPS, 0.1),
    "NLMS": ("nlms", TAPS, 0.03, 0.1),
    "RLS": ("rls", TAPS, 0.9999, 0.01),
}
RATES = (8000, 16000, 48000)
MICROPHONES = {1: "one microphone", 2: "two microphones"}


@cache
def scenes() -> tuple[Scene, ...]:
    """A room, a path that jumps, and what costs the short filter most: clicks, and pure tones."""
    return (
        synth.scene("murmur", "hospital", room=True),
        synth.scene("normal", "white", jump_at=3, seed=1),
        synth.scene("crackle", "conversation", seconds=3, seed=2),
        synth.scene("wheeze", "hammering", seconds=3, room=True, seed=3),
        synth.scene("fetal", "hum", seconds=3, sensor_db=None, seed=4),
    )


@cache
def stream_runs(build: str, microphones: int) -> list[Run]:
    """`stream` on each scene."""
    part = stream_part(microphones)
    return [run(build, part, *(s.primary, s.reference)[:microphones]) for s in scenes()]


@cache
def runs(build: str) -> dict[tuple[str, str], list[Run]]:
    """Every part on its scenes, by its name and its setting."""
    d, u = scenes()[1].primary[:RATE], scenes()[1].reference[:RATE]
    found = {("Stream", words): stream_runs(build, n) for n, words in MICROPHONES.items()}
    for name, part in FILTERS.items():
        found[name, f"{TAPS} taps"] = [run(build, part, d, u)]
    for rate in RATES:
        done = run(build, ("decimator", rate), resample(d, RATE, rate), rate=rate)
        found["Decimator", f"from {rate // 1000} kHz"] = [done]
    return found


def sizes(name: str) -> tuple[int, int]:
    """The bytes of flash and of static RAM in a program that holds one part and nothing else."""
    listing = call("arm-none-eabi-size", built(CORTEX) / f"{name.lower()}_alone")
    text, data, zeroed = map(int, listing.splitlines()[1].split()[:3])
    return text + data, data + zeroed


def parts() -> pd.DataFrame:
    """A row for each part. ``Static`` is the RAM that the C library takes for ``errno``."""
    rows = []
    for (name, setting), done in runs(CORTEX).items():
        counts, (flash, static) = [each.frames["instructions"] for each in done], sizes(name)
        rows.append(
            {
                "Part": name,
                "Setting": setting,
                "State (bytes)": done[0].state_bytes,
                "Stack (bytes)": max(int(each.frames["stack"].max()) for each in done),
                "Static (bytes)": static,
                "Flash (bytes)": flash,
                "Instructions a second": round(max(map(np.mean, counts)) * RATE / FRAME),
                "Worst frame over mean": round(max(x.max() / x.mean() for x in counts), 2),
            }
        )
    return pd.DataFrame(rows)


def stages() -> pd.DataFrame:
    """The share of each stage in the instructions of `stream`, over all the scenes, in per cent."""
    shares = {}
    for microphones, words in MICROPHONES.items():
        frames = np.concatenate([each.frames for each in stream_runs(CORTEX, microphones)])
        share = 100 * frames["stages"].sum(axis=0) / frames["instructions"].sum()
        shares[f"{words.capitalize()} (%)"] = np.append(share, 100 - share.sum()).round(1)
    return pd.DataFrame({"Stage": [*STAGES, "The rest"], **shares})


TABLES = {"firmware": parts, "firmware_stages": stages}
