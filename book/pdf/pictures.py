"""A figure's pictures on paper: its one image, or a few stills of a widget."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from bs4 import Tag
from PIL import Image

_STILLS = 4  # two by two, which keeps the lettering above 6 pt on A4
_TALL = 1.1  # height over width, above which two rows of stills would not fit on a page
_PLAYED = "label:has(+ .pcg-play)"


@dataclass(frozen=True)
class _Control:
    label: str
    texts: list[str]
    start: int
    plays: bool


def _read_control(label: Tag) -> _Control:
    if slider := label.select_one("input"):
        texts, start = json.loads(str(slider["data-texts"])), int(str(slider["value"]))
        texts = [text.replace("-", "−") for text in texts]
    else:
        options = label.select("option")
        texts = [option.get_text() for option in options]
        start = [option.has_attr("selected") for option in options].index(True)
    return _Control(label.select("span")[0].get_text(), texts, start, label.css.match(_PLAYED))


def _spread(control: _Control, count: int) -> list[int]:
    """Up to ``count`` positions that span a control's range, with its start among them."""
    size = len(control.texts)
    if size <= count:
        return list(range(size))
    first = 1 if control.plays else 0  # an animation opens before anything has happened
    chosen = [round(position) for position in np.linspace(first, size - 1, count)]
    chosen.remove(min(chosen, key=lambda position: abs(position - control.start)))
    return sorted([*chosen, control.start])


def _default_stills(controls: list[_Control], count: int) -> list[list[int]]:
    """Vary the first control. If it has only two values, vary the second as well."""
    first, *others = controls
    rest = [control.start for control in others]
    if others and 2 * len(first.texts) <= count:
        return [[a, b, *rest[1:]] for b in _spread(others[0], 2) for a in range(2)]
    return [[position, *rest] for position in _spread(first, count)]


def _copy(source: Path, folder: Path) -> str:
    """A PDF can hold JPEG and SVG as they are, but not WebP."""
    if source.suffix == ".svg":
        return Path(shutil.copy(source, folder)).name
    target = folder / f"{source.stem}.jpg"
    with Image.open(source) as picture:
        picture.convert("RGB").save(target, quality=85, subsampling=0)
    return target.name


def pictures_of(figure: Tag, origin: Path, folder: Path) -> tuple[list[dict[str, str]], str]:
    """Each picture's ``file``, ``alt`` and ``label``, and the settings that they all share.

    The files are copied to ``folder``. ``origin`` is the folder of the figure's page.
    """
    images = figure.select("img")
    if (panel := figure.select_one(".pcg-controls")) is None:
        files = [(origin / str(image["src"]), str(image.get("alt", ""))) for image in images]
        return [{"file": _copy(file, folder), "alt": alt, "label": ""} for file, alt in files], ""
    controls = [_read_control(label) for label in panel.select("label")]
    frames, sizes = json.loads(str(panel["data-frames"])), [len(c.texts) for c in controls]
    tall = int(str(images[0]["height"])) > _TALL * int(str(images[0]["width"]))
    chosen = json.loads(str(panel.get("data-stills", "[]")))
    stills = chosen or _default_stills(controls, _STILLS // 2 if tall else _STILLS)
    varies = [len(set(positions)) > 1 for positions in zip(*stills, strict=True)]

    def settings(still: list[int], varying: bool) -> str:
        states = zip(controls, still, varies, strict=True)
        return "; ".join(f"{c.label}: {c.texts[k]}" for c, k, v in states if v == varying)

    pictures = [
        {
            "file": _copy(origin / frames[np.ravel_multi_index(still, sizes)], folder),
            "alt": str(images[0]["alt"]),
            "label": settings(still, varying=True),
        }
        for still in stills
    ]
    return pictures, settings(stills[0], varying=False)
