"""Clarke and Wright's savings, on the paper's trip cost and with its assignment of fuellers."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations

from refuel.day import DEPOT, Job
from refuel.methods.assignment import Trip, assign, drive, rested, staff
from refuel.situation import Duties, Situation

TRIALS = 20
"""How many of the most promising merges are tried before merging stops."""
CROWD = 25
"""With more due jobs than this, flights are queueing: only the sequential version is run."""

Draft = tuple[dict[str, Sequence[Job]], list[Sequence[Job]]]
"""The jobs that continue each open trip, and the new trips."""


def savings(situation: Situation) -> Duties:
    """Start with a trip for each due job, and merge trips while that saves anything.

    Merging by greatest saving does badly when fuellers are short, as a merge is never undone.
    So if it leaves a flight late, the sequential version is tried too, and the cheapest plan wins.
    """
    due, plans = situation.due, []
    if len(due) <= CROWD:
        plans.append(_merged(situation, ({}, [(job,) for job in due])))
    if not plans or any(trip.late_min for trip in plans[0]) or _served(plans[0]) < len(due):
        quickest = sorted(due, key=lambda job: (max(job.latest, situation.now), job.service_min))
        for jobs in dict.fromkeys([due, tuple(quickest)]):
            plans.append(_merged(situation, _one_by_one(situation, jobs)))
    return assign(situation, *_draft(min(plans, key=_cost)))


def _one_by_one(situation: Situation, jobs: Sequence[Job]) -> Draft:
    """Join each job to the end of the trip where it saves most, or leave it a trip of its own."""
    ended = []
    last = {fueller.vehicle: drive(situation, fueller, ()) for fueller in situation.fuellers}
    for job in jobs:
        options: list[tuple[float, Trip, list[Trip]]] = []  # added cost, trip, the trip it ends
        for trip in last.values():
            joined = drive(situation, trip.fueller, (*trip.jobs, job))
            if len(joined.jobs) > len(trip.jobs):
                options.append((joined.cost - trip.cost, joined, []))
            if (own := drive(situation, rested(situation, trip), (job,))).jobs:
                options.append((own.cost, own, [trip]))
        if options:
            _, trip, before = min(options, key=lambda option: option[0])
            last[trip.fueller.vehicle] = trip
            ended += before
    return _draft([*ended, *last.values()])


def _merged(situation: Situation, draft: Draft) -> list[Trip]:
    """Merge the two trips that save most, again and again.

    A merge is kept only if the slice costs less once fuellers are assigned afresh. So when
    fuellers are short, trips merge even at a loss in driving, as one would otherwise wait.
    """
    better: list[Trip] | None = staff(situation, *draft)
    while better is not None:
        trips, cost = better, _cost(better)
        trials = (staff(situation, *merge) for merge in islice(_merges(situation, trips), TRIALS))
        better = next((trial for trial in trials if _cost(trial) < cost), None)
    return trips


def _merges(situation: Situation, trips: list[Trip]) -> Iterator[Draft]:
    """The plans in which a new trip follows another or is woven into it, greatest saving first."""
    found = []
    for (i, head), (j, tail) in permutations(enumerate(trips), 2):
        if tail.fueller.place != DEPOT:
            continue
        chained = [*head.jobs, *tail.jobs]
        woven = sorted(chained, key=lambda job: job.latest)
        for jobs in (chained,) if woven == chained else (chained, woven):
            joined = drive(situation, head.fueller, jobs)
            if len(joined.jobs) == len(jobs):
                found.append((head.cost + tail.cost - joined.cost, i, j, joined))
    for _, i, j, joined in sorted(found, key=lambda merge: -merge[0]):
        yield _draft([joined, *(trip for k, trip in enumerate(trips) if k not in (i, j))])


def _served(trips: Sequence[Trip]) -> int:
    return sum(len(trip.jobs) for trip in trips)


def _cost(trips: Sequence[Trip]) -> tuple[int, float]:
    """Serving more jobs comes before any saving."""
    return -_served(trips), sum(trip.cost for trip in trips)


def _draft(trips: Sequence[Trip]) -> Draft:
    continuing = {trip.fueller.vehicle: trip.jobs for trip in trips if trip.fueller.place != DEPOT}
    return continuing, [trip.jobs for trip in trips if trip.fueller.place == DEPOT]
