"""What each fueller does when, as spans for a chart with a row for each."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from refuel.model.day import Day, Shift
from refuel.model.hours import stints
from refuel.model.news import outages
from refuel.model.schedule import Drive, Fuelling, Schedule, is_excused_rests

# Minutes beyond either edge of any chart.
_BEFORE_ALL = -2880
_AFTER_ALL = 4320


class Span(NamedTuple):
    row: int
    start: float
    end: float


def rows_of(day: Day) -> dict[str, int]:
    """Each fueller's row."""
    return {shift.vehicle: row for row, shift in enumerate(day.shifts)}


def who(day: Day) -> str:
    """What a row is: a person, if the fleet lists people."""
    return "fueller" if any(shift.truck for shift in day.shifts) else "vehicle"


def hours(shift: Shift, first: int, last: int) -> tuple[int, int]:
    """A shift's start and end, with `first` and `last` for the ends that are open."""
    start = first if shift.start is None else shift.start
    end = last if shift.end is None else shift.end
    return start, end


def activities(day: Day, schedule: Schedule, now: int | None = None) -> dict[str, list[Span]]:
    """The spans of each activity. Where two overlap, the first says best what someone is doing.

    With `now`, they are the work and the rests that had begun, and the absences that were known.
    """
    trips = _trips(schedule)
    found = defaultdict(list)
    for row, shift in enumerate(day.shifts):
        own = trips[shift.vehicle]
        doings = [doing for trip in own for doing in _on_trip(trip)]
        # At any moment more work may come. Of a whole day we know that the last rest is idle.
        doings += _at_depot(day, schedule, shift, own, after_last=now is not None)
        for activity, start, end in doings:
            if now is None or start <= now:
                found[activity].append(Span(row, start, end))

    if now is not None:
        heard = [message for message in day.messages if message.heard <= now]
        day = replace(day, messages=tuple(heard))
    out = outages(day)
    for row, shift in enumerate(day.shifts):
        for activity, start, end in _absences(shift, out[shift.vehicle]):
            found[activity].append(Span(row, start, end))

    order = ["fuelling", "late", "driving", "waiting"]
    order += ["out of service", "off shift", "break", "refilling", "resting"]
    return {activity: found[activity] for activity in order}


class _Doing(NamedTuple):
    activity: str
    start: float
    end: float


_Trip = list[Drive | Fuelling]


def _trips(schedule: Schedule) -> dict[str, list[_Trip]]:
    """Each vehicle's trips in order, each with its steps in order."""
    steps: _Trip = [*schedule.drives, *schedule.fuellings]
    by_trip = defaultdict(list)
    for step in sorted(steps, key=lambda step: (step.start, step.end)):
        by_trip[step.vehicle, step.trip].append(step)
    trips = defaultdict(list)
    for (vehicle, _), trip in by_trip.items():
        trips[vehicle].append(trip)
    return trips


def _on_trip(trip: _Trip) -> Iterator[_Doing]:
    for step in trip:
        if isinstance(step, Drive):
            yield _Doing("driving", step.start, step.end)
        else:
            yield _Doing("late" if step.late_min else "fuelling", step.start, step.end)
    for step, following in pairwise(trip):
        yield _Doing("waiting", step.end, following.start)


def _at_depot(
    day: Day, schedule: Schedule, shift: Shift, trips: list[_Trip], *, after_last: bool
) -> Iterator[_Doing]:
    """The rest and the refill that must follow each trip."""
    is_excused = is_excused_rests(schedule.method, schedule.custom)
    rest_min = 0 if is_excused else day.settings.rest_min
    returns = [trip[-1].end for trip in trips]
    next_starts: list[float] = [trip[0].start for trip in trips[1:]]
    if after_last:
        next_starts.append(math.inf if shift.end is None else shift.end)
    for back, again in zip(returns, next_starts, strict=False):
        yield _Doing("resting", back, min(again, back + rest_min))
        if shift.tank_kg:
            yield _Doing("refilling", back, back + day.settings.refill_min)


def _absences(shift: Shift, out: list[tuple[int, int | None]]) -> Iterator[_Doing]:
    """When a fueller is off shift, on a break or out of service."""
    went_home = _BEFORE_ALL
    for stint in stints(shift):
        start, end = hours(stint, _BEFORE_ALL, _AFTER_ALL)
        yield _Doing("off shift", went_home, start)
        for pause in stint.breaks:
            yield _Doing("break", *pause)
        went_home = end
    yield _Doing("off shift", went_home, _AFTER_ALL)
    for left, back in out:
        yield _Doing("out of service", left, _AFTER_ALL if back is None else back)
