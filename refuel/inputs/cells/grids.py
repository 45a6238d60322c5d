"""From a file to grids of cells, whether it is delimited text, JSON or a workbook."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from refuel.inputs import loading
from refuel.inputs.cells import files
from refuel.inputs.cells.cell import Cell
from refuel.inputs.cells.files import File
from refuel.inputs.cells.records import Array, read_records
from refuel.inputs.cells.workbooks import read_workbook

_HEAD_ROWS = 50
_SPARE_CELLS = 4  # so that a row which is a little too long is found, and named


class Grid(NamedTuple):
    """One way to see a file: a sheet of a workbook, or text split at one delimiter."""

    head: list[list[Any]]
    """The first rows, among which the header must be."""
    cells: Callable[[], Any]
    """Reads every row."""
    load: Callable[[str], str]
    """The pandas that loads it, given the arguments that say where the header is."""
    sheet: str = ""
    delimiter: str = ""
    from_1904: bool = False
    """Whether the workbook counts its days from 1904, as old Macs did."""
    keyed: bool = False
    """Whether the first row is sure to be the header."""
    beside: Mapping[str, Cell] = {}
    """What JSON holds outside its arrays."""


def store_frame(frame: pd.DataFrame, folder: Path) -> Path:
    """Write a DataFrame as `folder`/flights.csv, which reads as the same data set."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    headers = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns
    ]
    # A table that was read with no header, as from HTML, has it among its rows.
    numbered = pd.api.types.is_integer_dtype(frame.columns)
    path = folder / "flights.csv"
    frame.to_csv(path, header=False if numbered else headers, index=False, lineterminator="\n")
    return path


def read_grids(file: File) -> list[Grid]:
    """The ways to see a file. Its content says what kind it is, as extensions often lie."""
    data = file.read()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(file, data)
    foreign, reader = files.foreign_format(data)
    cause = f"this is {foreign}, and we read only CSV, JSON and workbooks."
    if reader:
        cure = f"In Python, make it a DataFrame with {reader}, and give that to Study(frame)."
        raise file.error(f"{cause} {cure}")
    encoding = file.encoding(data)
    text = file.decode(data, encoding).replace("\r\n", "\n").replace("\r", "\n")
    source = loading.text_of(file, encoding)
    if foreign:
        load = (
            loading.load_xml(file, text, source) if foreign == "XML" else loading.load_html(source)
        )
        raise file.error(f"{cause} {loading.three_lines(load)}")
    if text.lstrip().startswith("```"):  # pasted from a chat or a wiki
        text = re.sub(r"(?m)^```\w*$", "", text)
        source = f"re.sub('```.*', '', {source})"
    if files.JSON.match(text):
        return _from_json(file, text, source)
    return _from_delimited(file, text, encoding)


def _from_workbook(file: File, data: bytes) -> list[Grid]:
    sheets, from_1904 = read_workbook(file, data)
    grids = []
    for name, rows in sheets.items():
        load = partial(loading.load_sheet, file, name)
        grids.append(Grid(rows[:_HEAD_ROWS], rows.copy, load, name, from_1904=from_1904))
    return grids


def _from_json(file: File, text: str, source: str) -> list[Grid]:
    arrays, beside = read_records(file, text, source)

    def grid(array: Array, load: str) -> Grid:
        head = array.rows[:_HEAD_ROWS]
        return Grid(head, array.rows.copy, lambda _: load, array.name, keyed=True, beside=beside)

    return [grid(array, load) for array, load in arrays]


def _from_delimited(file: File, text: str, encoding: str) -> list[Grid]:
    declared = re.match(r'"?sep=([ -~\t])', text, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t|"
    grids = []
    for delimiter in delimiters:
        lines = io.StringIO(text[:120_000])  # under the csv module's field limit
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        head = list(islice(rows, _HEAD_ROWS))
        width = max(map(len, head), default=0) + _SPARE_CELLS
        cells = partial(_split, file, text, delimiter, width)
        load = partial(loading.load_text, file, encoding, delimiter)
        grids.append(Grid(head, cells, load, delimiter=delimiter))
    return grids


def _split(file: File, text: str, delimiter: str, width: int) -> pd.DataFrame:
    file.limit(text.count("\n") * width, files.MAX_CELLS, "cells")
    # The parser takes its width from the first line, which may be a title.
    source = io.BytesIO((delimiter * (width - 1) + "\n" + text).encode())
    verbatim: dict[str, Any] = {"dtype": object, "na_filter": False, "skip_blank_lines": False}
    try:
        return pd.read_csv(source, sep=delimiter, skipinitialspace=True, **verbatim)
    except pd.errors.ParserError as error:
        if found := re.search(r"starting at row (\d+)", str(error)):
            raise file.error("a quotation mark is not closed.", found[1]) from None
        line = re.search(r"line (\d+)", str(error))
        row = int(line[1]) - 1 if line else None
        raise file.error("more cells than the header has. Remove them.", row) from None
