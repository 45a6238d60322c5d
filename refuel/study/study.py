"""One data set, one day and one choice of settings, and all that follows from them."""

import atexit
import contextlib
import datetime as dt
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, Self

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
from refuel.model.settings import READING, Settings, did_you_mean
from refuel.model.windows import final_jobs
from refuel.source import patches
from refuel.study import results, tables
from refuel.study.cache import shipped_as, solve
from refuel.study.edits import Edits
from refuel.study.saved import Saved

PAPER_METHODS = ("manual", "greedy", "savings", "branch_price")
_USUAL = (*PAPER_METHODS, "lookahead", "hindsight")  # Older chapters have six panels for these.
TABLES = ("jobs", "distances", "schedule", "comparison", "late", "slices", "notes")
_RUN: ContextVar[dict[object, Any]] = ContextVar("run")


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
        if isinstance(data, pd.DataFrame):  # As a file, it can reach the chapters' processes.
            folder = Path(tempfile.mkdtemp(prefix="refuel-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            data = store_frame(data, folder).rename(folder / "DataFrame.csv")
        self.data = find_data(data)
        self.out = None if out is None else Path(out).expanduser().absolute()
        self.notebooks = None if notebooks is None else Path(notebooks).expanduser().absolute()
        self.overrides = settings
        self._asked_day = day
        self._schedules: dict[object, Any] = {}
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
        if (metres := self.edits.metres(self.as_read)) is None:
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
        given = self.dataset, self.date, self.forecast["fuel_kg"]
        day = build_day(*given, margin_kg=self.forecast["margin_kg"])
        windows = self.edits.windows(day.flights, self.settings, self.date)
        return day if windows is None else build_day(*given, windows, self.forecast["margin_kg"])

    @property
    def jobs(self) -> tuple[Job, ...]:
        """The flights to fuel, with their windows once every message is in."""
        return final_jobs(self.day)

    def methods(self, *methods: str | Method) -> tuple[str | Method, ...]:
        """These methods, each followed by its edited cell and that cell as shipped, if it has one.

        A name is one of the package's methods, a group (``paper`` or ``all``), or a function in
        the method cells of `notebooks`. With none given, the paper's four and all that are edited.
        """
        edited = self.edits.dispatchers
        groups: dict[str, Iterable[Any]] = {"paper": PAPER_METHODS, "all": METHODS}
        groups |= {name: [name] for name in METHODS} | {each.label: [each] for each in edited}
        controls = {one: [c for c in edited if c.name == one.name] for one in edited if one.edited}
        chosen: list[str | Method] = []
        for method in methods or ("paper", *edited):
            if isinstance(method, str) and method not in groups:
                groups[method] = [self.edits.named(method) or self._refuse(method, groups)]
            for each in groups[method] if isinstance(method, str) else [method]:
                chosen += [each, *(own for own, beside in edited.items() if beside == each)]
                chosen += controls.get(each, []) if isinstance(each, Saved) else []
        return tuple(each for n, each in enumerate(chosen) if each not in chosen[:n])

    def _refuse(self, name: str, known: Iterable[str]) -> NoReturn:
        own = (name for chapter in self.edits.book.chapters.values() for name in chapter.names)
        hint = did_you_mean(name, [*known, *own]) or (
            f" Choose from {', '.join(known)}. For a function of your own, save it in a cell tagged"
            " method, and name the folder with --notebooks."
        )
        if name.endswith(("_edited", "_unedited")):
            hint = " Edit it in its chapter, save, and name the folder with --notebooks."
        raise InputError(f"There is no method {name!r}.{hint}")

    def schedule(self, method: str | Method) -> Schedule:
        """The checked schedule of a method. A function of your own is solved at each call."""
        if isinstance(method, str) and method not in METHODS:
            method = self.methods(method)[0]
        name = "" if patches() else shipped_as(method)
        kept = self._schedules if name else _RUN.get({})
        key = name or (id(self.day), method if isinstance(method, Saved | str) else id(method))
        if key not in kept:  # While the day and the method are held, nothing else has their ids.
            kept[key] = solve(self.day, method, progress=True), self.day, method
        return kept[key][0]

    def schedules(self, *methods: str | Method) -> dict[str, Schedule]:
        """Several schedules by name. With none named, the paper's, lookahead's and hindsight's."""
        named: dict[str, Schedule] = {}
        for schedule in map(self.schedule, self.methods(*methods or _USUAL)):
            if named.setdefault(schedule.method, schedule) is not schedule:
                raise InputError(f"Two methods are called {schedule.method!r}. Rename one.")
        return named

    def comparison(self, *methods: str | Method) -> pd.DataFrame:
        """A row of scores for each method. With no methods given, for all."""
        return self.table("comparison", *methods)

    def table(self, name: str, *methods: str | Method) -> pd.DataFrame:
        """One of the tables that `plan` writes, such as ``jobs``. With no methods given, of all."""
        if name not in TABLES:
            raise InputError(f"There is no table {name!r}. Choose from {', '.join(TABLES)}.")
        if name == "distances":
            return self.dataset.apron.distances.round(1).rename_axis(index="stand")
        if name == "jobs":
            sources = self.forecast["source"].set_axis(self.flights["flight"])
            return tables.jobs_table(self.day).assign(
                fuel_source=lambda t: t["flight"].map(sources)
            )
        schedules = self.schedules(*methods or METHODS).values()
        if name == "notes":
            notes = *self.as_read.notes_on(self.date), *overlap_notes(self.dataset, self.day)
            return tables.notes_table(notes, schedules)
        return getattr(tables, f"{name}_table")(self.day, schedules)

    def variant(self, day: dt.date | str | None = None, **settings: Any) -> Self:
        """This study, with its edits, on another day or with other settings. It has no `out`."""
        other = type(self)(self.data, day or self.date, **(self.overrides | settings))
        other.notebooks, other.edits = self.notebooks, self.edits
        new = self.settings.updated(settings)
        date = parse_day(day or self.date, new.date_order)
        if date in self.as_read.days and all(
            vars(new)[n] == vars(self.settings)[n] for n in READING
        ):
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
        other.out, other.edits = self.out, edits
        return other

    @property
    def handed(self) -> Any:
        """The tables that an older chapter's `hand_on` gave to this study."""
        return dict(getattr(self.edits, "tables", {}))

    def show(self, result: Any, name: str, quietly: bool = False) -> None:
        """Display a figure, axes or table, unless `quietly`. With `out` set, save it as `name`."""
        import matplotlib.pyplot as plt  # Planning alone should not wait for these two.
        from IPython.display import display

        is_table = isinstance(result, pd.DataFrame)
        if self.out is not None:
            if results.read_manifest(self.out / results.MANIFEST):
                raise InputError(f"{self.out} holds a finished run. Choose another `out`.")
            folder = self.out / ("tables" if is_table else "figures")
            folder.mkdir(parents=True, exist_ok=True)
            if is_table:
                tables.write_csv(result, folder / f"{name}.csv")
            else:
                result.figure.savefig(folder / f"{name}.png", dpi=110, bbox_inches="tight")
        if is_table:
            gaps = result.columns[result.isna().any()]
            shown = result.astype(dict.fromkeys(gaps, object)).fillna(dict.fromkeys(gaps, ""))
        else:
            plt.close(shown := result.figure)
        if not quietly:
            display(shown)

    def plan(self, *methods: str | Method) -> Path:
        """Write these methods' tables and a roster as ``refuel plan`` does. Return their folder."""
        from refuel.commands.pipeline import plan

        with one_run():
            return plan(self, self.methods(*methods))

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
        from refuel.commands.pipeline import run  # A run draws, and so lies above a study.

        if stages == "plan":
            return self.plan(*methods or METHODS)
        with one_run():
            out, ran = run(self, stages, methods)
        self.__dict__ = vars(ran)
        return out
