"""The direct path of the noise, live: weighted least squares, solved afresh every 20 ms.

RLS solves ``R w = p`` with every sample counting alike. Here each block is first whitened by linear
prediction of its own residual, so the path is learnt when and where the body is quiet. One
likelihood-ratio test then settles both whether there is a path at all and whether it has changed.
What has left its sliding window fades slowly, and is dropped at the least sign of a change. Taught
in "Real time".
"""

import math
from typing import NamedTuple

import numpy as np

from ...signals.validation import Signal, as_count
from ..kernels import SILENCE, copy, dot, kernel
from .normal_equations import add, convolve, fit, gather, residual_sums, whitened_sums

_MEMORY = 1.1  # s; a longer one gains on a steady path, but is slower to forget an old one
_FADING = 0.98  # a group, of the sums that have left the window: a memory of 4 s
_MAX_TAPS = 256
_GROUP = 4  # blocks whose sums are kept, and forgotten, together
# A large change shows in a short stretch, and a small one needs a long one.
_LOOK_BACK = (2, 2, 4, 7)  # groups that the blocks of a group test in turn: 100 to 560 ms
_PREDICTS = 0.75  # of a block that they have not seen: weights that good may whiten it
_CHANGE_MARGIN = 1.25  # on the threshold, as a change is tested for on four stretches
# A correction matters if it takes this share off the whitened output, or off the plain output.
_WHITENED_SHARE, _PLAIN_SHARE = 0.2, 0.5


class _Design(NamedTuple):
    block: int  # samples between two solutions: two hops
    span: int  # samples on which the residual's spectrum is measured
    order: int  # of the predictor that whitens the residual; a wheeze needs two for each tone
    ahead: int  # weights on reference samples that follow the primary's
    stretch: float  # of `_LOOK_BACK`, where a group holds few samples for each weight
    threshold: float  # of the test: three deviations above its mean by chance, and a little more


class ShortFilter(NamedTuple):
    """The state. The first ``design.ahead`` weights act on samples that follow the primary's."""

    design: _Design
    w: Signal  # all zero until a path is detected
    fitted: Signal  # the weights before that test
    total: Signal  # the sums of the next two
    groups: Signal  # a ring of sums: the sliding window
    older: Signal  # the fading sums of what has left the window
    restarts: Signal  # one number


def taps_for(rate: int, taps: int | None = None) -> int:
    """The taps asked for, or 6 ms but from 8 to 38; above 19 kHz, 2 ms but at most 96."""
    if taps is not None:
        return as_count(taps, "taps", maximum=_MAX_TAPS)
    return max(8, min(round(0.006 * rate), 38), min(round(0.002 * rate), 96))


def new_short_filter(rate: int, hop: int, taps: int) -> ShortFilter:
    """The state before any sound."""
    ahead, block = min(max(4, rate // 4000), 24, hop), 2 * hop
    size, span = taps + ahead, max(block, 32)
    order, groups = min(span // 8, 16), round(_MEMORY * rate / (_GROUP * block))
    stretch, threshold = max(1.0, 4 * size / (_GROUP * block)), size + 4 * math.sqrt(size) + 12
    design = _Design(block, span, order, ahead, stretch, threshold)
    sums = np.zeros((2 + groups, size + 1, size + 1))
    w, fitted = np.zeros((2, size))
    return ShortFilter(design, w, fitted, sums[0], sums[2:], sums[1], np.zeros(1))


@kernel
def _share(x: Signal, estimate: Signal) -> float:
    """The share of the energy of ``x`` that goes when ``estimate`` is subtracted."""
    return (2 * dot(x, estimate) - dot(estimate, estimate)) / max(dot(x, x), SILENCE)


@kernel
def _learn(state: ShortFilter, d: Signal, u: Signal, blocks: int) -> None:
    """Refit the weights with one more block, after ``blocks`` earlier ones."""
    design, w, fitted, total, groups, older, _ = state
    newest = blocks // _GROUP % len(groups)
    if blocks % _GROUP == 0:  # added afresh: subtracting a heavy group would leave its rounding
        if blocks >= 2 * _GROUP * len(groups):  # the first window was whitened by poor weights
            add(older, older, groups[newest], _FADING)
        groups[newest].fill(0.0)
        gather(total, groups, newest, len(groups))
        add(total, total, older, 1.0)
    if dot(w, w) == 0 and _share(d, convolve(u, fitted)) > _PREDICTS:
        # Whitening by the primary would remove a narrow-band noise, and the evidence with it.
        copy(w, fitted)
    # Each block gives chance another trial, so the threshold doubles while the memory first fills.
    filled = min((blocks + 1) / (_GROUP * len(groups)), 1.0)
    trial = np.empty_like(total)
    # A second pass, whitened by better weights, hastens start-up. Later it would only lend weight
    # to a block for agreeing with its own fit.
    for _ in range(2 if filled < 1 else 1):
        block = whitened_sums(d, u, w, design.block, design.order)
        add(trial, total, block, 1.0)
        best, evidence = fit(trial, design.ahead)
        copy(fitted, best)
        if evidence <= design.threshold * (1 + filled):
            w.fill(0.0)
            break
        copy(w, best)
    add(total, total, block, 1.0)
    add(groups[newest], groups[newest], block, 1.0)


@kernel
def _restart_if_changed(state: ShortFilter, e: Signal, u: Signal, blocks: int) -> None:
    """Fit a correction to the recent sums. If it is beyond chance, drop the older ones."""
    design, w, fitted, total, groups, older, restarts = state
    newest, taps, recent = blocks // _GROUP % len(groups), len(w), np.empty_like(total)
    count = min(math.ceil(design.stretch * _LOOK_BACK[blocks % _GROUP]), len(groups))
    gather(recent, groups, newest, count)
    left = residual_sums(recent, fitted)
    correction, evidence = fit(left, design.ahead)
    if evidence <= _CHANGE_MARGIN * design.threshold:
        return
    if (  # it matters, so most of the window goes too
        dot(correction, left[taps]) > _WHITENED_SHARE * left[taps, taps]
        or _share(e, convolve(u, correction)) > _PLAIN_SHARE
    ):
        for k in range(count // 2, len(groups)):  # the older half may precede the change
            groups[(newest - k) % len(groups)].fill(0.0)
        restarts[0] += 1
    older.fill(0.0)
    gather(total, groups, newest, len(groups))


@kernel
def cancel_direct(state: ShortFilter, d: Signal, u: Signal, hops: int, adapt: bool) -> Signal:
    """Adapt, and return the residual of the last block that the taps that look ahead can reach.

    ``d`` and ``u`` both end with hop number ``hops``. The work is spread: even hops learn, and
    odd ones test for a change.
    """
    design, taps = state.design, len(state.w)
    end = len(d) - design.ahead
    known = min(design.span + design.order, hops * design.block // 2 - design.ahead)
    if hops % 2 == 0 and known > 2 * design.order and adapt:
        _learn(state, d[end - known : end], u[len(u) - known - taps + 1 :], hops // 2 - 1)
    u = u[len(u) - design.block - taps + 1 :]
    e = convolve(u, state.w)
    for n in range(len(e)):
        e[n] = d[end - len(e) + n] - e[n]
    if hops % 2 == 1 and hops > 1 and adapt:
        _restart_if_changed(state, e, u, hops // 2 - 1)
    return e
