"""One day's shifts from the fleet's rows: who is at work, on which vehicle, and when they eat."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count, cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd

from refuel.inputs.files import Note
from refuel.inputs.times import DAY, MINUTE
from refuel.model.day import TERMS, Flight, Job, Shift, clock
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.model.situation import unfit
from refuel.model.windows import job_of

EARLY_MIN, LATE_MIN = 30, 120
"""How far before and after its timetable a day's work may well reach."""
USUAL_JOB_MIN = 20
"""For a flight with no planned fuel, as shifts are settled before the forecast."""
BLUR_MIN = 20
"""Drives and small delays keep a fueller busy this long either side of a job."""
MEAL_STEP_MIN = 5
ADDED_MEAL_MIN = 120
"""How far an added vehicle's break may lie from that of the vehicle that it repeats."""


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
    def kit(self) -> tuple[float | None, tuple[str, ...]]:
        return self.tank_kg, self.skills

    def overlaps(self, other: "_Part") -> bool:
        return self.start < other.end and other.start < self.end


def shifts_on(
    fleet: pd.DataFrame,
    midnight: pd.Timestamp,
    vehicles: int,
    flights: pd.DataFrame | None = None,
    settings: Settings | None = None,
    no_hydrant: Collection[str] = (),
    notes: list[Note] | None = None,
) -> tuple[Shift, ...]:
    """A day's shifts for `vehicles`: the first of the fleet, or more who repeat its shifts.

    The timetable of the day's `flights` decides where a break that may move is placed, and
    whether the day reaches into the shifts before and after it. `notes` is told what was placed.
    """
    jobs = [] if flights is None else _jobs(flights, midnight, settings or Settings(), no_hydrant)
    first = int(min((job.earliest for job in jobs), default=0))
    last = int(max((job.latest + job.service_min for job in jobs), default=0))
    listed, file = list(fleet["vehicle"].unique()), fleet.attrs["file"]
    has_people = bool(fleet["fueller"].notna().all())
    parts = list(_parts(fleet[fleet["vehicle"].isin(listed[:vehicles])], midnight, first, last))

    # A flight that comes in after the day's last shift falls to the next day's.
    landed = last
    if flights is not None:
        known = flights[["eta", "ata", "etd"]].fillna(midnight).max().max()
        landed = max(last, (known - midnight) // MINUTE)
    covered = {p.kit for p in parts if p.days_off < 1 and p.end >= landed + LATE_MIN}
    reach = {p.kit: (last if p.kit in covered else landed) + LATE_MIN for p in parts}
    parts = _without_clashes([p for p in parts if p.days_off < 1 or p.start < reach[p.kit]], file)
    parts += _added(parts, listed, vehicles, has_people)
    parts, said = _one_truck_each(parts)

    meals = _place_meals(parts, jobs)
    if placed := [f"{p.name} at {clock(meals[p])}" for p in parts if _may_move(p)]:
        said.append(f"Breaks are staggered where the timetable is quiet: {', '.join(placed)}.")
    if notes is not None:
        notes += [Note(file, None, midnight.date(), "shift", text) for text in said]
    own = defaultdict(list)
    for part in parts:
        own[part.name].append(part)
    return tuple(_joined(theirs, meals, has_people) for theirs in own.values())


def _jobs(
    flights: pd.DataFrame, midnight: pd.Timestamp, settings: Settings, no_hydrant: Collection[str]
) -> list[Job]:
    """The jobs as the timetable has them, with no actual time, uplift or cancellation."""
    times = ["sta", "std", "earliest", "latest"]
    table = flights.assign(
        **{t: ((flights[t] - midnight) // MINUTE).astype("Int64") for t in times}
    )
    rows: Iterable[Any] = table.astype(object).where(table.notna(), None).itertuples()
    jobs = []
    for row in rows:
        minutes = row.service_min or (USUAL_JOB_MIN if row.planned_fuel_kg is None else 0)
        given: Any = {name: getattr(row, name) for name in (*times, *TERMS)}
        given |= {"service_min": int(minutes) or None, "needs": tuple(row.needs.split())}
        flight = Flight(row.flight, row.stand, fuel_kg=row.planned_fuel_kg or 0, **given)
        jobs.append(job_of(flight, settings, {}, no_hydrant=no_hydrant))
    return jobs


def _parts(fleet: pd.DataFrame, midnight: pd.Timestamp, first: int, last: int) -> Iterator[_Part]:
    """The rows of this day and the next, and the earlier ones that last into this day's work."""
    names = fleet["fueller"].fillna(fleet["vehicle"])
    near = fleet["date"].isna() | fleet["date"].between(midnight - DAY, midnight + DAY)
    near |= (fleet["date"] < midnight) & (fleet["date"] + fleet["end"] > midnight)
    rows: list[Any] = list(fleet.assign(name=names)[near].itertuples())
    dated = {(row.name, row.date) for row in rows}
    for row in rows:
        dates = [row.date]
        if is_daily := pd.isna(row.date):  # One's rows for a date win over those for every day.
            dates = [d for n in (0, -1, 1) if (row.name, d := midnight + n * DAY) not in dated]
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
        edge = (ends - begins - break_min) // 4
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
