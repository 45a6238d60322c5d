"""From bytes to grids of cells: limits, compression, encodings and delimiters."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import pandas as pd

from refuel.errors import InputError
from refuel.inputs.words import KNOWN, fold

MAX_MB = 500
MAX_ROWS = 3_000_000
MAX_CELLS = 60_000_000
MAX_STANDS = 2_000
HEAD_ROWS = 50
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile)

Cell = str | float
"""A float is a cell that a workbook holds as a number: it has no separators or leading zeros."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file: a sheet of a workbook, or text split at one delimiter."""

    head: list[list[Cell]]
    """The first rows, among which the header must be."""
    cells: Callable[[], pd.DataFrame]
    """Reads every row."""
    sheet: str = ""
    delimiter: str = ""
    guessed_encoding: str = ""
    from_1904: bool = False
    """Whether the workbook counts its days from 1904, as old Macs did."""


def read_text(file: str, data: bytes, encoding: str | None, expected: list[str]) -> list[Grid]:
    """The ways to split a text file, which may hold the `expected` words."""
    start = data[:1000].removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").lstrip(b"\xff\xfe")
    for name, (pattern, reader) in KNOWN["formats"].items():
        if re.match(pattern.encode(), start):
            cure = f"In Python, make it a DataFrame with {reader}, and give that to Study(frame)."
            raise InputError(f"{file} is {name}, and we read only CSV and workbooks. {cure}")
    text, guessed = decode(file, data, encoding, expected)
    declared = re.match(r'"?sep=([ -~\t])', text, re.IGNORECASE)
    grids = []
    for delimiter in declared[1] if declared else ",;\t|":
        lines = io.StringIO(text[:120_000], newline=None)  # under the csv module's field limit
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        head: list[list[Cell]] = [list(row) for row in islice(rows, HEAD_ROWS)]
        cells = partial(_split, file, text, delimiter, max(map(len, head), default=0) + 4)
        grids.append(Grid(head, cells, delimiter=delimiter, guessed_encoding=guessed))
    return grids


def store_frame(frame: pd.DataFrame, folder: Path) -> Path:
    """Write a DataFrame as `folder`/flights.csv, which reads as the same data set."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else h for h in frame.columns]
    # A table that was read with no header, as from HTML, has it among its rows.
    numbered = pd.api.types.is_integer_dtype(frame.columns)
    path = folder / "flights.csv"
    frame.to_csv(path, header=False if numbered else headers, index=False, lineterminator="\n")
    return path


def read_bytes(path: Path, max_mb: int | None = None) -> bytes:
    """A file's content, unpacked. It is measured in pieces before any of it is kept."""
    max_mb = max_mb or MAX_MB
    try:
        refuse_beyond(path.name, path.stat().st_size / 1e6, max_mb, "MB")
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            rows = 0
            for piece in iter(partial(stream.read, 1 << 22), b""):
                rows += piece.count(b"\n") or piece.count(b"\r")
                refuse_beyond(path.name, stream.tell() / 1e6, max_mb, "MB when unpacked")
                refuse_beyond(path.name, rows, MAX_ROWS, "rows")
            stream.seek(0)
            return stream.read()
    except DAMAGE as error:
        raise InputError(f"{path.name}: cannot be read ({error}). Save it again.") from None


def refuse_beyond(file: str, amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{file}: over the limit of {limit:,} {unit}. Keep only what you need.")


def decode(
    file: str, data: bytes, encoding: str | None, expected: Collection[str] = ()
) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:400].count(0) > len(data[:400]) / 8:
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    elif data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        encoding = "utf-8"
    used = encoding or _likeliest(data, expected)
    try:
        text = data.decode(used).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cure = "Save it as UTF-8, or name its encoding, as in --set encoding=big5."
        raise InputError(f"{file}, row {row}: not {used} text. {cure}") from None
    if "\0" in text:
        raise InputError(f"{file}: not a text file. Save it as CSV or .xlsx.")
    return text, "" if encoding else used


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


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


def _split(file: str, text: str, delimiter: str, width: int) -> pd.DataFrame:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    refuse_beyond(file, text.count("\n") * width, MAX_CELLS, "cells")
    # The parser takes its width from the first line, which may be a title.
    source = io.BytesIO((delimiter * (width - 1) + "\n" + text).encode())
    try:
        cells = pd.read_csv(
            source,
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"starting at row (\d+)", str(error)):
            raise InputError(f"{file}, row {found[1]}: a quotation mark is not closed.") from None
        found = re.search(r"line (\d+)", str(error))
        where = f"{file}, row {int(found[1]) - 1}" if found else file
        raise InputError(f"{where}: more cells than the header has. Remove them.") from None
    return cells.iloc[1:]
