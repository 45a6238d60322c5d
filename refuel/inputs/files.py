"""From bytes to grids of cells: limits, compression, encodings, delimiters and workbooks."""

import codecs
import csv
import datetime as dt
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from refuel.errors import InputError

MAX_MB = 500
MAX_ROWS = 3_000_000
MAX_CELLS = 60_000_000
MAX_STANDS = 2_000
HEAD_ROWS = 50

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


@contextmanager
def open_grids(path: Path, encoding: str | None) -> Iterator[list[Grid]]:
    """The ways to see a file. Its content says what kind it is, as extensions often lie."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name}: an old or locked workbook. Save it as .xlsx or CSV.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we do not read
        if data.startswith(b"PK\x03\x04"):
            yield _sheets(path.name, data)
        else:
            yield _splits(path.name, *decode(path.name, data, encoding))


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
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name}: cannot be read ({error}). Save it again.") from None


def refuse_beyond(file: str, amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{file}: over the limit of {limit:,} {unit}. Keep only what you need.")


def decode(file: str, data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data[:400].count(0) > len(data[:400]) / 8:
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    elif data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        encoding = "utf-8"
    used = encoding or _likeliest(data)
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


def _likeliest(data: bytes) -> str:
    """GBK or Windows-1252, unless the file is UTF-8 with a few damaged letters.

    A flight list has too little prose for charset-normalizer, which misreads some lists with a
    few place names even when offered only these two. But common Chinese characters are pairs of
    high bytes, whereas accented letters stand singly or inside Latin words.
    """
    runs = [m[0] for m in islice(re.finditer(rb"[a-z]?[\x80-\xff]+", data), 2000)]
    letters = re.sub(r"[a-z]", "", b" ".join(runs).decode(errors="replace")).replace(" ", "")
    if letters.count("\ufffd") < len(letters) / 4:
        return "utf-8"
    chinese = sum(len(run) for run in runs if run[0] > 127 and len(run) > 1)
    return "gb18030" if chinese > 0.6 * sum(map(len, runs)) else "cp1252"


def _splits(file: str, text: str, guessed_encoding: str) -> list[Grid]:
    declared = re.match(r'"?sep=([ -~\t])', text, re.IGNORECASE)
    grids = []
    for delimiter in declared[1] if declared else ",;\t|":
        start = io.StringIO(text[:120_000], newline=None)  # under the csv module's field limit
        rows = csv.reader(start, delimiter=delimiter, skipinitialspace=True)
        head: list[list[Cell]] = [list(row) for row in islice(rows, HEAD_ROWS)]
        cells = partial(_split, file, text, delimiter, max(map(len, head), default=0) + 4)
        grids.append(Grid(head, cells, delimiter=delimiter, guessed_encoding=guessed_encoding))
    return grids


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


def _sheets(file: str, data: bytes) -> list[Grid]:
    import openpyxl  # slow to import, and most data sets have no workbook

    with _damage(file):
        # zipfile never unpacks more than these declared sizes.
        parts = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(part.file_size for part in parts.infolist())
        refuse_beyond(file, unpacked / 1e6, MAX_MB, "MB when unpacked")
        for part in parts.infolist():  # counting rows takes a hundredth of the time to parse them
            pieces = iter(partial(parts.open(part).read, 1 << 22), b"")
            refuse_beyond(file, sum(piece.count(b"<row") for piece in pieces), MAX_ROWS, "rows")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return [
        Grid(list(islice(_rows(file, sheet), HEAD_ROWS)), partial(_sheet, file, sheet), sheet.title)
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _sheet(file: str, sheet: Any) -> pd.DataFrame:
    rows = list(_rows(file, sheet))
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, index=range(1, len(rows) + 1), dtype=object)


def _rows(file: str, sheet: Any) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # many exporters declare them wrongly
    width = 0
    with _damage(file):
        for count, row in enumerate(sheet.values, start=1):
            width = max(width, len(row))
            refuse_beyond(file, count, MAX_ROWS, "rows")
            refuse_beyond(file, count * width, MAX_CELLS, "cells")
            yield [_cell(value) for value in row]


@contextmanager
def _damage(file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        cure = "Save it again as .xlsx or CSV."
        raise InputError(f"{file}: not a readable workbook ({error}). {cure}") from None


def _cell(value: Any) -> Cell:
    """A workbook's value as text or a float. Dates and times take their clean spelling."""
    if value is None:
        return ""
    if isinstance(value, dt.datetime) and value.year > 1904:
        return f"{value + dt.timedelta(seconds=1):%Y-%m-%d %H:%M}"  # 06:34:59.9 is 06:35
    if isinstance(value, dt.datetime):  # a clock past 24:00 falls in the calendar's first days
        value -= dt.datetime(value.year, 1, 1) - dt.timedelta(days=value.year == 1900)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        days, minutes = divmod(int(value.total_seconds() + 1) // 60, 1440)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f"{days:+d}" if days else "")
    return float(value) if type(value) in (int, float) else str(value)
