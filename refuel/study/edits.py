"""All that passes between chapters: the functions in which saved notebooks differ from ours."""

import datetime as dt
import json
import sys
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from refuel.dispatch.build import WINDOW_COLUMNS
from refuel.folders import shipped
from refuel.inputs import Dataset
from refuel.model.day import Flight
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.source import Saved
from refuel.study.cells import Chapter

UNEDITED = Path(__file__).with_name("unedited.json")
"""Hashes of the shipped method cells, which ``make cells`` renews. The notebooks themselves
cannot serve, since in a checkout they are the very files that a reader edits."""
RUN_VARIABLE = "REFUEL_RUN"
"""Names the folder with the notebooks as they were when the run in progress began."""


class Function(NamedTuple):
    """A function that the study takes from a chapter."""

    chapter: str
    name: str
    beside: str = ""
    """For a dispatcher, the package's method beside which it is scored."""
    core: str = ""
    """The part of it that a reader is most likely to edit, and by which that edit is known."""


FUNCTIONS = (
    Function("02", "forecast_fuel"),
    Function("03", "shortest_drives"),
    Function("04", "windows_of"),
    Function("05", "on_scip", "branch_price", core="trip_cost"),
    Function("06", "adaptive", "branch_price"),
    Function("07", "clarke_wright", "savings"),
    Function("07", "fair_greedy", "fair_greedy"),
    Function("08", "plan_ahead", "branch_price_ahead"),
    Function("08", "look_ahead", "lookahead"),
)


@dataclass(frozen=True)
class Edits:
    """The edited functions of a folder of notebooks. The package stands in for all the others."""

    chapters: Mapping[str, Chapter] = field(default_factory=dict, repr=False)
    functions: Mapping[str, Saved] = field(default_factory=dict)
    dispatchers: Mapping[Saved, str] = field(default_factory=dict, repr=False)
    """Each edited dispatcher, with the method that it stands beside."""
    remarks: tuple[str, ...] = ()

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Compare a folder's notebooks with the shipped ones, without running any of them."""
        files = chapter_files(folder)
        unedited = json.loads(UNEDITED.read_bytes())
        found = {number: Chapter.read(file) for number, file in sorted(files.items())}
        chapters = {
            n: chapter for n, chapter in found.items() if chapter.is_current and n in unedited
        }
        functions: dict[str, Saved] = {}
        dispatchers: dict[Saved, str] = {}
        remarks = []
        for number, chapter in chapters.items():
            now, was = chapter.meanings, unedited[number]
            changed = {name for name in {*now, *was} if now.get(name) != was.get(name)}
            unused = {n for s in chapter.code if not s.is_import for n in s.sets if n in changed}
            for _, name, beside, core in (f for f in FUNCTIONS if f.chapter == number):
                unused -= chapter.needs(name)
                if changed.isdisjoint(chapter.needs(name)):
                    continue
                label = f"{beside if beside and name != 'adaptive' else name}_edited"
                saved = _saved(chapter, name, label, changed)
                functions[core if core and changed & chapter.needs(core) else name] = saved
                dispatchers |= {saved: beside} if beside else {}
            if unused:
                remarks.append(
                    f"Edited in {number}, but no part of the result files: {_listed(unused)}."
                )
        for number, chapter in found.items():
            own = {name for s in chapter.code if not s.is_import for name in s.binds}
            theirs = {f.core or f.name for f in FUNCTIONS} - unedited.get(number, {}).keys()
            if chapter.is_current and (lost := own & (chapter.untagged | theirs)):
                remarks.append(
                    f"Not taken from {number}: {_listed(lost)}. A function counts only in its own"
                    " chapter, in a cell tagged `method`."
                )
        if str(folder) not in sys.path and not all(f.is_whole for f in functions.values()):
            sys.path.append(str(folder))  # For a reader's own modules.
        if old := sorted(found.keys() & unedited.keys() - chapters.keys()):
            remarks.append(
                f"Chapters {', '.join(old)} are from release 0.1, so their functions are not taken."
                " `refuel init` writes today's."
            )
        return cls(chapters, functions, dispatchers, tuple(remarks))

    @property
    def names(self) -> list[str]:
        return list(self.functions)

    def summary(self) -> str:
        """What is edited, in a sentence or two."""
        scored = {
            n: f" (scored as `{f.label}`)"
            for n, f in self.functions.items()
            if f in self.dispatchers
        }
        names = ", ".join(f"`{name}`{scored.get(name, '')}" for name in self.names)
        return " ".join([f"Edited: {names}." if names else "No function is edited.", *self.remarks])

    @property
    def train(self) -> Saved | None:
        """The training of the network, if the forecast is edited."""
        return getattr(self.functions.get("forecast_fuel"), "train", None)

    def fuel_kg(self, dataset: Dataset, date: dt.date) -> pd.Series | None:
        """The edited forecast by flight, if there is one."""
        flights = pd.Index(dataset.flights_on(date)["flight"])
        own = replace(
            dataset,
            flights=dataset.flights.copy(deep=False),
            fuel_history=dataset.fuel_history.copy(deep=False),
        )
        table = self._call("forecast_fuel", (own, date), flights, pd.Index(["fuel_kg"]))
        return None if table is None else table["fuel_kg"]

    def metres(self, dataset: Dataset) -> pd.DataFrame | None:
        """The edited matrix, if there is one."""
        places = dataset.apron.distances.index
        return self._call("shortest_drives", (deepcopy(dataset.apron),), places, places)

    def windows(
        self, flights: Sequence[Flight], settings: Settings, date: dt.date
    ) -> pd.DataFrame | None:
        """The edited windows by flight, if there are any."""
        names = pd.Index([flight.name for flight in flights])
        return self._call("windows_of", (flights, settings), names, pd.Index(WINDOW_COLUMNS))

    def _call(self, name: str, given: tuple, rows: pd.Index, columns: pd.Index) -> Any:
        if name not in self.functions:
            return None
        with self.functions[name].anew() as function:
            return vetted(f"The result of {name}", function(*given), rows, columns)


def chapter_files(folder: Path) -> dict[str, Path]:
    """A folder's notebooks by number. Of a chapter and its copies, the chapter is taken."""
    ours = {file.name for file in shipped("notebooks").glob("*.ipynb")}
    files = sorted(folder.glob("[0-9][0-9]_*.ipynb"), key=lambda f: (f.name in ours, -len(f.name)))
    if not files:
        raise InputError(f"{folder} holds no chapters. Give the notebooks/ that refuel init wrote.")
    return {file.name[:2]: file for file in files}


def _saved(chapter: Chapter, name: str, label: str, changed: set[str]) -> Saved:
    if name != "forecast_fuel" or "train" not in chapter.needs(name):
        return Saved(label, name, chapter.source_of(name), edited=True)
    is_edited = not changed.isdisjoint(chapter.needs("train"))
    train = Saved("train", "train", chapter.source_of("train"), is_edited)
    return Saved(label, name, chapter.source_of(name, given=["train"]), True, train)


def _listed(names: set[str]) -> str:
    return ", ".join(f"`{name}`" for name in sorted(names))


def vetted(what: str, result: Any, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A result as a table of floats, if it has one amount for each of the rows and columns."""
    table = result if isinstance(result, pd.DataFrame) else pd.Series(result).to_frame(columns[0])
    table = table.loc[:, table.columns.isin(columns)]
    for wanted, given in ((rows, table.index), (columns, table.columns)):
        if len(
            odd := given[given.duplicated()].append(given.symmetric_difference(wanted, sort=False))
        ):
            raise InputError(
                f"{what} cannot be used: {odd[0]!r} is missing, unknown or there twice. "
                f"Keep the labels that the chapter gave it, such as {wanted[0]!r}."
            )
    table = table.loc[rows, columns].apply(pd.to_numeric, errors="coerce").astype(float)
    amounts = table.drop(columns=["earliest", "latest"], errors="ignore")  # Times may be negative.
    if len(wrong := rows[~(np.isfinite(table).all(axis=1) & (amounts >= 0).all(axis=1))]):
        raise InputError(f"{what} cannot be used: give {wrong[0]!r} finite numbers from 0 up.")
    return table


def hashes_of(folder: Path) -> dict[str, dict[str, str]]:
    """What `UNEDITED` holds, if the folder's notebooks are the shipped ones."""
    files = chapter_files(folder)
    return {f.chapter: Chapter.read(files[f.chapter]).meanings for f in FUNCTIONS}


if __name__ == "__main__":
    UNEDITED.write_text(json.dumps(hashes_of(shipped("notebooks")), indent=1) + "\n")
