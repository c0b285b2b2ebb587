"""Block diagrams of the two default methods. Each function returns a figure, for `show`.

Examples
--------
>>> len(auto().axes), len(stream().axes)
(1, 1)
"""

from matplotlib.figure import Figure

from ._canvas import Canvas
from .style import COLOURS

__all__ = ["auto", "stream"]

_PRIMARY, _REFERENCE, _CLEANED = (COLOURS[name] for name in ("primary", "reference", "cleaned"))
_RULE = "#c9cdd1"


def auto() -> Figure:
    """Draw the three steps of ``auto``: align, cancel what is linear, suppress what is left."""
    c = Canvas(8.7)
    for top, step in ((7.95, "1. Align"), (6.7, "2. Cancel"), (3.3, "3. Suppress")):
        c.axes.axhline(top, color=_RULE, linewidth=1, zorder=0)
        c.text(9.95, top - 0.35, step, ha="right", style="italic")
    c.text(1.3, 8.5, "Reference $u$")
    c.text(5.2, 8.5, "Primary $d$")
    c.box(3.45, 7.3, "Delay, drift and lost samples", 6.5, 0.7)
    c.box(1.3, 5.6, "Blocking\nmatrix", 2.2, 1.1)
    c.box(5.2, 5.6, "Offline filter", 3.0, 0.9)
    c.box(5.2, 4.0, "Sub-band filters", 3.0, 0.8)
    c.box(5.2, 2.5, "Learned gain", 3.0, 0.8)
    c.box(5.2, 1.15, "Mixer", 3.0, 0.7)

    c.wire((1.3, 8.25), (1.3, 7.65), colour=_REFERENCE)
    c.wire((1.3, 6.95), (1.3, 6.15), colour=_REFERENCE)
    c.wire((2.4, 5.8), (3.7, 5.8), colour=_REFERENCE)
    c.wire((1.3, 5.05), (1.3, 2.5), (3.7, 2.5), colour=_REFERENCE)
    c.wire((1.3, 4.0), (3.7, 4.0), colour=_REFERENCE)
    c.dot(1.3, 4.0, _REFERENCE)

    c.wire((5.2, 8.25), (5.2, 7.65), colour=_PRIMARY)
    c.wire((5.2, 6.95), (5.2, 6.05), colour=_PRIMARY)
    c.wire((5.2, 6.45), (7.3, 6.45), (7.3, 2.5), (6.7, 2.5), colour=_PRIMARY)
    c.dot(5.2, 6.45, _PRIMARY)

    for start, end in ((5.15, 4.4), (3.6, 2.9), (2.1, 1.5), (0.8, 0.35)):
        c.wire((5.2, start), (5.2, end), colour=_CLEANED)
    c.wire((3.7, 5.4), (2.4, 5.4), colour=_CLEANED, dashed=True)
    c.wire((5.2, 4.85), (7.9, 4.85), (7.9, 1.15), (6.7, 1.15), colour=_CLEANED)
    c.dot(5.2, 4.85, _CLEANED)
    c.wire((4.1, 2.1), (4.1, 1.5), dashed=True)
    c.text(3.9, 1.8, "share", ha="right")
    c.text(8.05, 1.75, "as far as\nthe offline\nfilter is\nexact", ha="left", fontsize=12)
    c.text(5.2, 0.15, "Output")
    return c.figure


def stream() -> Figure:
    """Draw the two branches of ``stream``, and the mixer that blends them."""
    c = Canvas(4.6)
    c.box(4.3, 3.5, "Online filter", 4.8, 0.9)
    c.box(2.9, 1.2, "Sub-band\nfilters", 2.0, 1.1)
    c.box(5.8, 1.2, "Learned\ngain", 1.8, 1.1)
    c.box(8.1, 2.4, "Mixer", 1.5, 0.8)
    c.text(4.3, 4.3, "Blocks of 20 ms", style="italic")
    c.text(4.3, 0.25, "Spectral branch: frames of 20 ms", style="italic")

    for name, y, x, colour in (("$d$", 3.72, 1.35, _PRIMARY), ("$u$", 3.28, 0.85, _REFERENCE)):
        c.text(0.15, y, name)
        c.wire((0.4, y), (1.9, y), colour=colour)
        c.wire((x, y), (x, y - 2.3), (1.9, y - 2.3), colour=colour)
        c.dot(x, y, colour)

    c.wire((3.9, 1.2), (4.9, 1.2), colour=_CLEANED)
    c.wire((6.7, 3.5), (8.1, 3.5), (8.1, 2.8), colour=_CLEANED)
    c.wire((6.7, 1.2), (8.1, 1.2), (8.1, 2.0), colour=_CLEANED)
    c.wire((8.85, 2.4), (9.95, 2.4), colour=_CLEANED)
    c.wire((5.2, 3.05), (5.2, 1.75), dashed=True)
    c.wire((6.0, 1.75), (6.0, 2.4), (7.35, 2.4), dashed=True)
    c.text(5.05, 2.4, "what it left", ha="right")
    c.text(6.55, 2.68, "share")
    c.text(9.4, 3.05, "Output")
    return c.figure
