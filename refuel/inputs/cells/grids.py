"""From a file to grids of cells: text by way of pandas, and workbooks by way of calamine."""

import csv
import datetime as dt
import io
import re
import struct
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from refuel.inputs import loading
from refuel.inputs.cells import files
from refuel.inputs.cells.files import File
from refuel.inputs.cells.records import read_records
from refuel.model.day import clock
from refuel.model.errors import InputError

Cell = str | float
"""A float is a cell that a workbook holds as a number: it has no separators or leading zeros."""

_HEAD_ROWS = 50
_SECOND = dt.timedelta(seconds=1)
UNSAVED = "#UNSAVED!"
"""Stands for a formula that was saved without its value."""

_FILLED = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_UNSAVED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00\x01\x00\x0e\x00')  # .xlsx or .xls
_ODS_ERROR = re.compile(rb'office:string-value=""(?=[^>]*type="error")|\w+:value-type="error"')
# In .xls: the start of a sheet, or the row, column and code of an error, typed in or computed.
_XLS_ERROR = re.compile(
    rb"(?s)\x09\x08\x10\x00\x00\x06[\x10\x40]\x00|\x05\x02\x08\x00(....)..(.)\x01"
    rb"|\x06\x00..(....)..\x02\x00(.)\x00\x00\x00\xff\xff"
)
_ERRORS = {7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
Span = tuple[tuple[int, int], tuple[int, int]]  # the first and last row and column, from 0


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


def label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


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


def read_grids(file: File) -> list[Grid]:
    """The ways to see a file. Its content says what kind it is, as extensions often lie."""
    data = file.read()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(file, data)
    foreign, reader = files.foreign_format(data)
    cause = f"this is {foreign}, and we read only CSV, JSON and workbooks."
    if reader:
        cure = f"In Python, make it a DataFrame with {reader}, and give that to Study(frame)."
        raise file.error(f"{cause} {cure}")
    encoding = file.encoding(data)
    text = file.decode(data, encoding).replace("\r\n", "\n").replace("\r", "\n")
    source = loading.text_of(file, encoding)
    if foreign:
        load = partial(loading.load_xml, file, text) if foreign == "XML" else loading.load_html
        raise file.error(f"{cause} {loading.three_lines(load(source))}")
    if text.lstrip().startswith("```"):  # pasted from a chat or a wiki
        text = re.sub(r"(?m)^```\w*$", "", text)
        source = f"re.sub('```.*', '', {source})"
    if files.JSON.match(text):
        arrays, beside = read_records(file, text, source)
        grid = partial(Grid, keyed=True, beside=beside)
        return [
            grid(a.rows[:_HEAD_ROWS], a.rows.copy, partial(_just, way), a.name) for a, way in arrays
        ]
    declared = re.match(r'"?sep=([ -~\t])', text, re.IGNORECASE)
    grids = []
    for delimiter in declared[1] if declared else ",;\t|":
        lines = io.StringIO(text[:120_000])  # under the csv module's field limit
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        head = list(islice(rows, _HEAD_ROWS))
        cells = partial(_split, file, text, delimiter, max(map(len, head), default=0) + 4)
        way = partial(loading.load_text, file, encoding, delimiter)
        grids.append(Grid(head, cells, way, delimiter=delimiter))
    return grids


def _just(load: str, rows: str) -> str:
    return load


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
        row = int(found[1]) - 1 if (found := re.search(r"line (\d+)", str(error))) else None
        raise file.error("more cells than the header has. Remove them.", row) from None


def _sheets(file: File, data: bytes) -> list[Grid]:
    """The visible sheets of an .xlsx, .xls or .ods file."""
    try:
        data, merged = _vetted(file, data) if data.startswith(b"PK") else (data, {})
        errors = {} if data.startswith(b"PK") else _xls_errors(data)
        book = load_workbook(io.BytesIO(data))
        sheets = {
            sheet.name: _rows(book.get_sheet_by_index(at), merged.get(at, []), errors.get(at, {}))
            for at, sheet in enumerate(book.sheets_metadata)
            if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception, and cannot be imported.
        cure = "Save it as .xlsx or CSV, with no password."
        raise file.error(f"not a readable workbook ({error}). {cure}") from None
    grid = partial(Grid, from_1904=bool(_FROM_1904.search(data)))
    return [
        grid(rows[:_HEAD_ROWS], rows.copy, partial(loading.load_sheet, file, name), name)
        for name, rows in sheets.items()
    ]


def _xls_errors(data: bytes) -> dict[int, dict[tuple[int, int], str]]:
    """By sheet, row and column, the errors that calamine shows as empty cells."""
    sheets: list[dict[tuple[int, int], str]] = []
    for found in _XLS_ERROR.finditer(data):
        if not (place := found[1] or found[3]):
            sheets.append({})
        elif sheets and (error := _ERRORS.get(ord(found[2] or found[4]))):
            sheets[-1][struct.unpack("<HH", place)] = error
    return dict(enumerate(sheets))


def _vetted(file: File, data: bytes) -> tuple[bytes, dict[int, list[Span]]]:
    """A zipped workbook, uncompressed, once its sheets are known to be small enough to hold.

    calamine shows errors and unsaved formulas as empty cells, so they are made into text. It does
    not see the merged cells of OpenDocument, so those are returned too, by sheet.
    """
    packed, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    unpacked = sum(part.file_size for part in packed.infolist())  # zipfile never unpacks more
    file.limit(unpacked / 1e6, files.MAX_MB, "MB when unpacked")
    if "xl/workbook.bin" in packed.namelist():
        raise CalamineError("the size of an .xlsb sheet cannot be checked")
    merged: dict[int, list[Span]] = {}
    with zipfile.ZipFile(copy, "w") as vetted:
        for name in dict.fromkeys(packed.namelist()):
            xml = packed.read(name)
            if name == "content.xml":
                rows, columns, merged = _ods_extent(xml)
                xml = _ODS_ERROR.sub(b"", xml)
            else:
                rows, columns = _xlsx_extent(xml)
            file.limit(rows, files.MAX_ROWS, "rows")
            file.limit(rows * columns, files.MAX_CELLS, "cells")
            xml = _UNSAVED.sub(rb'<c \1 t="str"><v>%s</v></c>' % UNSAVED.encode(), xml)
            vetted.writestr(name, xml.replace(b' t="e"', b' t="str"'))
    return copy.getvalue(), merged


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold anything. calamine makes room for all before them."""
    rows, letters = 0, set()
    for cell in _FILLED.finditer(xml):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1][::-1])
    columns = (sum((c - 64) * 26**at for at, c in enumerate(name)) for name in letters)
    return rows or xml.count(b"<row"), max(columns, default=1)


def _ods_extent(xml: bytes) -> tuple[int, int, dict[int, list[Span]]]:
    """The same for OpenDocument, where one tag may stand for many rows or cells, and its merges."""
    row = column = rows = columns = 0
    merged: dict[int, list[Span]] = {}
    for tag in re.finditer(rb"<table:(?:covered-)?table(-row|-cell| )([^>]*)>", xml):
        repeated = re.search(rb'-repeated="(\d+)"', tag[2])
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b" ":
            merged[len(merged)] = []
        elif spanned := re.search(rb'rows-spanned="(\d+)"', tag[2]):
            merged[len(merged) - 1].append(((row - 1, column), (row - 2 + int(spanned[1]), column)))
        if tag[1] == b"-cell":
            column += count
        else:
            row, column = row + count if tag[1] == b"-row" else 0, 0
        if b"value-type" in tag[2]:
            rows, columns = max(rows, row), max(columns, column)
    return rows, columns, merged


def _rows(
    sheet: Any, merged: list[Span], errors: Mapping[tuple[int, int], str]
) -> list[list[Cell]]:
    """A cell that is merged over several rows holds for each of them."""
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (down, across), error in errors.items():
        if down < len(rows) and rows[down][across : across + 1] == [""]:
            rows[down][across] = error
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or merged:
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _cell(value: Any) -> Cell:
    """A workbook's value as text or a float. Dates and times take their clean spelling."""
    if type(value) is dt.date:
        value = dt.datetime.combine(value, dt.time())
    if isinstance(value, dt.datetime) and value.year > 1904:
        return f"{value + _SECOND * (value.year < 9999):%Y-%m-%d %H:%M}"  # 06:34:59.9 is 06:35
    if isinstance(value, dt.datetime):  # a clock past 24:00 falls in the calendar's first days
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return clock(int(value.total_seconds() + 1) // 60)
    return float(value) if type(value) in (int, float) else str(value)
