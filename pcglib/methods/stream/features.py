"""What the live network is shown of the sound so far. No feature depends on a channel's level."""

import math
from typing import NamedTuple

import numpy as np

from ...signals.validation import Signal
from ..gain.bands import Bands
from ..gain.limits import STEADY_QUANTILE
from ..gain.network import FEATURE_LIMIT
from ..gain.weights import Floats
from ..kernels import SILENCE, inlined, kernel

BANDS, LOCAL, OVERALL = 24, 14, 5  # bands; features of each; features of the whole frame
# The rows of the powers: the primary, what each canceller leaves, what the second takes, and u.
PRIMARY, SHORT, SUBBAND, REMOVED, REFERENCE = range(5)
_MEMORY, _RECENT = 170, 3  # frames, of the long running means and of the short one
# When the primary's level over 0.25 s is 15 dB from its usual one, as when the chest piece is
# put down, the long means are out of date. They start again from the last 0.5 s.
_LATELY, _OUT_OF_DATE = 50, 30.0
_FLOOR = 1e-7  # of a channel's running level: anything 70 dB down counts as silence
_QUANTILE_STEP = 0.05  # bels a frame, by which a band's background follows its quantile
_DEEPEST_BACKGROUND = 3  # bels under the band's usual level, so that a silence is soon forgotten
_LEAST_SPREAD = 1e-3  # of a product of two variances: steadier levels show no correlation


class Features(NamedTuple):
    """The running means that a frame is measured against, and the latest features."""

    memory: Signal  # one number: the frames over which the long means now run
    levels: Signal  # as eighth roots of the power: the primary's, the reference's, the recent one
    usual: Signal  # for each band: the same, of the primary, the sub-band residual and u
    moments: Signal  # for each band: of the last two's deviations from that, and the ERLE's gap
    recent: Signal  # for each band: how far the residual has risen beyond the reference
    background: Signal  # for each band: a low quantile of the residual, in bels
    depth: Signal  # one number: the short filter's greatest ERLE
    values: Floats  # each band's in turn, and then the frame's


def live_bands(frequencies: Signal) -> Bands:
    """The bands of the live network, for frames of 20 ms."""
    return Bands(frequencies, width=50, narrow=14, count=BANDS)


def new_features(microphones: int, body: str | None) -> Features:
    """The state before any sound. The last three features never change."""
    values = np.zeros(BANDS * LOCAL + OVERALL, np.float32)
    values[-3:] = microphones == 2, body == "heart", body == "lung"
    usual, moments, (recent, background) = map(np.zeros, ((BANDS, 3), (BANDS, 4), (2, BANDS)))
    return Features(
        np.zeros(1), np.zeros(3), usual, moments, recent, background, np.zeros(1), values
    )


@inlined
def _follow(means: Signal, k: int, value: float, frames: int) -> float:
    """Update a running mean over so many frames, and return it."""
    means[k] += (value - means[k]) / frames
    return means[k]


@inlined
def _typical(roots: Signal, k: int, power: float, frames: int) -> float:
    """A running mean of a power's eighth root: nearly geometric, yet it survives a zero."""
    return _follow(roots, k, math.sqrt(math.sqrt(math.sqrt(power + SILENCE))), frames) ** 8


@kernel
def describe(state: Features, powers: Signal, frames: int, two: bool) -> None:
    """Work out ``state.values`` from the band powers of frame number ``frames``.

    Levels are in bels (tens of dB). The ERLE, or echo return loss enhancement, is how far a
    canceller lowers the primary. Without ``two`` microphones, only four features are not 0.
    """
    long, short = min(int(state.memory[0]) + 1, _MEMORY), min(frames, _RECENT)
    total = powers[PRIMARY].sum() / BANDS
    level = _typical(state.levels, 0, total, long)
    lately = _typical(state.levels, 2, total, min(frames, _LATELY // 2))
    current = level < _OUT_OF_DATE * lately and lately < _OUT_OF_DATE * level
    state.memory[0] = long if current else min(long, _LATELY)
    floor = _FLOOR * level + SILENCE
    u_floor = _FLOOR * _typical(state.levels, 1, powers[REFERENCE].sum() / BANDS, long) + SILENCE
    local, overall = state.values[:-OVERALL].reshape(BANDS, LOCAL), state.values[-OVERALL:]
    level, ratio, deepest = math.log10(level), 0.0, 0.0
    for b in range(BANDS):
        usual, moments, own = state.usual[b], state.moments[b], local[b]
        e = math.log10(powers[SUBBAND, b] + floor)
        e_usual = math.log10(_typical(usual, 1, powers[SUBBAND, b] + floor, long))
        step = max(_QUANTILE_STEP, 2 / frames) * (STEADY_QUANTILE - (e < state.background[b]))
        lowest = e_usual - _DEEPEST_BACKGROUND
        state.background[b] = max(state.background[b] + step, lowest) if frames > 2 else e
        own[0], own[1] = e - level + 1, 2 * (e - e_usual)
        own[12], own[13] = 2 * (e - state.background[b]), e_usual - level + 1
        if not two:
            continue
        d, left = math.log10(powers[PRIMARY, b] + floor), math.log10(powers[SHORT, b] + floor)
        u = math.log10(powers[REFERENCE, b] + u_floor)
        d_usual = math.log10(_typical(usual, 0, powers[PRIMARY, b] + floor, long))
        u_usual = math.log10(_typical(usual, 2, powers[REFERENCE, b] + u_floor, long))
        e_rise, u_rise = e - e_usual, u - u_usual
        covariance = _follow(moments, 0, e_rise * u_rise, long)
        spread = _follow(moments, 1, e_rise**2, long) * _follow(moments, 2, u_rise**2, long)
        own[2], own[3] = 2 * u_rise, 2 * _follow(state.recent, b, e_rise - u_rise, short)
        own[4], own[5] = 2 * (d - e), math.log10(powers[REMOVED, b] + floor) - e
        own[6], own[7] = d - u, 2 * (d_usual - e_usual)
        own[8] = 3 * covariance / math.sqrt(spread + _LEAST_SPREAD)
        own[9], own[10] = 2 * (left - e), 6 * _follow(moments, 3, left - e, long)
        own[11] = 2 * (d - left)
        ratio, deepest = ratio + (d_usual - u_usual) / BANDS, max(deepest, d - left)
    for b in range(BANDS):
        local[b, 6] -= ratio
    # Where the short filter is all that is needed, it cancels some bins very deeply.
    overall[0], overall[1] = deepest, 2 * _follow(state.depth, 0, deepest, long)
    for k in range(len(state.values)):
        state.values[k] = min(max(state.values[k], -FEATURE_LIMIT), FEATURE_LIMIT)
