"""A table laid out as a worksheet that people print and programs read.

Programs find the headings in the first row, and every row and column beneath them. So what would
only clutter the page is hidden and not left out, and the title stands in the page's header.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

Row = Mapping[str, Any]
Fact = tuple[str, Any]
"""A name and a value, which stand beside the table."""

_LONGEST_NAME = 27  # Excel allows 31 characters, and openpyxl numbers the names that are alike.
_LONGEST_TITLE = 100  # Excel allows 255 characters in a header, and an ampersand takes two.
_FILLS = {
    "fuel": "DDEBF7",
    "wait": "FFF2CC",
    "rest": "EDEDED",
    "refill": "E2EFDA",
    "break": "D9D2E9",
}
"""The colour of a row, by its activity."""
_IN_WORDS = {
    "fuel_kg": "Fuel (kg)",
    "late_min": "Minutes late",
    "deadline": "Finish by",
    "travel_min": "Driving (min)",
    "travel_km": "Driving (km)",
    "wait_min": "Waiting (min)",
    "longest_trip_min": "Longest trip (min)",
    "longest_day_min": "Working day (min)",
}
"""The headings that need more than a capital letter."""


@dataclass(frozen=True)
class Sheet:
    """What one worksheet holds."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    beside: Sequence[Fact]
    hidden_columns: Collection[str] = ()
    """Those that have no value at all are hidden too."""
    hidden_rows: Collection[int] = ()
    """Places in `rows`."""
    footnote: str = ""


def workbook(sheets: Sequence[Sheet]) -> Workbook:
    """A workbook of these sheets, in which every piece of text stays text."""
    book = Workbook()
    book.remove(book.worksheets[0])
    _add_styles(book)
    for sheet in sheets:
        page = book.create_sheet(_allowed_name(sheet.name))
        _write_table(page, sheet)
        _write_beside(page, sheet)
        _set_up_printing(page, sheet)
    return book


def _add_styles(book: Workbook) -> None:
    """Name each look once, as giving a cell a font and a fill of its own is slow."""
    left = Alignment(horizontal="left")
    usual = Font("Calibri", 11)
    bold = Font("Calibri", 11, bold=True)
    book.add_named_style(NamedStyle("label", bold, alignment=left))
    book.add_named_style(NamedStyle("plain", usual, alignment=left))
    for activity, colour in _FILLS.items():
        fill = PatternFill("solid", colour)
        book.add_named_style(NamedStyle(activity, usual, fill, alignment=left))


def _allowed_name(name: str) -> str:
    """The nearest name that Excel lets a sheet have."""
    name = re.sub(r"[\\/*?:\[\]'\x00-\x1f]", "_", name)[:_LONGEST_NAME]
    is_reserved = name.casefold() == "history"
    return f"{name}_" if is_reserved else name


def _write_table(page: Worksheet, sheet: Sheet) -> None:
    styles = [row["activity"] if row["activity"] in _FILLS else "plain" for row in sheet.rows]
    for column, name in enumerate(sheet.columns, start=1):
        values = [row.get(name) for row in sheet.rows]
        _put_label(page.cell(1, column), name)
        for line, (value, style) in enumerate(zip(values, styles, strict=True), start=2):
            _put(page.cell(line, column), value, style)
        _fit(page, column, [_in_words(name), *values])
        if name in sheet.hidden_columns or not any(values):
            page.column_dimensions[get_column_letter(column)].hidden = True
    for place in sheet.hidden_rows:
        page.row_dimensions[place + 2].hidden = True


def _write_beside(page: Worksheet, sheet: Sheet) -> None:
    gap = len(sheet.columns) + 1
    visible_lines = (line for line in count(2) if line - 2 not in sheet.hidden_rows)
    for (name, value), line in zip(sheet.beside, visible_lines, strict=False):
        _put_label(page.cell(line, gap + 1), name)
        _put(page.cell(line, gap + 2), value, "plain")
    _fit(page, gap, [""])
    _fit(page, gap + 1, [_in_words(name) for name, _ in sheet.beside])
    _fit(page, gap + 2, [value for _, value in sheet.beside])


def _set_up_printing(page: Worksheet, sheet: Sheet) -> None:
    """One page wide, with the title, the headings and a number on each page."""
    page.freeze_panes = "A2"
    page.print_title_rows = "1:1"
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToWidth = 1
    page.page_setup.fitToHeight = 0
    title = page.oddHeader.left
    title.text = _without_codes(sheet.title[:_LONGEST_TITLE])
    title.font = "Calibri,Bold"
    title.size = 14
    if sheet.footnote:
        page.oddFooter.left.text = _without_codes(sheet.footnote)
        page.oddFooter.left.size = 8  # So that two sentences stay clear of the page's number.
    page.oddFooter.right.text = "Page &P of &N"


def _without_codes(text: str) -> str:
    """Text for a page's header or footer, where a lone ampersand would begin a code."""
    return re.sub(r"[\x00-\x1f]", " ", text).replace("&", "&&")


def _in_words(name: str) -> str:
    return _IN_WORDS.get(name, name.capitalize())


def _put_label(cell: Cell, name: str) -> None:
    """Store a name for programs, in a format that shows it to people in plain words."""
    _put(cell, name, "label")
    cell.number_format = f';;;"{_in_words(name)}"'  # A format's fourth part is for text.


def _put(cell: Cell, value: Any, style: str) -> None:
    cell.style = style
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
        cell.data_type = "s"  # Or "=..." would be stored as a formula.
    else:
        cell.value = value


def _fit(page: Worksheet, column: int, values: Sequence[Any]) -> None:
    longest = max(len(str(value or "")) for value in values)
    page.column_dimensions[get_column_letter(column)].width = longest + 2
