"""One data set, one day and one choice of settings, and all that follows from them."""

import atexit
import datetime as dt
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from refuel.dispatch import Method, build_day
from refuel.folders import shipped
from refuel.forecast import forecast_day
from refuel.inputs import Dataset, read_dataset, store_frame
from refuel.inputs.times import parse_day
from refuel.methods import METHODS
from refuel.model.day import Day, Job
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.settings import READING, Settings, did_you_mean
from refuel.model.windows import final_jobs
from refuel.study import handing, tables
from refuel.study.cache import solve

PAPER_METHODS = ("manual", "greedy", "savings", "branch_price")


def choose_methods(methods: Iterable[str | Method]) -> tuple[str | Method, ...]:
    """Check the names, spell out the groups ``paper`` and ``all``, and drop repeats."""
    groups = {"paper": PAPER_METHODS, "all": METHODS} | {name: (name,) for name in METHODS}
    chosen: list[str | Method] = []
    for method in methods:
        if isinstance(method, str) and method not in groups:
            hint = did_you_mean(method, groups) or f" Choose from {', '.join(groups)}."
            raise InputError(f"There is no method {method!r}.{hint}")
        chosen.extend(groups[method] if isinstance(method, str) else [method])
    return tuple(dict.fromkeys(chosen))


class Case:
    """What a `Study` computes, which is all that the code that shows or writes it needs."""

    def __init__(
        self,
        data: str | Path | pd.DataFrame | None = None,
        day: dt.date | str | None = None,
        out: str | Path | None = None,
        **settings: Any,
    ) -> None:
        Settings().updated(settings, "Settings")  # A slip should not wait for the first result.
        if isinstance(data, pd.DataFrame):  # As a file, it can reach the chapters' processes.
            folder = Path(tempfile.mkdtemp(prefix="refuel-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            data = store_frame(data, folder).rename(folder / "DataFrame.csv")
        self.data = shipped("data") / "jfk" if data is None else Path(data).expanduser().absolute()
        self.out = None if out is None else Path(out).expanduser().absolute()
        self.overrides = settings
        self._asked_day = day
        self._handed: handing.Handed = {}
        self._schedules: dict[str | Method, Schedule] = {}

    def __repr__(self) -> str:
        return f"<Study of {self.name} on {self.date}>"

    @property
    def name(self) -> str:
        """The data set's name, without its place on this machine."""
        return self.data.resolve().name

    @cached_property
    def dataset(self) -> Dataset:
        """The files, read and checked."""
        return read_dataset(self.data, self.overrides, self._asked_day)

    @property
    def settings(self) -> Settings:
        """The defaults, then the data set's settings, then this study's."""
        return self.dataset.settings

    @property
    def date(self) -> dt.date:
        """The day that is planned."""
        return self.dataset.default_day

    @property
    def flights(self) -> pd.DataFrame:
        """The day's rows of the flight list."""
        return self.dataset.flights_on(self.date)

    @property
    def notes(self) -> pd.DataFrame:
        """What was assumed, and which of the day's rows were set aside or merged."""
        return tables.notes_table(self.dataset.notes_on(self.date))

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The fuel to plan on for each of `flights`, with its interval and its source."""
        table = forecast_day(self.dataset, self.date)
        if "fuel_kg" in self._handed:
            fuel_kg = self.flights["flight"].map(self._handed["fuel_kg"]["fuel_kg"])
            source = table["source"].where(fuel_kg == table["fuel_kg"], "chapter 02")
            table = table.assign(fuel_kg=fuel_kg, source=source)
        return table

    @property
    def handed(self) -> handing.Handed:
        """The chapters' results that are in use. Windows made from other fuel are not."""
        if (windows := self._handed.get("windows")) is not None:
            fuel_kg = self.forecast["fuel_kg"].set_axis(self.flights["flight"])
            if not fuel_kg[windows.index].eq(windows["fuel_kg"]).all():
                return {name: table for name, table in self._handed.items() if name != "windows"}
        return self._handed

    def take_over(self, handed: handing.Handed) -> None:
        """From now on, use these results of the chapters in place of the package's own."""
        self._handed, self._schedules = handed, {}
        for name in ("forecast", "day"):
            vars(self).pop(name, None)
        if "metres" in handed:
            apron = replace(self.dataset.apron, distances=handed["metres"])
            self.dataset = replace(self.dataset, apron=apron)

    @cached_property
    def day(self) -> Day:
        """All that a replay needs."""
        windows = self.handed.get("windows")
        return build_day(self.dataset, self.date, self.forecast["fuel_kg"], windows)

    @property
    def jobs(self) -> tuple[Job, ...]:
        """The flights to fuel, with their windows once every message is in."""
        return final_jobs(self.day)

    def schedule(self, method: str | Method) -> Schedule:
        """The checked schedule of a built-in method, by name, or of a function of your own."""
        if method not in self._schedules:
            self._schedules[method] = solve(self.day, method, progress=True)
        return self._schedules[method]

    def schedules(self, *methods: str | Method) -> dict[str, Schedule]:
        """Several schedules by name. With no methods given, those of all six."""
        named: dict[str, Schedule] = {}
        for schedule in map(self.schedule, choose_methods(methods or METHODS)):
            if named.setdefault(schedule.method, schedule) is not schedule:
                raise InputError(f"Two methods are called {schedule.method!r}. Rename one.")
        return named

    def comparison(self, *methods: str | Method) -> pd.DataFrame:
        """A row of scores for each method. With no methods given, for all six."""
        return tables.comparison_table(self.day, self.schedules(*methods).values())

    def variant(self, day: dt.date | str | None = None, **settings: Any) -> Self:
        """This study on another day or with other settings. It has no `out`.

        It keeps those of the chapters' results that depend on nothing that has changed.
        """
        other = type(self)(self.data, day or self.date, **(self.overrides | settings))
        new = self.settings.updated(settings)
        date = parse_day(day or self.date, new.date_order)
        changed = {name for name, value in vars(new).items() if value != vars(self.settings)[name]}
        if date in self.dataset.days and READING.isdisjoint(changed):
            other.dataset = replace(self.dataset, settings=new, default_day=date)
            changed |= {"day"} if date != self.date else set()
            other.take_over(handing.still_valid(self._handed, changed))
        return other
