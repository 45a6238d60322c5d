"""One day's shifts from the fleet's rows: who is at work, on which vehicle, and when they eat."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, count, cycle, islice, pairwise
from typing import Any

import pandas as pd

from refuel.inputs.building.fleet import Fleet
from refuel.inputs.building.work import Work
from refuel.inputs.cells.files import Note
from refuel.inputs.meaning.times import DAY, MINUTE
from refuel.model.day import Shift, clock
from refuel.model.errors import InputError
from refuel.model.meals import Attendance, Kit, place_meals

EARLY_MIN = 30
"""How far before its timetable a day's work may well reach."""
LATE_MIN = 120
"""How far after it."""
ADDED_MEAL_MIN = 120
"""How far an added vehicle's break may lie from that of the vehicle that it repeats."""


@dataclass(frozen=True)
class _Part(Attendance):
    """A row of the fleet in minutes of the day that is planned."""

    row: int
    days_later: int
    """From the day that is planned to this row's own."""
    name: str
    truck: str

    def overlaps(self, other: "_Part") -> bool:
        return self.start < other.end and other.start < self.end


def shifts_on(
    fleet: Fleet, midnight: pd.Timestamp, vehicles: int, work: Work, notes: list[Note]
) -> tuple[Shift, ...]:
    """A day's shifts for `vehicles`: the first of the fleet, or more who repeat its shifts.

    The day's `work` decides where a break that may move is placed, and whether the day reaches
    into the shifts before and after it. `notes` is told of both.
    """
    parts = list(_parts(fleet, fleet.vehicles[:vehicles], midnight, work))
    parts, overdue = _within_reach(parts, work)
    parts = _without_clashes(parts, fleet.file)
    parts += _added(parts, fleet, vehicles)
    parts, said = _one_truck_each(parts)

    meals = place_meals(parts, work.timetable)
    if placed := [f"{part.name} at {clock(meals[part])}" for part in parts if part.may_move]:
        said.append(f"Breaks are staggered where the timetable is quiet: {', '.join(placed)}.")
    if overdue:
        cause = f"The day's last shift may end too soon for {', '.join(overdue)}."
        said.append(f"{cause} The next day's first is therefore planned too.")
    notes += [Note(fleet.file, None, midnight.date(), "shift", text) for text in said]

    by_name = defaultdict(list)
    for part in parts:
        by_name[part.name].append(part)
    return tuple(_joined(own, meals, fleet.has_people) for own in by_name.values())


def _parts(
    fleet: Fleet, vehicles: list[str], midnight: pd.Timestamp, work: Work
) -> Iterator[_Part]:
    """The rows of this day, earlier ones that last into its work, and those that may follow it."""
    last_opens = max((job.earliest for job, _ in work.turned_out), default=0)
    days_ahead = max(0, last_opens // 1440) + 1
    days = [midnight + n * DAY for n in (0, -1, *range(1, days_ahead + 1))]

    table = fleet.rows[fleet.rows["vehicle"].isin(vehicles)]
    lasts_until_today = (table["date"] < midnight) & (table["date"] + table["end"] > midnight)
    near = table["date"].isna() | table["date"].isin(days) | lasts_until_today
    rows: list[Any] = list(table[near].itertuples())
    # What is said of someone for a date wins over their rows for every day.
    dated = {(row.name, row.date) for row in rows} | fleet.dates_off

    for row in rows:
        since = work.first - EARLY_MIN
        if pd.isna(row.date):
            dates = [day for day in days if day.isoweekday() in row.weekdays]
            dates = [day for day in dates if (row.name, day) not in dated]
        else:
            dates = [row.date]
            since = min(0, since)
        for date in dates:
            part = _part(row, (date - midnight).days, work)
            if part.days_later < 0 and not since < part.end < math.inf:
                continue
            if part.days_later < 1 or part.start > -math.inf:
                yield part


def _part(row: Any, days_later: int, work: Work) -> _Part:
    def minute(time: pd.Timedelta, otherwise: float) -> float:
        return otherwise if pd.isna(time) else time // MINUTE + 1440 * days_later

    start, end = minute(row.start, -math.inf), minute(row.end, math.inf)
    pause, resume = minute(row.pause, 0), minute(row.resume, 0)
    break_min = int(resume - pause if pd.isna(row.break_min) else row.break_min)
    if break_min and pd.isna(row.pause):
        pause, resume = _middle_half(start, end, break_min, work)
    tank_kg = None if pd.isna(row.tank_kg) else float(row.tank_kg)
    skills = () if pd.isna(row.skills) else tuple(row.skills.split())
    kit = Kit(tank_kg, skills)
    return _Part(
        start, end, pause, resume, break_min, kit, row.Index, days_later, row.name, row.vehicle
    )


def _middle_half(start: float, end: float, break_min: int, work: Work) -> tuple[float, float]:
    """Where a break with no times may lie. One that is too long for that is centred."""
    if start == -math.inf:
        start = min(work.first, end - break_min)
    if end == math.inf:
        end = max(work.last, start + break_min)
    edge = min(math.ceil((end - start) / 4), (end - start - break_min) // 2)
    return start + edge, end - edge


def _within_reach(parts: list[_Part], work: Work) -> tuple[list[_Part], list[str]]:
    """The parts without those of later days that the work does not need, and the overdue flights.

    A flight is overdue if it may come too late for all of this day's shifts that suit it. It
    brings in the first later shift that could fuel it.
    """
    own = [part for part in parts if part.days_later < 1]
    later = [part for part in parts if part.days_later >= 1]
    if not own:
        return [], []
    closes = {part.kit: part.end for part in sorted(own, key=lambda part: part.end)}
    reach: dict[Kit, float] = {}
    for part in later:
        is_covered = closes.get(part.kit, -math.inf) >= work.last_heard_of + LATE_MIN
        reach[part.kit] = work.last if is_covered else work.last_heard_of

    overdue = []
    for job, needed_min in work.turned_out:
        last_end = max((end for kit, end in closes.items() if kit.suits(job)), default=math.inf)
        if job.earliest + needed_min <= last_end:
            continue
        able = [part for part in later if part.kit.suits(job)]
        able = [part for part in able if max(part.start, job.earliest) + needed_min <= part.end]
        if able:
            begins = max(job.earliest, min(part.start for part in able))
            reach |= {part.kit: max(reach[part.kit], begins) for part in able}
            overdue.append(job.flight)
    unneeded = {part for part in later if part.start >= reach[part.kit] + LATE_MIN}
    return [part for part in parts if part not in unneeded], overdue


def _without_clashes(parts: list[_Part], file: str) -> list[_Part]:
    """Another day's row gives way to an open end, or to the same person's row for this day."""
    dropped = set()
    nearest_first = sorted(parts, key=lambda part: abs(part.days_later))
    for one, other in combinations(nearest_first, 2):
        same_person = one.name == other.name
        if not ((same_person or one.truck == other.truck) and one.overlaps(other)):
            continue
        has_open_end = one.end - one.start == math.inf
        if other.days_later and (same_person or has_open_end):
            dropped.add(other)
        elif one not in dropped:
            raise InputError(
                f"{file}, rows {one.row} and {other.row}: {one.name} and {other.name} would "
                f"drive {one.truck} at the same time. Correct the times, or give one of them "
                "another vehicle for that date."
            )
    return [part for part in parts if part not in dropped]


def _added(parts: list[_Part], fleet: Fleet, vehicles: int) -> list[_Part]:
    """The vehicles beyond the list. Each repeats one's shifts, but finds its own breaks."""
    listed = fleet.vehicles
    free_names = (str(n) for n in count(len(listed) + 1) if str(n) not in listed)
    trucks = islice(free_names, max(0, vehicles - len(listed)))
    models = cycle(dict.fromkeys(part.truck for part in parts))
    added = []
    for truck, model in zip(trucks, models, strict=False):
        added += [_repeated(part, truck, fleet.has_people) for part in parts if part.truck == model]
    return added


def _repeated(part: _Part, truck: str, has_people: bool) -> _Part:
    leeway_min = 0 if part.may_move else ADDED_MEAL_MIN
    return replace(
        part,
        name=f"{part.name} ({truck})" if has_people else truck,
        truck=truck,
        pause=max(part.start, part.pause - leeway_min),
        resume=min(part.end, part.resume + leeway_min),
    )


def _one_truck_each(parts: list[_Part]) -> tuple[list[_Part], list[str]]:
    """A shift has one vehicle, so someone who changes theirs has a further name on the other."""
    usual: dict[str, str] = {}
    for part in sorted(parts, key=lambda part: (abs(part.days_later), part.start)):
        usual.setdefault(part.name, part.truck)
    renamed = []
    said = []
    for part in parts:
        name = part.name
        if part.truck != usual[part.name]:
            name = f"{part.name} ({part.truck})"
            said.append(
                f"{part.name} changes vehicle, and is planned on {part.truck} as {name}, with a "
                "workload and rests of its own."
            )
        renamed.append(replace(part, name=name))
    return renamed, list(dict.fromkeys(said))


def _joined(parts: list[_Part], meals: Mapping[Attendance, int], has_people: bool) -> Shift:
    """One shift from its parts, with the gaps between them among its breaks."""
    parts = sorted(parts, key=lambda part: part.start)
    away = [(int(a.end), int(b.start)) for a, b in pairwise(parts) if a.end < b.start]
    away += [(meals[part], meals[part] + part.break_min) for part in parts if part in meals]
    breaks: list[tuple[int, int]] = []
    for start, end in sorted(away):
        if breaks and breaks[-1][1] >= start:
            start, _ = breaks.pop()
        breaks.append((start, end))
    own = min(parts, key=lambda part: abs(part.days_later))
    return Shift(
        own.name,
        start=_unless_open(parts[0].start),
        end=_unless_open(parts[-1].end),
        tank_kg=own.kit.tank_kg,
        skills=own.kit.skills,
        breaks=tuple(breaks),
        truck=own.truck if has_people else None,
    )


def _unless_open(minute: float) -> int | None:
    return None if math.isinf(minute) else int(minute)
