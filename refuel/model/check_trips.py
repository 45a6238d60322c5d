"""The checker's rules 3 to 9: what a fueller and their vehicle may do."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from refuel.model.breach import ROUNDING_KG, Breach
from refuel.model.day import DEPOT, Day, Shift
from refuel.model.evidence import Evidence, Trip
from refuel.model.facts import known_until
from refuel.model.schedule import Drive, Fuelling, is_excused_rests


def fleet_breaches(evidence: Evidence) -> Iterator[Breach]:
    """The breaches of each fueller in turn, and then those between people who share a truck."""
    day = evidence.day
    on_truck: dict[str, list[Trip]] = defaultdict(list)
    for shift in day.shifts:
        trips = evidence.trips[shift.vehicle]
        yield from _rests(evidence, shift)
        yield from _outages(evidence, shift, shift.vehicle)
        if shift.truck and shift.truck != shift.vehicle:
            yield from _outages(evidence, shift, shift.truck)
        for trip in trips:
            yield from _movement(day, trip)
            yield from _trip_limits(evidence, trip)
            yield from _hours(evidence, trip)
            yield from _equipment(day, trip)
            yield from _tank(evidence, trip)
        if shift.truck:
            on_truck[shift.truck] += trips
    for shared in on_truck.values():
        yield from _handovers(day, shared)


def _movement(day: Day, trip: Trip) -> Iterator[Breach]:
    label = trip.label
    place = DEPOT
    free = trip.start
    for step in trip.steps:
        if isinstance(step, Drive):
            origin, destination = step.origin, step.destination
        else:
            origin = destination = step.stand
        if origin != place:
            yield Breach(3, f"{label} jumps from {place} to {origin}")
        if step.start < free:
            yield Breach(3, f"{label} does two things at once at {origin}")
        place = destination
        free = step.end
        if isinstance(step, Drive) and step.end - step.start != day.travel[origin][place]:
            yield Breach(3, f"{label} does not take the driving time from {origin} to {place}")
        is_last = step is trip.steps[-1]
        if (place == DEPOT) != is_last:
            yield Breach(3, f"{label} must end at the depot, and must not call there before")


def _rests(evidence: Evidence, shift: Shift) -> Iterator[Breach]:
    settings = evidence.day.settings
    trips = evidence.trips[shift.vehicle]
    keeps_to_one_flight = all(len(trip.visits) <= 1 for trip in trips)
    schedule = evidence.schedule
    is_excused = keeps_to_one_flight and is_excused_rests(schedule.method, schedule.custom)
    for before, after in pairwise(trips):
        gap = after.start - before.end
        if gap < 0:
            yield Breach(3, f"{shift.label} begins trip {after.number} before it is back")
        elif gap < settings.rest_min and not is_excused:
            yield Breach(4, f"{shift.label} rests only {gap} min before trip {after.number}")
        elif gap < settings.refill_min and shift.tank_kg is not None:
            yield Breach(8, f"{shift.label} refills for only {gap} min before trip {after.number}")


def _handovers(day: Day, trips: list[Trip]) -> Iterator[Breach]:
    """Among the trips of all the people who drive one truck."""
    for before, after in pairwise(sorted(trips, key=lambda trip: trip.start)):
        giver, taker = before.shift, after.shift
        if giver is taker:
            continue
        gap = after.start - before.end
        label = f"{taker.vehicle} takes {taker.truck}"
        if gap < 0:
            yield Breach(3, f"{label} while {giver.vehicle} is still out with it")
        elif gap < day.settings.refill_min and taker.tank_kg is not None:
            yield Breach(8, f"{label} from {giver.vehicle} after only {gap} min of refilling")


def _tank(evidence: Evidence, trip: Trip) -> Iterator[Breach]:
    drawn_kg = sum(evidence.amounts_kg(trip).values())
    tank_kg = trip.shift.tank_kg or math.inf
    over_kg = drawn_kg - tank_kg
    if over_kg > ROUNDING_KG:
        yield Breach(8, f"{trip.label} puts in {over_kg:g} kg more than its tank")


def _equipment(day: Day, trip: Trip) -> Iterator[Breach]:
    shift = trip.shift
    for visit in trip.visits:
        if lacking := set(day.by_name[visit.flight].needs) - set(shift.skills):
            yield Breach(9, f"{shift.label} serves {visit.flight} without {min(lacking)}")
        if shift.tank_kg is None and visit.stand in day.no_hydrant:
            yield Breach(9, f"{shift.label} serves {visit.flight} with no hydrant or tank")


def _trip_limits(evidence: Evidence, trip: Trip) -> Iterator[Breach]:
    """Rules 5 and 6, for each job after the first, on what was heard when it was committed."""
    settings = evidence.day.settings
    visits = trip.visits
    for place in range(1, len(visits)):
        before = visits[place - 1]
        job = visits[place]
        so_far = visits[: place + 1]
        time = math.inf if job.committed is None else job.committed
        work_min = sum(_work_as_known(evidence, visit, time) for visit in so_far)
        if work_min > settings.max_trip_work_min:
            yield Breach(5, f"{job.flight} brings its trip to {work_min} min of fuelling")
        wait = _wait_as_known(evidence, before, job, time)
        if wait > settings.max_wait_min and not evidence.may_have_lost_a_job(before.committed, job):
            yield Breach(6, f"{job.flight} follows {before.flight} after {wait} min")


def _work_as_known(evidence: Evidence, visit: Fuelling, time: float) -> int:
    """The least that a visit can have counted towards its trip's fuelling at a time."""
    if evidence.was_a_remainder(visit, time):
        return 0
    if visit.end <= time:
        return visit.end - visit.start
    return evidence.flights[visit.flight].expected_min(visit, time)


def _wait_as_known(evidence: Evidence, before: Fuelling, job: Fuelling, time: float) -> int:
    """From the latest end of one job until the window of the next opens, as heard by a time."""
    first = evidence.flights[before.flight].heard_by(time)
    second = evidence.flights[job.flight].heard_by(time)
    _, latest = first.window(before, known_until(before))
    opens, _ = second.window(job, time)
    return opens - latest - first.minutes(time)


def _hours(evidence: Evidence, trip: Trip) -> Iterator[Breach]:
    shift = trip.shift
    if shift.start is not None and trip.start < shift.start:
        yield Breach(7, f"{shift.label} sets out before its shift")
    if any(start <= trip.start < end for start, end in shift.breaks):
        yield Breach(7, f"{shift.label} sets out during a break")
    for start, _ in shift.breaks:
        if trip.start < start and _is_back_too_late(evidence, trip, start):
            yield Breach(7, f"{shift.label} is out during a break")
    if shift.end is not None and _is_back_too_late(evidence, trip, shift.end):
        yield Breach(7, f"{shift.label} is back after its shift")


def _is_back_too_late(evidence: Evidence, trip: Trip, limit: int) -> bool:
    """Only what no one could foresee excuses a late return: the last job overran, or was undone."""
    if trip.end <= limit or trip.end - _overrun_min(evidence, trip) <= limit:
        return False
    since = trip.visits[-1].committed if trip.visits else None
    return not evidence.may_have_lost_a_job(since, trip.steps[-1])


def _overrun_min(evidence: Evidence, trip: Trip) -> int:
    """How much longer than a dispatcher expected the job took from which a trip went home."""
    home = trip.steps[-1]
    last = trip.steps[-2] if len(trip.steps) > 1 else home
    if not isinstance(last, Fuelling) or last.committed is None:
        return 0
    known_over = home.start if evidence.is_confirmed(last) else last.end
    expected_min = evidence.flights[last.flight].expected_min(last, last.start)
    return known_over - last.start - expected_min


def _outages(evidence: Evidence, shift: Shift, subject: str) -> Iterator[Breach]:
    """The work that a fueller did while the `subject`, they or their truck, was out of service."""
    service = [
        message
        for message in evidence.told[subject]
        if message.field in ("out_of_service", "in_service")
    ]
    trips = evidence.trips[shift.vehicle]
    confirmed = [visit for trip in trips for visit in trip.visits if evidence.is_confirmed(visit)]
    vouched_until = max((visit.end for visit in confirmed), default=-math.inf)
    steps = [step for trip in trips for step in trip.steps]
    for step in steps:
        is_homeward = isinstance(step, Drive) and step.destination == DEPOT
        if is_homeward or step.end <= vouched_until:
            continue
        before = [message for message in service if message.time <= step.start]
        holding = before[-1:]
        if isinstance(step, Fuelling):
            holding += [message for message in service if step.start < message.time < step.end]
        if any(message.field == "out_of_service" for message in holding):
            yield Breach(7, f"{shift.label} works out of service in trip {step.trip}")
