"""What the paper's trips cost, and who drives them (its section 4.4)."""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from refuel.model.day import DEPOT, Job
from refuel.model.situation import REST, Duties, Fueller, Situation

UNPLANNED = 1e12
"""The cost of leaving a due job out: more than any lateness, so it is the last resort."""


class Trip(NamedTuple):
    """A trip as one fueller would drive it. Thousands are tried a slice, so it is a tuple."""

    fueller: Fueller
    """Who drives it, as they are when they set out."""
    after: Fueller
    """And as they are when its last job is done."""
    jobs: tuple[Job, ...] = ()
    travel_min: int = 0
    """Without the drive home."""
    late_min: int = 0
    cost: float = 0


def drive(situation: Situation, fueller: Fueller, jobs: Sequence[Job]) -> Trip:
    """Take a fueller through jobs and home, stopping at the first that a rule or the shift bars."""
    return extend(situation, Trip(fueller, fueller), jobs)


def extend(situation: Situation, trip: Trip, jobs: Sequence[Job]) -> Trip:
    """Go on with a trip as `drive` does. Its fuelling includes what an open trip has done."""
    fueller, after, done, travel_min, late_min, _ = trip
    for job in jobs:
        step = situation.attempt(after, job)
        if not step or (step.new_trip and after.place != DEPOT):
            break
        after, done = step.after, (*done, job)
        travel_min, late_min = travel_min + step.travel_min, late_min + step.late_min
    if after.place == DEPOT:
        return trip
    settings = situation.settings
    off_target = abs(after.trip_work_min - settings.trip_target_min)
    cost = (
        settings.travel_weight * (travel_min + situation.travel[after.place][DEPOT])
        + settings.balance_weight * off_target**settings.trip_power
        + settings.late_penalty * late_min
    )
    return Trip(fueller, after, done, travel_min, late_min, cost)


def staff(
    situation: Situation, continuing: Mapping[str, Sequence[Job]], trips: Sequence[Sequence[Job]]
) -> list[Trip]:
    """Every open trip, then each new trip with the fueller that `assign` gives it."""
    staffed, unstaffed, ready = [], list(trips), {}
    for fueller in situation.fuellers:
        jobs = continuing.get(fueller.vehicle, ())
        if fueller.place == DEPOT and not jobs:
            ready[fueller.vehicle] = fueller
            continue
        trip = drive(situation, fueller, jobs)
        if fueller.place != DEPOT or trip.jobs:
            staffed.append(trip)
        ready[fueller.vehicle] = situation.rested(trip.after)
        unstaffed.append(jobs[len(trip.jobs) :])
    soonest = min((fueller.free for fueller in ready.values()), default=situation.now)

    def turn(jobs: Sequence[Job]) -> tuple[int, int, float, str, Sequence[Job]]:
        # Of trips that are late already, the quickest for each flight keeps the rest waiting least.
        first, pace = jobs[0], sum(job.service_min for job in jobs) / len(jobs)
        return max(first.earliest, soonest), max(first.latest, soonest), pace, first.flight, jobs

    queue = sorted(turn(jobs) for jobs in unstaffed if jobs)
    while queue and ready:
        jobs = heapq.heappop(queue)[-1]
        tried = []
        for fueller in sorted(ready.values(), key=lambda f: f.work_min / f.share):
            tried.append(trip := drive(situation, fueller, jobs))
            if len(trip.jobs) == len(jobs) and not trip.late_min:
                break  # No one who has worked more can do better.
        trip = min(tried, key=lambda trip: (-len(trip.jobs), trip.late_min))
        if trip.jobs:
            staffed.append(trip)
            ready[trip.fueller.vehicle] = situation.rested(trip.after)
        if left := jobs[max(1, len(trip.jobs)) :]:
            heapq.heappush(queue, turn(left))
    return staffed


def assign(
    situation: Situation, continuing: Mapping[str, Sequence[Job]], trips: Sequence[Sequence[Job]]
) -> Duties:
    """Give new trips, in order of start, to whoever is least late, then least worked.

    Work is measured against the fueller's share. A trip that no one can drive whole is split,
    and a job that no one may take is left out.

    Parameters
    ----------
    situation
        The slice.
    continuing
        The jobs that each vehicle does next, before any rest.
    trips
        The new trips, each from the depot.
    """
    duties: dict[str, list[str]] = {}
    for trip in staff(situation, continuing, trips):
        vehicle, flights = trip.fueller.vehicle, [job.flight for job in trip.jobs]
        duties[vehicle] = [*duties[vehicle], REST, *flights] if vehicle in duties else flights
    return duties


def slice_cost(situation: Situation, duties: Duties) -> float:
    """The paper's objective: the cost of every trip in the duties, timed as it would be driven.

    An open trip counts even if it takes no further job. Each due job left out costs `UNPLANNED`.
    """
    jobs = situation.by_flight
    cost, unplanned = 0.0, {job.flight for job in situation.due}
    for fueller in situation.fuellers:
        trip = drive(situation, fueller, ())
        for flight in (*duties.get(fueller.vehicle, ()), REST):
            step = None if flight == REST else situation.attempt(trip.after, jobs[flight])
            if flight == REST or (step and step.new_trip):
                cost += trip.cost
                trip = drive(situation, situation.rested(trip.after), ())
            if step:
                trip = extend(situation, trip, [jobs[flight]])
                unplanned.discard(flight)
    return cost + UNPLANNED * len(unplanned)
