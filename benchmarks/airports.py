"""The dispatchers at three airports, on days that none of them was tuned on.

Each part is scored into a file of results/airports. Schedules are cached, so a run that was
stopped goes on where it was. JFK's scores come from ``make sweeps``, but for those with shifts.
``benchmarks/page.py`` then puts the tables in docs/benchmarks.md.
"""

import argparse
import datetime as dt
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import papermill
from refuel.sweep import sweep

from refuel import Study
from refuel.notebook import Season, methods_of, saved_method, shipped

OUT = Path("results/airports")
MAIN = ["savings", "fair_greedy", "branch_price", "branch_price_ahead", "lookahead"]
LONGER = 1302 / 945
"""SFO's mean drive as traced from the airport's layout, over that on the modelled roads."""


@dataclass(frozen=True)
class Airport:
    data: Path
    parts: tuple[str, ...]
    test_days: int
    """So many days at the end of the data were not tuned on."""
    every: int = 1
    """The slower parts take every nth of those days."""
    settings: tuple[tuple[str, Any], ...] = ()
    airlines: str = ""
    """A pattern for the flights that the roster is to serve. By default, all."""

    def study(self, **settings: Any) -> Study:
        return Study(self.data, **dict(self.settings), **settings)

    def days(self, every: int = 1) -> list[dt.date]:
        return self.study().dataset.days[-self.test_days :: every]


USUAL = ("days", "solvers", "agreement", "versions")
AIRPORTS = {
    "jfk": Airport(shipped("data") / "jfk", ("shifts",), test_days=92),
    "tianjin": Airport(
        Path(os.getenv("REFUEL_OUTSIDE_DATA", "$REFUEL_OUTSIDE_DATA"), "tianjin"),
        USUAL,
        test_days=3,
        settings=(("vehicles", 18),),
    ),
    "sfo": Airport(
        shipped("data") / "sfo",
        (*USUAL, "longer_drives", "shifts"),
        test_days=21,
        every=5,
        airlines=r"(AS|DL)\d",
    ),
}


def scored(study: Study, days: list[dt.date], methods: list[Any]) -> pd.DataFrame:
    table = sweep(study, days, methods=methods)
    failures = set(table["error"]) - {""}
    if failures:
        raise SystemExit(f"{study.name}: {failures}")
    return table.drop(columns=["error", "bound"])


def every_day(airport: Airport) -> pd.DataFrame:
    study = airport.study()
    return scored(study, airport.days(), [*MAIN, saved_method(study, 8, "minding_savings")])


def solvers(airport: Airport) -> pd.DataFrame:
    """Chapter 08's steps and solvers. Its last step is the package's `branch_price_ahead`."""
    study = airport.study()
    names = ["no_target", "with_timetable"]
    for row in methods_of(8).SOLVERS.values():
        names += [name for name in row if name not in ("branch_price", "plan_ahead")]
    cells = [saved_method(study, 8, name) for name in names]
    return scored(study, airport.days(airport.every), [*MAIN, *cells])


def _few_days(airport: Airport) -> list[dt.date]:
    days = airport.days(airport.every)
    return days if len(days) <= 3 else days[::2]


def agreement(airport: Airport) -> pd.DataFrame:
    methods = [name for name in MAIN if name != "branch_price"]
    return scored(airport.study(windows="agreement"), _few_days(airport), methods)


def longer_drives(airport: Airport) -> pd.DataFrame:
    speed = airport.study().settings.speed_m_per_min / LONGER
    return scored(airport.study(speed_m_per_min=speed), _few_days(airport), MAIN)


def versions(airport: Airport) -> pd.DataFrame:
    """Chapter 10's versions of the model. Nothing in them is tuned, so a small set gives all."""
    study = airport.study()
    length = max(airport.test_days, 6)
    chapter = methods_of(10, study)
    season = Season(study, full=True, length=length)
    tables = chapter.versions(season, every=max(1, length // 7), sample=[])
    return chapter.readings_of(tables).round(2).reset_index()


def shifts(airport: Airport) -> pd.DataFrame:
    """Chapter 14's roster to use, on test days that it was not chosen on."""
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(shutil.copytree(airport.data, Path(scratch, airport.data.name)))
        (file,) = data.glob("flights.*")
        flights = pd.read_csv(file, dtype=str)
        flights[flights["flight"].str.match(airport.airlines)].to_csv(file, index=False)

        given = {"data": str(data), "out": f"{scratch}/out", **dict(airport.settings)}
        chapter = shipped("notebooks") / "14_real_fleet.ipynb"
        papermill.execute_notebook(chapter, None, given, progress_bar=False)
        tables = Path(scratch, "out", "tables")
        shutil.copy(tables / "fleet.csv", data)
        chosen_on = set(pd.read_csv(tables / "14_chosen_on.csv")["day"])

        days = [day for day in airport.days() if str(day) not in chosen_on]
        study = Study(data, **dict(airport.settings))
        cells = [saved_method(study, 8, name) for name in ("minding_savings", "unpaced")]
        return scored(study, days[:: 1 + len(days) // 30], [*MAIN, *cells])


PARTS = {
    "days": (every_day, "days.csv"),
    "solvers": (solvers, "solvers.csv"),
    "agreement": (agreement, "agreement.csv"),
    "longer_drives": (longer_drives, "longer_drives.csv"),
    "versions": (versions, "10_readings.csv"),
    "shifts": (shifts, "shifts.csv"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("airport", nargs="?", choices=list(AIRPORTS), help="by default, all")
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default, all")
    given = parser.parse_args()
    unknown = set(given.parts) - set(PARTS)
    if unknown:
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    for name in [given.airport] if given.airport else AIRPORTS:
        airport = AIRPORTS[name]
        if not airport.data.is_dir():
            parser.error("Set REFUEL_OUTSIDE_DATA to the folder that holds tianjin/.")
        (OUT / name).mkdir(parents=True, exist_ok=True)
        for part in given.parts or airport.parts:
            measure, file = PARTS[part]
            measure(airport).to_csv(OUT / name / file, index=False)


if __name__ == "__main__":
    main()
