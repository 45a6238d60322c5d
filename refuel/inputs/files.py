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

from refuel.inputs.questions import Answer, Question
from refuel.inputs.words import KNOWN, fold
from refuel.model.errors import InputError
from refuel.model.settings import Settings

MAX_MB = 500
MAX_ROWS = 3_000_000
MAX_CELLS = 60_000_000
MAX_STANDS = 2_000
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

    def saved_on(self) -> dt.date:
        return dt.date.fromtimestamp(self.path.stat().st_mtime)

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
                stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                rows = 0
                for piece in iter(partial(stream.read, 1 << 22), b""):
                    rows += piece.count(b"\n") or piece.count(b"\r")
                    self.limit(stream.tell() / 1e6, max_mb, "MB when unpacked")
                    self.limit(rows, MAX_ROWS, "rows")
                stream.seek(0)
                return stream.read()
        except DAMAGE as error:
            raise self.error(f"cannot be read ({error}). Save it again.") from None

    def decode(self, data: bytes) -> str:
        """The text, in the encoding that it shows, else the one that is named, else a guess."""
        encoding = _unicode(data) or self.settings.encoding
        if not encoding:
            encoding = _likeliest(data, self.settings.columns.values())
            self.assume(f"Read as {encoding}. If names look wrong, use --set encoding=NAME.")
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
