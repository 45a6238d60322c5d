"""One cell of a table."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from refuel.inputs.meaning.words import KNOWN

_NOTHING = set(KNOWN["nothing"])
_NOTHING_IN_ANY_CASE = set(KNOWN["nothing_in_any_case"])
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")

Cell = str | float
"""A float is a cell that a workbook holds as a number: it has no separators or leading zeros."""


def label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def clean(cell: Cell) -> Cell:
    """A cell without padding, spreadsheets' text guards, or a word for "nothing here"."""
    if not isinstance(cell, str):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = re.sub(r"[\x00-\x1f\x7f]", " ", _INVISIBLE.sub("", cell))
        cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    cell = cell.strip().removeprefix("'")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    if cell.endswith(".0") and cell[:-2].isdigit():  # a name or a clock that was saved as a float
        cell = cell[:-2]
    if cell in _NOTHING or cell.lower() in _NOTHING_IN_ANY_CASE:
        return ""
    return cell if cell.strip("-–—?/.: ") else ""


def examples(cells: pd.Series) -> str:
    """A column's first few values."""
    filled = [cell for cell in cells[:1000].unique() if cell != ""]
    return ", ".join(label(cell)[:30] for cell in filled[:3])


def distinct(cells: pd.Series, read: Callable[[Any], Any], kind: type = object) -> pd.Series:
    """`read` applied to each cell, at the cost of the distinct ones."""
    codes, found = pd.factorize(np.asarray(cells, object))
    values = np.fromiter(map(read, found), object, len(found))
    return pd.Series(values[codes], cells.index, kind)
