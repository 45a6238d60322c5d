"""The tables that older chapters pass to `hand_on`, each for one day of one data set."""

import contextlib
import datetime as dt
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import pandas as pd

from refuel.dispatch.build import WINDOW_COLUMNS, timetable_windows
from refuel.folders import cache_folder
from refuel.inputs import Dataset
from refuel.model.day import Flight
from refuel.model.errors import InputError
from refuel.model.settings import READING, Settings
from refuel.source import digest
from refuel.study.cache import FINGERPRINT
from refuel.study.edits import RUN_VARIABLE, Edits, planning_on, vetted
from refuel.study.study import Study

CHAPTERS = {"fuel_kg": "02", "metres": "03", "windows": "04"}
_FUNCTIONS = {"fuel_kg": "forecast_fuel", "metres": "shortest_drives", "windows": "windows_of"}
_WINDOW_SETTINGS = {"fuel_rate_kg_per_min", "hookup_min", "departure_margin_min", "max_turn_min"}
_WINDOW_SETTINGS |= {"windows", "after_arrival_min", "opens_before_min", "before_departure_min"}
_DEPENDS_ON = {
    "fuel_kg": {"day", "forecast", "seed"},
    "metres": set(),
    "windows": {"day", "originating_window_min", "transit_window_min", *_WINDOW_SETTINGS},
}


@dataclass(frozen=True)
class Handed(Edits):
    """Tables in place of functions. Each holds while all that it was made from is the same."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    made_for: Mapping[str, object] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*super().names, *(_FUNCTIONS[name] for name in self.tables)]

    def _changes(self) -> Iterator[str]:
        yield from super()._changes()
        handed = ", ".join(f"`{name}` from chapter {CHAPTERS[name]}" for name in self.tables)
        yield f"For {self.made_for['day']}, this study uses {handed}, as last run."

    def forecast(self, dataset: Dataset, date: dt.date) -> pd.DataFrame:
        usual = super().forecast(dataset, date)
        table = self._table("fuel_kg", dataset.settings, date)
        if table is None:
            return usual
        flights = dataset.flights_on(date)["flight"]
        return planning_on(flights.map(table["fuel_kg"]), usual)

    def metres(self, dataset: Dataset) -> pd.DataFrame | None:
        table = self._table("metres", dataset.settings, None)
        return super().metres(dataset) if table is None else table

    def windows(
        self, flights: Sequence[Flight], settings: Settings, date: dt.date
    ) -> pd.DataFrame | None:
        table = self._table("windows", settings, date)
        if table is None or _has_other_fuel(table, flights):
            return super().windows(flights, settings, date)
        return table

    def _table(self, name: str, settings: Settings, date: dt.date | None) -> pd.DataFrame | None:
        now = asdict(settings) | {"day": date}
        holds = all(now[key] == self.made_for[key] for key in _DEPENDS_ON[name] | READING)
        return self.tables.get(name) if holds else None


def _has_other_fuel(windows: pd.DataFrame, flights: Sequence[Flight]) -> bool:
    """Whether the windows were made for other uplifts than the flights now have."""
    made_for = windows["fuel_kg"].rename(index=str)
    return any(made_for.get(flight.name, flight.fuel_kg) != flight.fuel_kg for flight in flights)


def hand_on(study: Study, **results: pd.Series | pd.DataFrame) -> Study:
    """Give the later chapters `fuel_kg`, `metres` or `windows`, and return the study they see."""
    tables = study.handed
    for name, result in results.items():
        table, is_usual = _as_table(study, name, result)
        if is_usual:
            tables.pop(name, None)
        else:
            tables[name] = table
        _ = with_tables(study, tables).day  # What cannot be used is refused before it is kept.
        if _is_taken(study, name):
            print(f"{name} reaches no other chapter. Edit {_FUNCTIONS[name]} in {CHAPTERS[name]}.")
        _keep(study, name, "" if is_usual else json.dumps(table.astype(float).to_dict("split")))
    return with_tables(study, tables)


def _as_table(
    study: Study, name: str, result: pd.Series | pd.DataFrame
) -> tuple[pd.DataFrame, bool]:
    """A result as it is handed on, and whether it is known to be the package's own."""
    flights = pd.Index(study.flights["flight"])
    fuel_kg = study.forecast["fuel_kg"].set_axis(flights)
    if name == "fuel_kg":
        table = vetted(name, result, flights, pd.Index([name]))
        return table, name not in study.handed and bool(table[name].eq(fuel_kg).all())
    if name == "metres":
        metres = study.as_read.apron.distances
        table = vetted(name, result, metres.index, metres.index)
        return table, bool(table.eq(metres).all(axis=None))
    if name == "windows":
        table = pd.DataFrame(result).reindex(columns=WINDOW_COLUMNS).assign(fuel_kg=fuel_kg)
        usual = timetable_windows(study.day.flights, study.settings).reindex(table.index)
        is_same = bool(table[WINDOW_COLUMNS].eq(usual).all(axis=None))
        return table, name not in study.handed and is_same
    raise InputError(f"{name} cannot be handed on, only {', '.join(CHAPTERS)}.")


def _keep(study: Study, name: str, text: str) -> None:
    try:
        file = _file(study, name)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    except OSError as error:
        print(f"{name} cannot reach other chapters: {error}")


def handed_to(
    study: Study,
    names: Collection[str] = CHAPTERS,
    is_elsewhere: bool = False,
    run: Path | None = None,
) -> Study:
    """The study with the tables that were last handed on for its data, day and settings.

    A notebook that lies elsewhere has chapters of its own, whatever the shipped ones do.
    """
    if is_elsewhere:
        study.edits = replace(study.edits, book=replace(study.edits.book, folder=""))
    tables = {}
    for name in names:
        if _is_taken(study, name):
            continue
        with contextlib.suppress(OSError, ValueError):
            tables[name] = pd.DataFrame(**json.loads(_file(study, name, run).read_bytes()))
    return with_tables(study, tables) if tables else study


def _is_taken(study: Study, name: str) -> bool:
    """Whether the chapter that would hand this on is a newer one, whose function counts instead."""
    folder = study.edits.book.folder
    number = CHAPTERS[name]
    is_there = bool(folder) and any(Path(folder).glob(f"{number}_*.ipynb"))
    return is_there and number not in study.edits.unmarked


def order(study: Study) -> dict[str, set[str]]:
    """For each chapter's number, the old chapters that must have run before it."""
    giving = set(CHAPTERS.values()) & study.edits.unmarked
    after = {f"{number:02d}": giving for number in range(100)}
    return after | {"02": set(), "03": set(), "04": giving & {"02"}}


def with_tables(study: Study, tables: Mapping[str, pd.DataFrame]) -> Study:
    """The study with these tables in place of any that it was handed before."""
    edits = Edits(**{name: vars(study.edits)[name] for name in Edits.__dataclass_fields__})
    if tables:
        made_for = asdict(study.settings) | {"day": study.date}
        edits = replace(Handed(**vars(edits)), tables=dict(tables), made_for=made_for)
    return study.with_edits(edits)


def _file(study: Study, name: str, run: Path | None = None) -> Path:
    """In the folder of the run in progress, or else in one for each folder of notebooks."""
    home = Path("notebooks").resolve()
    if not (home / "00_pipeline.ipynb").is_file():
        home = Path().resolve()
    folder = run or os.getenv(RUN_VARIABLE) or cache_folder() / "handed" / digest(home)
    facts = [dict(study.as_read.hashes), str(study.date), asdict(study.settings)]
    key = digest(FINGERPRINT, json.dumps(facts, sort_keys=True))
    return Path(folder, f"{name}-{key}.json")
