"""Workbooks, by way of calamine, which must be kept from sheets too large to hold."""

import datetime as dt
import io
import re
import zipfile
from functools import partial
from typing import Any

import pandas as pd
from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from refuel.day import clock
from refuel.errors import InputError
from refuel.inputs import files
from refuel.inputs.files import HEAD_ROWS, Cell, Grid, refuse_beyond

UNSAVED = "#UNSAVED!"
"""Stands for a formula that was saved without its value."""

_FILLED = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_UNSAVED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00\x01\x00\x0e\x00')  # .xlsx or .xls


def read_sheets(file: str, data: bytes) -> list[Grid]:
    """The visible sheets of an .xlsx, .xls or .ods file."""
    try:
        data, from_1904 = (
            _vetted(file, data) if data.startswith(b"PK") else (data, bool(_FROM_1904.search(data)))
        )
        book = load_workbook(io.BytesIO(data))
        sheets = [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        ]
    except (CalamineError, *files.DAMAGE) as error:
        cure = "Save it as .xlsx or CSV, with no password."
        raise InputError(f"{file}: not a readable workbook ({error}). {cure}") from None
    return [
        Grid(_rows(sheet, HEAD_ROWS), partial(_cells, sheet), sheet.name, from_1904=from_1904)
        for sheet in sheets
    ]


def _vetted(file: str, data: bytes) -> tuple[bytes, bool]:
    """A zipped workbook within the limits, and whether it counts its days from 1904.

    calamine shows errors and unsaved formulas as empty cells, so they are made into text.
    """
    packed, copy, from_1904 = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), False
    unpacked = sum(part.file_size for part in packed.infolist())  # zipfile never unpacks more
    refuse_beyond(file, unpacked / 1e6, files.MAX_MB, "MB when unpacked")
    if "xl/workbook.bin" in packed.namelist():
        raise CalamineError("the size of an .xlsb sheet cannot be checked")
    with zipfile.ZipFile(copy, "w") as vetted:
        for name in dict.fromkeys(packed.namelist()):
            xml = packed.read(name)
            rows, columns = _ods_extent(xml) if name == "content.xml" else _xlsx_extent(xml)
            refuse_beyond(file, rows, files.MAX_ROWS, "rows")
            refuse_beyond(file, rows * columns, files.MAX_CELLS, "cells")
            from_1904 |= name.endswith("workbook.xml") and bool(_FROM_1904.search(xml))
            xml = _UNSAVED.sub(rb'<c \1 t="str"><v>%s</v></c>' % UNSAVED.encode(), xml)
            vetted.writestr(name, xml.replace(b' t="e"', b' t="str"'))
    return copy.getvalue(), from_1904


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold anything. calamine makes room for all before them."""
    rows, letters = 0, set()
    for cell in _FILLED.finditer(xml):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1][::-1])
    columns = (sum((c - 64) * 26**at for at, c in enumerate(name)) for name in letters)
    return rows or xml.count(b"<row"), max(columns, default=1)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """The same for OpenDocument, where one tag may stand for many rows or cells."""
    row = column = rows = columns = 0
    for tag in re.finditer(rb"<table:(?:covered-)?table(-row|-cell| )([^>]*)>", xml):
        repeated = re.search(rb'-repeated="(\d+)"', tag[2])
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b"-cell":
            column += count
        else:
            row, column = row + count if tag[1] == b"-row" else 0, 0
        if b"value-type" in tag[2]:
            rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _cells(sheet: Any) -> pd.DataFrame:
    rows = _rows(sheet, None)
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)


def _rows(sheet: Any, count: int | None) -> list[list[Cell]]:
    """The first rows. A cell that is merged over several rows holds for each of them."""
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False, nrows=count)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _cell(value: Any) -> Cell:
    """A workbook's value as text or a float. Dates and times take their clean spelling."""
    if type(value) is dt.date:
        value = dt.datetime.combine(value, dt.time())
    if isinstance(value, dt.datetime) and value.year > 1904:
        return f"{value + dt.timedelta(seconds=1):%Y-%m-%d %H:%M}"  # 06:34:59.9 is 06:35
    if isinstance(value, dt.datetime):  # a clock past 24:00 falls in the calendar's first days
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return clock(int(value.total_seconds() + 1) // 60)
    return float(value) if type(value) in (int, float) else str(value)
