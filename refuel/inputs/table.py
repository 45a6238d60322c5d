"""A table's cells under our names, and the notes and questions that reading them gives."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from refuel.inputs.files import File
from refuel.inputs.grids import Cell, Grid
from refuel.inputs.words import KNOWN, fold, words
from refuel.model.settings import option

_NOTHING, _NOTHING_IN_ANY_CASE = set(KNOWN["nothing"]), set(KNOWN["nothing_in_any_case"])
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


@dataclass(frozen=True, eq=False)
class Table(File):
    """Clean cells under our column names, indexed by their row in the file."""

    grid: Grid
    cells: pd.DataFrame
    headers: Mapping[str, str]
    """The file's own header for each of our columns."""
    spare: pd.DataFrame
    """The text of the columns that are not read, by header."""

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __getitem__(self, column: str) -> "pd.Series[str]":
        """A column as text, which is empty if the table lacks it."""
        return self.parse(column, label, str)

    def parse(self, column: str, read: Callable[[Any], Any], kind: type = object) -> pd.Series:
        """Read each distinct cell once. A ValueError from `read` gives the cause and the cure."""
        cells = self.cells[column] if column in self else pd.Series("", self.cells.index, object)

        def checked(cell: Cell) -> Any:
            try:
                return read(cell)
            except ValueError as cause:
                self.refuse(cells == cell, column, str(cause))

        return distinct(cells, checked, kind)

    def only(self, rows: "pd.Series[bool] | np.ndarray") -> Self:
        return replace(self, cells=self.cells[rows], spare=self.spare[rows])

    def having(self, column: str, cells: pd.Series, header: str = "") -> Self:
        """This table with other cells in a column, which come from `header` if it is given."""
        changed = self.cells.assign(**{column: cells.astype(object)})
        headers = {**self.headers, column: header or self.headers[column]}
        spare = self.spare.drop(columns=header, errors="ignore")
        return replace(self, cells=changed, headers=headers, spare=spare)

    def like(self, test: Callable[[str], object]) -> list[str]:
        """The spare columns that are not empty, and whose first 1,000 values all pass a test."""
        samples = {h: set(self.spare[h].unique()[:1000]) - {""} for h in self.spare.columns}
        return [header for header, texts in samples.items() if texts and all(map(test, texts))]

    def hinting(self, clue: str) -> list[str]:
        """The spare columns whose headers hint at something, such as a terminal."""
        spaced = {h: fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", h)) for h in self.spare.columns}
        return [header for header in spaced if words(clue, "clues").search(spaced[header])]

    def adopting(self, column: str, headers: list[str]) -> Self:
        """Read the first of some spare columns as one that neither file nor user has named."""
        headers = [header for header in headers if header in self.spare]
        if not headers or column in self or column in self.settings.columns:
            return self
        return self.having(column, self.spare[headers[0]], headers[0])

    def refuse(self, wrong: "pd.Series[bool]", column: str, cause: str) -> None:
        """Raise for the first row that is wrong, quoting its cell."""
        if wrong.any():
            row: Any = wrong.idxmax()
            # A matrix has many cells to a row, so it is the position that finds the cell.
            cell = self.cells[column].reindex(wrong.index).iloc[wrong.argmax()]
            more = f" The same goes for {wrong.sum() - 1:,} more." if wrong.sum() > 1 else ""
            quoted = f" {label(cell)[:60]!r}" if cell != "" else ""
            raise self.error(f"{self.headers[column]}{quoted} {cause}{more}", row) from None

    def ask(self, doubt: str, cause: str, cure: str, rows: "pd.Series[bool] | None" = None) -> None:
        """Stop at the first of some rows, unless the setting `accept` waves this doubt aside."""
        if (accept := self.accepting(doubt)) and (rows is None or rows.any()):
            row = self.cells.index[0] if rows is None else rows.idxmax()
            raise self.error(f"{cause} Use {cure} if so, or {accept} if not.", row)

    def accepting(self, doubt: str) -> str:
        """The option that waves a doubt aside. Empty if that has been done."""
        accepted = re.findall(r"\w+", self.settings.accept or "")
        return "" if doubt in accepted else option("accept", ",".join([*accepted, doubt]))

    def note(self, rows: pd.DataFrame, kind: str, text: str) -> None:
        """Note each row, with its own values in the braces of `text`."""
        used = rows.reindex(columns=["date", *re.findall(r"{(\w+)", text)])
        for row, values in zip(rows.index.tolist(), used.to_dict("records"), strict=True):
            date = None if pd.isna(values["date"]) else values["date"].date()
            self.remark(kind, text.format_map(values), row, date)

    def note_spare(self) -> None:
        if len(self.spare.columns):
            self.remark("columns", f"Not used: {', '.join(map(repr, self.spare))}.")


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
    nothing = cell in _NOTHING or cell.lower() in _NOTHING_IN_ANY_CASE
    return cell if cell.strip("-–—?/.: ") and not nothing else ""


def label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def distinct(cells: pd.Series, read: Callable[[Any], Any], kind: type = object) -> pd.Series:
    """`read` applied to each cell, at the cost of the distinct ones."""
    codes, found = pd.factorize(np.asarray(cells, object))
    values = np.fromiter(map(read, found), object, len(found))
    return pd.Series(values[codes], cells.index, kind)
