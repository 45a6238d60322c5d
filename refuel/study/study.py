"""One data set, one day and one choice of settings, and all that follows from them."""

import atexit
import contextlib
import copy
import datetime as dt
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from refuel.dispatch import Method, build_day
from refuel.dispatch.nights import overlap_notes
from refuel.folders import find_data
from refuel.inputs import Dataset, parse_day, read_dataset, store_frame
from refuel.methods import METHODS
from refuel.model.day import Day, Job
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.settings import READING, Settings
from refuel.model.windows import final_jobs
from refuel.source import patches
from refuel.study import results, tables
from refuel.study.cache import shipped_as, solve
from refuel.study.choosing import PAPER_METHODS, Asked, Scored, chosen_methods
from refuel.study.edits import Edits
from refuel.study.output import pipeline
from refuel.study.record import Record, record_of
from refuel.study.saved import Saved
from refuel.study.tables import TABLES

_USUAL = (*PAPER_METHODS, "lookahead", "hindsight")  # Older chapters have six panels for these.


class _Solved(NamedTuple):
    """A schedule with what it is of. While those are held, nothing else can have their ids."""

    schedule: Schedule
    day: Day
    method: str | Method


_RUN: ContextVar[dict[object, _Solved]] = ContextVar("run")


@contextlib.contextmanager
def one_run() -> Iterator[None]:
    """Solve a reader's method only once in this block, so that all its tables show the same day."""
    token = _RUN.set(_RUN.get({}))
    try:
        yield
    finally:
        _RUN.reset(token)


class Study:
    """A day at an airport. Each result is computed when it is first asked for.

    Parameters
    ----------
    data
        A data folder, a flight list, a DataFrame of one, or ``"sfo"``. By default, a year at JFK.
    day
        The day to plan. By default, the data set's own choice.
    out
        The folder that `plan`, `run` and `show` write to.
    notebooks
        A folder of chapters, whose edited functions are then run in place of the package's.
    **settings
        Any setting, such as ``vehicles=9``. These win over the data set's ``settings.toml``.

    Examples
    --------
    >>> study = Study(day="2013-11-15", vehicles=9)
    >>> study.comparison("savings", "branch_price")  # doctest: +SKIP
    """

    def __init__(
        self,
        data: str | Path | pd.DataFrame | None = None,
        day: dt.date | str | None = None,
        out: str | Path | None = None,
        *,
        notebooks: str | Path | None = None,
        **settings: Any,
    ) -> None:
        if "date" in settings:
            raise InputError("There is no setting 'date'. Did you mean 'day'?")
        Settings().updated(settings, "Settings")  # A slip should not wait for the first result.
        self.data = find_data(_as_a_file(data) if isinstance(data, pd.DataFrame) else data)
        self.out = _absolute(out)
        self.notebooks = _absolute(notebooks)
        self.overrides = settings
        self._asked_day = day
        self._schedules: dict[object, _Solved] = {}
        self.edits = self.read_edits(self.notebooks) if self.notebooks else Edits()

    def __repr__(self) -> str:
        return f"<Study of {self.name} on {self.date}>"

    @property
    def name(self) -> str:
        """The data set's name, without its place on this machine."""
        return self.data.resolve().name

    @cached_property
    def as_read(self) -> Dataset:
        """The files, read and checked."""
        return read_dataset(self.data, self.overrides, self._asked_day)

    @cached_property
    def dataset(self) -> Dataset:
        """The same, with the distances of an edited `shortest_drives`."""
        metres = self.edits.metres(self.as_read)
        if metres is None:
            return self.as_read
        metres = metres * (1 - np.eye(len(metres)))  # Staying put is no drive, whatever was added.
        return replace(self.as_read, apron=replace(self.as_read.apron, distances=metres))

    @property
    def settings(self) -> Settings:
        """The defaults, then the data set's settings, then this study's."""
        return self.as_read.settings

    @property
    def date(self) -> dt.date:
        """The day that is planned."""
        return self.as_read.default_day

    @property
    def flights(self) -> pd.DataFrame:
        """The day's rows of the flight list."""
        return self.as_read.flights_on(self.date)

    @property
    def notes(self) -> pd.DataFrame:
        """What was assumed, and which of the day's rows were set aside or merged."""
        return tables.notes_table(self.as_read.notes_on(self.date))

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The fuel to plan on for each of `flights`, with its interval and its source."""
        return self.edits.forecast(self.as_read, self.date)

    @cached_property
    def day(self) -> Day:
        """All that a replay needs."""
        fuel_kg = self.forecast["fuel_kg"]
        margin_kg = self.forecast["margin_kg"]
        day = build_day(self.dataset, self.date, fuel_kg, margin_kg=margin_kg)
        windows = self.edits.windows(day.flights, self.settings, self.date)
        if windows is None:
            return day
        return build_day(self.dataset, self.date, fuel_kg, windows, margin_kg)

    @property
    def jobs(self) -> tuple[Job, ...]:
        """The flights to fuel, with their windows once every message is in."""
        return final_jobs(self.day)

    def methods(self, *methods: Asked) -> tuple[Asked | str | Method, ...]:
        """These methods, each followed by its edited cell and that cell as shipped, if it has one.

        A name is one of the package's methods, a group (``paper`` or ``all``), or a function in
        the method cells of `notebooks`. With none given, the paper's four and all that are edited.
        """
        return chosen_methods(methods, self.edits)

    def record(self, file_or_table: str | Path | pd.DataFrame) -> Record:
        """A record of who fuelled which flight when, as a schedule. What was inferred is printed.

        Give it to `comparison`, `table` or `plan` as if it were a method. The methods beside it
        then get its vehicles and its jobs' lengths. docs/records.md describes its columns.
        """
        if isinstance(file_or_table, pd.DataFrame):
            file_or_table = _as_a_file(file_or_table)
        if not isinstance(file_or_table, str | PathLike):
            raise InputError("Give the record as the path of a file, or as a DataFrame.")
        record = record_of(Path(file_or_table).expanduser().absolute(), self.as_read, self.day)
        print(*record.notes, sep="\n")
        return record

    def beside(self, methods: Iterable[Scored]) -> Self:
        """This study on the day of any record among some methods, so that like meets like."""
        records = [method for method in methods if isinstance(method, Record)]
        if not records:
            return self
        record = records[0]
        if self.day not in (record.studied, record.day):
            raise InputError(
                f"{record.file.name} was read for another day, or with other settings. Read it "
                "again with this study's `record`."
            )
        other = copy.copy(self)
        other.day = record.day
        other.as_read = replace(self.as_read, settings=record.day.settings, notes=record.reading)
        other.dataset = replace(other.as_read, apron=self.dataset.apron)
        return other

    def schedule(self, method: Scored) -> Schedule:
        """The checked schedule of a method. A function of your own is solved at each call."""
        if isinstance(method, Schedule):
            return method
        if isinstance(method, str) and method not in METHODS:
            method = self.methods(method)[0]
        if shipped_as(method) and not patches():
            return self._solved_once(method, self._schedules, (id(self.day), shipped_as(method)))
        identity = method if isinstance(method, Saved | str) else id(method)
        return self._solved_once(method, _RUN.get({}), (id(self.day), identity))

    def _solved_once(
        self, method: str | Method, kept: dict[object, _Solved], key: object
    ) -> Schedule:
        if key not in kept:
            kept[key] = _Solved(solve(self.day, method, progress=True), self.day, method)
        return kept[key].schedule

    def schedules(self, *methods: Scored) -> dict[str, Schedule]:
        """Several schedules by name. With none named, the paper's, lookahead's and hindsight's."""
        study = self.beside(methods)
        named: dict[str, Schedule] = {}
        for method in self.methods(*(methods or _USUAL)):
            schedule = study.schedule(method)
            if named.get(schedule.method, schedule) is not schedule:
                raise InputError(f"Two methods are called {schedule.method!r}. Rename one.")
            named[schedule.method] = schedule
        return named

    def comparison(self, *methods: Scored) -> pd.DataFrame:
        """A row of scores for each method. With no methods given, for all."""
        return self.table("comparison", *methods)

    def table(self, name: str, *methods: Scored) -> pd.DataFrame:
        """One of the tables that `plan` writes, such as ``jobs``. With no methods given, of all."""
        names = (*TABLES, "breaches")
        if name not in names:
            raise InputError(f"There is no table {name!r}. Choose from {', '.join(names)}.")
        return self.beside(methods)._table(name, methods)

    def _table(self, name: str, methods: Iterable[Scored]) -> pd.DataFrame:
        if name == "distances":
            return self.dataset.apron.distances.round(1).rename_axis(index="stand")
        if name == "travel_min":
            return tables.travel_min_table(self.day)
        if name == "shifts":
            return tables.shifts_table(self.day)
        if name == "jobs":
            sources = self.forecast["source"].set_axis(self.flights["flight"])
            jobs = tables.jobs_table(self.day)
            jobs["fuel_source"] = jobs["flight"].map(sources)
            return jobs.join(tables.demands_table(self.day), on="flight")
        schedules = self.schedules(*(methods or METHODS)).values()
        if name == "notes":
            notes = [*self.as_read.notes_on(self.date), *overlap_notes(self.dataset, self.day)]
            return tables.notes_table(notes, schedules)
        of_schedules = {
            "schedule": tables.schedule_table,
            "comparison": tables.comparison_table,
            "late": tables.late_table,
            "slices": tables.slices_table,
            "breaches": tables.breaches_table,
        }
        return of_schedules[name](self.day, schedules)

    def variant(self, day: dt.date | str | None = None, **settings: Any) -> Self:
        """This study, with its edits, on another day or with other settings. It has no `out`."""
        other = type(self)(self.data, day or self.date, **(self.overrides | settings))
        other.notebooks = self.notebooks
        other.edits = self.edits
        new = self.settings.updated(settings)
        date = parse_day(day or self.date, new.date_order)
        reads_alike = all(getattr(new, name) == getattr(self.settings, name) for name in READING)
        if reads_alike and date in self.as_read.days:
            other.as_read = replace(self.as_read, settings=new, default_day=date)
        return other

    def read_edits(self, folder: Path, **parameters: Any) -> Edits:
        """The edits in a folder of chapters, whose method cells then see this study's arguments."""
        opening = {"data": self.data, "day": self._asked_day, **self.overrides}
        settings = vars(Settings().updated(self.overrides))
        given = {name: value for name, value in settings.items() if name in opening}
        return Edits.read(folder, opening=opening, parameters=given | parameters)

    def with_edits(self, edits: Edits) -> Self:
        """This study with other edits."""
        other = self.variant()
        other.out = self.out
        other.edits = edits
        return other

    @property
    def handed(self) -> Any:
        """The tables that an older chapter's `hand_on` gave to this study."""
        return dict(getattr(self.edits, "tables", {}))

    def show(self, result: Any, name: str, quietly: bool = False) -> None:
        """Display a figure, axes or table, unless `quietly`. With `out` set, save it as `name`."""
        import matplotlib.pyplot as plt  # Planning alone should not wait for these two.
        from IPython.display import display

        if isinstance(result, pd.DataFrame):
            result = _with_plain_zeros(result)
            if self.out is not None:
                tables.write_csv(result, _folder_to_show_in(self.out, "tables") / f"{name}.csv")
            shown = _with_blanks(result)
        else:
            shown = result.figure
            if self.out is not None:
                file = _folder_to_show_in(self.out, "figures") / f"{name}.png"
                shown.savefig(file, dpi=110, bbox_inches="tight")
            plt.close(shown)
        if not quietly:
            display(shown)

    def plan(self, *methods: Scored) -> Path:
        """Write these methods' tables and a roster as ``refuel plan`` does. Return their folder.

        With a `record` among them, this is what ``refuel score`` does.
        """
        with one_run():
            return pipeline.plan(self.beside(methods), self.methods(*methods))

    def run(self, stages: str = "all", *methods: str) -> Path:
        """Run the notebooks, as ``refuel run`` does, and return the folder of results.

        The study then has those notebooks' edits, so it agrees with the results.

        Parameters
        ----------
        stages
            ``"all"``, ``"core"`` for the paper's chapters alone, ``"sweeps"`` for the chapters of
            many days at full size, or ``"plan"`` to run no notebook and write what `plan` does.
        *methods
            The names of the methods in the result tables. By default, all.
        """
        if stages == "plan":
            return self.plan(*(methods or METHODS))
        with one_run():
            out, ran = pipeline.run(self, stages, methods)
        self.__dict__ = vars(ran)
        return out


def _absolute(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path).expanduser().absolute()


def _as_a_file(table: pd.DataFrame) -> Path:
    """As a file, a table is read like any other, and can reach the chapters' processes."""
    folder = Path(tempfile.mkdtemp(prefix="refuel-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return store_frame(table, folder).rename(folder / "DataFrame.csv")


def _folder_to_show_in(out: Path, kind: str) -> Path:
    if results.read_manifest(out / results.MANIFEST):
        raise InputError(f"{out} holds a finished run. Choose another `out`.")
    (out / kind).mkdir(parents=True, exist_ok=True)
    return out / kind


def _with_plain_zeros(table: pd.DataFrame) -> pd.DataFrame:
    """A table without the -0.0 that rounding leaves of a small loss. Adding zero drops its sign."""
    table = table.copy()
    for at, kind in enumerate(table.dtypes):
        if kind == "float64":
            table.isetitem(at, table.iloc[:, at].to_numpy() + 0.0)
    return table


def _with_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """A table that shows nothing where it would show NaN."""
    gaps = table.columns[table.isna().any()]
    return table.astype(dict.fromkeys(gaps, object)).fillna(dict.fromkeys(gaps, ""))
