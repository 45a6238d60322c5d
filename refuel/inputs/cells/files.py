"""A user's file: its bytes within the limits, its text, and what there is to say about it."""

import codecs
import datetime as dt
import gzip
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refuel.inputs.asking.questions import Answer, Question
from refuel.inputs.cells.encodings import likeliest_encoding, unicode_form
from refuel.inputs.cells.json_size import JsonSize
from refuel.inputs.meaning.words import KNOWN
from refuel.model.errors import InputError
from refuel.model.settings import Settings

MAX_MB = 500
MAX_ROWS = 3_000_000
MAX_CELLS = 60_000_000
MAX_STANDS = 2_000
MAX_DEPTH = 20
JSON = re.compile(r'\s*(\[\s*[\[\]{]|\{\s*["}])')
_PIECE_BYTES = 4 * 2**20
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class Note:
    """Something assumed in reading, or a row that was set aside or merged.

    Attributes
    ----------
    file, row
        Where, with rows counted as a spreadsheet shows them. `row` is None for a whole file.
    date
        The day that it concerns, or None for every day.
    kind
        A word or two to group notes by, such as "assumption", "cancelled" or "codeshare".
    text
        What was done, and why.
    """

    file: str
    row: int | None
    date: dt.date | None
    kind: str
    text: str

    def __str__(self) -> str:
        place = f"{self.file}, row {self.row}" if self.row else self.file
        return f"{place}: {self.text}"


@dataclass(frozen=True, eq=False)
class File:
    """A file of a data set. All of them share the settings and the list of notes."""

    path: Path
    settings: Settings
    notes: list[Note]

    def error(self, cause: str, row: Any = None, *answers: Answer, unit: str = "row") -> InputError:
        """A refusal, or a question if there are settings that answer it."""
        place = f"{self.path.name}, {unit} {row}" if row else self.path.name
        text = f"{place}: {cause}"
        return Question(text, *answers) if answers else InputError(text)

    def is_packed(self) -> bool:
        with self.path.open("rb") as raw:
            return raw.read(2) == b"\x1f\x8b"

    def remark(self, kind: str, text: str, row: Any = None, date: dt.date | None = None) -> None:
        self.notes.append(Note(self.path.name, row, date, kind, text))

    def assume(self, text: str) -> None:
        self.remark("assumption", text)

    def limit(self, amount: float, most: int, unit: str) -> None:
        if amount > most:
            raise self.error(f"over the limit of {most:,} {unit}. Keep only what you need.")

    def read(self, max_mb: int | None = None) -> bytes:
        """The content, unpacked. It is measured in pieces before any of it is kept."""
        max_mb = max_mb or MAX_MB
        try:
            self.limit(self.path.stat().st_size / 1e6, max_mb, "MB")
            with self.path.open("rb") as raw:
                stream = gzip.GzipFile(fileobj=raw) if self.is_packed() else raw
                self._measure(stream, max_mb)
                stream.seek(0)
                return stream.read()
        except DAMAGE as error:
            raise self.error(f"cannot be read ({error}). Save it again.") from None

    def _measure(self, stream: Any, max_mb: int) -> None:
        """Refuse a file that is over a limit when unpacked."""
        size = JsonSize() if JSON.match(_start(stream.peek(1000))) else None
        rows = 0
        while piece := stream.read(_PIECE_BYTES):
            rows += piece.count(b"\n") or piece.count(b"\r")
            self.limit(stream.tell() / 1e6, max_mb, "MB when unpacked")
            self.limit(rows, MAX_ROWS, "rows")
            if size:
                size.count(piece)
                self.limit(size.rows, MAX_ROWS, "rows")
                self.limit(size.cells, MAX_CELLS, "cells")
                self.limit(size.deepest - 1, MAX_DEPTH, "levels of nesting")

    def encoding(self, data: bytes) -> str:
        """The encoding that the bytes show, else the one that is named, else a guess."""
        encoding = unicode_form(data) or self.settings.encoding
        if not encoding:
            encoding = likeliest_encoding(data, self.settings.columns.values())
            self.assume(f"Read as {encoding}. If names look wrong, use --set encoding=NAME.")
        return encoding

    def decode(self, data: bytes, encoding: str | None = None) -> str:
        encoding = encoding or self.encoding(data)
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
        except UnicodeError as error:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cure = "Save it as UTF-8, or name its encoding, as in --set encoding=big5."
            raise self.error(f"not {encoding} text. {cure}", row) from None
        if "\0" in text:
            raise self.error("not a text file. Save it as CSV or .xlsx.")
        return text

    def load_json(self, text: str, **how: Any) -> Any:
        try:
            return json.loads(text, **how)
        except (ValueError, RecursionError) as error:
            raise self.error(f"not valid JSON ({error}). Export it again.") from None


def _start(data: bytes) -> str:
    """Enough of a file's first characters, in any encoding, to tell its format."""
    start = data[:1000].removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").lstrip(b"\xff\xfe")
    return start.decode("latin-1")


def foreign_format(data: bytes) -> tuple[str, str]:
    """The name of a format that is not read, and what does read it. Both are empty for others."""
    start = _start(data)
    for name, (sign, reader) in KNOWN["formats"].items():
        if re.match(sign, start):
            return name, reader
    return "", ""
