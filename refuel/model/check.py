"""The rule checker.

It shares only the dataclasses with the code that makes schedules. Windows, durations and what
was known when are worked out again in `facts`, so that a mistake there cannot hide itself.
"""

import math
from collections.abc import Iterator
from itertools import accumulate

from refuel.model.breach import ROUNDING_KG, Breach
from refuel.model.check_flights import flight_breaches
from refuel.model.check_trips import fleet_breaches
from refuel.model.day import Day
from refuel.model.evidence import Evidence, Trip
from refuel.model.schedule import Fuelling, Schedule


def breaches(day: Day, schedule: Schedule) -> list[Breach]:
    """Every way in which a schedule breaks the rules. A sound schedule has none."""
    day = schedule.day_for(day)
    if strangers := list(_strangers(day, schedule)):
        return strangers
    evidence = Evidence(day, schedule)
    found = list(fleet_breaches(evidence))
    cut_short = _cut_short(evidence)
    for facts in evidence.flights.values():
        found += flight_breaches(facts, len(cut_short.intersection(facts.visits)))
    return sorted(found, key=lambda breach: breach.rule)


def _strangers(day: Day, schedule: Schedule) -> Iterator[Breach]:
    """The flights, vehicles and places that the day lacks. No other rule can be judged with any."""
    flights = {fuelling.flight for fuelling in schedule.fuellings}
    for name in sorted(flights - day.by_name.keys()):
        yield Breach(1, f"{name} is no flight of the day")
    vehicles = {fuelling.vehicle for fuelling in schedule.fuellings}
    places = {fuelling.stand for fuelling in schedule.fuellings}
    for drive in schedule.drives:
        vehicles.add(drive.vehicle)
        places.update((drive.origin, drive.destination))
    vehicles -= {shift.vehicle for shift in day.shifts}
    places -= day.travel.keys()
    for name in sorted(vehicles | places):
        yield Breach(3, f"{name} is no vehicle or place of the day")


def _cut_short(evidence: Evidence) -> set[Fuelling]:
    """The visits that had good cause to leave some of a flight's fuel to another."""
    found = _stopped_by_breakdowns(evidence)
    for trips in evidence.trips.values():
        for trip in trips:
            found |= _tankfuls(evidence, trip)
            found |= _left_owing_for_cause(evidence, trip)
    return found


def _stopped_by_breakdowns(evidence: Evidence) -> set[Fuelling]:
    stops = {(message.subject, message.time) for message in evidence.breakdowns}
    trucks = {shift.vehicle: shift.truck for shift in evidence.day.shifts}
    return {
        visit
        for visit in evidence.schedule.fuellings
        if (visit.vehicle, visit.end) in stops or (trucks[visit.vehicle], visit.end) in stops
    }


def _tankfuls(evidence: Evidence, trip: Trip) -> set[Fuelling]:
    """The visits of a trip that empty the tank, or put in what another tanker would have held."""
    own_tank_kg = trip.shift.tank_kg or math.inf
    tanks_kg = {shift.tank_kg for shift in evidence.day.shifts if shift.tank_kg}
    amounts = evidence.amounts_kg(trip)
    found = set()
    for visit, drawn_kg in zip(amounts, accumulate(amounts.values()), strict=True):
        is_a_tankful = any(abs(amounts[visit] - tank_kg) < ROUNDING_KG for tank_kg in tanks_kg)
        if is_a_tankful or drawn_kg > own_tank_kg - ROUNDING_KG:
            found.add(visit)
    return found


def _left_owing_for_cause(evidence: Evidence, trip: Trip) -> set[Fuelling]:
    """The visits that left fuel owed, and were confirmed so or were misled by late news.

    A tank may have been counted empty for a fuelling that such news then undid.
    """
    since = trip.start - evidence.day.settings.slice_min
    owing = [visit for visit in trip.visits if visit.owed_kg]
    return {
        visit
        for visit in owing
        if evidence.is_confirmed(visit) or evidence.may_have_lost_a_job(since, visit)
    }
