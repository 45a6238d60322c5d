"""One day's shifts from the fleet's rows: who is at work, on which vehicle, and when they eat."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count, cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd

from refuel.inputs.files import Note
from refuel.inputs.fleet import Fleet
from refuel.inputs.times import DAY, MINUTE
from refuel.inputs.work import Work
from refuel.model.day import Job, Shift, clock
from refuel.model.errors import InputError
from refuel.model.situation import unfit

EARLY_MIN, LATE_MIN = 30, 120
"""How far before and after its timetable a day's work may well reach."""
BLUR_MIN = 20
"""Drives and small delays keep a fueller busy this long either side of a job."""
MEAL_STEP_MIN = 5
ADDED_MEAL_MIN = 120
"""How far an added vehicle's break may lie from that of the vehicle that it repeats."""

Kit = tuple[float | None, tuple[str, ...]]
"""A vehicle's tank and skills."""


@dataclass(frozen=True)
class _Part:
    """A row of the fleet in minutes of the day that is planned. An open end is infinite."""

    row: int
    days_off: int
    """From the day that is planned to this row's own."""
    name: str
    truck: str
    start: float
    end: float
    pause: float
    resume: float
    break_min: int
    """The break lasts this long, somewhere from `pause` to `resume`."""
    tank_kg: float | None
    skills: tuple[str, ...]

    @property
    def kit(self) -> Kit:
        return self.tank_kg, self.skills

    def overlaps(self, other: "_Part") -> bool:
        return self.start < other.end and other.start < self.end


def shifts_on(
    fleet: Fleet, midnight: pd.Timestamp, vehicles: int, work: Work, notes: list[Note]
) -> tuple[Shift, ...]:
    """A day's shifts for `vehicles`: the first of the fleet, or more who repeat its shifts.

    The day's `work` decides where a break that may move is placed, and whether the day reaches
    into the shifts before and after it. `notes` is told of both.
    """
    listed, file, has_people = fleet.vehicles, fleet.file, fleet.has_people
    parts = list(_parts(fleet, listed[:vehicles], midnight, work))
    parts, overdue = _within_reach(parts, work)
    parts = _without_clashes(parts, file)
    parts += _added(parts, listed, vehicles, has_people)
    parts, said = _one_truck_each(parts)

    meals = _place_meals(parts, work.timetable)
    if placed := [f"{p.name} at {clock(meals[p])}" for p in parts if _may_move(p)]:
        said.append(f"Breaks are staggered where the timetable is quiet: {', '.join(placed)}.")
    if overdue:
        cause = f"The day's last shift may end too soon for {', '.join(overdue)}."
        said.append(f"{cause} The next day's first is therefore planned too.")
    notes += [Note(file, None, midnight.date(), "shift", text) for text in said]
    own = defaultdict(list)
    for part in parts:
        own[part.name].append(part)
    return tuple(_joined(theirs, meals, has_people) for theirs in own.values())


def _within_reach(parts: list[_Part], work: Work) -> tuple[list[_Part], list[str]]:
    """The parts without those of later days that the work does not need, and the overdue flights.

    A flight is overdue if it may come too late for all of this day's shifts that suit it. It
    brings in the first later shift that could fuel it.
    """
    own = [part for part in parts if part.days_off < 1]
    if not own:
        return [], []
    later = [part for part in parts if part.days_off >= 1]
    covered = {part.kit for part in own if part.end >= work.last_heard_of + LATE_MIN}
    reach: dict[Kit, float] = {
        part.kit: work.last if part.kit in covered else work.last_heard_of for part in later
    }
    closes = {part.kit: part.end for part in sorted(own, key=lambda part: part.end)}
    overdue = []
    for job, needed_min in work.turned_out:
        last_end = max((closes[kit] for kit in closes if _suits(kit, job)), default=math.inf)
        if job.earliest + needed_min <= last_end:
            continue
        able = [part for part in later if _suits(part.kit, job)]
        able = [part for part in able if max(part.start, job.earliest) + needed_min <= part.end]
        if able:
            begins = max(job.earliest, min(part.start for part in able))
            reach |= {part.kit: max(reach[part.kit], begins) for part in able}
            overdue.append(job.flight)
    kept = [p for p in parts if p.days_off < 1 or p.start < reach[p.kit] + LATE_MIN]
    return kept, overdue


def _suits(kit: Kit, job: Job) -> bool:
    tank_kg, skills = kit
    return not unfit(Shift("", tank_kg=tank_kg, skills=skills), job)


def _parts(
    fleet: Fleet, vehicles: list[str], midnight: pd.Timestamp, work: Work
) -> Iterator[_Part]:
    """The rows of this day, earlier ones that last into its work, and those that may follow it."""
    first, last = work.first, work.last
    days_ahead = max([0, *(job.earliest // 1440 for job, _ in work.turned_out)]) + 1
    table = fleet.rows[fleet.rows["vehicle"].isin(vehicles)]
    near = table["date"].isna() | table["date"].between(midnight - DAY, midnight + days_ahead * DAY)
    near |= (table["date"] < midnight) & (table["date"] + table["end"] > midnight)
    rows: list[Any] = list(table[near].itertuples())
    dated = {(row.name, row.date) for row in rows} | fleet.dates_off
    days = [midnight + n * DAY for n in (0, -1, *range(1, days_ahead + 1))]
    for row in rows:
        dates = [row.date]
        if is_daily := pd.isna(row.date):  # One's rows for a date win over those for every day.
            dates = [day for day in days if (row.name, day) not in dated]
            dates = [day for day in dates if day.isoweekday() in row.weekdays]
        for date in dates:
            part = _part(row, (date - midnight).days, first, last)
            since = first - EARLY_MIN if is_daily else min(0, first - EARLY_MIN)
            if part.days_off < 0 and not since < part.end < math.inf:
                continue
            if part.days_off < 1 or part.start > -math.inf:
                yield part


def _part(row: Any, days_off: int, first: int, last: int) -> _Part:
    def minute(time: pd.Timedelta, otherwise: float) -> float:
        return otherwise if pd.isna(time) else time // MINUTE + 1440 * days_off

    start, end = minute(row.start, -math.inf), minute(row.end, math.inf)
    pause, resume = minute(row.pause, 0), minute(row.resume, 0)
    break_min = int(resume - pause if pd.isna(row.break_min) else row.break_min)
    if break_min and pd.isna(row.pause):  # With no times given, it lies in the middle half.
        begins = start if start > -math.inf else min(first, end - break_min)
        ends = end if end < math.inf else max(last, begins + break_min)
        length = ends - begins
        edge = min(math.ceil(length / 4), (length - break_min) // 2)  # A longer one is centred.
        pause, resume = begins + edge, ends - edge
    tank_kg = None if pd.isna(row.tank_kg) else float(row.tank_kg)
    skills = () if pd.isna(row.skills) else tuple(row.skills.split())
    times = start, end, pause, resume, break_min
    return _Part(row.Index, days_off, row.name, row.vehicle, *times, tank_kg, skills)


def _without_clashes(parts: list[_Part], file: str) -> list[_Part]:
    """Another day's row gives way to an open end, or to the same person's row for this day."""
    dropped = set()
    for one, other in combinations(sorted(parts, key=lambda part: abs(part.days_off)), 2):
        if (one.name == other.name or one.truck == other.truck) and one.overlaps(other):
            if other.days_off and (one.name == other.name or one.end - one.start == math.inf):
                dropped.add(other)
            elif one not in dropped:
                raise InputError(
                    f"{file}, rows {one.row} and {other.row}: {one.name} and {other.name} would "
                    f"drive {one.truck} at the same time. Correct the times, or give one of them "
                    "another vehicle for that date."
                )
    return [part for part in parts if part not in dropped]


def _added(parts: list[_Part], listed: list[str], vehicles: int, has_people: bool) -> list[_Part]:
    """The vehicles beyond the list. Each repeats one's shifts, but finds its own breaks."""
    trucks = (str(n) for n in count(len(listed) + 1) if str(n) not in listed)
    models = cycle(dict.fromkeys(part.truck for part in parts))
    return [
        replace(
            part,
            name=f"{part.name} ({truck})" if has_people else truck,
            truck=truck,
            pause=max(part.start, part.pause - ADDED_MEAL_MIN * is_fixed),
            resume=min(part.end, part.resume + ADDED_MEAL_MIN * is_fixed),
        )
        for _, model, truck in zip(range(vehicles - len(listed)), models, trucks, strict=False)
        for part in parts
        if part.truck == model
        for is_fixed in [not _may_move(part)]
    ]


def _one_truck_each(parts: list[_Part]) -> tuple[list[_Part], list[str]]:
    """A shift has one vehicle, so someone who changes theirs has a further name on the other."""
    usual: dict[str, str] = {}
    for part in sorted(parts, key=lambda part: (abs(part.days_off), part.start)):
        usual.setdefault(part.name, part.truck)
    moved = {p: f"{p.name} ({p.truck})" for p in parts if p.truck != usual[p.name]}
    said = [
        f"{part.name} changes vehicle, and is planned on {part.truck} as {name}, with a workload "
        "and rests of its own."
        for part, name in moved.items()
    ]
    return [replace(p, name=moved.get(p, p.name)) for p in parts], list(dict.fromkeys(said))


def _may_move(part: _Part) -> bool:
    return 0 < part.break_min < part.resume - part.pause


def _place_meals(parts: list[_Part], jobs: list[Job]) -> dict[_Part, int]:
    """When each break begins. One that may move goes where most people are to spare.

    Those with least choice are placed first. A colleague's break counts twice if they drive the
    same kind of vehicle, which staggers the breaks even where the timetable would not.
    """
    meals = {part: int(part.pause) for part in parts if part.break_min and not _may_move(part)}
    free = sorted(filter(_may_move, parts), key=lambda p: p.resume - p.pause - p.break_min)
    if not free:
        return meals
    origin = int(min(part.pause for part in free)) - BLUR_MIN
    minutes = np.arange(origin, max(part.resume for part in free) + BLUR_MIN)

    def during(start: float, end: float) -> np.ndarray:
        return ((start <= minutes) & (minutes < end)).astype(float)

    kits = {p.kit: Shift("", tank_kg=p.tank_kg, skills=p.skills) for p in parts}
    present, away, wanted = ({kit: during(0, 0) for kit in kits} for _ in range(3))
    for part in parts:
        present[part.kit] += during(part.start, part.end)
        if part in meals:
            away[part.kit] += during(meals[part], meals[part] + part.break_min)
    everyone = sum(present.values())
    for job in jobs:  # It weighs the more on a vehicle, the fewer others could do it.
        able = [kit for kit, shift in kits.items() if not unfit(shift, job)]
        end = job.latest + job.service_min
        chance = during(job.earliest, end) * job.service_min / (end - job.earliest)
        for kit in able:
            wanted[kit] += chance * everyone / np.maximum(1, sum(present[k] for k in able))
    blur = np.bartlett(2 * BLUR_MIN + 1) / BLUR_MIN
    for part in free:
        kit = part.kit
        short = np.convolve(wanted[kit], blur, "same") - everyone + sum(away.values()) + away[kit]
        starts = range(int(part.pause), int(part.resume) - part.break_min + 1, MEAL_STEP_MIN)
        costs = {t: round(short[t - origin :][: part.break_min].sum(), 6) for t in starts}
        meals[part] = min(starts, key=costs.__getitem__)
        away[kit] += during(meals[part], meals[part] + part.break_min)
    return meals


def _joined(parts: list[_Part], meals: dict[_Part, int], has_people: bool) -> Shift:
    """One shift from its parts, with the gaps between them among its breaks."""
    parts = sorted(parts, key=lambda part: part.start)
    away = [(int(a.end), int(b.start)) for a, b in pairwise(parts) if a.end < b.start]
    away += [(meals[part], meals[part] + part.break_min) for part in parts if part in meals]
    breaks: list[tuple[int, int]] = []
    for start, end in sorted(away):
        breaks.append((breaks.pop()[0] if breaks and breaks[-1][1] >= start else start, end))
    hours = [None if math.isinf(time) else int(time) for time in (parts[0].start, parts[-1].end)]
    own = min(parts, key=lambda part: abs(part.days_off))
    truck = own.truck if has_people else None
    return Shift(own.name, hours[0], hours[1], own.tank_kg, own.skills, tuple(breaks), truck)
