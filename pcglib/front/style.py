"""The look of every figure: one style, and one colour for each signal and method."""

import base64
import io
from collections.abc import Mapping
from html import escape
from types import MappingProxyType
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..methods.method_table import METHODS

WIDTH = 5.6  # inches; on a phone, 10 pt type is then about 10 pixels
_DPI = 160
_PIXELS = 640  # the width on a large screen

# Colours that stay apart for colour-blind readers. Twenty-three cannot, so those that share a
# figure are kept furthest apart, and every figure also names its curves.
# Dark mode inverts lightness: it turns a very dark colour almost white, and a light one dim.
COLOURS: Mapping[str, str] = MappingProxyType(
    {
        "clean": "#222222",
        "primary": "#D55E00",
        "reference": "#8C8C8C",
        "cleaned": "#0072B2",
        "noise": "#AA4499",
        "theory": "#000000",
        "auto": "#0072B2",
        "stream": "#CC55EE",
        "wiener": "#882255",
        "lms": "#FF8800",
        "nlms": "#56B4E9",
        "rls": "#009E73",
        "fdaf": "#6D5BF0",
        "fastica": "#CC79A7",
        "leaky-lms": "#4A3FB8",
        "sign-error-lms": "#CC6677",
        "delayed-lms": "#993311",
        "qr-rls": "#999933",
        "kalman": "#7B3FB5",
        "cascade": "#117733",
        "leaky-cascade": "#6699CC",
        "switched-cascade": "#997700",
        "line-enhancer": "#004488",
    }
)
_CYCLE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8C8C8C")

# Silence has the colour of the page, on paper and, once the picture is inverted, in dark mode.
_LEVELS = ["white", *matplotlib.colormaps["magma_r"](np.linspace(0.1, 1, 9))]
if "pcg-level" not in matplotlib.colormaps:
    matplotlib.colormaps.register(LinearSegmentedColormap.from_list("pcg-level", _LEVELS))

_STYLE: dict[Any, Any] = {
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=_CYCLE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.fontsize": 10,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.5,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "image.cmap": "pcg-level",
    "agg.path.chunksize": 10_000,
}


def colour_of(label: str) -> str:
    """The colour of the signal or method that a label begins with; by default that of "cleaned".

    Examples
    --------
    >>> colour_of("RLS, 8 taps") == COLOURS["rls"]
    True
    """
    known = {name: name for name in COLOURS} | {"before": "primary", "noisy": "primary"}
    known |= {method.label.lower(): name for name, method in METHODS.items()}
    matches = [start for start in known if label.lower().startswith(start)]
    return COLOURS[known[max(matches, key=len)] if matches else "cleaned"]


def figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes in the book's style, which this makes matplotlib's default.

    ``height`` is in inches, and ``options`` go to `matplotlib.figure.Figure.subplots`.

    Examples
    --------
    >>> from pcglib.front import figure
    >>> fig, (top, bottom) = figure(2, height=4, sharex=True)
    """
    matplotlib.rcParams.update(_STYLE)
    fig = Figure(figsize=(WIDTH, height), dpi=_DPI, layout="constrained", facecolor="white")
    return fig, fig.subplots(rows, columns, **options)


def data_uri(content: bytes, media_type: str) -> str:
    """An address that holds its own content, so that a page needs no second file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def image_uri(fig: Figure) -> str:
    """A figure as a compressed picture."""
    buffer = io.BytesIO()
    fig.savefig(buffer, format="webp", dpi=_DPI, pil_kwargs={"quality": 80, "method": 1})
    return data_uri(buffer.getvalue(), "image/webp")


def image_html(fig: Figure, alt: str, uri: str | None = None) -> str:
    """A figure as an ``<img>`` element. Pass its ``uri`` if it has been drawn already."""
    width, height = _PIXELS, round(_PIXELS * fig.get_figheight() / fig.get_figwidth())
    return (
        f'<img class="pcg-image dark-light" src="{uri or image_uri(fig)}" alt="{escape(alt)}" '
        f'width="{width}" height="{height}" style="max-width:100%;height:auto">'
    )
