"""Weighted least squares on running sums: the arithmetic of the live short filter.

The sums are the lower triangle of one matrix, ``[[R, p], [p', E]]``, where ``R w = p`` are the
normal equations and E is the weighted energy of the primary. The weighting gives each sample of
body sound unit variance, so a weight that fits only chance explains about 1 of E.
"""

import math

import numpy as np

from ...signals.validation import Signal
from ..kernels import SILENCE, dot, kernel, summing_kernel

_FLOOR = 2e-5  # of the residual's power: no band of it is taken to be over 47 dB quieter
_PRIMARY_FLOOR = 1e-10  # of the primary's power: nor is any taken to be cancelled by over 100 dB
_PRIOR_WIDTH = 100.0  # a first tap may explain this many times the primary: in effect, no limit
_LEAST_RIDGE = 1e-10  # of the mean of R's diagonal, however much data there is
_RESOLUTION = 1e-7  # of a sum in float32: a smaller part of it is rounding
_CLICK_REACH = 4  # samples on either side, over which a click's power is measured
_CLICK_RATIO = 4.0  # of the block's power; a Gaussian sound hardly ever passes it over nine samples


@summing_kernel
def convolve(x: Signal, h: Signal) -> Signal:
    """``np.convolve(x, h, "valid")``."""
    y = np.zeros(len(x) - len(h) + 1)
    for k in range(len(h)):
        gain, delayed = h[k], x[len(h) - 1 - k :]
        for n in range(len(y)):
            y[n] += gain * delayed[n]
    return y


@summing_kernel
def weighted_sums(d: Signal, u: Signal, weight: Signal) -> Signal:
    """The weighted sums of a block. ``u`` starts ``taps - 1`` samples before ``d``.

    Most samples have the full weight. For those, each sum is its diagonal neighbour's, but for
    one sample at each end. The few that count for less are then put right one by one.
    """
    size, taps, full = len(d), len(u) - len(d) + 1, weight.max()
    sums, row = np.zeros((taps + 1, taps + 1)), np.empty(taps + 1)
    for i in range(taps):
        delayed = u[taps - 1 - i :]
        sums[i, 0], sums[taps, i] = full * dot(u[taps - 1 :], delayed), full * dot(d, delayed)
        for j in range(1, i + 1):
            first, other = taps - 1 - i, taps - 1 - j
            ends = u[first] * u[other] - u[first + size] * u[other + size]
            sums[i, j] = sums[i - 1, j - 1] + full * ends
    sums[taps, taps] = full * dot(d, d)
    for n in range(size):
        if weight[n] < full:
            for i in range(taps + 1):
                row[i] = d[n] if i == taps else u[n + taps - 1 - i]
                factor = (weight[n] - full) * row[i]
                for j in range(i + 1):
                    sums[i, j] += factor * row[j]
    return sums


@kernel
def add(out: Signal, old: Signal, new: Signal, keep: float) -> None:
    """``out[:] = keep * old + new``, on the lower triangle."""
    for i in range(len(out)):
        for j in range(i + 1):
            out[i, j] = keep * old[i, j] + new[i, j]


@kernel
def gather(out: Signal, groups: Signal, newest: int, count: int) -> None:
    """Add up the newest ``count`` of a ring of sums."""
    out.fill(0.0)
    for k in range(count):
        add(out, out, groups[(newest - k) % len(groups)], 1.0)


@summing_kernel
def solve(sums: Signal, delta: Signal) -> Signal:
    """Solve ``(R + diag(delta)) w = p`` by Cholesky's method. With no data, w is zero."""
    taps = len(delta)
    w, L = np.zeros(taps), sums.copy()
    for j in range(taps):  # factorise; the last row, p, undergoes the forward substitution
        L[j, j] += delta[j]
        for i in range(j, taps + 1):
            total = L[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if i == j and not total > SILENCE:
                return w
            L[i, j] = math.sqrt(total) if i == j else total / L[j, j]
    for j in range(taps - 1, -1, -1):  # back substitution
        w[j] = L[taps, j] / L[j, j]
        for k in range(j):
            L[taps, k] -= w[j] * L[j, k]
    return w


@kernel
def fit(sums: Signal, ahead: int) -> tuple[Signal, float]:
    """The best weights, and their likelihood-ratio statistic against no filter at all.

    The weighted energy stands in for the number of samples, less half the taps, which discounts
    a fit to too few. The ridge is scaled by R and E, so that neither microphone's level matters.
    """
    taps = len(sums) - 1
    energy, level, delta = sums[taps, taps], 0.0, np.zeros(taps)
    if energy <= taps / 2:  # too few samples to say anything
        return np.zeros(taps), 0.0
    for k in range(taps):
        level += sums[k, k] / taps
    for k in range(taps):  # a ridge penalty that grows along the filter, as a path dies away
        prior = (1 + abs(k - ahead) / 2) ** 3 / (_PRIOR_WIDTH * energy)
        delta[k] = level * (prior + _LEAST_RIDGE)
    w = solve(sums, delta)
    left = max(energy - dot(w, sums[taps]), _RESOLUTION * energy)
    return w, (energy - taps / 2) * math.log(energy / left)


@kernel
def whitened_sums(d: Signal, u: Signal, w: Signal, block: int, order: int) -> Signal:
    """The sums of the newest block, weighted by the inverse spectrum of what ``w`` leaves of it."""
    e = convolve(u, w)
    for n in range(len(e)):
        e[n] = d[n] - e[n]
    span = len(e) - order
    floor = (_FLOOR * dot(e, e) + _PRIMARY_FLOOR * dot(d, d)) / len(e)
    predictor = solve(weighted_sums(e[order:], e[:-1], np.ones(span)), np.full(order, span * floor))
    a = np.ones(order + 1)
    for k in range(order):
        a[k + 1] = -predictor[k]
    white = convolve(e, a)
    variance = dot(white, white) / span + floor * dot(a, a)
    first = max(span - block, 0)
    weight = np.zeros(span - first)
    if variance > SILENCE:
        for n in range(first, span):  # a click within the block counts for less
            near = white[max(n - _CLICK_REACH, 0) : n + _CLICK_REACH + 1]
            weight[n - first] = 1 / max(variance, dot(near, near) / len(near) / _CLICK_RATIO)
    return weighted_sums(convolve(d[first:], a), convolve(u[first:], a), weight)


@kernel
def residual_sums(sums: Signal, w: Signal) -> Signal:
    """The same sums, with the residual that ``w`` leaves in place of the primary."""
    taps, left = len(w), sums.copy()
    for i in range(taps):
        for j in range(taps):
            left[taps, i] -= sums[max(i, j), min(i, j)] * w[j]
    left[taps, taps] -= dot(w, sums[taps]) + dot(w, left[taps])
    return left
