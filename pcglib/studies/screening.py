"""The screening benchmark: does cleaning invent a sign of disease, or hide one?

Its bodies are other subjects than those of `field` and of training, and its noises are `field`'s.
Taught in "Does the murmur survive?".
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from .. import recordings
from ..signals.sampling import band_pass
from ..signals.scene import Event, Scene
from ..signals.validation import Signal
from . import field
from .field import LEVEL, RATE, SECONDS, SIZE, read, unit
from .stored_tables import measured

BANDS = ((40, 100), (100, 200), (200, 400), (400, 800))  # Hz, of the detector
FLAGGED = 0.05  # of the healthy hearts as recorded, which sets the detector's threshold
_PLANTED, _PLANTED_DB = 40, 15  # hearts that are given a murmur, and the SNR of their noisy takes
_LUNG_START = 0.6  # s; these recordings open with a click


class Heart(NamedTuple):
    """A CirCor heart of unit power. ``murmur`` is the word of the data set's annotator."""

    name: str
    murmur: bool
    signal: Signal
    events: tuple[Event, ...]


@cache
def hearts(source: str = recordings.SCREENING) -> tuple[Heart, ...]:
    """The 8 s of each recording in which most beats are labelled."""
    found = []
    for name in recordings.names(f"{source}/hearts"):
        if not recordings.note(name).startswith("murmur"):
            continue
        x, events = read(name)[0], recordings.load_events(name)
        starts = [min(e.start, (len(x) - SIZE) / RATE) for e in events]
        start, inside = max(((t, _within(events, t)) for t in starts), key=lambda x: len(x[1]))
        excerpt = unit(x[round(start * RATE) :][:SIZE])
        found.append(Heart(name, "present" in recordings.note(name), excerpt, inside))
    return tuple(found)


def _within(events: tuple[Event, ...], start: float) -> tuple[Event, ...]:
    moved = (Event(e.name, e.start - start, e.end - start) for e in events)
    return tuple(e for e in moved if e.start >= 0 and e.end <= SECONDS)


def noisy(k: int, name: str, body: Signal, snr_db: float) -> Scene:
    """A body in the k-th noise: a room and a street in turn."""
    noise = field.noises(k // 2)["street" if k % 2 else "room"]
    pair = field.record(np.random.default_rng(k), body, noise, snr_db)
    return Scene(*pair, LEVEL * body, RATE, name)


def as_recorded(name: str, body: Signal) -> Scene:
    """A body with no noise added, and so with a silent reference."""
    return Scene(LEVEL * body, np.zeros_like(body), LEVEL * body, RATE, name)


def plain_murmurs(microphones: int) -> Iterator[tuple[Scene, Signal]]:
    """Murmurs that stand clear of the noise, each with the part of the sound that is the murmur.

    They are planted in healthy hearts, in systole and diastole in turn. One microphone also gets
    those hearts with no noise, and phone recordings of real murmurs.
    """
    for k, heart in enumerate([h for h in hearts() if not h.murmur][:_PLANTED]):
        rng, envelope = np.random.default_rng(k), np.zeros(SIZE)
        for span in _spans(heart.events, ("systole", "diastole")[k % 2], 0, 0.8):
            envelope[span] = signal.windows.tukey(len(envelope[span]), 0.6)
        low = rng.uniform(60, 250)
        murmur = unit(envelope * band_pass(rng.standard_normal(SIZE), RATE, low, 2.5 * low))
        body = unit(heart.signal + 10 ** (rng.uniform(-10, 3) / 20) * murmur)
        yield noisy(k // 2, heart.name, body, _PLANTED_DB), murmur
        if microphones == 1:
            yield as_recorded(heart.name, body), murmur
    for name in recordings.names("screening/phone") if microphones == 1 else ():
        if recordings.note(name).endswith("murmur"):
            take = unit(read(name)[0][:SIZE])
            yield as_recorded(name, take), band_pass(take, RATE, 120, 500)


@cache
def lungs() -> dict[str, Signal]:
    """SPRSound's lungs, of unit power. `recordings.note` says which have wheezes or crackles."""
    names = recordings.names("screening/lungs")
    return {name: unit(read(name)[0][round(_LUNG_START * RATE) :][:SIZE]) for name in names}


def _spans(events: tuple[Event, ...], phase: str, first: float, last: float) -> list[slice]:
    """The samples from one share of each such phase to another."""
    times = (np.interp((first, last), (0, 1), (e.start, e.end)) for e in events if e.name == phase)
    return [slice(round(a * RATE), round(b * RATE) + 1) for a, b in times]


def contrasts(x: Signal, events: tuple[Event, ...]) -> Signal:
    """In each of `BANDS`, the level in mid-systole less that in mid-diastole, in dB."""
    power = np.array([band_pass(x, RATE, *edges) ** 2 for edges in BANDS])
    systole, diastole = (
        np.median([power[:, span].mean(axis=1) for span in _spans(events, phase, 0.2, 0.8)], axis=0)
        for phase in ("systole", "diastole")
    )
    return 10 * np.log10((systole + 1e-30) / (diastole + 1e-30))


def detector() -> pd.DataFrame:
    """A logistic regression on `contrasts`, fitted to the training hearts as they were recorded."""
    from sklearn.linear_model import LogisticRegression  # of the "peers" extra

    known = hearts(recordings.TRAINING)
    seen = np.array([contrasts(heart.signal, heart.events) for heart in known])
    fitted = LogisticRegression(class_weight="balanced").fit(
        (seen - seen.mean(axis=0)) / seen.std(axis=0), [heart.murmur for heart in known]
    )
    weights = fitted.coef_[0] / seen.std(axis=0)
    return pd.DataFrame({"Band": [f"{a} to {b} Hz" for a, b in BANDS], "Weight": weights})


@cache
def _weights() -> Signal:
    return measured("screening_detector")["Weight"].to_numpy()


@cache
def _threshold() -> float:
    healthy = [contrasts(h.signal, h.events) @ _weights() for h in hearts() if not h.murmur]
    return float(np.quantile(healthy, 1 - FLAGGED))


def suspicion(x: Signal, events: tuple[Event, ...]) -> float:
    """The detector's log odds of a murmur, less its threshold: above 0, it raises the alarm."""
    return float(contrasts(x, events) @ _weights() - _threshold())


TABLES = {"screening_detector": detector}
