"""Write files whole or not at all, and read tables as spreadsheets and platforms save them."""

import codecs
import csv
import io
import os
import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from coursework import CourseworkError

NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?")  # which a spreadsheet shows as it is written


def write(path: Path, contents: bytes, *, private: bool = False) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        draft.touch(0o600 if private else 0o666)
        draft.write_bytes(contents)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def file_name(text: str) -> str:
    """A name that stays inside its folder, and that this system allows."""
    forbidden = r'[\x00-\x1f/\\:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f/\\]"
    name = re.sub(forbidden, "-", text).lstrip(".").encode()[-200:].decode(errors="ignore")
    return name or "-"


@dataclass
class Table:
    rows: list[list[str]]
    delimiter: str = ","
    encoding: str = "utf-8"

    @classmethod
    def read(cls, path: Path) -> "Table":
        """Read comma-, semicolon- or tab-separated text. Short rows are filled out."""
        contents = path.read_bytes()
        if contents.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise CourseworkError(f"{path} is a workbook or a zip; save it as CSV")
        encoding = "utf-8-sig" if contents.startswith(codecs.BOM_UTF8) else "utf-8"
        if contents.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        try:
            text = contents.decode(encoding)
        except UnicodeError:
            text = contents.decode("cp1252", "replace")  # Excel's plain "CSV"
        csv.field_size_limit(max(len(text), csv.field_size_limit()))
        if "\0" in text:
            raise CourseworkError(
                f"{path} is not text in a known encoding; save it as CSV in UTF-8"
            )
        # The separator is the one that most lines hold; a title or a name may hold another.
        lines = re.sub(r'"[^"]*"', "", text).splitlines()
        delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
        try:
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))
        except csv.Error as error:
            raise CourseworkError(f"{path} is not a table ({error})") from error
        rows = [row for row in rows if any(cell.strip() for cell in row)]
        if not rows:
            raise CourseworkError(f"{path} is empty")
        return cls([row + [""] * (len(rows[0]) - len(row)) for row in rows], delimiter, encoding)

    def to_bytes(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter).writerows(self.rows)
        return text.getvalue().encode(self.encoding, "replace")


def spreadsheet(rows: Iterable[Sequence[object]]) -> bytes:
    """A table for the lecturer. The byte-order mark tells a spreadsheet how to read accents."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in r] for r in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def as_text(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula, or alter as 007."""
    return cell if not cell or cell[0].isalpha() or NUMBER.fullmatch(cell) else f"'{cell}"


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell
