"""Keep what repeats with the heartbeat, live: the causal half of ``auto/repetition.py``.

It compares the last second with the four before, and expects what followed then. So it knows a
murmur from the third beat on. It only ever gives sound back: a bound from above would cut into a
beat that comes early.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...signals.validation import Signal
from ..gain.limits import OVER_STEADY, STEADY_QUANTILE, wide_bands
from ..kernels import SILENCE, kernel

_HISTORY = 400  # frames, 10 ms apart
_LEAST_LAG = 28  # frames: the period of the fastest heart
_MATCHES = 4  # earlier beats, beside the present one
_SPACING = 18  # frames between two matches, at least
_FORGETTING = 0.985  # a frame, of the sums that compare the envelope with its past
_STEADY_STEP = 0.04  # nepers a frame, by which the level of steady noise follows its quantile
_HIGHEST = 2.0  # of the envelope, in means above its mean, so that no one bang decides a match
_LEAST_NORM = 0.03  # added to the norm of a stretch of envelope, so that a flat one matches nothing
_LEAST_TAKEN = 1e-6  # added to the share that the gain took, which may be 0


class Repetition(NamedTuple):
    """The state. Whatever has an entry for each lag has the newest first."""

    wide: Signal  # the share of each band in each wide band
    past: Signal  # a ring of frames: the wide bands' powers before the gain and after, and u's
    envelope: Signal  # of the output, for each lag
    norms: Signal  # of the envelope over the 0.7 s up to each lag
    products: Signal  # of the envelope now and at each lag: its running autocorrelation
    steady: Signal  # in each wide band: the level of the noise, and its ratio to the reference
    mean: Signal  # one number: of the envelope


def new_repetition(centres: Signal) -> Repetition:
    """The state before any sound, for bands with these centres."""
    wide, (envelope, norms, products) = wide_bands(centres), np.zeros((3, _HISTORY))
    past, steady = np.zeros((_HISTORY, 3, wide.shape[1])), np.zeros((wide.shape[1], 2))
    return Repetition(wide, past, envelope, norms, products, steady, np.zeros(1))


@kernel
def _matches(state: Repetition, level: float, lags: NDArray[np.intp]) -> int:
    """Fill ``lags`` with 0 and the highest peaks of the autocorrelation, and return how many."""
    _, _, envelope, norms, products, _, mean = state
    for lag in range(_HISTORY - 1, 0, -1):
        envelope[lag], norms[lag] = envelope[lag - 1], norms[lag - 1]
    mean[0] = _FORGETTING * mean[0] + (1 - _FORGETTING) * level + SILENCE
    envelope[0] = min(level / mean[0] - 1, _HIGHEST)
    norms[0] = math.sqrt(_FORGETTING * norms[0] ** 2 + envelope[0] ** 2 + SILENCE)
    likeness = np.zeros(_HISTORY)
    for lag in range(_LEAST_LAG, _HISTORY - 1):
        products[lag] = _FORGETTING * products[lag] + envelope[0] * envelope[lag]
        likeness[lag] = products[lag] / (norms[lag] + _LEAST_NORM)
    lags[0], least = 0, 0.0
    for count in range(1, _MATCHES + 1):
        best, height = 0, least
        for lag in range(_LEAST_LAG, _HISTORY - 1):
            if likeness[lag] > height:
                best, height = lag, likeness[lag]
        if not best:
            return count
        lags[count], least = best, max(least, height / 2)  # a peak under half the highest is none
        likeness[best - _SPACING : best + _SPACING + 1].fill(0.0)
    return _MATCHES + 1


@kernel
def _median(values: Signal, count: int) -> float:
    """The median of the first few values, which it sorts."""
    for i in range(1, count):
        for j in range(i, 0, -1):
            values[j - 1], values[j] = min(values[j - 1], values[j]), max(values[j - 1], values[j])
    return (values[count // 2] + values[(count - 1) // 2]) / 2


@kernel
def _steady_share(levels: Signal, k: int, value: float) -> float:
    """Move a running quantile on by one value, and return its ratio to that value."""
    level = levels[k] or value
    levels[k] = level * math.exp(_STEADY_STEP * (STEADY_QUANTILE - (value < level)))
    return levels[k] / value


@kernel
def give_back(state: Repetition, power: Signal, room: Signal, gain: Signal, frames: int) -> None:
    """Raise the gain of each band, in place, where it would take what repeats.

    ``room`` is the reference's power: what rises with that is noise, even if it repeats.
    """
    wide, past, steady, now = state.wide, state.past, state.steady, state.past[frames % _HISTORY]
    now.fill(0.0)
    for b in range(len(wide)):
        for k in range(len(steady)):
            now[0, k] += wide[b, k] * power[b]
            now[1, k] += wide[b, k] * power[b] * gain[b] ** 2
            now[2, k] += wide[b, k] * room[b]
    lags = np.empty(_MATCHES + 1, np.intp)
    count = _matches(state, math.sqrt(math.sqrt(now[1].sum())), lags)
    matched = np.zeros((3, len(steady), count))
    for j in range(count):
        for near in range(max(lags[j] - 1, 0), max(lags[j] + 2, 3)):
            then = (frames + _HISTORY - near) % _HISTORY
            for k in range(len(steady)):
                for row in range(3):
                    matched[row, k, j] += past[then, row, k]

    back = np.zeros(len(steady))
    for k in range(len(steady)):
        before, after = _median(matched[0, k], count), _median(matched[1, k], count)
        if before > SILENCE:
            noise, heard = _steady_share(steady[k], 0, before), _median(matched[2, k], count)
            if heard > SILENCE:
                noise = max(noise, _steady_share(steady[k], 1, before / heard))
            body, kept = 1 - OVER_STEADY * noise, math.sqrt(after / before)
            back[k] = max(body - kept, 0) / (1 - kept + _LEAST_TAKEN)
    for b in range(len(wide)):
        share = 0.0
        for k in range(len(steady)):
            share += wide[b, k] * back[k]
        gain[b] += (1 - gain[b]) * share
