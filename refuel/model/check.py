"""The rule checker.

It shares only the dataclasses with the code that makes schedules. Windows, durations and what
was known when are worked out again in `facts`, so that a mistake there cannot hide itself.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise

from refuel.model.day import DEPOT, Day, Message, Shift
from refuel.model.facts import Facts, is_usable
from refuel.model.schedule import Drive, Fuelling, Schedule

Steps = list[Drive | Fuelling]
ROUNDING_KG = 1e-3


@dataclass(frozen=True)
class Breach:
    """A broken rule, numbered as in docs/model.md."""

    rule: int
    text: str

    def __str__(self) -> str:
        return f"Rule {self.rule}: {self.text}"


def breaches(day: Day, schedule: Schedule) -> list[Breach]:
    """Every way in which a schedule breaks the rules. A sound schedule has none."""
    vehicles = {shift.vehicle for shift in day.shifts}
    steps: Steps = [*schedule.drives, *schedule.fuellings]
    strangers = {f.flight for f in schedule.fuellings} - day.by_name.keys()
    places = {place for drive in schedule.drives for place in (drive.origin, drive.destination)}
    places |= {fuelling.stand for fuelling in schedule.fuellings}
    found = [Breach(1, f"{name} is no flight of the day") for name in sorted(strangers)]
    for name in sorted(({step.vehicle for step in steps} - vehicles) | (places - set(day.travel))):
        found.append(Breach(3, f"{name} is no vehicle or place of the day"))
    if found:
        return found

    told = defaultdict(list)
    for message in sorted(day.messages, key=lambda message: (message.time, message.heard)):
        if is_usable(message, day):
            told[message.subject].append(message)
    flights = {flight.name: Facts(day, flight, told[flight.name], []) for flight in day.flights}
    for fuelling in sorted(schedule.fuellings, key=lambda fuelling: fuelling.start):
        flights[fuelling.flight].visits.append(fuelling)
    stops = {(m.subject, m.time) for m in day.messages if m.field == "out_of_service"}
    stops |= {(s.vehicle, time) for s in day.shifts for name, time in stops if name == s.truck}
    cut_short = {f for f in schedule.fuellings if (f.vehicle, f.end) in stops}
    on_truck: dict[str | None, list[tuple[Shift, Steps]]] = defaultdict(list)
    cut_short |= {f for f in schedule.fuellings if f.owed_kg and flights[f.flight].is_confirmed(f)}
    steps.sort(key=lambda step: (step.trip, step.start, step.end))
    for shift in day.shifts:
        own = [step for step in steps if step.vehicle == shift.vehicle]
        trips = [list(trip) for _, trip in groupby(own, key=lambda step: step.trip)]
        manual = schedule.method == "manual" and not schedule.custom
        found += _rests(day, shift, trips, manual=manual)
        for name in filter(None, dict.fromkeys([shift.vehicle, shift.truck])):
            found += _outages(shift, told[name], own, flights)
        on_truck[shift.truck] += [(shift, trip) for trip in trips if shift.truck]
        for trip in trips:
            jobs = [step for step in trip if isinstance(step, Fuelling)]
            found += _movement(day, shift, trip)
            found += _trip_limits(day, schedule, flights, jobs)
            found += _hours(day, schedule, flights, shift, trip)
            found += _equipment(day, shift, jobs)
            amounts = {job: flights[job.flight].put_kg(job) for job in jobs}
            cut_short |= _tankfuls(day, shift, amounts)
            # A tank may also have been counted empty for a fuelling that late news then undid.
            since = trip[0].start - day.settings.slice_min
            cut_short |= {f for f in jobs if f.owed_kg and _undone(day, schedule, since, f)}
            if (over_kg := sum(amounts.values()) - (shift.tank_kg or math.inf)) > ROUNDING_KG:
                text = f"{_label(shift, trip)} puts in {over_kg:g} kg more than its tank"
                found.append(Breach(8, text))
    for shared in on_truck.values():
        found += _handovers(day, shared)
    for facts in flights.values():
        found += _coverage(facts, len(cut_short.intersection(facts.visits)))
        for fuelling in facts.visits:
            found += () if facts.is_confirmed(fuelling) else _window(facts, fuelling)
    return sorted(found, key=lambda breach: breach.rule)


def _known_until(fuelling: Fuelling) -> float:
    """A dispatcher answers for the news up to the start of fuelling, and hindsight for all."""
    return math.inf if fuelling.committed is None else fuelling.start


def _coverage(facts: Facts, cut_short: int) -> Iterator[Breach]:
    flight, name, visits, orders = facts.flight, facts.flight.name, facts.visits, facts.said("fuel")
    flies = facts.value("cancelled", math.inf, False) == 0
    if not visits:
        yield from [Breach(1, f"{name} is never fuelled")] if flies else []
        return
    if len(visits) > 1 + cut_short + len(orders):
        yield Breach(1, f"{name} is fuelled {len(visits)} times")
    # Each further visit must hook up again.
    hookup_min = 0 if flight.service_min or flight.planned_min else facts.day.settings.hookup_min
    *before, last = lengths = [f.end - f.start for f in visits]
    done_min = last + sum(max(0, length - hookup_min) for length in before)
    versions = (replace(facts, messages=orders[:count]) for count in range(len(orders) + 1))
    *_, minutes = ordered_min = [version.minutes(math.inf, real=True) for version in versions]
    assumed = [fuelling for fuelling in visits if not facts.is_confirmed(fuelling)]
    short_kg = facts.order_kg(math.inf, real=True) - sum(map(facts.put_kg, visits))
    if assumed == visits and ((done_min < minutes and flies) or max(lengths) > max(ordered_min)):
        yield Breach(1, f"{name} is not fuelled for the {minutes} min that it takes")
    elif assumed == visits and flies and short_kg > ROUNDING_KG:
        yield Breach(1, f"{name} is left {short_kg:g} kg short")
    for fuelling in assumed:
        time = _known_until(fuelling)
        if facts.value("cancelled", time, False) != 0:
            yield Breach(1, f"{name} is fuelled although it was cancelled")
        if fuelling.stand != (stand := facts.value("stand", time, flight.stand)):
            yield Breach(1, f"{name} is fuelled at {fuelling.stand}, but stands at {stand}")


def _window(facts: Facts, fuelling: Fuelling) -> Iterator[Breach]:
    name, time = fuelling.flight, _known_until(fuelling)
    earliest, latest = facts.window(fuelling, time)
    # A smaller order, heard late, opens an originating flight's window after fuelling began.
    shortened_min = max(0, facts.heard_by(time).minutes(time) - facts.minutes(time))
    if facts.is_transit or facts.day.settings.windows == "agreement":
        shortened_min = 0
    if (arrival := facts.arrival(math.inf)) is not None and fuelling.start < arrival:
        yield Breach(2, f"{name} starts {arrival - fuelling.start} min before its aircraft is in")
    if fuelling.start < earliest - shortened_min:
        yield Breach(2, f"{name} starts {earliest - fuelling.start} min before its window")
    recorded = (fuelling.earliest, fuelling.latest, fuelling.departure)
    if recorded != (true := (earliest, latest, facts.departure(time))):
        yield Breach(2, f"{name} records the window and departure {recorded}, not {true}")
    elif fuelling.end > facts.leaves(time) and not fuelling.past_departure:
        yield Breach(2, f"{name} is held up, and does not record it")
    if fuelling.committed is None:
        return
    awaited = facts.is_transit and facts.flight.earliest is None
    for field in ("added", "eta") if awaited else ("added",):
        if fuelling.committed < min((m.heard for m in facts.said(field)), default=-math.inf):
            yield Breach(2, f"{name} is committed before its arrival was announced")
    if fuelling.start < fuelling.committed:
        yield Breach(2, f"{name} starts before it was committed")


def _label(shift: Shift, trip: Steps) -> str:
    return f"trip {trip[0].trip} of {shift.label}"


def _movement(day: Day, shift: Shift, trip: Steps) -> Iterator[Breach]:
    label, place, free = _label(shift, trip), DEPOT, trip[0].start
    for step in trip:
        origin = step.origin if isinstance(step, Drive) else step.stand
        if origin != place:
            yield Breach(3, f"{label} jumps from {place} to {origin}")
        if step.start < free:
            yield Breach(3, f"{label} does two things at once at {origin}")
        place, free = step.destination if isinstance(step, Drive) else step.stand, step.end
        if isinstance(step, Drive) and step.end - step.start != day.travel[origin][place]:
            yield Breach(3, f"{label} does not take the driving time from {origin} to {place}")
        if (place == DEPOT) != (step is trip[-1]):
            yield Breach(3, f"{label} must end at the depot, and must not call there before")


def _rests(day: Day, shift: Shift, trips: list[Steps], *, manual: bool) -> Iterator[Breach]:
    # The manual method's exemption holds only as long as it keeps to one flight a trip.
    single = all(sum(isinstance(step, Fuelling) for step in trip) <= 1 for trip in trips)
    for before, after in pairwise(trips):
        gap, label = after[0].start - before[-1].end, shift.label
        if gap < 0:
            yield Breach(3, f"{label} begins trip {after[0].trip} before it is back")
        elif gap < day.settings.rest_min and not (manual and single):
            yield Breach(4, f"{label} rests only {gap} min before trip {after[0].trip}")
        elif gap < day.settings.refill_min and shift.tank_kg is not None:
            yield Breach(8, f"{label} refills for only {gap} min before trip {after[0].trip}")


def _handovers(day: Day, trips: list[tuple[Shift, Steps]]) -> Iterator[Breach]:
    """Among the trips of all the people who drive one truck."""
    trips = sorted(trips, key=lambda pair: pair[1][0].start)
    for (giver, before), (taker, after) in pairwise(trips):
        gap, label = after[0].start - before[-1].end, f"{taker.vehicle} takes {taker.truck}"
        if giver is not taker and gap < 0:
            yield Breach(3, f"{label} while {giver.vehicle} is still out with it")
        elif giver is not taker and gap < day.settings.refill_min and taker.tank_kg is not None:
            yield Breach(8, f"{label} from {giver.vehicle} after only {gap} min of refilling")


def _tankfuls(day: Day, shift: Shift, amounts: dict[Fuelling, float]) -> set[Fuelling]:
    """The visits of a trip that empty the tank, or put in what another tanker would have held."""
    tanks_kg = {other.tank_kg for other in day.shifts if other.tank_kg}
    return {
        job
        for (job, put_kg), drawn_kg in zip(
            amounts.items(), accumulate(amounts.values()), strict=True
        )
        if drawn_kg > (shift.tank_kg or math.inf) - ROUNDING_KG
        or any(abs(put_kg - tank_kg) < ROUNDING_KG for tank_kg in tanks_kg)
    }


def _equipment(day: Day, shift: Shift, jobs: list[Fuelling]) -> Iterator[Breach]:
    for job in jobs:
        if lacking := sorted({*day.by_name[job.flight].needs} - {*shift.skills}):
            yield Breach(9, f"{shift.label} serves {job.flight} without {lacking[0]}")
        if shift.tank_kg is None and job.stand in day.no_hydrant:
            yield Breach(9, f"{shift.label} serves {job.flight} with no hydrant or tank")


def _trip_limits(
    day: Day, schedule: Schedule, flights: dict[str, Facts], jobs: list[Fuelling]
) -> Iterator[Breach]:
    """Rules 5 and 6, for each job after the first, on what was heard when it was committed."""
    for count, (before, job) in enumerate(pairwise(jobs), start=2):
        time = math.inf if job.committed is None else job.committed
        work_min = sum(
            f.end - f.start if f.end <= time else flights[f.flight].expected_min(f, time)
            for f in jobs[:count]
            if not _was_a_remainder(day, schedule, f, time)
        )
        if work_min > day.settings.max_trip_work_min:
            yield Breach(5, f"{job.flight} brings its trip to {work_min} min of fuelling")
        first, second = (flights[f.flight].heard_by(time) for f in (before, job))
        _, latest = first.window(before, _known_until(before))
        wait = second.window(job, time)[0] - latest - first.minutes(time)
        if wait > day.settings.max_wait_min and not _undone(day, schedule, before.committed, job):
            yield Breach(6, f"{job.flight} follows {before.flight} after {wait} min")


def _was_a_remainder(day: Day, schedule: Schedule, job: Fuelling, time: float) -> bool:
    """Whether a job was then only the rest of another's visit, which a late breakdown undid."""
    broken = {
        m.subject
        for m in day.messages
        if m.field == "out_of_service" and m.time < time < m.heard <= job.start
    }
    others = {s.vehicle for s in day.shifts if {s.vehicle, s.truck} & broken} - {job.vehicle}
    return any(
        v.frozen and v.flight == job.flight and v.vehicle in others and v.start < time
        for plan in (schedule.plans if others else ())
        for v in plan.visits
    )


def _undone(day: Day, schedule: Schedule, since: int | None, step: Drive | Fuelling) -> bool:
    """Whether late news can have undone a job that a vehicle got since a time, and before a step.

    Only news of that job's flight can, or of a breakdown. An arrival can whenever it is stamped.
    """
    done = [f for f in schedule.fuellings if f.vehicle == step.vehicle]
    return any(
        (m.time <= step.start and max(m.time, plan.time) < m.heard)
        or (m.field == "eta" and v.start < m.time)
        for plan in schedule.plans
        if (since is None or since <= plan.time) and plan.time <= step.start
        for v in plan.visits
        if v.frozen and v.vehicle == step.vehicle
        if not any(
            f.flight == v.flight and (f.committed or 0) <= plan.time <= f.start for f in done
        )
        for m in day.messages
        if m.subject == v.flight or m.field == "out_of_service"
    )


def _hours(
    day: Day, schedule: Schedule, flights: dict[str, Facts], shift: Shift, trip: Steps
) -> Iterator[Breach]:
    label, left = shift.label, trip[0].start
    if shift.start is not None and left < shift.start:
        yield Breach(7, f"{label} sets out before its shift")
    if any(start <= left < end for start, end in shift.breaks):
        yield Breach(7, f"{label} sets out during a break")
    # Only what no one could foresee excuses a late return: the last job overran, or was undone.
    last, home = trip[-2:][0], trip[-1]
    limits = [(start, "is out during a break") for start, _ in shift.breaks if left < start]
    for limit, fault in [*limits, (shift.end, "is back after its shift")]:
        if limit is None or (over_min := home.end - limit) <= 0:
            continue
        if isinstance(last, Fuelling) and last.committed is not None:
            facts = flights[last.flight]
            known_over = home.start if facts.is_confirmed(last) else last.end
            over_min -= known_over - last.start - facts.expected_min(last, last.start)
        since = next((s.committed for s in reversed(trip) if isinstance(s, Fuelling)), None)
        if over_min > 0 and not _undone(day, schedule, since, home):
            yield Breach(7, f"{label} {fault}")


def _outages(
    shift: Shift, messages: list[Message], steps: Steps, flights: dict[str, Facts]
) -> Iterator[Breach]:
    confirmed = (
        s.end for s in steps if isinstance(s, Fuelling) and flights[s.flight].is_confirmed(s)
    )
    vouched_until = max(confirmed, default=-math.inf)
    service = [m for m in messages if m.field in ("out_of_service", "in_service")]
    for step in steps:
        fields = [m.field for m in service if m.time <= step.start][-1:]
        if isinstance(step, Fuelling):
            fields += [m.field for m in service if step.start < m.time < step.end]
        homeward = isinstance(step, Drive) and step.destination == DEPOT
        if "out_of_service" in fields and not homeward and step.end > vouched_until:
            yield Breach(7, f"{shift.label} works out of service in trip {step.trip}")
