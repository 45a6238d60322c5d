"""The flights that were fuelled late or held up, as the report lists them."""

from collections import defaultdict
from dataclasses import dataclass

from refuel.model.day import Day, Shift
from refuel.model.schedule import Fuelling, Schedule
from refuel.model.score import delays


@dataclass(frozen=True)
class Setback:
    """What went wrong for one flight, over all the visits to it."""

    late_min: int
    held_up_min: int
    delay_min: int
    why: str
    visit: Fuelling
    """The one that `why` is about: the first that was late, or else the last."""
    shift: Shift
    """Who made that visit."""


def setbacks(day: Day, schedule: Schedule) -> list[Setback]:
    """One for each flight that was late, held up or delayed, in order of time."""
    visits = defaultdict(list)
    for visit in sorted(schedule.fuellings, key=lambda visit: (visit.start, visit.flight)):
        visits[visit.flight].append(visit)
    shifts = {shift.vehicle: shift for shift in day.shifts}
    held_min = held_up_min(schedule)
    delay_min = delays(day, schedule)

    found = []
    for flight, own in visits.items():
        late = [visit for visit in own if visit.late_min]
        visit = late[0] if late else own[-1]
        setback = Setback(
            late_min=sum(each.late_min for each in late),
            held_up_min=held_min[flight],
            delay_min=delay_min.get(flight, 0),
            why=visit.late_reason if late else _why_held_up(own),
            visit=visit,
            shift=shifts[visit.vehicle],
        )
        if setback.late_min or setback.held_up_min or setback.delay_min:
            found.append(setback)
    return found


def held_up_min(schedule: Schedule) -> dict[str, int]:
    """For each flight, how long its fuelling went on after it would otherwise have left."""
    minutes: dict[str, int] = {}
    for visit in schedule.fuellings:
        over_min = visit.end - _leaves(visit)
        minutes[visit.flight] = max(minutes.get(visit.flight, 0), over_min)
    return minutes


def _leaves(visit: Fuelling) -> int:
    return visit.departure + visit.knock_on_min


def _why_held_up(visits: list[Fuelling]) -> str:
    """Why a flight was held up although each visit to it started in its window."""
    last = visits[-1]
    if len(visits) > 1:
        return "it needed a further visit, which ended after the departure"
    if last.earliest + (last.end - last.start) > _leaves(last):
        return "fuelling took longer than the whole time from its window's opening to the departure"
    return "fuelling started in its window, but too late to end before the departure"
