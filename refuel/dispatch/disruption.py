"""A modelled stream of messages, for data that records only how each flight ended up."""

from collections.abc import Iterable, Iterator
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
    messages = [
        message
        for message in day.messages
        if message.field != "eta" or message.subject not in revised
    ]
    for name, job in jobs.items():
        if name in revised:
            messages += _estimates(name, revised[name], rng)
        told = job.earliest - int(rng.integers(0, 31))
        chance = rng.random()
        if chance < cancellations:
            messages.append(Message(told, name, "cancelled"))
        elif chance < cancellations + stand_changes:
            free = _free_stands(day, job, jobs.values())
            if free:
                jobs[name] = replace(job, stand=free[rng.integers(len(free))])
                messages.append(Message(told, name, "stand", jobs[name].stand))
    messages += _outages(day, [job.earliest for job in jobs.values()], breakdowns, rng)
    return replace(day, messages=tuple(sorted(messages, key=lambda message: message.time)))


def _estimates(flight: str, arrival: int, rng: np.random.Generator) -> Iterator[Message]:
    *early_leads, last_lead = REVISION_LEADS_MIN
    for lead in early_leads:
        error = round(rng.normal(0, ERROR_PER_MIN * lead))
        yield Message(arrival - lead, flight, "eta", arrival + error)
    yield Message(arrival - last_lead, flight, "eta", arrival)


def _outages(day: Day, times: list[int], count: int, rng: np.random.Generator) -> Iterator[Message]:
    """So many vehicles go out of service, each at one of these times, and come back."""
    vehicles = list(dict.fromkeys(shift.truck or shift.vehicle for shift in day.shifts))
    unlucky = rng.permutation(len(vehicles))[:count]
    if not times:
        return
    for index in unlucky:
        out = int(rng.choice(times))
        back = out + int(rng.integers(*OUTAGE_MIN, endpoint=True))
        yield Message(out, vehicles[index], "out_of_service")
        yield Message(back, vehicles[index], "in_service")


def _free_stands(day: Day, job: Job, jobs: Iterable[Job]) -> list[str]:
    taken = {other.stand for other in jobs if _overlap(job, other)}
    return [stand for stand in day.travel if stand != DEPOT and stand not in taken]


def _overlap(one: Job, other: Job) -> bool:
    """Whether two aircraft are on the ground together."""
    arrives = max(min(job.earliest, job.departure - GROUND_MIN) for job in (one, other))
    leaves = min(max(job.departure, job.latest + job.service_min) for job in (one, other))
    return arrives <= leaves
