"""Clarke and Wright's savings, on the paper's trip cost and with its assignment of fuellers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, permutations
from operator import itemgetter

from refuel.methods.assignment import Logbook, Trip, assign, drive, extend, staff, trip_cost
from refuel.methods.choosing import cheapest
from refuel.model.day import DEPOT, Job
from refuel.model.situation import Duties, Fueller, Situation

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
    due = situation.due
    plans = []
    if len(due) <= CROWD:
        each_alone: Draft = {}, [(job,) for job in due]
        plans.append(_merged(situation, each_alone))
    if not plans or _falls_short(plans[0], due):
        quickest = sorted(due, key=lambda job: (max(job.latest, situation.now), job.service_min))
        orders = [due] if tuple(quickest) == due else [due, tuple(quickest)]
        for jobs in orders:
            plans.append(_merged(situation, _one_by_one(situation, jobs)))
    continuing, new = _draft(min(plans, key=_cost))
    return assign(situation, continuing, new)


def untargeted_savings(situation: Situation) -> Duties:
    """Savings on driving and lateness alone, which is the simple rule that drives least."""
    return savings(replace(situation, settings=replace(situation.settings, balance_weight=0)))


def _one_by_one(situation: Situation, jobs: Sequence[Job]) -> Draft:
    """Join each job to the end of the trip where it saves most, or leave it a trip of its own."""
    ended = []
    ends = {
        fueller.vehicle: _ends(situation, drive(situation, fueller, ()))
        for fueller in situation.fuellers
    }
    for job in jobs:
        trip = _cheapest_with(situation, chain.from_iterable(ends.values()), job)
        if trip is None:
            continue
        last = ends[trip.fueller.vehicle][0]
        if trip.fueller is not last.fueller:
            ended.append(last)
        ends[trip.fueller.vehicle] = _ends(situation, trip)
    last_trips = [own[0] for own in ends.values()]
    return _draft(ended + last_trips)


def _ends(situation: Situation, last: Trip) -> list[Trip]:
    """Where a fueller's next job can go: on their `last` trip, or on a new one after it."""
    if last.after.place == DEPOT:
        return [last]
    return [last, drive(situation, situation.rested(last.after), ())]


def _cheapest_with(situation: Situation, trips: Iterable[Trip], job: Job) -> Trip | None:
    """The trip to whose cost a job adds least, with the job at its end."""
    settings = situation.settings
    travel = situation.travel
    home_min = travel[job.stand][DEPOT]
    alone = trip_cost(settings, travel[DEPOT][job.stand] + home_min, job.service_min, 0)

    def floor(trip: Trip) -> float:
        after = trip.after
        late_min = max(0, after.free - job.latest)
        if after.place == DEPOT:
            return alone + settings.late_penalty * late_min
        travel_min = trip.travel_min + travel[after.place][job.stand] + home_min
        work_min = after.trip_work_min + job.service_min
        return trip_cost(settings, travel_min, work_min, trip.late_min + late_min) - trip.cost

    def trial(trip: Trip) -> tuple[float, Trip] | None:
        if _has_no_room(situation, trip, job.service_min):
            return None
        longer = extend(situation, trip, (job,))
        if len(longer.jobs) == len(trip.jobs):
            return None
        return longer.cost - trip.cost, longer

    return cheapest(trips, floor, trial)


def _merged(situation: Situation, draft: Draft) -> list[Trip]:
    """Merge the two trips that save most, again and again.

    A merge is kept only if the slice costs less once fuellers are assigned afresh. So when
    fuellers are short, trips merge even at a loss in driving, as one would otherwise wait.
    """
    logbook = Logbook(situation)
    joins: dict[object, list[Trip]] = {}
    trips = staff(situation, *draft, logbook)
    while True:
        cost = _cost(trips)
        for merge in islice(_merges(situation, trips, joins), TRIALS):
            trial = staff(situation, *merge, logbook)
            if _cost(trial) < cost:
                trips = trial
                break
        else:
            return trips


def _merges(
    situation: Situation, trips: list[Trip], joins: dict[object, list[Trip]]
) -> Iterator[Draft]:
    """The plans in which a new trip follows another or is woven into it, greatest saving first.

    A merge leaves most trips as they were, so `joins` remembers each pair that has been timed.
    """
    flights = [tuple(job.flight for job in trip.jobs) for trip in trips]
    starts = [_starting_point(trip.fueller) for trip in trips]
    found = []
    for (i, head), (j, tail) in permutations(enumerate(trips), 2):
        if tail.fueller.place != DEPOT:
            continue
        pair = (starts[i], flights[i], flights[j])
        if pair not in joins:
            joins[pair] = _joined(situation, head, tail)
        for joined in joins[pair]:
            saving = head.cost + tail.cost - joined.cost
            found.append((saving, joined, (i, j)))
    by_saving = sorted(found, key=itemgetter(0), reverse=True)
    for _, joined, merged in by_saving:
        others = [trip for k, trip in enumerate(trips) if k not in merged]
        yield _draft([joined, *others])


def _starting_point(fueller: Fueller) -> tuple[object, ...]:
    """All that a trip's timing takes from its fueller. At the depot, their name is none of it."""
    name = None if fueller.place == DEPOT else fueller.vehicle
    return name, fueller.free, fueller.shift_end, fueller.tank_kg, fueller.skills, fueller.breaks


def _joined(situation: Situation, head: Trip, tail: Trip) -> list[Trip]:
    """The single trips that hold the jobs of two: one after the other, or in order of window."""
    if _has_no_room(situation, head, tail.after.trip_work_min):
        return []
    chained = [*head.jobs, *tail.jobs]
    woven = sorted(chained, key=lambda job: job.latest)
    timed = [extend(situation, head, tail.jobs)]
    if woven != chained:
        timed.append(drive(situation, head.fueller, woven))
    return [trip for trip in timed if len(trip.jobs) == len(chained)]


def _has_no_room(situation: Situation, trip: Trip, work_min: int) -> bool:
    """Whether rule 5 bars so much more fuelling, which is quicker to ask than to try."""
    has_a_job = trip.after.follow_until is not None
    return has_a_job and trip.after.trip_work_min + work_min > situation.settings.max_trip_work_min


def _falls_short(trips: Sequence[Trip], due: Sequence[Job]) -> bool:
    """Whether a plan is late for a job, or leaves one out."""
    return any(trip.late_min for trip in trips) or _served(trips) < len(due)


def _served(trips: Sequence[Trip]) -> int:
    return sum(len(trip.jobs) for trip in trips)


def _cost(trips: Sequence[Trip]) -> tuple[int, float]:
    """Serving more jobs comes before any saving."""
    return -_served(trips), sum(trip.cost for trip in trips)


def _draft(trips: Sequence[Trip]) -> Draft:
    continuing = {trip.fueller.vehicle: trip.jobs for trip in trips if trip.fueller.place != DEPOT}
    return continuing, [trip.jobs for trip in trips if trip.fueller.place == DEPOT]
