"""A table's cells under our names, and the notes and questions that reading them gives."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from refuel.inputs.asking.questions import Answer
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import Cell, Grid, label
from refuel.inputs.meaning.headers import hints, tight
from refuel.inputs.meaning.profiles import Profile
from refuel.inputs.meaning.vetoes import vetoed
from refuel.inputs.meaning.words import KNOWN

_NOTHING, _NOTHING_IN_ANY_CASE = set(KNOWN["nothing"]), set(KNOWN["nothing_in_any_case"])
_IN_A_DOUBT = r"""[^\s,;|+"'\[\]]+"""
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
    profiles: Mapping[str, Profile]
    """What each of those holds."""
    titles: Mapping[str, str]
    """What the file says outside the table, by the name that it has there."""
    turns: bool = False
    """Whether the arrivals that it speaks of are at this airport."""
    filtered: int = 0
    """How many rows `keep` and `drop` set aside."""

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __getitem__(self, column: str) -> "pd.Series[str]":
        """A column as text, which is empty if the table lacks it."""
        return self.parse(column, label, str)

    def parse(self, column: str, read: Callable[[Any], Any], kind: type = object) -> pd.Series:
        """Read each distinct cell once. A ValueError from `read` has the arguments for `refuse`."""
        cells = self.cells[column] if column in self else pd.Series("", self.cells.index, object)

        def checked(cell: Cell) -> Any:
            try:
                return read(cell)
            except ValueError as cause:
                self.refuse(cells == cell, column, *cause.args)

        return distinct(cells, checked, kind)

    def only(self, rows: "pd.Series[bool] | pd.Index") -> Self:
        return replace(self, cells=self.cells.loc[rows], spare=self.spare.loc[rows])

    def having(self, column: str, cells: pd.Series, header: str = "") -> Self:
        """This table with other cells in a column, which come from `header` if it is given."""
        changed = self.cells.assign(**{column: cells.astype(object)})
        headers = {**self.headers, column: header or self.headers[column]}
        spare = self.spare.drop(columns=header, errors="ignore")
        return replace(self, cells=changed, headers=headers, spare=spare)

    def without(self, *columns: str) -> Self:
        headers = {ours: theirs for ours, theirs in self.headers.items() if ours not in columns}
        return replace(self, headers=headers)

    def texts(self, *columns: str) -> "dict[str, pd.Series[str]]":
        """Some of our columns and all the spare ones, by header."""
        ours = {self.headers[column]: self[column] for column in columns if column in self}
        return ours | {header: self.spare[header] for header in self.spare.columns}

    def like(self, *shapes: str, share: float = 0.8) -> list[str]:
        """The spare columns whose values have one of some shapes, such as an airport's code."""
        return [h for h in self.spare.columns if self.profiles[h].share(*shapes) >= share]

    def few(self, most: float) -> list[str]:
        """The spare columns that have a few different values."""
        return [h for h in self.spare.columns if 0 < self.profiles[h].distinct <= most]

    def passing(self, test: Callable[[str], object]) -> list[str]:
        """The spare columns that are not empty, and whose first 1,000 values all pass a test."""
        samples = {h: set(self.spare[h].unique()[:1000]) - {""} for h in self.spare.columns}
        return [header for header, texts in samples.items() if texts and all(map(test, texts))]

    def hinting(self, *clues: str) -> list[str]:
        """The spare columns whose headers hint at something, such as a terminal."""
        return [h for h in self.spare.columns if any(hints(h, clue) for clue in clues)]

    def allowed(self, column: str, headers: Iterable[str]) -> list[str]:
        """Those of some headers that do not rule out one of our columns."""
        return [header for header in headers if not vetoed(header, column, self.turns)]

    def adopting(self, column: str, headers: list[str]) -> Self:
        """Read the first of some spare columns as one that neither file nor user has named."""
        headers = [header for header in headers if header in self.spare]
        if not headers or column in self or column in self.settings.columns:
            return self
        return self.having(column, self.spare[headers[0]], headers[0]).translated(column)

    def translated(self, column: str) -> Self:
        """This table with each word of a column that `values` explains replaced by its meaning."""
        meanings = {tight(key): meaning for key, meaning in self.settings.values.items()}
        cells = self.cells[column]
        for name in (column, self.headers[column]) if meanings else ():
            keys = distinct(f"{name}." + self[column], tight)
            cells = cells.mask(keys.isin(meanings), keys.map(meanings))
        return self.having(column, cells) if meanings else self

    def refuse(self, wrong: "pd.Series[bool]", column: str, cause: str, *answers: Answer) -> None:
        """Raise for the first row that is wrong, quoting its cell."""
        if wrong.any():
            row: Any = wrong.idxmax()
            # A matrix has many cells to a row, so it is the position that finds the cell.
            cell = self.cells[column].reindex(wrong.index).iloc[wrong.argmax()]
            more = f" The same goes for {wrong.sum() - 1:,} more." if wrong.sum() > 1 else ""
            quoted = f" {label(cell)[:60]!r}" if cell != "" else ""
            text = f"{self.headers[column]}{quoted} {cause}{more}"
            raise self.error(text, row, *answers) from None

    def ask(self, doubt: str, cause: str, rows: "pd.Series[bool]", *answers: Answer) -> None:
        """Stop at the first of some rows, unless the setting `accept` waves this doubt aside."""
        if rows.any() and (accept := self.accepting(doubt)):
            if (header := doubt.partition(":")[2]) in self.spare:
                cause += f" {header} holds {examples(self.spare[header])}."
            raise self.error(cause, rows.idxmax(), *answers, accept)

    def accepting(self, doubt: str) -> Answer:
        """The setting that waves a doubt aside, or nothing if that has been done.

        A doubt is named by its kind and what it is about, as status:Info. A kind alone covers all.
        """
        accepted = re.findall(_IN_A_DOUBT, self.settings.accept or "")
        doubt = "".join(re.findall(_IN_A_DOUBT, tight(doubt)))
        if {doubt, doubt.partition(":")[0]} & set(map(tight, accepted)):
            return {}
        return {"accept": ",".join([*accepted, doubt])}

    def keeping(self, header: str, rows: "pd.Series[bool]") -> Answer:
        """The setting that keeps only the texts that some rows have in a spare column."""
        return {f"keep.{header}": "|".join(self.spare[header][rows.index[rows]].unique())}

    def dropping(self, name: str, texts: Iterable[str]) -> Answer:
        """The setting that sets aside the rows with these texts in a column, as well."""
        before = [self.settings.drop[name]] if name in self.settings.drop else []
        return {f"drop.{name}": "|".join(dict.fromkeys([*before, *texts]))}

    def note(self, rows: pd.DataFrame, kind: str, text: str) -> None:
        """Note each row, with its own values in the braces of `text`."""
        if len(rows) == 0:
            return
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


def examples(cells: pd.Series) -> str:
    """A column's first few values."""
    return ", ".join([label(cell)[:30] for cell in cells[:1000].unique() if cell != ""][:3])


def distinct(cells: pd.Series, read: Callable[[Any], Any], kind: type = object) -> pd.Series:
    """`read` applied to each cell, at the cost of the distinct ones."""
    codes, found = pd.factorize(np.asarray(cells, object))
    values = np.fromiter(map(read, found), object, len(found))
    return pd.Series(values[codes], cells.index, kind)
