"""Where in a file its table is: on which sheet, at which delimiter, and under which row."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import pandas as pd

from refuel.inputs.asking.questions import Answer, Shown, either
from refuel.inputs.cells.cell import Cell, clean, distinct, label
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import Grid, read_grids
from refuel.inputs.cells.sheet import Sheet, number_repeats
from refuel.inputs.meaning.headers import plain
from refuel.inputs.meaning.profiles import shapes_of
from refuel.inputs.meaning.vetoes import arrives, says

_SIGNS_OF_A_FLIGHT = ({"time", "digit_time"}, {"flight", "number"}, {"gate", "numbered_stand"})
_TIE_BREAK = 0.01


class _Candidate(NamedTuple):
    """A row of a grid, counted from 1, that may be the header."""

    grid: Grid
    row: int
    headers: list[str]
    score: float


def find_sheet(
    file: File,
    fit: Callable[[Sequence[str]], float],
    enough: float,
    is_list: bool = False,
    read: Callable[[Cell], Cell] = clean,
) -> Sheet:
    """The table under the row that `fit` scores best as a header. `is_list` marks a flight list."""
    grids = read_grids(file)
    if is_list:
        grids = _wanted(file, grids)
    rows = [row for grid in grids for row in _candidates(grid)]
    if not rows:
        raise file.error("the file is empty.")
    scored = [row._replace(score=fit(row.headers) + row.score) for row in rows]
    if is_list and max(row.score for row in scored) < enough:
        rows = [row for grid in grids for row in _above_flights(grid)]
        if rows:
            scored = [row._replace(score=enough + fit(row.headers) + row.score) for row in rows]

    fitting = list(dict.fromkeys(row.grid.sheet for row in scored if row.score >= enough))
    if len(fitting) > 1:
        cause = f"the sheets {sorted(fitting)} all fit."
        if is_list:
            raise file.error(f"{cause} Choose one.", None, *_sheets_to_offer(fitting))
        raise file.error(f"{cause} Put their rows on one sheet, or save one as a file of its own.")
    grid, row, headers, _ = max(scored, key=_rank)
    # A file with no fitting header is about to be refused, so it is not read to its end.
    cells = _cleaned(grid.cells() if fitting else grid.head, read)
    if is_list:
        cells, headers = _with_headings(cells, headers, row)
        headers = number_repeats(headers)
    return Sheet(file.path, file.settings, file.notes, grid, row, headers, cells.loc[row + 1 :])


def _wanted(file: File, grids: list[Grid]) -> list[Grid]:
    """The sheet that the setting `sheet` names, or else all of them."""
    wanted = file.settings.sheet
    names = [grid.sheet for grid in grids if grid.sheet]
    if not (wanted and names):
        return grids
    named = [grid for grid in grids if plain(grid.sheet) == plain(wanted)]
    if not named:
        raise file.error(f"no sheet {wanted!r}. It has {', '.join(names)}.")
    return named


def _sheets_to_offer(names: list[str]) -> list[Answer]:
    """The names show which sheet to read if one speaks of departures, and the rest of arrivals."""
    leaving = [name for name in names if says(name, "dep") and not says(name, "arr")]
    if len(leaving) == 1 and sum(map(arrives, names)) == len(names) - 1:
        return [Shown(sheet=leaving[0])]
    return either("sheet", *names)


def _rank(candidate: _Candidate) -> tuple[float, int, int]:
    """The first of the best wins. If none is any good, the error to come shows the fullest."""
    fullness = _filled(candidate.headers) if candidate.score < 1 else 0
    return candidate.score, fullness, -candidate.row


def _filled(row: Sequence[Cell]) -> int:
    return sum(map(bool, row))


def _cleaned(rows: list[list[Any]] | pd.DataFrame, read: Callable[[Cell], Cell]) -> pd.DataFrame:
    """The cells as a rectangle, with its rows numbered from 1."""
    if isinstance(rows, list):
        width = max(map(len, rows), default=0)
        rows = [row + [""] * (width - len(row)) for row in rows]
    raw = pd.DataFrame(rows, dtype=object).fillna("").to_numpy()
    cleaned = distinct(pd.Series(raw.ravel(), dtype=object), read).to_numpy().reshape(raw.shape)
    return pd.DataFrame(cleaned, range(1, len(raw) + 1), dtype=object)


def _with_headings(
    cells: pd.DataFrame, headers: list[str], header_row: int
) -> tuple[pd.DataFrame, list[str]]:
    """Add a column of the lone cell last seen above each row, if the list has several sections.

    It may give a section's day or direction.
    """
    filled = (cells != "").sum(axis=1)
    lone = cells[filled == 1].map(label).sum(axis=1).astype(object)
    headings = lone.reindex(cells.index).ffill().where(filled > 1).fillna("")
    if len(set(headings.loc[header_row + 1 :]) - {""}) < 2:
        return cells, headers
    cells.insert(len(headers), "heading", headings)
    return cells.set_axis(range(cells.shape[1]), axis=1), [*headers, "heading"]


def _candidates(grid: Grid) -> list[_Candidate]:
    """Each row of the head, alone and joined to the one above, with a score that breaks ties.

    The join is the likelier if the row repeats itself, as it does under groups.
    """
    head = grid.head[:1] if grid.keyed else grid.head
    rows = [[" ".join(label(clean(cell)).split()) for cell in row] for row in head]
    found = [_Candidate(grid, at, row, 0.0) for at, row in enumerate(rows, start=1) if any(row)]
    for at, (above, row) in enumerate(pairwise(rows), start=2):
        if _filled(above) > 1 and not re.search(r"\d\d", "".join(row)):
            repeats = len(set(row) - {""}) < _filled(row)
            score = _TIE_BREAK if repeats else -_TIE_BREAK
            found.append(_Candidate(grid, at, _joined(above, row), score))
    return found


def _joined(above: list[str], row: list[str]) -> list[str]:
    """Each header after that of its group, which stands above the group's first column."""
    group = ""
    joined = []
    for top, header in zip_longest(above, row, fillvalue=""):
        group = top or group
        joined.append(top if header in ("", top) else f"{group} {header}".strip())
    return joined


def _above_flights(grid: Grid) -> list[_Candidate]:
    """The candidates just above the first flight. Columns with no name are c1, c2 and so on."""
    skipped = 1 if grid.keyed else 0
    start = next((at for at in range(skipped, len(grid.head)) if _is_flight(grid.head[at])), None)
    if start is None:
        return []
    flight = grid.head[start]
    above = [each for each in _candidates(grid) if each.row <= start]
    above = [each for each in above if _filled(each.headers) > _filled(flight) / 2]
    nearest = [each for each in above if each.row == above[-1].row]
    return [
        each._replace(headers=_named(each.headers, len(flight)), score=each.score + len(flight))
        for each in nearest or [_Candidate(grid, start, [], 0)]
    ]


def _named(headers: list[str], width: int) -> list[str]:
    """The headers, with a column's number for each that is missing or comes twice."""
    headers = headers + [""] * (width - len(headers))
    usable = {header for header in headers if header and headers.count(header) == 1}
    return [header if header in usable else f"c{n}" for n, header in enumerate(headers, 1)]


def _is_flight(row: Sequence[Cell]) -> bool:
    """Whether a row has two of a time, a flight's number and a stand, in cells that differ."""
    cells = {frozenset(shapes_of(label(clean(cell)))) for cell in row[:200]}
    signs = [sign for sign in _SIGNS_OF_A_FLIGHT if any(sign & shapes for shapes in cells)]
    telling = [shapes for shapes in cells if any(sign & shapes for sign in _SIGNS_OF_A_FLIGHT)]
    return len(row) > 2 and len(signs) > 1 and len(telling) > 1
