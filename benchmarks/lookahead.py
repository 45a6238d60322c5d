"""`lookahead` beside savings and the hindsight bound, and on a day of 1,000 flights.

``days [DATA] --days D ...`` compares on those days, with ``--bound`` against hindsight too.
``large`` lays consecutive JFK days over one another, and gives them 90 vehicles.
"""

import argparse
import datetime as dt
import resource
from dataclasses import replace

import pandas as pd

from refuel import Study
from refuel.day import Day
from refuel.dispatch import run_method
from refuel.score import score

MEASURES = ["travel_min", "workload_sd", "late_min", "cost", "bound", "seconds", "slowest_slice_s"]


def compare(days: list[Day], methods: list[str]) -> None:
    """Solve afresh, one run at a time, and print each run and the means."""
    rows = []
    for day in days:
        for method in methods:
            rows.append({"day": str(day.date), **vars(score(day, run_method(day, method)))})
    table = pd.DataFrame(rows).set_index(["method", "day"])[MEASURES].astype(float)
    print(table.round(2).to_string(), table.groupby("method").mean().round(2).to_string(), sep="\n")
    ours, theirs = table.loc["lookahead"].sum(), table.loc["savings"].sum()
    print(f"Driving against savings: {ours['travel_min'] / theirs['travel_min'] - 1:+.1%}")
    print(f"Deviation, as a share of savings': {ours['workload_sd'] / theirs['workload_sd']:.1%}")
    if "hindsight" in methods:
        above = table.loc["lookahead"]["cost"] / table.loc["hindsight"]["bound"] - 1
        print(f"Cost above the hindsight bound: {above.mean():.1%} on average")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def overlaid(study: Study, flights: int) -> Day:
    """The first `flights` of the study's day and those after it, all on one day and one apron."""
    timetable, messages, date = [], [], study.date
    while len(timetable) < flights:
        day = study.variant(date).day
        taken = day.flights[: flights - len(timetable)]
        names = {flight.name: f"{flight.name}/{date.day}" for flight in taken}
        timetable += [replace(flight, name=names[flight.name]) for flight in taken]
        messages += [
            replace(m, subject=names[m.subject]) for m in day.messages if m.subject in names
        ]
        date += dt.timedelta(days=1)
    return replace(study.day, flights=tuple(timetable), messages=tuple(messages), uplift_kg={})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["days", "large"])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--days", nargs="+", default=[None])
    parser.add_argument("--bound", action="store_true")
    parser.add_argument("--set", action="append", default=[], metavar="name=value")
    arguments = parser.parse_args()
    study = Study(arguments.data, **dict(pair.split("=", 1) for pair in arguments.set))
    if arguments.study == "large":
        days = [overlaid(study.variant(vehicles=90), 1000)]
    else:
        days = [study.variant(date).day for date in arguments.days]
    compare(days, ["savings", "lookahead", *["hindsight"] * arguments.bound])


if __name__ == "__main__":
    main()
