"""All that passes between chapters: the functions in which saved notebooks differ from ours."""

import datetime as dt
import json
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from difflib import unified_diff
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from refuel.dispatch.build import WINDOW_COLUMNS
from refuel.folders import shipped
from refuel.forecast.daily import forecast_day, watching
from refuel.inputs import Dataset
from refuel.model.day import Flight
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.study.cells import Cell, Chapter
from refuel.study.saved import Book, Saved

UNEDITED = Path(__file__).with_name("unedited.json")
"""Each release's modules, oldest first. ``make cells`` renews this release's. The notebooks
themselves cannot serve, since in a checkout they are the very files that a reader edits."""
RUN_VARIABLE = "REFUEL_RUN"
"""Names the folder with the notebooks as they were when the run in progress began."""
_PAIRS = """Compare each `_edited` row with its `_unedited` row, which is the same cell as \
shipped. The row with the plain name is the package's own program."""
_ASTRAY = "Not taken from {}: {}. A function counts only in its own chapter, in a `method` cell."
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


@cache
def releases() -> list[Book]:
    """The shipped chapters of each release, newest first."""
    return [
        Book({f[:2]: Chapter(f, tuple(Cell(*c) for c in cells)) for f, cells in files.items()})
        for files in reversed(json.loads(UNEDITED.read_bytes()).values())
    ]


def _origin(number: str, chapter: Chapter) -> Book:
    """The release that a chapter is a copy of: the one from which it differs least."""
    own, none = chapter.meanings, Chapter()
    return min(releases(), key=lambda book: len(own ^ book.chapters.get(number, none).meanings))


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

    @classmethod
    def read(cls, folder: Path, **seen: Any) -> Self:
        """Compare a folder's notebooks with the shipped ones, without running any of them."""
        today = releases()[0]
        found = {number: Chapter.read(file) for number, file in chapter_files(folder).items()}
        ours = {file.name for file in shipped("notebooks").glob("*.ipynb")}
        unmarked = frozenset(n for n, c in found.items() if c.file in ours and not c.mark)
        book = Book(dict(sorted({**today.chapters, **found}.items())), str(folder), **seen)
        functions, plain = {}, cls(book)
        dispatchers: dict[Saved, str] = {}
        for number, name, beside, core in FUNCTIONS:
            if number not in unmarked and (saved := plain.saved(number, name)).edited:
                stem = beside if beside and name != "adaptive" else name
                saved = replace(saved, label=f"{stem}_edited")
                functions[core if core and plain.saved(number, core).edited else name] = saved
                origin = _origin(number, book.chapters[number])
                control = Saved(f"{stem}_unedited", name, number, origin, edited=False)
                dispatchers |= {saved: beside, control: beside} if beside else {}
        return cls(book, functions, dispatchers, unmarked)

    def saved(self, number: str, name: str) -> Saved:
        """A function of a chapter, under its own name."""
        meaning = self.book.meaning(number, {name})
        for release in releases():
            if number in release.chapters and release.meaning(number, {name}) == meaning:
                return Saved(name, name, number, release, edited=False)
        return Saved(name, name, number, self.book, edited=True)

    def named(self, name: str) -> Saved | None:
        """The function that a name stands for. A reader's own comes before a shipped one."""
        found = [self.saved(n, name) for n, own in self.book.chapters.items() if name in own.names]
        if len(own := [saved for saved in found if saved.edited]) > 1:
            numbers = " and ".join(saved.number for saved in own)
            raise InputError(f"Chapters {numbers} each define {name}. Rename one, and save.")
        return next(iter(own + found), None)

    @property
    def names(self) -> list[str]:
        return list(self.functions)

    @property
    def changes_the_day(self) -> bool:
        """Whether the forecast, the matrix or the windows are the reader's."""
        return any(f.name in self.names for f in FUNCTIONS if not f.beside)

    def summary(self) -> str:
        """What is edited, in a few sentences."""
        scored = {f: f" (scored as `{f.label}`)" for f in self.dispatchers}
        names = ", ".join(f"`{name}`{scored.get(f, '')}" for name, f in self.functions.items())
        told, lost = [f"Edited: {names}."] * bool(names) + [_PAIRS] * bool(scored), []
        for number, was, now in self._versions():
            own = {f.name for f in self.functions.values() if f.number == number}
            same = {s.meaning for s in (*was.statements, *(now.behind(own) if own else ()))}
            if new := [s for s in now.statements if not (s.is_import or s.meaning in same)]:
                what = _listed({name for s in new for name in s.names}) or "a method cell"
                told.append(f"New or edited in {number}, but no part of the usual methods: {what}.")
            theirs = {f.core or f.name for f in FUNCTIONS} - was.names
            if astray := now.names & (now.untagged | theirs):
                lost.append(_ASTRAY.format(number, _listed(astray)))
        if old := sorted(self.unmarked & {f.chapter for f in FUNCTIONS}):
            lost.append(_UNMARKED.format(", ".join(old)))
        return " ".join([*(told or ["No function is edited."]), *lost])

    def differences(self) -> dict[str, str]:
        """For each chapter whose method cells are not as shipped, the lines that differ."""
        found = {
            now.file: "\n".join(unified_diff(was.lines, now.lines, "shipped", "yours", lineterm=""))
            for _, was, now in self._versions()
        }
        return {file: text for file, text in found.items() if text}

    def _versions(self) -> Iterator[tuple[str, Chapter, Chapter]]:
        """Each chapter's number, and the chapter as shipped and as it is now."""
        for number, now in self.book.chapters.items():
            if number not in self.unmarked:
                yield number, _origin(number, now).chapters.get(number, Chapter()), now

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
        return planning_on(flights.map(fuel["fuel_kg"]), *tables[-1:] or [forecast_day(own, date)])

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

    def _call(self, name: str, given: tuple, rows: pd.Index, columns: Any) -> Any:
        if name not in self.functions:
            return None
        with self.functions[name].anew() as function:
            return vetted(f"The result of {name}", function(*given), rows, pd.Index(columns))


def planning_on(fuel_kg: pd.Series, forecast: pd.DataFrame) -> pd.DataFrame:
    """A forecast with a reader's figures, which names their source where they differ."""
    source = forecast["source"].where(fuel_kg == forecast["fuel_kg"], "chapter 02")
    return forecast.assign(fuel_kg=fuel_kg, source=source)


def chapter_files(folder: Path) -> dict[str, Path]:
    """A folder's notebooks by number. Of a chapter and its copies, the chapter is taken."""
    ours = {file.name for file in shipped("notebooks").glob("*.ipynb")}
    files = sorted(folder.glob("[0-9][0-9]_*.ipynb"), key=lambda f: (f.name in ours, -len(f.name)))
    if not files:
        raise InputError(f"{folder} holds no chapters. Give the notebooks/ that refuel init wrote.")
    return {file.name[:2]: file for file in files}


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


def modules_in(folder: Path) -> dict[str, list[list[Any]]]:
    """What `UNEDITED` holds for a release, if the folder's notebooks are its own."""
    chapters = map(Chapter.read, sorted(chapter_files(folder).values()))
    return {c.file: [[*cell] for cell in c.cells] for c in chapters}


if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
    stored = json.loads(UNEDITED.read_bytes()) | {project["version"]: modules_in(Path("notebooks"))}
    UNEDITED.write_text(
        json.dumps(stored, indent=0).replace("\n", "").replace("],[", "],\n[") + "\n"
    )
