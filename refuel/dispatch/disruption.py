"""A modelled stream of messages, for data that records only how each flight ended up."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refuel.model.day import DEPOT, Day, Job, Message
from refuel.model.news import by_subject, news_in
from refuel.model.windows import awaits_eta, final_jobs

ERROR_PER_MIN = 0.1
"""The standard deviation of an estimate's error, for each minute that it looks ahead."""
REVISION_LEADS_MIN = (90, 60, 40, 20, 10)
OUTAGE_MIN = (60, 180)
GROUND_MIN = 90
"""An aircraft is taken to hold its stand for at least this long before it leaves."""


def disrupt(
    day: Day,
    rng: np.random.Generator,
    *,
    stand_changes: float = 0.08,
    cancellations: float = 0.02,
    breakdowns: int = 1,
) -> Day:
    """The same day with modelled news: revised estimates, moves, cancellations and breakdowns.

    The day's own arrival times and cancellations stay true. Each arrival is estimated five
    times, ever more closely, and the last estimate, 10 minutes ahead, is right.

    Parameters
    ----------
    day
        The day to disturb.
    rng
        The source of every random choice.
    stand_changes
        The chance that a flight moves to a free stand, at 0 to 30 minutes' notice.
    cancellations
        The chance that a flight is cancelled, also at 0 to 30 minutes' notice.
    breakdowns
        How many vehicles go out of service, each for one to three hours.
    """
    jobs = {job.flight: job for job in final_jobs(day)}
    said = by_subject(day)
    revised = {
        flight.name: news_in(said[flight.name]).get("eta", flight.sta)
        for flight in day.flights
        if flight.name in jobs and awaits_eta(flight, day.settings)
    }
    messages = [m for m in day.messages if not (m.field == "eta" and m.subject in revised)]
    for name, job in jobs.items():
        if name in revised:
            messages += _estimates(name, revised[name], rng)
        told, chance = job.earliest - int(rng.integers(0, 31)), rng.random()
        if chance < cancellations:
            messages.append(Message(told, name, "cancelled"))
        elif chance < cancellations + stand_changes:
            taken = {DEPOT} | {other.stand for other in jobs.values() if _overlap(job, other)}
            if free := [stand for stand in day.travel if stand not in taken]:
                jobs[name] = replace(job, stand=free[rng.integers(len(free))])
                messages.append(Message(told, name, "stand", jobs[name].stand))
    windows = [job.earliest for job in jobs.values()]
    vehicles = list(dict.fromkeys(shift.truck or shift.vehicle for shift in day.shifts))
    for index in rng.permutation(len(vehicles))[: breakdowns if windows else 0]:
        vehicle, out = vehicles[index], int(rng.choice(windows))
        back = out + int(rng.integers(*OUTAGE_MIN, endpoint=True))
        messages += [Message(out, vehicle, "out_of_service"), Message(back, vehicle, "in_service")]
    return replace(day, messages=tuple(sorted(messages, key=lambda message: message.time)))


def _estimates(flight: str, arrival: int, rng: np.random.Generator) -> Iterator[Message]:
    for lead in REVISION_LEADS_MIN:
        error = 0 if lead == REVISION_LEADS_MIN[-1] else round(rng.normal(0, ERROR_PER_MIN * lead))
        yield Message(arrival - lead, flight, "eta", arrival + error)


def _overlap(one: Job, other: Job) -> bool:
    """Whether two aircraft are on the ground together."""
    arrives = max(min(job.earliest, job.departure - GROUND_MIN) for job in (one, other))
    return arrives <= min(max(job.departure, job.latest + job.service_min) for job in (one, other))
