"""The causal network, one frame at a time. ``gain/network.py`` describes its layers."""

import math
from typing import NamedTuple

import numpy as np

from ..gain.network import DILATIONS
from ..gain.weights import Floats, Weights
from ..kernels import inlined, kernel, summing_kernel
from .features import BANDS, LOCAL

_DILATIONS = DILATIONS["live"]
_LARGEST_EXPONENT = 80.0  # whose exponential float32 still holds


class Network(NamedTuple):
    """The weights, each with its bias as the last row; the frames still needed; the answers."""

    input: Floats
    layers: Floats
    heads: Floats  # the context of each band, then its two direct log odds, then the two classes
    local: Floats
    local_output: Floats
    past: Floats  # one ring after another, each of ``2 * dilation + 1`` frames
    gain: Floats  # these three are as in `Gains`
    cancelled: Floats
    logits: Floats


def new_network(w: Weights) -> Network:
    """The state before any sound."""

    def dense(layer: str) -> Floats:
        return np.vstack([w[layer], w[f"{layer}_bias"]])

    layers = np.array([dense(f"layer{k}") for k in range(len(_DILATIONS))])
    heads = np.hstack([dense(layer) for layer in ("context", "output", "classes")])
    past = np.zeros((sum(2 * d + 1 for d in _DILATIONS), layers.shape[2]), np.float32)
    gain, cancelled, logits = (np.zeros(size, np.float32) for size in (BANDS, BANDS, 2))
    local = np.array(w["local"]), np.array(w["local_output"])
    return Network(dense("input"), layers, heads, *local, past, gain, cancelled, logits)


@inlined
def sigmoid(log_odds: float) -> float:
    """The probability."""
    return 1 / (1 + math.exp(min(-log_odds, _LARGEST_EXPONENT)))


@summing_kernel
def _add_product(y: Floats, x: Floats, w: Floats, first: int) -> None:
    """``y += x @ w[first : first + len(x)]``. After a ReLU, many rows can be skipped."""
    for i in range(len(x)):
        factor = x[i]
        if factor != 0:
            for j in range(len(y)):
                y[j] += factor * w[first + i, j]


@kernel
def infer(network: Network, features: Floats, frames: int) -> None:
    """Write the answers for frame number ``frames``."""
    zero, x, start = np.float32(0), network.input[-1].copy(), 0
    _add_product(x, features, network.input, 0)
    for layer in range(len(_DILATIONS)):
        w, dilation = network.layers[layer], _DILATIONS[layer]
        ring = network.past[start : start + 2 * dilation + 1]
        for j in range(len(x)):
            ring[frames % len(ring), j] = max(x[j], zero)
            x[j] += w[-1, j]
        for tap in range(3):
            _add_product(x, ring[(frames + 1 + tap * dilation) % len(ring)], w, tap * len(x))
        start += len(ring)
    for j in range(len(x)):
        x[j] = max(x[j], zero)
    heads, narrow = network.heads[-1].copy(), len(network.local_output)
    _add_product(heads, x, network.heads, 0)
    for b in range(BANDS):
        gain, cancelled = heads[BANDS * narrow + 2 * b], heads[BANDS * narrow + 2 * b + 1]
        for j in range(narrow):
            hidden = heads[b * narrow + j]
            for i in range(LOCAL):
                hidden += features[b * LOCAL + i] * network.local[i, j]
            gain += max(hidden, zero) * network.local_output[j, 0]
            cancelled += max(hidden, zero) * network.local_output[j, 1]
        network.gain[b], network.cancelled[b] = sigmoid(gain), sigmoid(cancelled)
    network.logits[0], network.logits[1] = heads[-2], heads[-1]
