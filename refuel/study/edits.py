"""All that passes between chapters: the functions in which saved notebooks differ from ours."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from difflib import unified_diff
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from refuel.dispatch.build import WINDOW_COLUMNS
from refuel.forecast.daily import forecast_day, watching
from refuel.inputs import Dataset
from refuel.model.day import Flight
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.study.cells import Chapter
from refuel.study.releases import chapter_files, copies_in, is_ours, origin, releases
from refuel.study.saved import Book, Saved

RUN_VARIABLE = "REFUEL_RUN"
"""Names the folder with the notebooks as they were when the run in progress began."""
_PAIRS = """Compare each `_edited` row with its `_unedited` row, which is the same cell as \
shipped. The row with the plain name is the package's own program."""
_ASTRAY = "Not taken from {}: {}. A function counts only in its own chapter, in a `method` cell."
_COPY = """Not taken, and left out of a run: `{}`, as chapter {} is `{}`. To make it a chapter, \
give it a number of its own."""
_UNMARKED = """Chapters {} are older copies, whose `open_study` has no `chapter=`, so their \
functions are not taken. `refuel init` writes today's."""


class Function(NamedTuple):
    """A function that the study takes from a chapter."""

    chapter: str
    name: str
    beside: str = ""
    """For a dispatcher, the package's method beside which it is scored."""
    core: str = ""
    """The part of it that a reader is most likely to edit, and by which that edit is known."""

    @property
    def stem(self) -> str:
        """How its rows' names begin. `adaptive` would else be called as `on_scip` is."""
        return self.beside if self.beside and self.name != "adaptive" else self.name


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

    book: Book = field(default_factory=Book, repr=False)
    functions: Mapping[str, Saved] = field(default_factory=dict)
    dispatchers: Mapping[Saved, str] = field(default_factory=dict, repr=False)
    """Each edited dispatcher and its control, with the method that they stand beside."""
    unmarked: frozenset[str] = frozenset()
    """The chapters of the first two releases, whose functions are not taken."""
    trainings: Path | None = None
    """Where a run's processes share an edited network's forecasts."""
    copies: tuple[str, ...] = ()
    """The folder's second notebooks for a chapter, of which nothing is taken."""

    @classmethod
    def read(cls, folder: Path, **seen: Any) -> Self:
        """Compare a folder's notebooks with the shipped ones, without running any of them."""
        found = {number: Chapter.read(file) for number, file in chapter_files(folder).items()}
        chapters = {**releases()[0].chapters, **found}
        book = Book(dict(sorted(chapters.items())), str(folder), **seen)
        unmarked = frozenset(
            number
            for number, chapter in found.items()
            if is_ours(chapter.file) and not chapter.is_numbered
        )
        copies = tuple(file.name for file in copies_in(folder))
        return cls(book, unmarked=unmarked, copies=copies)._with_edited()

    def _with_edited(self) -> Self:
        """With each of the usual functions that is not as shipped, and each one's control."""
        functions = {}
        dispatchers = {}
        for function in FUNCTIONS:
            number = function.chapter
            saved = self.saved(number, function.name)
            if number in self.unmarked or not saved.edited:
                continue
            saved = replace(saved, label=f"{function.stem}_edited")
            if function.core and self.saved(number, function.core).edited:
                functions[function.core] = saved
            else:
                functions[function.name] = saved
            if function.beside:
                release = origin(number, self.book.chapters[number])
                label = f"{function.stem}_unedited"
                control = replace(saved, label=label, book=release, edited=False)
                dispatchers[saved] = function.beside
                dispatchers[control] = function.beside
        return replace(self, functions=functions, dispatchers=dispatchers)

    def saved(self, number: str, name: str) -> Saved:
        """A function of a chapter, under its own name."""
        meaning = self.book.meaning(number, {name})
        for release in releases():
            if number in release.chapters and release.meaning(number, {name}) == meaning:
                return Saved(name, name, number, release, edited=False)
        return Saved(name, name, number, self.book, edited=True)

    def named(self, name: str) -> Saved | None:
        """The function that a name stands for. A reader's own comes before a shipped one."""
        numbers = [number for number, own in self.book.chapters.items() if name in own.names]
        found = [self.saved(number, name) for number in numbers]
        edited = [saved for saved in found if saved.edited]
        if len(edited) > 1:
            which = " and ".join(saved.number for saved in edited)
            raise InputError(f"Chapters {which} each define {name}. Rename one, and save.")
        return next(iter(edited or found), None)

    @property
    def names(self) -> list[str]:
        return list(self.functions)

    @property
    def changes_the_day(self) -> bool:
        """Whether the forecast, the matrix or the windows are the reader's."""
        return any(f.name in self.names for f in FUNCTIONS if not f.beside)

    def remarks(self) -> str:
        """What is edited and what is not taken, in a few sentences. Often there is nothing."""
        return " ".join([*self._changes(), *self._not_taken()])

    def summary(self) -> str:
        """The `remarks`, for someone who has asked what is edited."""
        changes = list(self._changes()) or ["No function is edited."]
        return " ".join([*changes, *self._not_taken()])

    def _changes(self) -> Iterator[str]:
        if self.functions:
            yield f"Edited: {', '.join(map(self._described, self.functions))}."
        if self.dispatchers:
            yield _PAIRS
        in_use = {
            (number, statement.meaning)
            for function in self.functions.values()
            for number, behind in self.book.behind(function.number, {function.name})
            for statement in behind
        }
        for number, was, now in self._versions():
            known = was.meanings | {meaning for where, meaning in in_use if where == number}
            new = [each for each in now.statements if not (each.is_import or each.meaning in known)]
            if new:
                what = _listed({name for each in new for name in each.names}) or "a method cell"
                yield f"New or edited in {number}, but no part of the usual methods: {what}."

    def _described(self, name: str) -> str:
        function = self.functions[name]
        if function in self.dispatchers:
            return f"`{name}` (scored as `{function.label}`)"
        return f"`{name}`"

    def _not_taken(self) -> Iterator[str]:
        usual = {function.core or function.name for function in FUNCTIONS}
        for number, was, now in self._versions():
            of_other_chapters = usual - was.names
            if astray := now.names & (now.untagged | of_other_chapters):
                yield _ASTRAY.format(number, _listed(astray))
        if older := self.unmarked & {function.chapter for function in FUNCTIONS}:
            yield _UNMARKED.format(", ".join(sorted(older)))
        for copy in self.copies:
            number = copy[:2]
            yield _COPY.format(copy, number, self.book.chapters[number].file)

    def differences(self) -> dict[str, str]:
        """For each chapter whose method cells are not as shipped, the lines that differ."""
        found = {}
        for _, was, now in self._versions():
            if lines := list(unified_diff(was.lines, now.lines, "shipped", "yours", lineterm="")):
                found[now.file] = "\n".join(lines)
        return found

    def _versions(self) -> Iterator[tuple[str, Chapter, Chapter]]:
        """Each chapter's number, and the chapter as shipped and as it is now."""
        for number, now in self.book.chapters.items():
            if number not in self.unmarked:
                was = origin(number, now).chapters.get(number, Chapter())
                yield number, was, now

    def forecast(self, dataset: Dataset, date: dt.date) -> pd.DataFrame:
        """The day's forecast. An edited one keeps the intervals of the network that it trained."""
        flights = dataset.flights_on(date)["flight"]
        if "forecast_fuel" not in self.functions:
            return forecast_day(dataset, date)
        own = replace(
            dataset,
            flights=dataset.flights.copy(deep=False),
            fuel_history=dataset.fuel_history.copy(deep=False),
        )
        folder = self.trainings or os.getenv(RUN_VARIABLE) or self._scratch.name
        with watching(Path(folder, self.functions["forecast_fuel"].meaning)) as made:
            fuel = self._call("forecast_fuel", (own, date), pd.Index(flights), ["fuel_kg"])
        tables = [table for table in made if table.index.equals(flights.index)]
        forecast = tables[-1] if tables else forecast_day(own, date)
        return planning_on(flights.map(fuel["fuel_kg"]), forecast)

    def metres(self, dataset: Dataset) -> pd.DataFrame | None:
        """The edited matrix, if there is one."""
        places = dataset.apron.distances.index
        return self._call("shortest_drives", (deepcopy(dataset.apron),), places, places)

    def windows(
        self, flights: Sequence[Flight], settings: Settings, date: dt.date
    ) -> pd.DataFrame | None:
        """The edited windows by flight, if there are any."""
        names = pd.Index([flight.name for flight in flights])
        return self._call("windows_of", (flights, settings), names, WINDOW_COLUMNS)

    @cached_property
    def _scratch(self) -> TemporaryDirectory:
        """Holds an edited network's forecasts for as long as these edits are in use."""
        return TemporaryDirectory(prefix="refuel-")

    def __getstate__(self) -> dict[str, Any]:
        """What goes to another process, which must not remove this one's folder when it ends."""
        return {name: value for name, value in vars(self).items() if name != "_scratch"}

    def _call(self, name: str, given: tuple, rows: pd.Index, columns: Any) -> Any:
        if name not in self.functions:
            return None
        with self.functions[name].anew() as function:
            return vetted(f"The result of {name}", function(*given), rows, pd.Index(columns))


def planning_on(fuel_kg: pd.Series, forecast: pd.DataFrame) -> pd.DataFrame:
    """A forecast with a reader's figures, which names their source where they differ."""
    source = forecast["source"].where(fuel_kg == forecast["fuel_kg"], "chapter 02")
    return forecast.assign(fuel_kg=fuel_kg, source=source)


def _listed(names: set[str]) -> str:
    return ", ".join(f"`{name}`" for name in sorted(names))


def vetted(what: str, result: Any, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A result as a table of floats, if it has one amount for each of the rows and columns."""
    table = result if isinstance(result, pd.DataFrame) else pd.Series(result).to_frame(columns[0])
    table = table.loc[:, table.columns.isin(columns)]
    _check_labels(what, table.index, rows)
    _check_labels(what, table.columns, columns)
    table = table.loc[rows, columns].apply(pd.to_numeric, errors="coerce").astype(float)
    amounts = table.drop(columns=["earliest", "latest"], errors="ignore")  # Times may be negative.
    is_sound = np.isfinite(table).all(axis=1) & (amounts >= 0).all(axis=1)
    if not is_sound.all():
        wrong = rows[~is_sound][0]
        raise InputError(f"{what} cannot be used: give {wrong!r} finite numbers from 0 up.")
    return table


def _check_labels(what: str, given: pd.Index, wanted: pd.Index) -> None:
    twice = given[given.duplicated()]
    odd = twice.append(given.symmetric_difference(wanted, sort=False))
    if len(odd):
        raise InputError(
            f"{what} cannot be used: {odd[0]!r} is missing, unknown or there twice. "
            f"Keep the labels that the chapter gave it, such as {wanted[0]!r}."
        )
