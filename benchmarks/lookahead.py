"""How `lookahead`'s time grows with the day.

Consecutive JFK days are laid over one another, with nine vehicles to 100 flights.
"""

import datetime as dt
from dataclasses import replace

import numpy as np

from refuel import Study
from refuel.dispatch import run_method
from refuel.model.day import Day
from refuel.model.score import score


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


if __name__ == "__main__":
    scaling(Study())
