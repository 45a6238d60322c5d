"""What the paper's trips cost, and who drives them (its section 4.4)."""

import heapq
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from refuel.day import DEPOT, Job
from refuel.situation import REST, Duties, Fueller, Situation

UNPLANNED = 1e12
"""The cost of leaving a due job out: more than any lateness, so it is the last resort."""


class Trip(NamedTuple):
    """A trip as one fueller would drive it. Thousands are tried a slice, so it is a tuple."""

    fueller: Fueller
    """Who drives it, as they are when they set out."""
    jobs: Sequence[Job]
    late_min: int
    cost: float
    home: int


def drive(situation: Situation, fueller: Fueller, jobs: Sequence[Job]) -> Trip:
    """Take a fueller through jobs and home, stopping at the first that a rule or the shift bars.

    The cost is ``travel_weight × travel + balance_weight × |fuelling − trip_target_min|
    + late_penalty × late minutes``, where the fuelling includes what an open trip has done.
    """
    settings, travel = situation.settings, situation.travel
    place, free, work_min = fueller.place, fueller.free, fueller.trip_work_min
    follow_until, shift_end = fueller.follow_until, fueller.shift_end
    travel_min = late_min = served = 0
    for job in jobs:
        if follow_until is not None and (
            job.earliest > follow_until or work_min + job.service_min > settings.max_trip_work_min
        ):
            break
        leg_min = travel[place][job.stand]
        start = max(free + leg_min, job.earliest)
        if shift_end is not None and start + job.service_min + travel[job.stand][DEPOT] > shift_end:
            break
        place, free = job.stand, start + job.service_min
        follow_until = job.latest + job.service_min + settings.max_wait_min
        travel_min += leg_min
        late_min += max(0, start - job.latest)
        work_min += job.service_min
        served += 1
    if place == DEPOT:
        return Trip(fueller, (), 0, 0, free)
    cost = (
        settings.travel_weight * (travel_min + travel[place][DEPOT])
        + settings.balance_weight * abs(work_min - settings.trip_target_min)
        + settings.late_penalty * late_min
    )
    return Trip(fueller, jobs[:served], late_min, cost, free + travel[place][DEPOT])


def staff(
    situation: Situation, continuing: Mapping[str, Sequence[Job]], trips: Sequence[Sequence[Job]]
) -> list[Trip]:
    """Every open trip, then each new trip with the fueller that `assign` gives it."""
    staffed, unstaffed, ready = [], list(trips), {}
    for fueller in situation.fuellers:
        jobs = continuing.get(fueller.vehicle, ())
        trip = drive(situation, fueller, jobs)
        if fueller.place != DEPOT or trip.jobs:
            staffed.append(trip)
        ready[fueller.vehicle] = rested(situation, trip)
        unstaffed.append(jobs[len(trip.jobs) :])
    soonest = min((fueller.free for fueller in ready.values()), default=situation.now)

    def turn(jobs: Sequence[Job]) -> tuple[int, int, float, str, Sequence[Job]]:
        # Of trips that are late already, the quickest for each flight keeps the rest waiting least.
        first, pace = jobs[0], sum(job.service_min for job in jobs) / len(jobs)
        return max(first.earliest, soonest), max(first.latest, soonest), pace, first.flight, jobs

    queue = sorted(turn(jobs) for jobs in unstaffed if jobs)
    while queue and ready:
        jobs = heapq.heappop(queue)[-1]
        trip = min(
            (drive(situation, fueller, jobs) for fueller in ready.values()),
            key=lambda t: (-len(t.jobs), t.late_min, t.fueller.work_min / t.fueller.share),
        )
        if trip.jobs:
            staffed.append(trip)
            ready[trip.fueller.vehicle] = rested(situation, trip)
        if left := jobs[max(1, len(trip.jobs)) :]:
            heapq.heappush(queue, turn(left))
    return staffed


def assign(
    situation: Situation, continuing: Mapping[str, Sequence[Job]], trips: Sequence[Sequence[Job]]
) -> Duties:
    """Give new trips, in order of start, to whoever is least late, then least worked.

    Work is measured against the fueller's share. A trip that no one can drive whole is split,
    and a job that fits no one's shift is left out.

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
    jobs = {job.flight: job for job in situation.jobs}
    cost, unplanned = 0.0, {job.flight for job in situation.due}
    for fueller in situation.fuellers:
        held: list[Job] = []
        reached = fueller
        for flight in (*duties.get(fueller.vehicle, ()), REST):
            attempt = None if flight == REST else situation.attempt(reached, jobs[flight])
            if flight == REST or (attempt and attempt.new_trip):
                cost += drive(situation, fueller, held).cost
                fueller = reached = situation.rested(reached)
                held = []
            if attempt:
                held.append(jobs[flight])
                reached = attempt.after
                unplanned.discard(flight)
    return cost + UNPLANNED * len(unplanned)


def rested(situation: Situation, trip: Trip) -> Fueller:
    """A trip's fueller when they are home and have rested."""
    fueller = trip.fueller
    if fueller.place == DEPOT and not trip.jobs:
        return fueller
    return Fueller(
        fueller.vehicle,
        free=trip.home + situation.settings.rest_min,
        work_min=fueller.work_min + sum(job.service_min for job in trip.jobs),
        shift_end=fueller.shift_end,
        share=fueller.share,
    )
