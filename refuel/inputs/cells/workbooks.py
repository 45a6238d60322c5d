"""The sheets of an .xlsx, .xls or .ods file, by way of calamine."""

import datetime as dt
import io
import re
import struct
import zipfile
from collections.abc import Mapping
from typing import Any

from python_calamine import CalamineError, SheetTypeEnum, SheetVisibleEnum, load_workbook

from refuel.inputs.cells import files
from refuel.inputs.cells.cell import Cell
from refuel.inputs.cells.files import File
from refuel.model.day import clock
from refuel.model.errors import InputError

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


def read_workbook(file: File, data: bytes) -> tuple[dict[str, list[list[Cell]]], bool]:
    """The rows of each visible sheet, and whether the workbook counts its days from 1904."""
    merged: dict[int, list[Span]] = {}
    errors: dict[int, dict[tuple[int, int], str]] = {}
    sheets = {}
    try:
        if data.startswith(b"PK"):
            data, merged = _vetted(file, data)
        else:
            errors = _xls_errors(data)
        book = load_workbook(io.BytesIO(data))
        for at, about in enumerate(book.sheets_metadata):
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                sheet = book.get_sheet_by_index(at)
                sheets[about.name] = _rows(sheet, merged.get(at, []), errors.get(at, {}))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception, and cannot be imported.
        cure = "Save it as .xlsx or CSV, with no password."
        raise file.error(f"not a readable workbook ({error}). {cure}") from None
    return sheets, bool(_FROM_1904.search(data))


def _xls_errors(data: bytes) -> dict[int, dict[tuple[int, int], str]]:
    """By sheet, row and column, the errors that calamine shows as empty cells."""
    sheets: list[dict[tuple[int, int], str]] = []
    for found in _XLS_ERROR.finditer(data):
        place = found[1] or found[3]
        if not place:
            sheets.append({})
            continue
        code = ord(found[2] or found[4])
        if sheets and code in _ERRORS:
            sheets[-1][struct.unpack("<HH", place)] = _ERRORS[code]
    return dict(enumerate(sheets))


def _vetted(file: File, data: bytes) -> tuple[bytes, dict[int, list[Span]]]:
    """A zipped workbook, uncompressed, once its sheets are known to be small enough to hold.

    calamine shows errors and unsaved formulas as empty cells, so they are made into text. It does
    not see the merged cells of OpenDocument, so those are returned too, by sheet.
    """
    packed = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in packed.infolist())  # zipfile never unpacks more
    file.limit(unpacked / 1e6, files.MAX_MB, "MB when unpacked")
    if "xl/workbook.bin" in packed.namelist():
        raise CalamineError("the size of an .xlsb sheet cannot be checked")
    merged: dict[int, list[Span]] = {}
    copy = io.BytesIO()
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
    rows = 0
    names = set()
    for cell in _FILLED.finditer(xml):
        rows = max(rows, int(cell[2]))
        names.add(cell[1])
    return rows or xml.count(b"<row"), max(map(_column_number, names), default=1)


def _column_number(name: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in name:
        number = 26 * number + letter - ord("A") + 1
    return number


def _ods_extent(xml: bytes) -> tuple[int, int, dict[int, list[Span]]]:
    """The same for OpenDocument, where one tag may stand for many rows or cells, and its merges."""
    row, column = 0, 0
    rows, columns = 0, 0
    merged: dict[int, list[Span]] = {}
    for tag in re.finditer(rb"<table:(?:covered-)?table(-row|-cell| )([^>]*)>", xml):
        kind, attributes = tag.groups()
        repeated = re.search(rb'-repeated="(\d+)"', attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b" ":  # A sheet begins.
            merged[len(merged)] = []
            row, column = 0, 0
            continue
        if spanned := re.search(rb'rows-spanned="(\d+)"', attributes):
            top = row - 1
            bottom = top + int(spanned[1]) - 1
            merged[len(merged) - 1].append(((top, column), (bottom, column)))
        if kind == b"-row":
            row, column = row + count, 0
        else:
            column += count
        if b"value-type" in attributes:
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
        if value.year < dt.MAXYEAR:
            value += _SECOND  # 06:34:59.9 is 06:35
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, dt.datetime):  # a clock past 24:00 falls in the calendar's first days
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return clock(int(value.total_seconds() + 1) // 60)
    return float(value) if type(value) in (int, float) else str(value)
