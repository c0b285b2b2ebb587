"""The echoes of the noise, live: a small weighted least-squares filter at each frequency.

Each bin of the primary is predicted from that bin of the reference in this frame and the last few.
The sums fade exponentially, as in RLS. They are solved by one Gauss-Seidel sweep a frame, which
needs no inverse, and so cannot wind up in a silence.

A quiet spell, such as a lifted chest piece, earns weights that fading would take many seconds to
wear down. So the forgetting is variable: the more the recent residual is still correlated with the
reference, the less the old sums may count against the recent ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ...signals.stft import Spectra
from ...signals.validation import Signal
from ..kernels import SILENCE, inlined, summing_kernel

_FRAMES = 4  # of the reference, 10 ms apart
_FORGETTING = 0.996  # a frame: a memory of 2.5 s
_RECENT = 0.98  # a frame: the test for a wrong filter remembers 0.5 s
_SMOOTHING = 0.5  # of the residual's power, from one frame to the next
_RIDGE = 0.001  # of the reference's power; neighbouring frames overlap, so R is ill-conditioned
_PRIOR_FRAMES = 1.5  # the zero-mean prior on the weights counts as this many frames of data
_FLOOR = 1e-3  # of the primary's power: no bin is trusted as if it were cancelled by over 30 dB
_NEIGHBOURS = 2  # bins on each side, over which the test is averaged
_CHANCE = 4.0  # the test's statistic is about 1 for a right filter, and seldom above this
_TRUST = 1000.0  # frames like the recent ones, that the old sums may weigh when it is 1 above that
_MOST_EVIDENCE = 10.0  # of one bin's likelihood-ratio statistic, in the sum over all of them


class Subband(NamedTuple):
    """The state, with a row for each bin."""

    x: Spectra  # the reference's last frames, newest first
    w: Spectra
    R: Spectra
    p: Spectra
    variance: Signal  # of the residual
    recent: Signal  # three rows of sums: the power of U, that of the residual, and `shared`'s terms
    shared: Spectra  # the recent sum of their product, each over its own level
    misfit: Signal  # its square, over what chance would give


def new_subband(bins: int) -> Subband:
    """The state before any sound."""
    x, w, p = np.zeros((3, bins, _FRAMES), complex)
    R, shared = np.zeros((bins, _FRAMES, _FRAMES), complex), np.zeros(bins, complex)
    return Subband(x, w, R, p, np.zeros(bins), np.zeros((3, bins)), shared, np.zeros(bins))


@inlined
def squared(z: complex) -> float:
    """The power of one bin."""
    return z.real**2 + z.imag**2


@summing_kernel
def broadband_evidence(state: Subband) -> float:
    """How many deviations above chance the bins' likelihood-ratio statistics are, together."""
    total, bins = 0.0, len(state.w)
    for k in range(bins):  # each has a mean of about 1 by chance; no one tone may decide
        total += min(squared(state.p[k, 0]) / (state.R[k, 0, 0].real + SILENCE), _MOST_EVIDENCE) - 1
    return total / bins**0.5


@summing_kernel
def cancel_echoes(state: Subband, D: Spectra, U: Spectra, E: Spectra, frames: int) -> None:
    """Write to ``E`` the primary less the noise that earlier frames taught, and then learn."""
    x, w, R, p, variance, recent, shared, misfit = state
    for k in range(len(D)):
        for i in range(_FRAMES - 1, 0, -1):
            x[k, i] = x[k, i - 1]
        x[k, 0], E[k] = U[k], D[k]
        for i in range(_FRAMES):
            E[k] -= w[k, i] * x[k, i]
        now = squared(E[k]) + _FLOOR * squared(D[k]) + SILENCE
        variance[k] = _SMOOTHING * variance[k] + (1 - _SMOOTHING) * now
        recent[0, k] = _RECENT * recent[0, k] + squared(U[k]) + SILENCE
        recent[1, k] = _RECENT * recent[1, k] + now
        term = U[k].conjugate() * E[k] * (1 / (math.sqrt(recent[0, k]) * math.sqrt(variance[k])))
        shared[k] = _RECENT * shared[k] + term
        recent[2, k] = _RECENT**2 * recent[2, k] + squared(term) + SILENCE
        misfit[k] = squared(shared[k]) / recent[2, k]

    prior = _RIDGE + _PRIOR_FRAMES / min(frames, 1 / (1 - _FORGETTING))
    for k in range(len(D)):
        if squared(D[k]) < SILENCE:  # a mute channel teaches nothing
            continue
        first, last, excess = max(k - _NEIGHBOURS, 0), min(k + _NEIGHBOURS + 1, len(D)), -_CHANCE
        for near in range(first, last):
            excess += misfit[near] / (last - first)
        keep, most = _FORGETTING, _TRUST * recent[0, k] / recent[1, k]
        if keep * R[k, 0, 0].real * excess > most:
            keep = most / (R[k, 0, 0].real * excess)
        for i in range(_FRAMES):
            weighted = x[k, i].conjugate() * (1 / variance[k])
            p[k, i] = keep * p[k, i] + weighted * D[k]
            for j in range(_FRAMES):
                R[k, i, j] = keep * R[k, i, j] + weighted * x[k, j]
        for i in range(_FRAMES):
            rest = p[k, i]
            for j in range(_FRAMES):
                rest -= R[k, i, j] * w[k, j]
            ridge = R[k, 0, 0].real * prior * (1 + i * i) + SILENCE
            w[k, i] += (rest - ridge * w[k, i]) * (1 / (R[k, i, i].real + ridge))
