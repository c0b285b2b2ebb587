"""Block diagrams of the lattice, and of the adaptive filter in jobs other than ours."""

from matplotlib.figure import Figure

from ._canvas import Canvas
from .style import COLOURS

_PRIMARY, _REFERENCE, _CLEANED, _NOISE = (
    COLOURS[name] for name in ("primary", "reference", "cleaned", "noise")
)


def lattice() -> Figure:
    """Draw one stage of the lattice."""
    c = Canvas(4.0)
    for y, other, side, kind in ((3.1, 0.9, 1, "f"), (0.9, 3.1, -1, "b")):
        c.wire((0.1, y), (6.87, y))
        c.wire((7.53, y), (9.9, y))
        c.disc(7.2, y, r"$\Sigma$")
        c.dot(4.0, y)
        c.wire((4.0, y), (6.93, other + 0.19 * side), colour=_NOISE)
        c.text(6.3, y - 0.85 * side, r"$-\Gamma_m$", _NOISE, ha="left")
        c.text(0.1, y + 0.5 * side, rf"$e^\mathrm{{{kind}}}_{{m-1}}[n]$", ha="left")
        c.text(9.9, y + 0.5 * side, rf"$e^\mathrm{{{kind}}}_m[n]$", ha="right")
    c.box(2.8, 0.9, "$z^{-1}$", 0.9, 0.75)
    return c.figure


def _side_by_side(source: str, upper: str, added: str, output: str) -> Canvas:
    """One signal feeds both a block and the filter, and their outputs are subtracted."""
    c = Canvas(5.2)
    c.axes.set_ylim(-0.2, 5.0)  # room for a box on the lowest wire
    c.text(0.1, 3.85, source, ha="left", va="top")
    c.wire((0.1, 3.2), (2.9, 3.2), colour=_REFERENCE)
    c.dot(2.2, 3.2, _REFERENCE)
    c.wire((2.2, 3.2), (2.2, 1.3), (3.3, 1.3), colour=_REFERENCE)
    c.box(4.2, 3.2, upper, 2.6, 1.2)
    c.wire((5.5, 3.2), (6.07, 3.2), colour=_NOISE)
    c.disc(6.4, 3.2, r"$\Sigma$")
    c.wire((6.4, 4.35), (6.4, 3.53))
    c.text(6.4, 4.65, added)
    c.wire((6.73, 3.2), (7.77, 3.2), colour=_PRIMARY)
    c.text(7.1, 2.8, "$d$")
    c.box(4.2, 1.3, r"Filter $\mathbf{w}$", 1.8)
    c.wire((5.1, 1.3), (8.1, 1.3), (8.1, 2.87), colour=_NOISE)
    c.text(6.4, 1.65, "$y$")
    c.subtract(8.1, 3.2)
    c.wire((8.43, 3.2), (9.95, 3.2), colour=_CLEANED)
    c.text(9.25, 3.45, output, va="bottom")
    c.dot(9.1, 3.2, _CLEANED)
    c.wire((9.1, 3.2), (9.1, 0.2), (3.75, 0.2), (4.65, 2.3), colour=_CLEANED, dashed=True)
    return c


def identification() -> Figure:
    """Draw a filter that learns to copy an unknown system."""
    unknown = "Unknown\n" r"system $\mathbf{h}$"
    return _side_by_side("Probe $u$", unknown, "Sensor noise $s$", "$e$").figure


def echo() -> Figure:
    """Draw an echo canceller, whose adaptation a detector can interrupt."""
    room = "Loudspeaker\nand room"
    c = _side_by_side("Far talker $u$", room, "Near talker $s$", "Sent\nback $e$")
    c.box(6.7, 0.2, "Double-talk?", 2.6, 0.7)
    return c.figure


def equaliser() -> Figure:
    """Draw a filter that learns to undo a channel, from a delayed copy of the symbols."""
    c = Canvas(4.4)
    c.text(0.1, 4.0, "Symbols", ha="left")
    c.wire((0.1, 3.5), (2.5, 3.5))
    c.dot(0.6, 3.5)
    c.wire((0.6, 3.5), (0.6, 1.4), (1.2, 1.4))
    c.box(4.4, 3.5, r"Known copy, $\Delta$ late", 3.8)
    c.wire((6.3, 3.5), (7.77, 3.5), colour=_PRIMARY)
    c.text(6.9, 3.85, "$d$")
    c.box(2.4, 1.4, "Channel\nand noise", 2.4, 1.2)
    c.wire((3.6, 1.4), (5.0, 1.4), colour=_REFERENCE)
    c.text(4.2, 1.75, "$u$")
    c.box(5.9, 1.4, r"Filter $\mathbf{w}$", 1.8)
    c.wire((6.8, 1.4), (8.1, 1.4), (8.1, 3.17), colour=_CLEANED)
    c.text(7.45, 1.75, "$y$")
    c.subtract(8.1, 3.5)
    c.wire((8.43, 3.5), (9.3, 3.5), (9.3, 0.3), (5.45, 0.3), (6.35, 2.45), dashed=True)
    c.text(8.9, 3.85, "$e$")
    return c.figure


def beamformer() -> Figure:
    """Draw a row of microphones, each with one weight, and two arriving sounds."""
    c = Canvas(4.9)
    for k, y in enumerate((3.9, 2.6, 1.3)):
        c.disc(3.6, y, f"$u_{k}$", 0.38)
        c.wire((3.98, y), (4.9, y), colour=_REFERENCE)
        c.box(5.4, y, f"$w_{k}$", 1.0, 0.85)
        c.wire((5.9, y), (6.6, y), (7.4, 2.6 + 0.17 * (y - 2.6)))
    c.wire((0.1, 2.6), (2.9, 2.6))
    c.text(0.1, 2.2, "Wanted", ha="left")
    c.wire((0.9, 3.95), (2.9, 2.75), colour=_NOISE)  # from above, so that it reaches u_0 first
    c.text(0.1, 4.3, "Interferer", ha="left")
    c.text(1.7, 2.98, r"$\varphi$")
    c.disc(7.7, 2.6, r"$\Sigma$")
    c.wire((8.03, 2.6), (9.95, 2.6), colour=_CLEANED)
    c.text(9.4, 2.95, "$y$")
    c.dot(8.9, 2.6, _CLEANED)
    c.wire((8.9, 2.6), (8.9, 0.2), (5.4, 0.2), (5.4, 4.85), colour=_CLEANED, dashed=True)
    c.text(7.3, 0.55, "adapt")
    return c.figure


def noise_control() -> Figure:
    """Draw filtered-x LMS: the filter's output reaches the ear through a secondary path."""
    c = Canvas(5.9)
    c.text(0.1, 4.8, "Noise $u$", ha="left")
    c.wire((0.1, 4.4), (3.3, 4.4), colour=_REFERENCE)
    c.box(4.4, 4.4, r"Path $\mathbf{h}$", 2.2)
    c.wire((5.5, 4.4), (6.17, 4.4), colour=_NOISE)
    c.disc(6.5, 4.4, r"$\Sigma$")
    c.wire((6.5, 5.35), (6.5, 4.73))
    c.text(6.5, 5.62, "Heart $s$")
    c.wire((6.83, 4.4), (7.97, 4.4), colour=_PRIMARY)
    c.text(7.3, 4.0, "$d$")
    c.wire((0.5, 4.4), (0.5, 0.7), (1.1, 0.7), colour=_REFERENCE)
    c.wire((0.5, 2.6), (3.5, 2.6), colour=_REFERENCE)
    for y in (4.4, 2.6):
        c.dot(0.5, y, _REFERENCE)
    c.box(4.4, 2.6, r"Filter $\mathbf{w}$", 1.8)
    c.wire((5.3, 2.6), (6.0, 2.6), colour=_NOISE)
    c.text(5.6, 2.95, "$y$")
    c.box(6.95, 2.6, "Earpiece\n" r"$\mathbf{h}_2$", 1.9, 1.2)
    c.wire((7.9, 2.6), (8.3, 2.6), (8.3, 4.07), colour=_NOISE)
    c.subtract(8.3, 4.4)
    c.wire((8.63, 4.4), (9.95, 4.4), colour=_CLEANED)
    c.text(9.35, 4.8, "Ear $e$")
    c.dot(9.3, 4.4, _CLEANED)
    c.wire((9.3, 4.4), (9.3, 0.7), (5.1, 0.7), colour=_CLEANED)
    c.box(1.9, 0.7, "Model\n" r"$\hat{\mathbf{h}}_2$", 1.6, 1.2)
    c.wire((2.7, 0.7), (3.7, 0.7), colour=_REFERENCE)
    c.text(3.15, 1.05, "$u'$")
    c.box(4.4, 0.7, "LMS", 1.4)
    c.wire((4.4, 1.2), (4.4, 2.1), dashed=True)
    return c.figure
