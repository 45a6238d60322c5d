"""Clarke and Wright's savings, on the paper's trip cost and with its assignment of fuellers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, permutations

from refuel.methods.assignment import Trip, assign, drive, extend, staff
from refuel.model.day import DEPOT, Job
from refuel.model.situation import Duties, Situation

TRIALS = 20
"""How many of the most promising merges are tried before merging stops."""
CROWD = 25
"""With more due jobs than this, flights are queueing: only the sequential version is run."""

Draft = tuple[Mapping[str, Sequence[Job]], list[Sequence[Job]]]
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


def untargeted_savings(situation: Situation) -> Duties:
    """Savings on driving and lateness alone, which is the simple rule that drives least."""
    return savings(replace(situation, settings=replace(situation.settings, balance_weight=0)))


def _one_by_one(situation: Situation, jobs: Sequence[Job]) -> Draft:
    """Join each job to the end of the trip where it saves most, or leave it a trip of its own."""
    ended = []
    last = {fueller.vehicle: drive(situation, fueller, ()) for fueller in situation.fuellers}
    for job in jobs:
        options: list[tuple[float, Trip, list[Trip]]] = []  # added cost, trip, the trip it ends
        for trip in last.values():
            joined = extend(situation, trip, (job,))
            if len(joined.jobs) > len(trip.jobs):
                options.append((joined.cost - trip.cost, joined, []))
            if (own := drive(situation, situation.rested(trip.after), (job,))).jobs:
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
    joins: dict[object, list[Trip]] = {}
    while better is not None:
        trips, cost = better, _cost(better)
        trials = (staff(situation, *m) for m in islice(_merges(situation, trips, joins), TRIALS))
        better = next((trial for trial in trials if _cost(trial) < cost), None)
    return trips


def _merges(
    situation: Situation, trips: list[Trip], joins: dict[object, list[Trip]]
) -> Iterator[Draft]:
    """The plans in which a new trip follows another or is woven into it, greatest saving first.

    A merge leaves most trips as they were, so `joins` remembers each pair that has been timed.
    """
    flights = [tuple(job.flight for job in trip.jobs) for trip in trips]
    starts = [
        (f.place == DEPOT or f.vehicle, f.free, f.shift_end, f.tank_kg, f.skills, f.breaks)
        for f, *_ in trips
    ]
    found = []
    for (i, head), (j, tail) in permutations(enumerate(trips), 2):
        if tail.fueller.place != DEPOT:
            continue
        if (pair := (starts[i], flights[i], flights[j])) not in joins:
            chained = [*head.jobs, *tail.jobs]
            timed = [extend(situation, head, tail.jobs)]
            if (woven := sorted(chained, key=lambda job: job.latest)) != chained:
                timed.append(drive(situation, head.fueller, woven))
            joins[pair] = [trip for trip in timed if len(trip.jobs) == len(chained)]
        found += [(head.cost + tail.cost - joined.cost, i, j, joined) for joined in joins[pair]]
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
