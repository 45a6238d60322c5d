"""What the paper's trips cost, and who drives them (its section 4.4)."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from refuel.methods.choosing import cheapest
from refuel.model.day import DEPOT, Job, Travel
from refuel.model.settings import Settings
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
        after = step.after
        done += (job,)
        travel_min += step.travel_min
        late_min += step.late_min
    if after.place == DEPOT:
        return trip
    home_min = situation.travel[after.place][DEPOT]
    cost = trip_cost(situation.settings, travel_min + home_min, after.trip_work_min, late_min)
    return Trip(fueller, after, done, travel_min, late_min, cost)


def trip_cost(settings: Settings, travel_min: int, work_min: int, late_min: int) -> float:
    """The paper's cost of a trip with so much driving, fuelling and lateness."""
    off_target = abs(work_min - settings.trip_target_min)
    return (
        settings.travel_weight * travel_min
        + settings.balance_weight * off_target**settings.trip_power
        + settings.late_penalty * late_min
    )


class Logbook:
    """The trips that have been driven in one slice, for a method that staffs many like plans."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        # A fueller is slow to hash. Its `id` is safe, as each trip keeps its fueller alive.
        self._trips: dict[tuple[str, ...], dict[int, Trip]] = defaultdict(dict)
        self._rested: dict[int, Fueller] = {}

    def driver(self, jobs: Sequence[Job]) -> Callable[[Fueller], Trip]:
        """`drive` for these jobs, which works nothing out twice."""
        known = self._trips[tuple(job.flight for job in jobs)]

        def driven(fueller: Fueller) -> Trip:
            if id(fueller) not in known:
                known[id(fueller)] = drive(self.situation, fueller, jobs)
            return known[id(fueller)]

        return driven

    def rested(self, trip: Trip) -> Fueller:
        """The fueller after one of the logbook's trips and a rest."""
        if id(trip) not in self._rested:
            self._rested[id(trip)] = self.situation.rested(trip.after)
        return self._rested[id(trip)]


def staff(
    situation: Situation,
    continuing: Mapping[str, Sequence[Job]],
    trips: Sequence[Sequence[Job]],
    logbook: Logbook | None = None,
) -> list[Trip]:
    """Every open trip, then each new trip with the fueller that `assign` gives it."""
    logbook = logbook or Logbook(situation)
    staffed = []
    unstaffed = list(trips)
    ready = {}
    for fueller in situation.fuellers:
        jobs = continuing.get(fueller.vehicle, ())
        if fueller.place == DEPOT and not jobs:
            ready[fueller.vehicle] = fueller
            continue
        trip = logbook.driver(jobs)(fueller)
        if fueller.place != DEPOT or trip.jobs:
            staffed.append(trip)
        ready[fueller.vehicle] = logbook.rested(trip)
        unstaffed.append(jobs[len(trip.jobs) :])

    soonest = min((fueller.free for fueller in ready.values()), default=situation.now)
    queue = sorted(_Turn.of(jobs, soonest) for jobs in unstaffed if jobs)
    while queue and ready:
        jobs = heapq.heappop(queue).jobs
        trip = _best_driven(logbook, ready.values(), jobs)
        if trip.jobs:
            staffed.append(trip)
            ready[trip.fueller.vehicle] = logbook.rested(trip)
        # A first job that no one may take is left out.
        if left := jobs[max(1, len(trip.jobs)) :]:
            heapq.heappush(queue, _Turn.of(left, soonest))
    return staffed


class _Turn(NamedTuple):
    """A new trip's place in the queue for fuellers."""

    opens: int
    closes: int
    min_per_job: float
    """Of trips that are late already, the quickest for each flight keeps the rest waiting least."""
    first_flight: str
    jobs: Sequence[Job]

    @classmethod
    def of(cls, jobs: Sequence[Job], soonest: int) -> "_Turn":
        first = jobs[0]
        opens = max(first.earliest, soonest)
        closes = max(first.latest, soonest)
        min_per_job = sum(job.service_min for job in jobs) / len(jobs)
        return cls(opens, closes, min_per_job, first.flight, jobs)


def _best_driven(logbook: Logbook, ready: Collection[Fueller], jobs: Sequence[Job]) -> Trip:
    """The trip of whoever does most of the jobs, then is least late, then has worked least."""
    travel = logbook.situation.travel
    first = jobs[0]
    driven = logbook.driver(jobs)
    start_by = _start_by(travel, jobs)

    # Nearly always someone can do it all on time, and is quickly found.
    free_in_time = [fueller for fueller in ready if fueller.free <= start_by]
    for fueller in sorted(free_in_time, key=_workload):
        start = fueller.start(first, travel)
        if start is not None and start <= start_by:
            trip = driven(fueller)
            if len(trip.jobs) == len(jobs) and not trip.late_min:
                return trip

    def floor(fueller: Fueller) -> tuple[int, int, float]:
        start = max(fueller.free + travel[DEPOT][first.stand], first.earliest)
        return 0, max(0, start - start_by), _workload(fueller)

    def trial(fueller: Fueller) -> tuple[tuple[int, int, float], Trip]:
        trip = driven(fueller)
        left_out = len(jobs) - len(trip.jobs)
        return (left_out, trip.late_min, _workload(fueller)), trip

    best = cheapest(ready, floor, trial)
    assert best is not None  # No trial fails.
    return best


def _workload(fueller: Fueller) -> float:
    return fueller.work_min / fueller.share


def _start_by(travel: Travel, jobs: Sequence[Job]) -> int:
    """When a trip's first job must start, or one of its jobs is late by at least the difference."""
    start_by = jobs[-1].latest
    for later, job in pairwise(reversed(jobs)):
        start_by = min(job.latest, start_by - travel[job.stand][later.stand] - job.service_min)
    return start_by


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
        vehicle = trip.fueller.vehicle
        flights = [job.flight for job in trip.jobs]
        if vehicle in duties:
            duties[vehicle] += [REST, *flights]
        else:
            duties[vehicle] = flights
    return duties


def slice_cost(situation: Situation, duties: Duties) -> float:
    """The paper's objective: the cost of every trip in the duties, timed as it would be driven.

    An open trip counts even if it takes no further job. Each due job left out costs `UNPLANNED`.
    """
    jobs = situation.by_flight
    cost = 0.0
    unplanned = {job.flight for job in situation.due}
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
