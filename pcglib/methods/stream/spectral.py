"""The branch for real rooms: sub-band filters and a learned gain, in frames of 20 ms."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...signals.stft import Spectra
from ...signals.validation import Signal
from ..gain.limits import least_gains
from ..gain.weights import Weights
from ..kernels import SILENCE, kernel
from .features import (
    BANDS,
    PRIMARY,
    REFERENCE,
    REMOVED,
    SHORT,
    SUBBAND,
    Features,
    describe,
    live_bands,
    new_features,
)
from .network import Network, infer, new_network, sigmoid
from .repetition import Repetition, give_back, new_repetition
from .subband import Subband, broadband_evidence, cancel_echoes, new_subband, squared
from .transform import Transform, analyse, new_transform, synthesise

# The sub-band filters are judged on frames that they have not seen, where chance gains nothing. A
# path is detected when the falls in one bin add up to this many bels, fading by this much a frame.
_DETECTED, _FADING = 8.0, 0.98
_LEAST_FALL = 1e-3  # as a ratio of powers: one frame counts for at most 30 dB against a path
_BROADBAND = 12.0  # deviations: a faint path shows sooner in all the bins together
_LAPSE = 0.001  # a frame: a path that no longer shows is given up within 10 s
# Taking over in error can cost 20 dB, and failing to about 5. So the branch has half the say only
# where the network's log odds are this far against the short filter.
_CAUTION = 3.5
_HEART_FRAMES = 50  # over which the network's log odds of a heart are averaged
_DOUBT = 3.0  # taken off those with one microphone, where a wrong answer costs a lung its signs


class Analysis(NamedTuple):
    """The state of all that comes before the network."""

    transform: Transform
    band_of: NDArray[np.intp]  # each bin
    spectra: Spectra  # of the latest frame, in the rows that ``features`` names
    subband: Subband
    features: Features


class Spectral(NamedTuple):
    """The state of all that follows."""

    network: Network
    repetition: Repetition
    floors: tuple[float, float]  # under the gain: with a heart, and without
    said: float  # the probability of a heart, if the user has said; else -1
    evidence: Signal  # of a path, in each bin
    related: Signal  # one number: 1 while a path shows, and then falling to 0
    heart: Signal  # two numbers: the mean log odds of a heart, and its probability


def new_branch(
    rate: int, hop: int, microphones: int, body: str | None, weights: Weights, most_db: float
) -> tuple[Analysis, Spectral]:
    """The state before any sound."""
    transform = new_transform(rate, hop)
    bands, bins = live_bands(transform.frequencies), len(transform.frequencies)
    spectra, features = np.zeros((5, bins), complex), new_features(microphones, body)
    floors = least_gains(most_db, microphones, body)
    said = -1.0 if body is None else float(body == "heart")
    network, repetition = new_network(weights), new_repetition(bands.centres)
    return (
        Analysis(transform, bands.of_bin, spectra, new_subband(bins), features),
        Spectral(network, repetition, floors, said, np.zeros(bins), np.zeros(1), np.zeros(2)),
    )


@kernel
def observe(state: Analysis, d: Signal, u: Signal, e: Signal, frames: int, two: bool) -> None:
    """Transform the last frame, cancel in each bin, and describe the result.

    ``e`` is what the short filter leaves of ``d``.
    """
    X, powers = state.spectra, np.zeros((len(state.spectra), BANDS))
    analyse(state.transform, d, X[PRIMARY])
    if two:
        analyse(state.transform, u, X[REFERENCE])
        analyse(state.transform, e, X[SHORT])
        cancel_echoes(state.subband, X[PRIMARY], X[REFERENCE], X[SUBBAND], frames)
    for k, band in enumerate(state.band_of):
        if not two:
            X[SUBBAND, k] = X[PRIMARY, k]
        X[REMOVED, k] = X[PRIMARY, k] - X[SUBBAND, k]
        for row in range(len(X)):
            powers[row, band] += squared(X[row, k])
    describe(state.features, powers, frames, two)


@kernel
def _share(state: Spectral, seen: Analysis, short_path: bool) -> float:
    """This branch's share of the output, against the short filter's."""
    related, evidence, X = state.related, state.evidence, seen.spectra
    for k in range(len(evidence)):
        fall = (squared(X[PRIMARY, k]) + SILENCE) / (squared(X[SUBBAND, k]) + SILENCE)
        evidence[k] = _FADING * evidence[k] + math.log10(max(fall, _LEAST_FALL))
    # Nothing is done on the word of a reference that shows no path.
    echoes = evidence.max() > _DETECTED or broadband_evidence(seen.subband) > _BROADBAND
    related[0] = 1.0 if short_path or echoes else max(related[0] - _LAPSE, 0.0)
    return related[0] * sigmoid(-2 * (state.network.logits[0] + _CAUTION))


@kernel
def estimate_noise(
    state: Spectral, seen: Analysis, d: Signal, frames: int, two: bool, short_path: bool
) -> tuple[Signal, float]:
    """This branch's noise in the last frame, windowed for the overlap-add, and its share."""
    network, X, window = state.network, seen.spectra, seen.transform.window
    infer(network, seen.features.values, frames)
    state.heart[0] += (network.logits[1] - state.heart[0]) / _HEART_FRAMES
    state.heart[1] = state.said if state.said >= 0 else sigmoid(state.heart[0])
    heart = state.heart[1] if two or state.said >= 0 else sigmoid(state.heart[0] - _DOUBT)
    floor = heart * state.floors[0] + (1 - heart) * state.floors[1]

    left, power, room, gain = X[PRIMARY].copy(), np.zeros(BANDS), np.zeros(BANDS), np.empty(BANDS)
    for k, band in enumerate(seen.band_of):
        left[k] -= network.cancelled[band] * X[REMOVED, k]
        power[band] += squared(left[k])
        room[band] += squared(X[REFERENCE, k])
    for band in range(BANDS):
        gain[band] = max(network.gain[band], floor)
    give_back(state.repetition, power, room, gain, frames)

    # Above 2 kHz the gain is that of the highest band. So start from that gain on the whole frame.
    noise, top = np.empty(len(window)), gain[-1]
    for n in range(len(noise)):
        noise[n] = (1 - top) * window[n] ** 2 * d[len(d) - len(noise) + n]
    for k, band in enumerate(seen.band_of):
        left[k] = top * X[PRIMARY, k] - gain[band] * left[k]
    synthesise(seen.transform, left, noise)
    return noise, _share(state, seen, short_path) if two else 1.0
