"""A user's file: its bytes within the limits, its text, and what there is to say about it."""

import codecs
import datetime as dt
import gzip
import json
import re
import zipfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from refuel.inputs.asking.questions import Answer, Question
from refuel.inputs.meaning.words import KNOWN, fold
from refuel.model.errors import InputError
from refuel.model.settings import Settings

MAX_MB = 500
MAX_ROWS = 3_000_000
MAX_CELLS = 60_000_000
MAX_STANDS = 2_000
MAX_DEPTH = 20
JSON = re.compile(r'\s*(\[\s*[\[\]{]|\{\s*["}])')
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
        return f"{self.file}{f', row {self.row}' if self.row else ''}: {self.text}"


@dataclass(frozen=True, eq=False)
class File:
    """A file of a data set. All of them share the settings and the list of notes."""

    path: Path
    settings: Settings
    notes: list[Note]

    def error(self, cause: str, row: Any = None, *answers: Answer, unit: str = "row") -> InputError:
        """A refusal, or a question if there are settings that answer it."""
        text = f"{self.path.name}{f', {unit} {row}' if row else ''}: {cause}"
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
                rows, nest = 0, _Nest() if JSON.match(_start(stream.peek(1000))) else None
                for piece in iter(partial(stream.read, 1 << 22), b""):
                    rows += piece.count(b"\n") or piece.count(b"\r")
                    self.limit(stream.tell() / 1e6, max_mb, "MB when unpacked")
                    self.limit(rows, MAX_ROWS, "rows")
                    if nest:
                        nest.count(piece)
                        self.limit(nest.rows, MAX_ROWS, "rows")
                        self.limit(nest.cells, MAX_CELLS, "cells")
                        self.limit(nest.deepest - 1, MAX_DEPTH, "levels of nesting")
                stream.seek(0)
                return stream.read()
        except DAMAGE as error:
            raise self.error(f"cannot be read ({error}). Save it again.") from None

    def encoding(self, data: bytes) -> str:
        """The encoding that the bytes show, else the one that is named, else a guess."""
        encoding = _unicode(data) or self.settings.encoding
        if not encoding:
            encoding = _likeliest(data, self.settings.columns.values())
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
    formats = KNOWN["formats"].items()
    return next(((n, how) for n, (sign, how) in formats if re.match(sign, _start(data))), ("", ""))


class _Nest:
    """The size of JSON, by its brackets and commas. Parsing takes ten times the memory."""

    _OTHER = bytes(set(range(256)) - set(b'"[]{},:'))
    _SAMPLE = 50_000  # the bytes of each piece in which the fields' names are sought

    def __init__(self) -> None:
        self.deepest = self._depth = self._opened = self._commas = self._records = 0
        self._fields: set[bytes] = set()
        self._escape = self._quote = b""
        self._is_utf8 = True  # In other encodings, part of a letter can look like a quotation mark.

    @property
    def rows(self) -> int:
        """Each object or array within the outermost, unless they are columns and longer."""
        inner = max(1, self._opened - 1)
        return max(inner, (self._commas + 1) // inner)

    @property
    def cells(self) -> int:
        """A field that only some records have takes a cell in all."""
        return max(self._commas + 1, self._records * len(self._fields))

    def count(self, piece: bytes) -> None:
        if not piece.isascii() or b"\0" in piece:
            inner = piece.decode(errors="replace")[3:-3]
            self._is_utf8 &= b"\0" not in piece and "\ufffd" not in inner
        if self._escape or b"\\" in piece:
            piece = (self._escape + piece).replace(b"\\\\", b"").replace(b'\\"', b"")
            self._escape = b"\\" * piece.endswith(b"\\")
        for record in re.findall(rb",\s*\{([^{}]*)", piece[: self._SAMPLE]):
            self._fields.update(re.findall(rb'"([^"]*)"\s*:', record))
        marks = np.frombuffer(self._quote + piece.translate(None, self._OTHER), np.uint8)
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes)
        self._quote = b'"' * int(quoted[-1:].sum())
        bare = marks[~(quoted | quotes)].tobytes()
        self._commas += bare.count(b",")
        self._opened += bare.count(b"{") + bare.count(b"[")
        self._records += bare.count(b",{")
        brackets = np.frombuffer(bare.translate(None, b",:"), np.uint8)
        if len(brackets) and self._is_utf8:
            depths = self._depth + np.where(brackets & 2, 1, -1).cumsum()  # [ and { have that bit
            self._depth, self.deepest = depths[-1], max(self.deepest, depths.max())


def _unicode(data: bytes) -> str | None:
    """The form of Unicode that the bytes are in, if any."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:400].count(0) > len(data[:400]) / 8:
        return "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    with suppress(UnicodeDecodeError):
        return "utf-8" if data.startswith(codecs.BOM_UTF8) or data.decode() else None
    return None


def _likeliest(data: bytes, expected: Collection[str]) -> str:
    """UTF-8 with a few damaged letters, an encoding that shows known words, or else GBK or cp1252.

    A flight list has too little prose for charset-normalizer, which misreads some lists with a
    few place names even when offered only these two. But common Chinese characters are pairs of
    high bytes, whereas accented letters stand singly or inside Latin words.
    """
    runs = [m[0] for m in islice(re.finditer(rb"[a-z]?[\x80-\xff]+", data), 2000)]
    letters = re.sub(r"[a-z]", "", b" ".join(runs).decode(errors="replace")).replace(" ", "")
    if letters.count("\ufffd") < len(letters) / 4:
        return "utf-8"
    listed = " ".join([*expected, *KNOWN["words"].values(), *KNOWN["clues"].values()])
    known = set(re.findall(r"[\u0370-\u04ff]{4,}|[\u3000-\ud7ff]{2,}", fold(listed)))
    texts = {name: fold(data[:50_000].decode(name, "replace")) for name in KNOWN["encodings"]}
    hits = {name: sum(word in text for word in known) for name, text in texts.items()}
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    chinese = sum(len(run) for run in runs if run[0] > 127 and len(run) > 1)
    return "gb18030" if chinese > 0.6 * sum(map(len, runs)) else "cp1252"
