"""Clarke and Wright's savings, on the paper's trip cost and with its assignment of fuellers."""

from collections.abc import Iterator, Sequence
from itertools import islice

from refuel.day import DEPOT, Job
from refuel.dispatch.situation import Duties, Situation
from refuel.methods.assignment import UNPLANNED, Trip, assign, drive, staff

TRIALS = 20
"""How many of the most promising merges may fail in a row before merging stops."""

Draft = tuple[dict[str, Sequence[Job]], list[Sequence[Job]]]
"""The jobs that continue each open trip, and the new trips."""


def savings(situation: Situation) -> Duties:
    """Start with a trip for each due job, and merge the two that save most while any two do.

    Each trip is timed for the fueller who would really drive it, and a merge is kept only if
    the slice costs less once fuellers are assigned afresh. So when fuellers are short, trips
    merge even at a loss in driving, because one of them would otherwise wait for a fueller.
    """
    trips = staff(situation, {}, [(job,) for job in situation.due])
    while True:
        cost = _cost(trips)
        merged = (staff(situation, *draft) for draft in islice(_merges(situation, trips), TRIALS))
        better = next((trial for trial in merged if _cost(trial) < cost), None)
        if better is None:
            return assign(situation, *_draft(trips))
        trips = better


def _cost(trips: Sequence[Trip]) -> float:
    return sum(trip.cost - UNPLANNED * len(trip.jobs) for trip in trips)


def _draft(trips: Sequence[Trip]) -> Draft:
    continuing = {trip.fueller.vehicle: trip.jobs for trip in trips if trip.fueller.place != DEPOT}
    return continuing, [trip.jobs for trip in trips if trip.fueller.place == DEPOT]


def _merges(situation: Situation, trips: list[Trip]) -> Iterator[Draft]:
    """The plans that differ by one trip joined to another, the greatest saving first."""
    found = []
    for i, head in enumerate(trips):
        for j, tail in enumerate(trips):
            if i != j and tail.fueller.place == DEPOT:
                jobs = (*head.jobs, *tail.jobs)
                joined = drive(situation, head.fueller, jobs)
                if len(joined.jobs) == len(jobs):
                    found.append((joined.cost - head.cost - tail.cost, i, j, joined))
    for _, i, j, joined in sorted(found):
        yield _draft([joined, *(trip for k, trip in enumerate(trips) if k not in (i, j))])
