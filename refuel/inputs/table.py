"""A table's cells under our names, and the notes and questions that reading them gives."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Cell
from refuel.inputs.words import KNOWN, fold, words
from refuel.settings import Settings, option

SET_ASIDE = {"cancelled", "no stand", "arrival", "paired", "other day", "filtered", "footer"}
SET_ASIDE |= {"codeshare", "duplicate", "superseded", "added up"}
"""The kinds of note whose row is not an aircraft to fuel. No row has two of them."""

_NOTHING = re.compile(
    "[-–—?/.: ]*|{}|(?i:{})".format(
        *("|".join(map(re.escape, KNOWN[name])) for name in ("nothing", "nothing_in_any_case"))
    )
)
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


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
    spare: Mapping[str, pd.Series] = field(default_factory=dict)
    """The columns that are not read, by header."""
    from_1904: bool = False

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def only(self, rows: "pd.Series[bool] | np.ndarray") -> Self:
        return replace(self, cells=self.cells[rows])

    def having(self, column: str, cells: pd.Series, header: str = "") -> Self:
        """This table with other cells in a column, which come from `header` if it is given."""
        return replace(
            self,
            cells=self.cells.assign(**{column: cells[self.cells.index].astype(object)}),
            headers={**self.headers, column: header or self.headers[column]},
            spare={name: spare for name, spare in self.spare.items() if name != header},
        )

    def using(self, column: str, header: str) -> Self:
        return self.having(column, self.spare[header], header)

    def spare_labels(self, header: str) -> "pd.Series[str]":
        return self.using("spare", header).labels("spare")

    def like(self, test: Callable[[str], object]) -> list[str]:
        """The spare columns that are not empty, and whose first 1,000 values all pass a test."""
        samples = {
            header: {label(clean(cell)) for cell in cells[self.cells.index].unique()[:1000]} - {""}
            for header, cells in self.spare.items()
        }
        return [header for header, texts in samples.items() if texts and all(map(test, texts))]

    def hinting(self, clue: str) -> list[str]:
        """The spare columns whose headers hint at something, such as a terminal."""
        spaced = {header: fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header)) for header in self.spare}
        return [header for header in spaced if words(clue, "clues").search(spaced[header])]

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

    def note(self, rows: pd.DataFrame, kind: str, text: str) -> None:
        """Note each row, with its own values in the braces of `text`."""
        used = rows.reindex(columns=["date", *re.findall(r"{(\w+)", text)])
        for row, values in zip(rows.index.tolist(), used.to_dict("records"), strict=True):
            date = None if pd.isna(values["date"]) else values["date"].date()
            self.notes.append(Note(self.file, row, date, kind, text.format_map(values)))

    def note_spare(self) -> None:
        if self.spare:
            text = f"Not used: {', '.join(map(repr, self.spare))}."
            self.notes.append(Note(self.file, None, None, "columns", text))

    def accepts(self, doubt: str) -> bool:
        return doubt in re.findall(r"\w+", self.settings.accept or "")

    def accepting(self, doubt: str) -> str:
        return option("accept", ",".join(filter(None, [self.settings.accept, doubt])))

    def ask(self, doubt: str, row: Any, cause: str, cure: str) -> None:
        """Stop with a question, unless the setting `accept` has waved this doubt aside."""
        if not self.accepts(doubt):
            accept = self.accepting(doubt)
            raise self.error(row, f"{cause} {cure}, or {accept} to read the file as it is.")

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

    def where(self, column: str, test: Callable[[str], object]) -> "pd.Series[bool]":
        return self.parse(column, lambda cell: bool(test(label(cell)))).astype(bool)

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


def distinct(cells: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    """`read` applied to each cell, at the cost of the distinct ones."""
    return cells.map({cell: read(cell) for cell in cells.unique()})
