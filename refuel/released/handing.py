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
        usual, table = (
            super().forecast(dataset, date),
            self._table("fuel_kg", dataset.settings, date),
        )
        flights = dataset.flights_on(date)["flight"]
        return usual if table is None else planning_on(flights.map(table["fuel_kg"]), usual)

    def metres(self, dataset: Dataset) -> pd.DataFrame | None:
        table = self._table("metres", dataset.settings, None)
        return super().metres(dataset) if table is None else table

    def windows(
        self, flights: Sequence[Flight], settings: Settings, date: dt.date
    ) -> pd.DataFrame | None:
        table, fuel_kg = (
            self._table("windows", settings, date),
            {f.name: f.fuel_kg for f in flights},
        )
        if table is None or any(fuel_kg.get(str(f), kg) != kg for f, kg in table.fuel_kg.items()):
            return super().windows(flights, settings, date)
        return table

    def _table(self, name: str, settings: Settings, date: dt.date | None) -> pd.DataFrame | None:
        now = asdict(settings) | {"day": date}
        holds = all(now[key] == self.made_for[key] for key in _DEPENDS_ON[name] | READING)
        return self.tables.get(name) if holds else None


def hand_on(study: Study, **results: pd.Series | pd.DataFrame) -> Study:
    """Give the later chapters `fuel_kg`, `metres` or `windows`, and return the study they see."""
    flights, metres = pd.Index(study.flights["flight"]), study.as_read.apron.distances
    fuel_kg = study.forecast["fuel_kg"].set_axis(flights)
    tables = dict(getattr(study.edits, "tables", {}))
    for name, result in results.items():
        if name == "fuel_kg":
            table = vetted(name, result, flights, pd.Index([name]))
            same = name not in tables and table[name].eq(fuel_kg).all()
        elif name == "metres":
            table = vetted(name, result, metres.index, metres.index)
            same = table.eq(metres).all(axis=None)
        elif name == "windows":
            table = pd.DataFrame(result).reindex(columns=WINDOW_COLUMNS).assign(fuel_kg=fuel_kg)
            usual = timetable_windows(study.day.flights, study.settings).reindex(table.index)
            same = name not in tables and table[WINDOW_COLUMNS].eq(usual).all(axis=None)
        else:
            raise InputError(f"{name} cannot be handed on, only {', '.join(CHAPTERS)}.")
        tables = {n: t for n, t in (tables | {name: table}).items() if not (same and n == name)}
        _ = with_tables(study, tables).day  # What cannot be used is refused before it is kept.
        if _is_taken(study, name):
            print(f"{name} reaches no other chapter. Edit {_FUNCTIONS[name]} in {CHAPTERS[name]}.")
        try:
            (file := _file(study, name)).parent.mkdir(parents=True, exist_ok=True)
            file.write_text("" if same else json.dumps(table.astype(float).to_dict("split")))
        except OSError as error:
            print(f"{name} cannot reach other chapters: {error}")
    return with_tables(study, tables)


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
    for name in (name for name in names if not _is_taken(study, name)):
        with contextlib.suppress(OSError, ValueError):
            tables[name] = pd.DataFrame(**json.loads(_file(study, name, run).read_bytes()))
    return with_tables(study, tables) if tables else study


def _is_taken(study: Study, name: str) -> bool:
    """Whether the chapter that would hand this on is a newer one, whose function counts instead."""
    folder, number = study.edits.book.folder, CHAPTERS[name]
    is_there = bool(folder) and any(Path(folder).glob(f"{number}_*.ipynb"))
    return is_there and number not in study.edits.unmarked


def order(study: Study) -> dict[str, set[str]]:
    """For each chapter's number, the old chapters that must have run before it."""
    giving = set(CHAPTERS.values()) & study.edits.unmarked
    return {f"{n:02d}": giving for n in range(100)} | {
        "02": set(),
        "03": set(),
        "04": giving & {"02"},
    }


def with_tables(study: Study, tables: Mapping[str, pd.DataFrame]) -> Study:
    edits = Edits(**{name: vars(study.edits)[name] for name in Edits.__dataclass_fields__})
    if tables:
        made_for = asdict(study.settings) | {"day": study.date}
        edits = replace(Handed(**vars(edits)), tables=tables, made_for=made_for)
    return study.with_edits(edits)


def _file(study: Study, name: str, run: Path | None = None) -> Path:
    """In the folder of the run in progress, or else in one for each folder of notebooks."""
    home = Path("notebooks" if Path("notebooks/00_pipeline.ipynb").is_file() else ".").resolve()
    folder = run or os.getenv(RUN_VARIABLE) or cache_folder() / "handed" / digest(home)
    facts = [dict(study.as_read.hashes), str(study.date), asdict(study.settings)]
    return Path(folder, f"{name}-{digest(FINGERPRINT, json.dumps(facts, sort_keys=True))}.json")
