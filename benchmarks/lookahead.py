"""How far `lookahead` is from hindsight, and how its time grows with the day.

``gap [DATA] --days D ...`` splits the distance into missing news and weak search.
``scaling`` lays consecutive JFK days over one another, with nine vehicles to 100 flights.
"""

import argparse
import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from refuel import Study
from refuel.dispatch import run_method
from refuel.model.day import VEHICLE_FIELDS, Day
from refuel.model.score import score

MEASURES = ["travel_min", "wait_min", "workload_sd", "late_min", "cost", "bound", "seconds"]


def told_at_dawn(day: Day) -> Day:
    dawn = min((message.time for message in day.messages), default=0)
    early = (m if m.field in VEHICLE_FIELDS else replace(m, time=dawn) for m in day.messages)
    return replace(day, messages=tuple(early))


def gap(days: list[Day]) -> None:
    rows = []
    for day in days:
        told = told_at_dawn(day)
        lookahead, hindsight = (score(day, run_method(day, m)) for m in ("lookahead", "hindsight"))
        knowing = replace(score(told, run_method(told, "lookahead")), method="told at dawn")
        rows += [{"day": day.date, **vars(result)} for result in (lookahead, knowing, hindsight)]
    table = pd.DataFrame(rows).set_index(["method", "day"])[MEASURES].astype(float)
    means = table.groupby("method", sort=False).mean()
    means["above hindsight, %"] = 100 * (means["cost"] / means["cost"]["hindsight"] - 1)
    print(table.round(1).to_string(), means.round(1).to_string(), sep="\n")


def scaling(study: Study) -> None:
    sizes, seconds = [100, 300, 1000], []
    for flights in sizes:
        day = overlaid(study.variant(vehicles=9 * flights // 100), flights)
        result = score(day, run_method(day, "lookahead"))
        seconds.append(result.seconds)
        print(f"{flights} flights: {result.seconds:.1f} s")
    print(f"Time grows as flights to the power {np.polyfit(*np.log([sizes, seconds]), 1)[0]:.2f}.")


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
    parser.add_argument("study", choices=["gap", "scaling"])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--days", nargs="+", default=[None])
    parser.add_argument("--set", action="append", default=[], metavar="name=value")
    arguments = parser.parse_args()
    study = Study(arguments.data, **dict(pair.split("=", 1) for pair in arguments.set))
    if arguments.study == "scaling":
        scaling(study)
    else:
        gap([study.variant(date).day for date in arguments.days])


if __name__ == "__main__":
    main()
