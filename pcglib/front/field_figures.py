"""Figures for the chapters on spectral gains and on the field benchmark."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..signals.validation import Signal
from ._canvas import Canvas
from .style import COLOURS, figure

# For each kind of body sound: its name in a legend, its marker and its colour.
_KINDS = {
    "normal": ("No murmur", "x", "#3377BB"),
    "murmur": ("Murmur", "o", "#882255"),
    "lung": ("Lung", "^", "#117733"),
}
_ROW_SHARE = 0.6  # of the distance between two methods, over which the kinds are spread


def spread(rows: pd.DataFrame, column: str, label: str) -> Figure:
    """A line for each ``Method``, with a mark for each case and a bar at each ``Kind``'s median."""
    rows = rows.dropna(subset=column)
    methods = list(rows["Method"].unique())
    kinds = [kind for kind in _KINDS if (rows["Kind"] == kind).any()]
    fig, ax = figure(height=1.0 + 0.42 * len(methods))
    for k, kind in enumerate(kinds):
        name, marker, colour = _KINDS[kind]
        part = rows[rows["Kind"] == kind]
        offset = _ROW_SHARE * ((k + 0.5) / len(kinds) - 0.5)
        heights = part["Method"].map(methods.index) + offset
        ax.plot(part[column], heights, marker, color=colour, markersize=4, alpha=0.7, label=name)
        medians = part[column].groupby(heights).median()
        bar = "Median" if k == len(kinds) - 1 else None
        ax.plot(medians, medians.index, "k|", markersize=11, markeredgewidth=2, label=bar)
    ax.axvline(0, color=COLOURS["reference"], linewidth=0.8)
    ax.set_yticks(range(len(methods)), methods)
    ax.set(xlabel=label, ylim=(len(methods) - 0.5, -0.5))
    fig.legend(loc="outside upper center", ncols=len(kinds) + 1)
    return fig


def bin_maps(
    panels: Mapping[str, Signal],
    seconds: float,
    rate: float,
    label: str,
    limits: tuple[float, float],
) -> Figure:
    """Pictures of a value in each STFT bin, on one colour scale: the first 3 s, up to 1 kHz.

    Each panel has a row for each frame of a signal that lasts ``seconds``.
    """
    count, (low, high) = len(panels), limits
    fig, axes = figure(count, height=0.7 + 1.35 * count, sharex=True, sharey=True, squeeze=False)
    for ax, (name, values) in zip(axes[:, 0], panels.items(), strict=True):
        extent = 0, seconds, 0, rate / 2
        picture = ax.imshow(
            np.transpose(values), origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high
        )
        ax.set(title=name, xlim=(0, min(seconds, 3)), ylim=(0, min(rate / 2, 1000)))
        ax.grid(False)
    axes[-1, 0].set_xlabel("Time (s)")
    fig.supylabel("Frequency (Hz)", fontsize=11)
    fig.colorbar(picture, ax=axes, label=label, aspect=12 * count)
    return fig


def learned_gain() -> Figure:
    """Draw ``auto`` with one microphone: an STFT, a spectral gain from a network, the inverse."""
    c = Canvas(4.0)
    primary, cleaned = COLOURS["primary"], COLOURS["cleaned"]
    c.wire((0.05, 3.2), (0.9, 3.2), colour=primary)
    c.text(0.4, 3.6, "$d[n]$")
    c.box(1.55, 3.2, "STFT", 1.3)
    c.wire((2.2, 3.2), (6.47, 3.2), colour=primary)
    c.text(4.4, 3.6, "$D(t,f)$")
    c.dot(2.7, 3.2, primary)
    c.wire((2.7, 3.2), (2.7, 1.55), colour=primary)
    c.box(2.7, 0.95, "Level in\neach band", 2.2, 1.2)
    c.wire((3.8, 0.95), (5.7, 0.95))
    c.text(4.7, 1.3, "features")
    c.box(6.8, 0.95, "Trained\nnetwork", 2.2, 1.2)
    c.wire((6.8, 1.55), (6.8, 2.87))
    c.text(6.6, 2.2, r"$0 \leq G(t,f) \leq 1$", ha="right")
    c.disc(6.8, 3.2, r"$\times$")
    c.wire((7.13, 3.2), (7.6, 3.2), colour=cleaned)
    c.box(8.35, 3.2, "Inverse\nSTFT", 1.5, 1.2)
    c.wire((9.1, 3.2), (9.95, 3.2), colour=cleaned)
    c.text(9.58, 3.6, r"$\hat{s}[n]$")
    return c.figure
