"""The rule checker.

It shares only the dataclasses with the code that makes schedules. Windows, durations and what
was known when are worked out again here, so that a mistake there cannot hide itself.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from numbers import Integral, Real
from typing import Any

from refuel.day import DEPOT, Day, Shift
from refuel.schedule import Drive, Fuelling, Schedule


@dataclass(frozen=True)
class Breach:
    """A broken rule, numbered as in docs/model.md."""

    rule: int
    text: str

    def __str__(self) -> str:
        return f"Rule {self.rule}: {self.text}"


def breaches(day: Day, schedule: Schedule) -> list[Breach]:
    """Every way in which a schedule breaks the rules. A sound schedule has none."""
    facts = _Facts(day, schedule)
    vehicles = {shift.vehicle for shift in day.shifts}
    steps: list[Drive | Fuelling] = [*schedule.drives, *schedule.fuellings]
    strangers = {f.flight for f in schedule.fuellings} - facts.flights.keys()
    places = {place for drive in schedule.drives for place in (drive.origin, drive.destination)}
    places |= {fuelling.stand for fuelling in schedule.fuellings}
    found = [Breach(1, f"{name} is no flight of the day") for name in sorted(strangers)]
    for name in sorted(({step.vehicle for step in steps} - vehicles) | (places - set(day.travel))):
        found.append(Breach(3, f"{name} is no vehicle or place of the day"))
    if found:
        return found

    found += _coverage(facts)
    for fuelling in schedule.fuellings:
        found += _window(facts, fuelling)
    steps.sort(key=lambda step: (step.trip, step.start, step.end))
    for shift in day.shifts:
        own = [step for step in steps if step.vehicle == shift.vehicle]
        trips = [list(trip) for _, trip in groupby(own, key=lambda step: step.trip)]
        found += _rests(day, trips, manual=schedule.method == "manual" and not schedule.custom)
        found += _availability(facts, shift, own)
        for trip in trips:
            found += _movement(day, trip)
            found += _trip_limits(facts, [step for step in trip if isinstance(step, Fuelling)])
    return found


class _Facts:
    """What held for each flight and vehicle at any time, by the messages' own times."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self.day, self.settings = day, day.settings
        self.flights = {flight.name: flight for flight in day.flights}
        self.visits: dict[str, list[Fuelling]] = defaultdict(list)
        for fuelling in sorted(schedule.fuellings, key=lambda fuelling: fuelling.start):
            self.visits[fuelling.flight].append(fuelling)
        self.delays = [(m.time, m.received) for m in day.messages if m.received is not None]
        self.first_heard: dict[tuple[str, str], int] = {}
        self.told: dict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
        for message in sorted(day.messages, key=lambda message: (message.time, message.heard)):
            field, value = message.field, message.value
            if field in ("eta", "etd") and not isinstance(value, Integral):
                continue
            if field == "stand" and (value == DEPOT or value not in day.travel):
                continue
            if field == "fuel" and not (isinstance(value, Real) and 0 <= float(value) <= 500_000):
                continue
            if field == "cancelled":
                value = value != 0
            if field in ("out_of_service", "in_service"):
                field, value = "out_of_service", field == "out_of_service"
            key = message.subject, field
            self.told[key].append((message.time, value))
            self.first_heard[key] = min(message.heard, self.first_heard.get(key, message.heard))

    def value(self, subject: str, field: str, time: float, default: Any = None) -> Any:
        values = [value for told, value in self.told[subject, field] if told <= time]
        return values[-1] if values else default

    def unheard(self, start: float, end: float) -> bool:
        """Whether news of a time up to `end` was still on its way at `start`."""
        return any(time <= end and max(time, start) < received for time, received in self.delays)

    def service_min(self, name: str, time: float, *, real: bool = False) -> int:
        """How long the order that held at a time takes in one visit."""
        flight, settings = self.flights[name], self.settings
        fuel_kg = flight.fuel_kg
        if real and settings.uplift == "actual" and not flight.service_min:
            fuel_kg = self.day.uplift_kg.get(name, fuel_kg)
        return self.minutes(name, self.value(name, "fuel", time, fuel_kg))

    def minutes(self, name: str, fuel_kg: float) -> int:
        flight, settings = self.flights[name], self.settings
        if flight.service_min:
            share = fuel_kg / flight.fuel_kg if flight.fuel_kg > 0 else 1
            return max(1, math.ceil(flight.service_min * share - 5e-10))
        pumping_min = math.ceil(fuel_kg / settings.fuel_rate_kg_per_min - 5e-10)
        return max(1, pumping_min + settings.hookup_min)

    def longest_min(self, name: str, *, real: bool = False) -> int:
        """How long the largest of a flight's orders takes."""
        revised = (self.minutes(name, fuel_kg) for _, fuel_kg in self.told[name, "fuel"])
        return max([self.service_min(name, -math.inf, real=real), *revised])

    def earlier(self, fuelling: Fuelling) -> list[Fuelling]:
        return [other for other in self.visits[fuelling.flight] if other.start < fuelling.start]

    def expected_min(self, fuelling: Fuelling, time: float) -> int:
        """The least that a visit can have been expected to take at a time."""
        done_min = sum(other.end - other.start for other in self.earlier(fuelling))
        return self.service_min(fuelling.flight, time) - done_min

    def departure(self, name: str, time: float) -> int:
        flight = self.flights[name]
        return self.value(name, "etd", time, flight.std if flight.etd is None else flight.etd)

    def awaits_arrival(self, name: str) -> bool:
        flight = self.flights[name]
        return flight.sta is not None and flight.std <= flight.sta + self.settings.max_turn_min

    def window(self, fuelling: Fuelling, time: float) -> tuple[int, int]:
        name = fuelling.flight
        opens, closes = self.formulas(name, time)
        if own := self.flights[name].window:
            first, last = self.formulas(name, -math.inf)
            opens, closes = own[0] + opens - first, own[1] + closes - last
        if earlier := self.earlier(fuelling):
            ordered = (told for told, _ in self.told[name, "fuel"] if told <= time)
            opens = max(opens, earlier[-1].end, *ordered)
            closes = max(closes, opens + self.settings.transit_window_min)
        return opens, max(opens, closes)

    def formulas(self, name: str, time: float) -> tuple[int, int]:
        flight, settings = self.flights[name], self.settings
        if self.awaits_arrival(name):
            width = settings.transit_window_min
            opens = self.value(name, "eta", time, flight.sta)
        else:
            width = settings.originating_window_min
            ready = self.departure(name, time) - settings.departure_margin_min
            closes = (
                ready - self.service_min(name, time) if flight.latest is None else flight.latest
            )
            opens = closes - width
        opens = opens if flight.earliest is None else flight.earliest
        return opens, opens + width if flight.latest is None else max(opens, flight.latest)


def _known_until(fuelling: Fuelling) -> float:
    """A dispatcher answers for the news up to the start of fuelling, and hindsight for all."""
    return math.inf if fuelling.committed is None else fuelling.start


def _coverage(facts: _Facts) -> Iterator[Breach]:
    for name, flight in facts.flights.items():
        visits, cancelled = facts.visits[name], facts.value(name, "cancelled", math.inf)
        if not visits:
            yield from [] if cancelled else [Breach(1, f"{name} is never fuelled")]
            continue
        cut = [f for f in visits if (f.end, True) in facts.told[f.vehicle, "out_of_service"]]
        if len(visits) > 1 + len(cut) + len(facts.told[name, "fuel"]):
            yield Breach(1, f"{name} is fuelled {len(visits)} times")
        # Each further visit must hook up again.
        hookup_min = 0 if flight.service_min else facts.settings.hookup_min
        *before, last = lengths = [f.end - f.start for f in visits]
        done_min = last + sum(max(0, length - hookup_min) for length in before)
        minutes = facts.service_min(name, math.inf, real=True)
        if (done_min < minutes and not cancelled) or max(lengths) > facts.longest_min(
            name, real=True
        ):
            yield Breach(1, f"{name} is not fuelled for the {minutes} min that it takes")
        for fuelling in visits:
            time = _known_until(fuelling)
            if facts.value(name, "cancelled", time):
                yield Breach(1, f"{name} is fuelled although it was cancelled")
            if fuelling.stand != (stand := facts.value(name, "stand", time, flight.stand)):
                yield Breach(1, f"{name} is fuelled at {fuelling.stand}, but stands at {stand}")


def _window(facts: _Facts, fuelling: Fuelling) -> Iterator[Breach]:
    name, time = fuelling.flight, _known_until(fuelling)
    earliest, latest = facts.window(fuelling, time)
    # A smaller order, heard late, opens an originating flight's window after fuelling began.
    excused_min = 0
    if not facts.awaits_arrival(name) and facts.unheard(fuelling.start, fuelling.start):
        excused_min = facts.longest_min(name) - facts.service_min(name, time)
    if fuelling.start < earliest - excused_min:
        yield Breach(2, f"{name} starts {earliest - fuelling.start} min before its window")
    recorded = (fuelling.earliest, fuelling.latest, fuelling.departure)
    if recorded != (true := (earliest, latest, facts.departure(name, time))):
        yield Breach(2, f"{name} records the window and departure {recorded}, not {true}")
    if fuelling.committed is None:
        return
    awaited = facts.awaits_arrival(name) and facts.flights[name].earliest is None
    for field in ("added", "eta") if awaited else ("added",):
        if fuelling.committed < facts.first_heard.get((name, field), -math.inf):
            yield Breach(2, f"{name} is committed before its arrival was announced")
    if fuelling.start < fuelling.committed:
        yield Breach(2, f"{name} starts before it was committed")


def _movement(day: Day, trip: list[Drive | Fuelling]) -> Iterator[Breach]:
    label = f"trip {trip[0].trip} of vehicle {trip[0].vehicle}"
    place, free = DEPOT, trip[0].start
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


def _rests(day: Day, trips: list[list[Drive | Fuelling]], *, manual: bool) -> Iterator[Breach]:
    # The manual method's exemption holds only as long as it keeps to one flight a trip.
    single = all(sum(isinstance(step, Fuelling) for step in trip) <= 1 for trip in trips)
    for before, after in pairwise(trips):
        gap, label = after[0].start - before[-1].end, f"vehicle {after[0].vehicle}"
        if gap < 0:
            yield Breach(3, f"{label} begins trip {after[0].trip} before it is back")
        elif gap < day.settings.rest_min and not (manual and single):
            yield Breach(4, f"{label} rests only {gap} min before trip {after[0].trip}")


def _trip_limits(facts: _Facts, trip: list[Fuelling]) -> Iterator[Breach]:
    """Rules 5 and 6, for each job after the first, on what was known when it was committed."""
    settings = facts.settings
    for count, (before, fuelling) in enumerate(pairwise(trip), start=2):
        time = math.inf if fuelling.committed is None else fuelling.committed
        if facts.unheard(time, fuelling.start):
            continue
        work_min = sum(
            f.end - f.start if f.end <= time else facts.expected_min(f, time) for f in trip[:count]
        )
        if work_min > settings.max_trip_work_min:
            yield Breach(5, f"{fuelling.flight} brings its trip to {work_min} min of fuelling")
        _, latest = facts.window(before, min(time, _known_until(before)))
        earliest, _ = facts.window(fuelling, time)
        wait = earliest - latest - facts.service_min(before.flight, time)
        if wait > settings.max_wait_min:
            yield Breach(6, f"{fuelling.flight} follows {before.flight} after {wait} min")


def _availability(facts: _Facts, shift: Shift, steps: list[Drive | Fuelling]) -> Iterator[Breach]:
    label = f"vehicle {shift.vehicle}"
    if steps and shift.start is not None and steps[0].start < shift.start:
        yield Breach(7, f"{label} sets out before its shift")
    if steps and shift.end is not None:
        # Only the overrun of the very last job, which no one could foresee, excuses overtime.
        last, excused_min = steps[-2:][0], 0
        if isinstance(last, Fuelling) and last.committed is not None:
            excused_min = max(0, last.end - last.start - facts.expected_min(last, last.start))
        unforeseen = facts.unheard(last.start, steps[-1].start)
        if steps[-1].end > shift.end + excused_min and not unforeseen:
            yield Breach(7, f"{label} is back after its shift")
    for step in steps:
        homeward = isinstance(step, Drive) and step.destination == DEPOT
        stops = facts.told[shift.vehicle, "out_of_service"] if isinstance(step, Fuelling) else []
        goes_on = any(out and step.start < time < step.end for time, out in stops)
        if goes_on or (not homeward and facts.value(shift.vehicle, "out_of_service", step.start)):
            yield Breach(7, f"{label} works in trip {step.trip} while out of service")
