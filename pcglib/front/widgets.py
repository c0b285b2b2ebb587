"""One helper for controls that work both in JupyterLab and on the static site.

The environment variable ``PCGLIB_WIDGETS`` chooses what `explore` does:

``live`` (the default)
    ipywidgets that recompute the figure, with fine steps on every `slider`.
``frames``
    Plain HTML controls and a picture for every combination, for the site.
``check``
    As ``live``, after drawing both ends of every range and one step between, for the tests.
"""

import itertools
import json
import math
import numbers
import os
import textwrap
import types
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from matplotlib.figure import Figure

from ..signals.validation import DivergenceError, InputError
from .exercises import reader_is_present
from .page import captioned, publish, remark_html
from .style import figure, image_html, image_uri

Draw = Callable[..., Figure]
_POSITIONS = 60  # of a live slider: one for every few pixels
_FRAME_MILLISECONDS = 400  # of a live animation: time for the kernel to draw
_MOST_STILLS = 6  # of a widget in print: three rows of two


class _Stops(tuple[float, ...]):
    """The values that the site shows of a range, between which a live slider may also stop."""

    def finely(self) -> tuple[float, ...]:
        parts = max(_POSITIONS // (len(self) - 1), 1)
        whole = all(isinstance(stop, numbers.Integral) for stop in self)
        values = [self[0]]
        for low, high in itertools.pairwise(self):
            spacing = (high - low) / parts
            digits = None if whole else -math.floor(math.log10(spacing))
            values += [round(low + k * (high - low) / parts, digits) for k in range(1, parts)]
            values.append(high)
        return tuple(dict.fromkeys(values))


def slider(*stops: float) -> Sequence[float]:
    """A range for `explore`: the site shows these values, and a live slider also those between.

    If every stop is an integer, so are the values between them.

    Examples
    --------
    >>> from pcglib.front import slider
    >>> slider(0.01, 0.1, 1.0)
    (0.01, 0.1, 1.0)
    """
    if len(stops) < 2 or any(low >= high for low, high in itertools.pairwise(stops)):
        raise InputError(f"a slider needs two or more stops that rise, not {stops}")
    return _Stops(stops)


@dataclass(frozen=True)
class _Control:
    name: str
    label: str
    values: tuple[Any, ...]
    start: int
    plays: bool

    @property
    def is_slider(self) -> bool:
        return all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in self.values)

    @property
    def texts(self) -> list[str]:
        words = {"True": "yes", "False": "no", "None": "none"}
        return [f"{v:g}" if self.is_slider else words.get(str(v), str(v)) for v in self.values]


def _snapshot(draw: Draw) -> Draw:
    """Bind ``draw``, and the notebook's other functions, to the variables as they are now.

    A later cell may reuse a name such as ``scene``; the widget must keep its own.
    """
    if not isinstance(draw, types.FunctionType):
        return draw
    variables = dict(draw.__globals__)

    def rebound(f: types.FunctionType) -> types.FunctionType:
        copy = types.FunctionType(f.__code__, variables, f.__name__, f.__defaults__, f.__closure__)
        copy.__kwdefaults__ = f.__kwdefaults__
        return copy

    for name, value in variables.items():
        if isinstance(value, types.FunctionType) and value.__globals__ is draw.__globals__:
            variables[name] = rebound(value)
    return rebound(draw)


def _frame(draw: Draw, controls: Sequence[_Control], positions: Sequence[int]) -> Figure:
    try:
        return draw(**{c.name: c.values[k] for c, k in zip(controls, positions, strict=True)})
    except DivergenceError as error:
        fig, ax = figure()
        ax.set_axis_off()
        ax.text(0.5, 0.75, "diverged", ha="center", size=22)
        ax.text(0.5, 0.6, textwrap.fill(str(error), 60), ha="center", va="top")
        return fig


def _stills(controls: Sequence[_Control], chosen: Mapping[str, Sequence[Any]]) -> str:
    """The attribute that tells the PDF and the slides where the controls stand in each still."""
    positions = {c.name: [c.start] for c in controls}
    for name, values in chosen.items():
        offered = next((c.values for c in controls if c.name == name), ())
        if not values or any(value not in offered for value in values):
            raise InputError(f"the stills of {name!r}, {values}, are not values of such a control")
        positions[name] = [offered.index(value) for value in values]
    stills = list(itertools.product(*positions.values()))
    if len(stills) > _MOST_STILLS:
        raise InputError(f"a page holds at most {_MOST_STILLS} stills, not {len(stills)}")
    return f' data-stills="{json.dumps(stills)}"' if chosen else ""


def _static(draw: Draw, controls: Sequence[_Control], alt: str, stills: str) -> str:
    """HTML that the site's script brings to life. The last control's frames are adjacent."""
    everything = itertools.product(*(range(len(c.values)) for c in controls))
    start, image, frames = tuple(c.start for c in controls), "", []
    for positions in everything:
        fig = _frame(draw, controls, positions)
        frames.append(image_uri(fig))
        if positions == start:
            image = image_html(fig, alt, frames[-1])
    rows = []
    for c in controls:
        if c.is_slider:
            field = (
                f'<input type="range" min="0" max="{len(c.values) - 1}" value="{c.start}" '
                f'autocomplete="off" data-texts="{escape(json.dumps(c.texts))}">'
                f'<span class="pcg-value" aria-hidden="true">{c.texts[c.start]}</span>'
            )
        else:
            options = "".join(
                f'<option value="{k}"{" selected" * (k == c.start)}>{escape(text)}</option>'
                for k, text in enumerate(c.texts)
            )
            field = f'<select autocomplete="off">{options}</select>'
        rows.append(f"<label><span>{escape(c.label)}</span>{field}</label>")
        if c.plays:
            rows.append('<button type="button" class="pcg-play">Play</button>')
    return (
        f'<div class="pcg-controls" data-frames="{escape(json.dumps(frames))}"{stills}>'
        f"{''.join(rows)}</div>{image}"
    )


def _live(draw: Draw, controls: Sequence[_Control], alt: str, wrap: Callable[[str], str]) -> Any:
    import ipywidgets

    picture = ipywidgets.HTML()
    fields = [
        (ipywidgets.SelectionSlider if c.is_slider else ipywidgets.Dropdown)(
            options=c.texts,
            index=c.start,
            description=c.label,
            style={"description_width": "initial"},
            layout={"width": "min(30rem, 95%)"},
            **({"continuous_update": False} if c.is_slider else {}),
        )
        for c in controls
    ]

    def redraw(_: object = None) -> None:
        try:
            fig = _frame(draw, controls, [field.index for field in fields])
        except Exception as error:  # a callback's traceback would go to a log that nobody reads
            words = f"With these settings the figure could not be drawn: {error}"
            picture.value = wrap(remark_html(words))
            if not reader_is_present():
                raise
        else:
            picture.value = wrap(image_html(fig, alt))

    players = []
    for control, field in zip(controls, fields, strict=True):
        field.observe(redraw, "index")
        if control.plays:
            last = len(control.values) - 1
            players.append(ipywidgets.Play(max=last, interval=_FRAME_MILLISECONDS))
            players[-1].value = control.start
            ipywidgets.jslink((players[-1], "value"), (field, "index"))
    redraw()
    return ipywidgets.VBox([*fields, *players, picture])


def explore(
    draw: Draw,
    ranges: Mapping[str, Sequence[Any]],
    *,
    alt: str,
    labels: Mapping[str, str] | None = None,
    start: Mapping[str, Any] | None = None,
    caption: str = "",
    play: str | None = None,
    stills: Mapping[str, Sequence[Any]] | None = None,
    label: str = "",
    number: str = "",
) -> None:
    """Show a figure with a control for each of its parameters.

    Parameters
    ----------
    draw
        Takes the parameters by name and returns a figure. If it raises `DivergenceError`, the
        figure says "diverged".
    ranges
        The values of each parameter. Numbers get a slider, and anything else a menu. With
        `slider`, a live control also offers the values in between.
    alt
        What the figure shows, for a reader who cannot see it.
    labels, start
        For any of the parameters: the label, and the value shown first.
    caption
        Plain text under the figure.
    play
        The parameter, such as the time, that gets a button to run through its values.
    stills
        For any of the parameters, the values that the book's PDF and slides show. By default
        they show up to four values of the first.
    label, number
        As in `show`.
    """
    if play is not None and play not in ranges:
        raise InputError(f"play must name one of the controls, {list(ranges)}, not {play!r}")
    mode = os.environ.get("PCGLIB_WIDGETS", "live")
    controls = []
    for name, given in ranges.items():
        values = given.finely() if isinstance(given, _Stops) and mode != "frames" else tuple(given)
        if len(values) < 2:
            raise InputError(f"the control {name!r} needs at least two values")
        first = (start or {}).get(name, values[0])
        if first not in values and isinstance(given, _Stops):  # the reader's own setting
            values = tuple(sorted([*values, first]))
        if first not in values:
            raise InputError(f"the start of {name!r}, {first!r}, is not one of its values")
        words = (labels or {}).get(name, name.replace("_", " ").capitalize())
        controls.append(_Control(name, words, values, values.index(first), name == play))
    if mode == "frames":
        html = _static(draw, controls, alt, _stills(controls, stills or {}))
        publish(captioned(html, caption, "widget", label, number))
        return
    if mode == "check":
        corners = itertools.product(*((0, len(c.values) - 1) for c in controls))
        for positions in [*corners, [1] * len(controls)]:
            _frame(draw, controls, positions)
    from IPython.display import display

    def wrap(html: str) -> str:
        return captioned(html, caption, "figure", label, number)

    display(_live(_snapshot(draw), controls, alt, wrap))
