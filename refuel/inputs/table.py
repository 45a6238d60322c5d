"""A table found in a file: its header located, its columns named and its clutter set aside."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Cell, Grid, open_grids
from refuel.inputs.headers import FLIGHTS, Layout, plain
from refuel.settings import Settings, did_you_mean

_NOTHING = re.compile(r"[-–—?/. ]*|nan|NaN|NaT|\\N|无|待定|(?i:#?n/?a|null|none|tb[acd])")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_FOOTER = re.compile(
    r"((grand |sub-? ?)?totals?|sum|summe|gesamt|totaal|count|average)\b"
    r"|(page|end of|disclaimer|copyright)\b"
    r"|(report )?(generated|exported|printed|created)\b|(notes?|source) ?:"
    r"|\(?\d+ (rows|records|flights)\b|# |©|合计|总计|小计|共|制表|注|备注",
    re.IGNORECASE,
)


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
class Table:
    """Raw cells under our column names, indexed by their row in the file."""

    file: str
    cells: pd.DataFrame
    headers: Mapping[str, str]
    """The file's own header for each of our columns."""
    delimiter: str
    settings: Settings
    notes: list[Note]

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def only(self, rows: "pd.Series[bool]") -> Self:
        return replace(self, cells=self.cells[rows])

    def error(self, row: Any, cause: str) -> InputError:
        return InputError(f"{self.file}, row {row}: {cause}")

    def refuse(self, wrong: "pd.Series[bool]", column: str, cause: str) -> None:
        """Raise for the first row that is wrong, quoting its cell."""
        if wrong.any():
            row: Any = wrong.idxmax()
            # A matrix has many cells to a row, so there it is the position that finds the cell.
            cells = self.cells[column]
            cell = cells.iloc[wrong.argmax()] if cells.index.has_duplicates else cells[row]
            more = f" The same goes for {wrong.sum() - 1:,} more." if wrong.sum() > 1 else ""
            quoted = f" {label(cell)[:60]!r}" if cell != "" else ""
            raise self.error(row, f"{self.headers[column]}{quoted} {cause}{more}")

    def assume(self, text: str) -> None:
        self.notes.append(Note(self.file, None, None, "assumption", text))

    def parse(self, column: str, read: Callable[[Cell], Any]) -> pd.Series:
        """Read each distinct cell once. A ValueError from `read` gives the cause and the cure."""
        if column not in self:
            return pd.Series([read("")] * len(self.cells), self.cells.index, object)
        cells = self.cells[column]
        codes, distinct = pd.factorize(cells.to_numpy())
        values = np.empty(len(distinct), object)
        for code, cell in enumerate(distinct.tolist()):
            try:
                values[code] = read(clean(cell))
            except ValueError as cause:
                self.refuse(pd.Series(codes == code, cells.index), column, str(cause))
        return pd.Series(values[codes], cells.index, object)

    def labels(self, column: str) -> "pd.Series[str]":
        return self.parse(column, label).astype(str)

    def blank(self, column: str) -> "pd.Series[bool]":
        return self.parse(column, lambda cell: cell == "").astype(bool)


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
    return "" if _NOTHING.fullmatch(cell) else cell


def label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_table(path: Path, layout: Layout, settings: Settings, notes: list[Note]) -> Table:
    """Find the table of a given layout in a file."""
    # These two settings are about the flight list; the other tables have few, fixed columns.
    mapped = _mapping(settings.columns) if layout is FLIGHTS else {}
    sheet = settings.sheet if layout is FLIGHTS else None

    def fit(headers: Sequence[str]) -> float:
        found = _rivals(headers, layout, mapped)
        return sum(column in found for column in layout.required) + min(len(found), 9) / 10

    grid, row, headers, body = find_header(path, fit, len(layout.required), settings, notes, sheet)
    places = _choose(f"{path.name}, row {row}", headers, body, layout, mapped)
    named = {column: headers[place] for column, place in places.items()}
    cells = body[list(places.values())].set_axis(list(places), axis=1)
    table = Table(path.name, cells, named, grid.delimiter, settings, notes)
    if unused := [repr(h) for at, h in enumerate(headers) if h and at not in places.values()]:
        notes.append(Note(path.name, None, None, "columns", f"Not used: {', '.join(unused)}."))
    required = [places[column] for column in layout.required]
    kept = without_clutter(path.name, headers, body, required, notes)
    if grid.delimiter:  # most often a decimal comma that split a number in two
        spilt = kept & (body.iloc[:, len(headers) :] != "").any(axis=1)
        if spilt.any():
            cure = f"Put quotation marks around any value that holds {grid.delimiter!r}."
            raise table.error(spilt.idxmax(), f"more cells than the header has. {cure}")
    return table.only(kept)


def find_header(
    path: Path,
    fit: Callable[[Sequence[str]], float],
    enough: float,
    settings: Settings,
    notes: list[Note],
    sheet: str | None = None,
) -> tuple[Grid, int, list[str], pd.DataFrame]:
    """The grid and the row that `fit` scores best as a header, its headers, and the rows below."""
    with open_grids(path, settings.encoding) as grids:
        if sheet and (names := [grid.sheet for grid in grids if grid.sheet]):
            grids = [grid for grid in grids if plain(grid.sheet) == plain(sheet)]
            if not grids:
                raise InputError(f"{path.name}: no sheet {sheet!r}. It has {', '.join(names)}.")
        options = [
            (fit(headers), sum(map(bool, headers)), -row, -at, headers)
            for at, grid in enumerate(grids)
            for row, headers in _header_rows(grid)
        ]
        if not options:
            raise InputError(f"{path.name}: the file is empty.")
        fitting = {grids[-option[3]].sheet for option in options if option[0] >= enough}
        if len(fitting) > 1:
            cure = "Keep only one, or for a flight list name it with --set sheet=NAME."
            raise InputError(f"{path.name}: the sheets {sorted(fitting)} all fit. {cure}")
        *_, row, at, headers = max(options, key=lambda o: (o[0], 0 if o[0] >= 1 else o[1], o[2:4]))
        grid = grids[-at]
        if grid.guessed_encoding:
            text = f"Read as {grid.guessed_encoding}. If names look wrong, use --set encoding=NAME."
            notes.append(Note(path.name, None, None, "assumption", text))
        # A file with no fitting header is about to be refused, so it is not read to its end.
        cells = grid.cells() if fitting else pd.DataFrame(columns=range(len(headers)))
        return grid, -row, headers, cells.loc[1 - row :]


def _header_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """Each row of the head, and also joined to the one above if it repeats itself under groups."""
    rows = [[" ".join(label(clean(cell)).split()) for cell in row] for row in grid.head]
    options = [(at, row) for at, row in enumerate(rows, start=1) if any(row)]
    for at, (above, row) in enumerate(pairwise(rows), start=2):
        if sum(map(bool, above)) > 1 and len(set(row) - {""}) < sum(map(bool, row)):
            group, joined = "", []
            for top, header in zip([*above, *[""] * len(row)], row, strict=False):
                group = top or group
                joined.append(f"{group} {header}".strip())
            options.append((at, joined))
    return options


def _mapping(columns: Mapping[str, str]) -> dict[str, str]:
    """The `columns` setting as {ours: theirs}, whichever way round it was written."""
    mapped = {}
    for ours, theirs in columns.items():
        if ours not in FLIGHTS.columns and theirs in FLIGHTS.columns:
            ours, theirs = theirs, ours
        if ours not in FLIGHTS.columns:
            hint = did_you_mean(ours, FLIGHTS.columns) or f" Use {', '.join(FLIGHTS.columns)}."
            raise InputError(f"The setting columns: we have no column {ours!r}.{hint}")
        mapped[ours] = theirs
    return mapped


def _rivals(
    headers: Sequence[str], layout: Layout, mapped: Mapping[str, str]
) -> dict[str, list[tuple[int, int]]]:
    """For each of our columns, the (rank, place) of the headers that could be it."""
    wanted = {ours: plain(theirs).replace(" ", "") for ours, theirs in mapped.items()}
    found: dict[str, list[tuple[int, int]]] = {}
    for place, header in enumerate(headers):
        if chosen := [c for c in wanted if header and wanted[c] == plain(header).replace(" ", "")]:
            for column in chosen:
                found.setdefault(column, []).append((0, place))
        elif header and (meaning := layout.meaning(header)) and meaning[0] not in mapped:
            found.setdefault(meaning[0], []).append((meaning[1], place))
    if "etd" in found and not {"std", "sta"} & {*found, *mapped}:  # estimates are all it has
        pairs = {"std": "etd", "sta": "eta", "std_date": "etd_date", "sta_date": "eta_date"}
        found |= {plan: found[guess] for plan, guess in pairs.items() if guess in found}
    return found


def _choose(
    where: str, headers: list[str], body: pd.DataFrame, layout: Layout, mapped: Mapping[str, str]
) -> dict[str, int]:
    """The place of each of our columns."""
    places = {}
    for column, rivals in _rivals(headers, layout, mapped).items():
        filled = [rival for rival in rivals if len(rivals) > 1 and any(body[rival[1]] != "")]
        (rank, place), *others = sorted(filled or rivals)
        if others and others[0][0] == rank and not body[place].equals(body[others[0][1]]):
            both = f"{headers[place]!r} and {headers[others[0][1]]!r}"
            cure = f", or choose with --set columns.{column}=HEADER" * (layout is FLIGHTS)
            raise InputError(f"{where}: {both} could both be {column}. Rename one{cure}.")
        places[column] = place
    listed = ", ".join(header[:40] for header in headers[:60] if header)
    for column, theirs in mapped.items():
        if column not in places and theirs:
            hint = did_you_mean(theirs, headers) or f" The headers are: {listed}."
            raise InputError(f"{where}: no column {theirs!r}, which columns.{column} names.{hint}")
    if missing := [column for column in layout.required if column not in places]:
        cure = f"It needs {', '.join(layout.required)}."
        if layout is FLIGHTS:
            cure = (
                f'Say which it is with --set columns.{missing[0]}="HEADER", or with '
                f'columns = {{{missing[0]} = "HEADER"}} in settings.toml.'
            )
        cause = f"no column for {' or '.join(missing)}. The headers are: {listed}."
        raise InputError(f"{where}: {cause} {cure}")
    return places


def without_clutter(
    file: str, headers: list[str], body: pd.DataFrame, required: Collection[int], notes: list[Note]
) -> "pd.Series[bool]":
    """Which rows hold data. Footers, headings and repeated headers are noted; empty rows not."""
    kept = (body != "").any(axis=1)
    needed = body[list(required)]
    doubtful = kept & needed.isin(["", " ", *headers]).any(axis=1)
    doubtful[kept[kept].index[-10:]] = True
    for row, raw in zip(body.index[doubtful], body[doubtful].to_numpy(), strict=True):
        cells = [label(clean(cell)) for cell in raw]
        words = [cell for cell in cells if cell]
        given = sum(bool(cells[place]) for place in required)
        repeated = all(plain(cells[place]) == plain(headers[place]) for place in required)
        lone = len(words) == 1 and len(required) > 1
        footer = words and _FOOTER.match(words[0]) and (len(words) < 4 or given < len(required))
        prose = given < len(required) and re.fullmatch(r"\D* \D*", ",".join(words))
        if repeated or lone or footer or prose or not given:
            kept[row] = False
            if words:
                text = f"Set aside as a footer or heading: {', '.join(words)[:80]!r}."
                notes.append(Note(file, int(row), None, "footer", text))
    return kept
