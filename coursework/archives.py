"""List the files in a folder or a zip, and in the zips inside it.

Nothing is unpacked to disk, so no name in an archive can write anywhere and no size can fill it.
"""

import datetime
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from coursework import CourseworkError

LARGEST_FILE = 50_000_000  # bytes; a notebook full of plots and audio is a tenth of this
DEEPEST = 3  # zips inside one another: the download, a student's, and one more
MOST_EXPANSION = 100  # of an inner zip, over the bytes that it takes on disk; real ones hardly pack
SAME_TIME = 10  # seconds; files that were packed or copied together differ by less
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)


@dataclass(frozen=True)
class File:
    """A file or a folder, which may lie inside a zip."""

    parts: tuple[str, ...]
    opener: Callable[[], IO[Any]] | None = None  # None for a folder, or if there is a fault
    size: int = 0
    modified: float = 0.0  # seconds
    fault: str = ""
    attempt: int = 0  # larger for a later upload, where the platform tells

    @property
    def name(self) -> str:
        return "/".join(self.parts)

    @property
    def is_folder(self) -> bool:
        return self.opener is None and not self.fault

    def read(self) -> bytes:
        """The contents. A ValueError says why not, in words that follow the file's name."""
        if self.opener is None:
            raise ValueError(self.fault)
        if self.size > LARGEST_FILE:
            raise ValueError(f"is larger than {LARGEST_FILE // 10**6} MB")
        try:
            with self.opener() as stream:
                return stream.read(LARGEST_FILE)
        except ZIP_FAULTS as error:
            raise ValueError(f"cannot be read ({getattr(error, 'strerror', error)})") from error


def walk(path: Path) -> list[File]:
    """Everything under `path` but hidden files. A zip is listed as a folder of the same name."""
    if path.is_dir():
        return list(_in_folder(path, ()))
    try:
        return list(_in_zip(zipfile.ZipFile(path), (), path.stat().st_size, depth=1))
    except ZIP_FAULTS as error:
        reason = "it is damaged, or of another kind" if path.exists() else "it does not exist"
        raise CourseworkError(f"{path} is not a folder or a zip: {reason}") from error


def is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX")) or name in ("Thumbs.db", "desktop.ini")


def _in_folder(folder: Path, above: tuple[str, ...]) -> Iterator[File]:
    for path in sorted(folder.iterdir()):
        parts = (*above, path.name.encode(errors="replace").decode())
        if _is_hidden(path.name):
            continue
        try:
            # A link at the top is the lecturer's own; a deeper one may be a student's.
            if (above and path.is_symlink()) or not (path.is_dir() or path.is_file()):
                yield File(parts, fault="is a link or a device, not a file")
            elif path.is_dir():
                yield File(parts)
                yield from _in_folder(path, parts)
            else:
                status = path.stat()
                file = File(parts, partial(path.open, "rb"), status.st_size, status.st_mtime)
                yield from _expanded(file, status.st_size, depth=0)
        except OSError as error:
            yield File(parts, fault=f"cannot be read ({error.strerror})")


def _in_zip(
    archive: zipfile.ZipFile, above: tuple[str, ...], on_disk: float, depth: int
) -> Iterator[File]:
    packed = sum(member.compress_size for member in archive.infolist()) or 1
    for member in archive.infolist():
        own = _parts(member)
        if not own or any(map(_is_hidden, own)):
            continue
        parts = (*above, *own)
        if member.filename.endswith(("/", "\\")):
            yield File(parts)
        elif member.flag_bits & 1:
            yield File(parts, fault="is locked with a password")
        elif member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python cannot bound what the other methods unpack to.
            yield File(parts, fault="is packed by another method than deflate")
        else:
            file = File(parts, partial(archive.open, member), member.file_size, _time(member))
            yield from _expanded(file, on_disk * member.compress_size / packed, depth)


def _expanded(file: File, on_disk: float, depth: int) -> list[File]:
    """The file itself or, if it is a zip, what it holds."""
    if not is_zip(file.name) or file.opener is None:
        return [file]
    if depth >= DEEPEST or file.size > MOST_EXPANSION * on_disk:
        return [File(file.parts, fault="is a zip that is nested or packed too deeply to open")]
    try:
        archive = zipfile.ZipFile(file.opener())
        return [File(file.parts), *_in_zip(archive, file.parts, on_disk, depth + 1)]
    except ZIP_FAULTS:
        return [File(file.parts, fault="is a damaged zip")]


def _parts(member: zipfile.ZipInfo) -> tuple[str, ...]:
    name = member.filename
    if not member.flag_bits & 0x800:  # macOS writes UTF-8 without setting this flag for it
        try:
            name = name.encode("cp437").decode("utf-8")
        except UnicodeError:
            name = member.filename
    parts = unicodedata.normalize("NFC", name).replace("\\", "/").split("/")
    return tuple(part for part in parts if part not in ("", ".", ".."))


def _time(member: zipfile.ZipInfo) -> float:
    try:
        return datetime.datetime(*member.date_time).timestamp()
    except (ValueError, OverflowError):
        return 0.0
