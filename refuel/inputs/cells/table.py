"""A table's cells under our names, and the notes and questions that reading them gives."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from refuel.inputs.asking.questions import Answer
from refuel.inputs.cells.cell import Cell, distinct, examples, label
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import Grid
from refuel.inputs.meaning.headers import hints, tight
from refuel.inputs.meaning.profiles import Profile
from refuel.inputs.meaning.vetoes import vetoed

_IN_A_DOUBT = r"""[^\s,;|+"'\[\]]+"""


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
        return self._spare_if(lambda header: self.profiles[header].share(*shapes) >= share)

    def few(self, most: float) -> list[str]:
        """The spare columns that have a few different values."""
        return self._spare_if(lambda header: 0 < self.profiles[header].distinct <= most)

    def passing(self, test: Callable[[str], object]) -> list[str]:
        """The spare columns that are not empty, and whose first 1,000 values all pass a test."""
        passed = []
        for header in self.spare.columns:
            texts = set(self.spare[header].unique()[:1000]) - {""}
            if texts and all(map(test, texts)):
                passed.append(header)
        return passed

    def hinting(self, *clues: str) -> list[str]:
        """The spare columns whose headers hint at something, such as a terminal."""
        return self._spare_if(lambda header: any(hints(header, clue) for clue in clues))

    def _spare_if(self, test: Callable[[str], bool]) -> list[str]:
        return list(filter(test, self.spare.columns))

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
        if not meanings:
            return self
        cells = self.cells[column]
        for name in (column, self.headers[column]):
            keys = distinct(f"{name}." + self[column], tight)
            cells = cells.mask(keys.isin(meanings), keys.map(meanings))
        return self.having(column, cells)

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
        accept = self.accepting(doubt)
        if not (accept and rows.any()):
            return
        header = doubt.partition(":")[2]
        if header in self.spare:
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

    def ignoring(self, columns: Iterable[str]) -> Answer:
        """The settings that leave some of our columns unread."""
        return {f"columns.{column}": "" for column in columns if column in self}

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
