"""From a record's entries to a schedule: the jobs' lengths, their trips, fuel and windows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from refuel.dispatch.reasons import with_reasons
from refuel.model.day import (
    CRUMB_KG,
    DEPOT,
    Day,
    Flight,
    Shift,
    pumped_kg,
    service_for,
)
from refuel.model.drives import drives_for
from refuel.model.entry import Entry
from refuel.model.news import by_subject, news_in, outages
from refuel.model.schedule import Fuelling, Schedule
from refuel.model.situation import stay_min
from refuel.model.windows import follow_up, job_of, real_uplift_kg, window_of


def with_recorded_lengths(day: Day, entries: Iterable[Entry]) -> Day:
    """The day in which each flight takes as long as its entries say."""
    lengths = defaultdict(list)
    for entry in entries:
        if entry.end is not None:
            lengths[entry.flight].append(entry.end - entry.start)
    uplift_kg = real_uplift_kg(day)
    flights = []
    for flight in day.flights:
        own = lengths[flight.name]
        fuel_kg = uplift_kg[flight.name]
        if own and not _fuel_explains(own, flight, fuel_kg, day):
            flight = replace(flight, service_min=sum(own), planned_min=None, fuel_kg=fuel_kg)
        flights.append(flight)
    return replace(day, flights=tuple(flights))


def _fuel_explains(lengths: Sequence[int], flight: Flight, fuel_kg: float, day: Day) -> bool:
    """Whether visits last as long as their fuel takes. Each hooks up, and is rounded up."""
    has_own_minutes = flight.service_min or flight.planned_min
    hookup_min = 0 if has_own_minutes else day.settings.hookup_min
    *earlier, last = lengths
    done_min = last + sum(max(0, length - hookup_min) for length in earlier)
    spare_min = done_min - service_for(flight, fuel_kg, day.settings)
    rounding_min = len(earlier)
    return 0 <= spare_min <= rounding_min


def schedule_of(day: Day, entries: Iterable[Entry], *, in_hindsight: bool) -> Schedule:
    """The schedule that the entries stand for, whether or not it keeps the rules.

    A job has the stand and the window that held when it began, or else `in_hindsight` the last.
    """
    entries = sorted(entries, key=attrgetter("start", "flight"))
    visits = _in_their_windows(day, entries, in_hindsight)
    visits = _in_trips(day, visits, [entry.trip for entry in entries])
    visits = _with_fuel(day, visits)
    schedule = Schedule("record", tuple(visits), drives_for(day, visits))
    schedule = with_reasons(day, schedule)
    if in_hindsight:
        return schedule
    committed = (replace(visit, committed=visit.start) for visit in schedule.fuellings)
    return replace(schedule, fuellings=tuple(committed))


def _in_their_windows(day: Day, entries: Iterable[Entry], in_hindsight: bool) -> list[Fuelling]:
    """A visit for each entry, as yet in no trip."""
    told = by_subject(day)
    uplift_kg = real_uplift_kg(day)
    visits: list[Fuelling] = []
    for entry in entries:
        flight = day.by_name[entry.flight]
        until = math.inf if in_hindsight else entry.start
        messages = [message for message in told[flight.name] if message.time <= until]
        job = job_of(flight, day.settings, news_in(messages))
        own = [visit for visit in visits if visit.flight == flight.name]
        if before := [visit for visit in own if visit.start < entry.start]:
            opens = before[-1].end
            if not in_hindsight:
                orders = [message.time for message in messages if message.field == "fuel"]
                opens = max([opens, *orders])
            job = follow_up(job, opens, day.settings)
        end = entry.end
        if end is None:
            end = entry.start + service_for(flight, uplift_kg[flight.name], day.settings)
        visit = Fuelling(
            flight.name,
            job.stand,
            entry.vehicle,
            trip=0,
            start=entry.start,
            end=end,
            **window_of(job),
        )
        visits.append(visit)
    return visits


def _in_trips(day: Day, visits: Sequence[Fuelling], labels: Sequence[str]) -> list[Fuelling]:
    """The visits in numbered trips: as they are labelled, or else with a rest wherever one fits."""
    shifts = {shift.vehicle: shift for shift in day.shifts}
    last: dict[str, tuple[Fuelling, str]] = {}
    numbered = []
    for visit, label in zip(visits, labels, strict=True):
        trip = 1
        if visit.vehicle in last:
            before, label_before = last[visit.vehicle]
            if label and label_before:
                went_home = label != label_before
            else:
                went_home = _could_rest(day, shifts[visit.vehicle], before, visit)
            trip = before.trip + 1 if went_home else before.trip
        numbered.append(replace(visit, trip=trip))
        last[visit.vehicle] = numbered[-1], label
    return numbered


def _could_rest(day: Day, shift: Shift, before: Fuelling, after: Fuelling) -> bool:
    home = before.end + day.travel[before.stand][DEPOT]
    must_leave = after.start - day.travel[DEPOT][after.stand]
    return must_leave - home >= stay_min(shift, day.settings)


def _with_fuel(day: Day, visits: Sequence[Fuelling]) -> list[Fuelling]:
    """The visits with what each put in, so that together they put in all of a flight's fuel."""
    tanks_kg = {shift.vehicle: shift.tank_kg or math.inf for shift in day.shifts}
    breakdowns = set()
    for vehicle, spans in outages(day).items():
        for broke_down, _ in spans:
            breakdowns.add((vehicle, broke_down))
    to_come = defaultdict(list)
    for visit in visits:
        to_come[visit.flight].append(visit)
    left_kg = real_uplift_kg(day)
    drawn_kg: dict[tuple[str, int], float] = defaultdict(float)
    filled = []
    for visit in visits:
        later = to_come[visit.flight][1:]
        to_come[visit.flight] = later
        trip = visit.vehicle, visit.trip
        fuel_kg = left_kg[visit.flight]
        if later:
            visit = replace(visit, interrupted=(visit.vehicle, visit.end) in breakdowns)
            room_kg = max(0, tanks_kg[visit.vehicle] - drawn_kg[trip])
            fuel_kg = _part_kg(day, visit, later, fuel_kg, room_kg)
        left_kg[visit.flight] -= fuel_kg
        drawn_kg[trip] += fuel_kg
        ran_dry = drawn_kg[trip] > tanks_kg[visit.vehicle] - CRUMB_KG
        owed_kg = left_kg[visit.flight] if ran_dry else 0
        filled.append(replace(visit, fuel_kg=fuel_kg, owed_kg=owed_kg))
    return filled


def _part_kg(
    day: Day, visit: Fuelling, later: Sequence[Fuelling], left_kg: float, room_kg: float
) -> float:
    """What a visit put in that `later` ones follow, as far as tanks and minutes show it."""
    most_kg = min(left_kg, room_kg)
    by_minutes_kg = pumped_kg(day.by_name[visit.flight], visit.end - visit.start, day.settings)
    if visit.interrupted:
        return min(most_kg, by_minutes_kg)
    if tankful_kg := _tankful_kg(day, visit):
        return min(most_kg, tankful_kg)
    later_kg = [_tankful_kg(day, each) for each in later]
    remainder_kg = left_kg - sum(later_kg)
    if all(later_kg) and 0 < remainder_kg <= room_kg:
        return remainder_kg
    if room_kg < left_kg:
        return room_kg
    return min(most_kg, by_minutes_kg)


def _tankful_kg(day: Day, visit: Fuelling) -> float:
    """The load of a tanker of the fleet that takes just as long as a visit did, or else 0."""
    flight = day.by_name[visit.flight]
    tanks_kg = [shift.tank_kg for shift in day.shifts if shift.tank_kg]
    for tank_kg in tanks_kg:
        if service_for(flight, tank_kg, day.settings) == visit.end - visit.start:
            return tank_kg
    return 0
