"""The real recordings: which there are, where they are kept, and how to download them.

They live in the folder named by the environment variable ``PCGLIB_DATA``, or else in the user's
cache. Only `fetch` uses the network.
"""

import csv
import functools
import hashlib
import os
from collections import Counter
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import pooch
import requests
import soundfile
from tqdm.auto import tqdm

from .signals.scene import Event, Scene
from .signals.validation import InputError, Signal, as_flag

__all__ = [
    "SCREENING",
    "SETS",
    "TRAINING",
    "DownloadError",
    "MissingRecordingError",
    "available",
    "credit",
    "data_folder",
    "fetch",
    "load",
    "load_events",
    "load_scene",
    "names",
    "note",
    "size",
]

SETS = (
    "thesis/public",
    "thesis/abnormal",
    "thesis/experimental",
    "thesis/ica",
    "thesis/room",
    "thesis/sites",
    "physionet2016",
    "circor",
    "field",
)
# Fetched only when they are named: a large benchmark, and what the learned gain learns from.
SCREENING, TRAINING = "screening", "training"
# What `available` and `names` mean by default. A folder that was whole in one release must be whole
# in the next, so this list never grows.
_CORE = SETS[: SETS.index("field")]
_ROOM_RATE = 48_000  # Hz, of the Aachen impulse responses
_LABEL_GAP = 0.05  # s; labels that follow one another are not always flush
_STATES = {"1": "S1", "2": "systole", "3": "S2", "4": "diastole"}
_TIMEOUT = 30  # s of silence, after which a server counts as down
_TRIES = 5  # files in a row that get no answer; then that host, the network or the disk is down
_CHUNK = 1 << 16  # bytes
_NAMED = 20  # failures in one message


class MissingRecordingError(FileNotFoundError):
    """A recording has not been downloaded, or is damaged."""


class DownloadError(OSError):
    """Some recordings could not be downloaded."""


class _File(NamedTuple):
    path: str
    sha256: str
    bytes: str
    licence: str
    credit: str
    note: str
    url: str


@functools.cache
def _registry() -> dict[str, _File]:
    text = resources.files(__package__).joinpath("registry.tsv").read_text(encoding="utf-8")
    return {row["path"]: _File(**row) for row in csv.DictReader(text.splitlines(), delimiter="\t")}


def _select(sets: Iterable[str]) -> list[_File]:
    """The files of these sets or recordings."""
    chosen = {}
    for name in sets:
        prefixes = (f"{name.rstrip('/')}/", f"{name}.")
        files = {path: file for path, file in _registry().items() if path.startswith(prefixes)}
        if not files:
            known = ", ".join([*SETS, SCREENING, TRAINING])
            raise InputError(f"no set or recording is named {name!r}; sets: {known}")
        chosen.update(files)
    return list(chosen.values())


@functools.cache
def _checksum(path: Path, size: int, modified: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_whole(file: _File, folder: Path) -> bool:
    path = folder / file.path
    if not path.is_file() or (status := path.stat()).st_size != int(file.bytes):
        return False
    return _checksum(path, status.st_size, status.st_mtime_ns) == file.sha256


def _locate(path: str) -> Path:
    if path not in _registry():
        raise InputError(f"{path} is not one of the recordings; names() lists them")
    location = data_folder() / path
    if not _is_whole(_registry()[path], data_folder()):
        state = "does not match its checksum" if location.exists() else "is missing"
        raise MissingRecordingError(f"{location} {state}; run `pcglib fetch`, or set PCGLIB_DATA")
    return location


def data_folder() -> Path:
    """The folder that holds the recordings."""
    return Path(os.environ.get("PCGLIB_DATA") or pooch.os_cache("pcglib")).expanduser().absolute()


def available(*sets: str) -> bool:
    """Whether every file of these sets is present with the right checksum.

    The default is every set but ``"field"``, ``"screening"`` and ``"training"``.
    """
    return all(_is_whole(file, data_folder()) for file in _select(sets or _CORE))


def names(*sets: str) -> list[str]:
    """The recordings in these sets. A folder of channels counts as one recording.

    The default is every set but ``"field"``, ``"screening"`` and ``"training"``.

    Examples
    --------
    >>> from pcglib.recordings import names
    >>> names("physionet2016")
    ['physionet2016/a0001', 'physionet2016/a0007', 'physionet2016/a0115']
    """
    files = _select(sets or _CORE)
    sounds = (file.path.removesuffix(".wav") for file in files if ".wav" in file.path)
    channels = ("/reference", "/clean")
    return [name.removesuffix("/primary") for name in sounds if not name.endswith(channels)]


def size(*sets: str) -> int:
    """The number of bytes in these sets; by default, in all that `fetch` downloads."""
    return sum(int(file.bytes) for file in _select(sets or SETS))


def note(name: str) -> str:
    """What a recording holds.

    Examples
    --------
    >>> from pcglib.recordings import note
    >>> note("circor/2530_AV")
    'murmur absent'
    """
    return _select([name])[0].note


def credit(name: str) -> str:
    """Whom to credit for a recording or set, and its licence: a line for each source."""
    sources = (f"{file.credit} (licence: {file.licence})" for file in _select([name]))
    return "\n".join(dict.fromkeys(sources))


def load(name: str) -> tuple[Signal, int]:
    """One signal and its rate, such as ``"circor/2530_AV"`` or ``"thesis/room/baby/primary"``."""
    channels, rate = load_channels(name)
    return channels.mean(axis=0), rate


def load_channels(name: str) -> tuple[Signal, int]:
    """A recording as an array of shape (channels, samples), and its rate."""
    samples, rate = soundfile.read(_locate(f"{name}.wav"), always_2d=True)
    return samples.T, rate


def load_rooms(name: str) -> tuple[dict[str, Signal], int]:
    """The impulse responses of ``"field"`` or ``"training"``, and their rate.

    Each position of the source, such as ``"office_1"``, has an array of shape (2, samples): a row
    for each microphone.
    """
    from scipy.io import loadmat  # slow to import, and seldom needed

    rows: dict[str, list[Signal]] = {}
    for path in sorted(file.path for file in _select([f"{name}/rooms"])):
        room, _microphone, _head, position = Path(path).stem.split("_")
        rows.setdefault(f"{room}_{position}", []).append(loadmat(_locate(path))["h_air"].ravel())
    return {place: np.array(pair) for place, pair in rows.items()}, _ROOM_RATE


def load_scene(name: str) -> Scene:
    """A two-microphone recording, such as ``"thesis/public/artifacts"``, cut to one length."""
    (primary, rate), (reference, _) = load(f"{name}/primary"), load(f"{name}/reference")
    # The delayed mixture was made from the plain one, and shares its clean signal.
    truth = f"{name.removesuffix('-delayed')}/clean"
    clean = load(truth)[0] if f"{truth}.wav" in _registry() else None
    length = min(len(x) for x in (primary, reference, clean) if x is not None)
    clean = None if clean is None else clean[:length]
    return Scene(primary[:length], reference[:length], clean, rate, source=name)


def load_events(name: str) -> tuple[Event, ...]:
    """The S1, systole, S2 and diastole of a CirCor recording, as labelled by its authors."""
    rows = (line.split() for line in _locate(f"{name}.tsv").read_text().splitlines() if line)
    return tuple(Event(_STATES[state], float(a), float(b)) for a, b, state in rows if state != "0")


def labelled_stretch(name: str) -> tuple[Event, ...]:
    """The longest run of `load_events` that no unlabelled gap interrupts.

    Outside the labels, a CirCor recording is often the noise of handling the stethoscope.
    """
    runs: list[list[Event]] = []
    for event in load_events(name):
        if not runs or event.start > runs[-1][-1].end + _LABEL_GAP:
            runs.append([])
        runs[-1].append(event)
    return tuple(max(runs, key=lambda run: run[-1].end - run[0].start))


def fetch(
    sets: str | Iterable[str] | None = None,
    *,
    mirror: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> list[Path]:
    """Download the recordings that are missing or damaged, and return their paths.

    A file gets its name only once it is complete and its checksum is right, so an interrupted
    download leaves nothing that counts as present, and the next call carries on.

    Parameters
    ----------
    sets
        Names from `SETS`, ``"thesis"``, ``"screening"``, ``"training"``, or single recordings. By
        default, all of `SETS`.
    mirror
        The address of a copy of the data folder, to use in place of the original addresses. By
        default the environment variable ``PCGLIB_MIRROR``, if that is set.
    folder
        Where to put the files; by default `data_folder`.
    progress
        Show a progress bar.

    Raises
    ------
    DownloadError
        Naming the files that failed, after the others have been tried.
    """
    root = data_folder() if folder is None else Path(folder).expanduser()
    progress = as_flag(progress, "progress")
    mirror = mirror or os.environ.get("PCGLIB_MIRROR")
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f"the mirror must be an http:// or https:// address, not {mirror!r}")
    files = _select([sets] if isinstance(sets, str) else list(sets or ()) or SETS)
    wanted = [file for file in files if not _is_whole(file, root)]
    pooch.get_logger().setLevel("WARNING")
    fetched, failures, unanswered = [], [], Counter[str]()
    total = sum(int(file.bytes) for file in wanted)
    with tqdm(total=total, unit="B", unit_scale=True, disable=not (progress and wanted)) as bar:
        for file in wanted:
            url = f"{mirror.rstrip('/')}/{file.path}" if mirror else file.url
            target, host = root / file.path, urlsplit(url).netloc
            if unanswered[host] == _TRIES:
                continue
            try:
                download = functools.partial(_download, limit=int(file.bytes))
                pooch.retrieve(url, file.sha256, target.name, target.parent, downloader=download)
            except (OSError, ValueError) as error:
                damaged = type(error) is ValueError
                failures.append(f"{file.path}: {'wrong checksum' if damaged else error}")
                replied = getattr(error, "response", None) is not None  # as with a 404
                answered = damaged or replied or isinstance(error, DownloadError)
                unanswered[host] = 0 if answered else unanswered[host] + 1
            else:
                fetched.append(target)
                unanswered[host] = 0
            bar.update(int(file.bytes))
    if failures:
        count = f"{len(wanted) - len(fetched)} of {len(wanted)} files were not downloaded"
        named = failures[:_NAMED] + ["..."] * (len(failures) > _NAMED)
        raise DownloadError("\n  ".join([f"{count}; run the command again to retry", *named]))
    return fetched


def _download(url: str, draft: str, _: object, *, limit: int) -> None:
    """Save a reply, but no more of it than ``limit`` bytes."""
    os.unlink(draft)  # pooch made it private. A new file follows the umask.
    with open(draft, "xb") as file, requests.get(url, stream=True, timeout=_TIMEOUT) as reply:
        reply.raise_for_status()
        for chunk in reply.iter_content(_CHUNK):
            if file.tell() + len(chunk) > limit:
                raise DownloadError(f"the reply is longer than the file's {limit:,} bytes")
            file.write(chunk)
