"""Which vehicles may do a job, when, how much of it, and what that makes a fair share."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from refuel.model.day import CRUMB_KG, Day, Job, Shift, service_for
from refuel.model.errors import InputError
from refuel.model.hours import DAY_MIN, minutes_at_work
from refuel.model.schedule import Schedule
from refuel.model.situation import Fueller, unfit
from refuel.model.windows import job_of

WORTH_WAITING_MIN = 60
"""An uplift is split for a smaller tanker if a larger vehicle's hours would delay it by more."""
LEAST_SHARE = 1e-9
"""For a vehicle that suits no flight, as methods divide by shares."""


class UnfuelledError(InputError):
    """The fleet could not fuel every flight of a day."""

    unfuelled: tuple[str, ...] = ()
    """The names of the flights that were left."""
    schedule: Schedule | None = None
    """After a replay, what was done for the other flights."""

    def leaving(self, flights: Iterable[str], schedule: Schedule | None = None) -> Self:
        self.unfuelled = tuple(flights)
        self.schedule = schedule
        return self


def hindrance(job: Job, day: Day) -> str:
    """Why no vehicle of the fleet could ever do a job, or nothing if one could."""
    if any(not unfit(shift, job) for shift in day.shifts):
        return ""
    examples = {unfit(shift, job): shift.label for shift in reversed(day.shifts)}
    return ", and ".join(f"{label} {cause}" for cause, label in examples.items())


def refuse_stranded(job: Job, day: Day) -> None:
    if cause := hindrance(job, day):
        raise UnfuelledError(
            f"On {day.date} no vehicle can serve flight {job.flight}: {cause}. Give a vehicle the "
            "tank_kg or skills in fleet.csv, or correct the flight's needs or its stand's hydrant."
        ).leaving([job.flight])


def portion(job: Job, most_kg: float | None, day: Day) -> Job:
    """As much of a job as can be done with so much fuel."""
    if most_kg is None or job.fuel_kg <= most_kg + CRUMB_KG:
        return job
    service_min = service_for(day.by_name[job.flight], most_kg, day.settings)
    return replace(job, fuel_kg=most_kg, service_min=service_min, margin_kg=0)


def next_visit(job: Job, fuellers: Iterable[Fueller], day: Day) -> Job:
    """As much of a job as the largest vehicle holds that suits it, and is at work in good time."""
    offers = []
    for fueller in fuellers:
        part = portion(job, fueller.tank_kg, day)
        start = fueller.start(part, day.travel)
        if start is not None:
            offers.append((max(start, job.latest), part))
    limit = min((start for start, _ in offers), default=0) + WORTH_WAITING_MIN
    parts = [part for start, part in offers if start <= limit]
    if not parts:
        parts = [portion(job, shift.tank_kg, day) for shift in day.shifts if not unfit(shift, job)]
    return max(parts, key=lambda part: part.fuel_kg, default=job)


def at_depot(shift: Shift, free: int, share: float = 1) -> Fueller:
    """A fueller who has done no work, and may set out at a time, or when their shift begins."""
    return Fueller(
        shift.vehicle,
        free=free if shift.start is None else max(free, shift.start),
        shift_end=shift.end,
        share=share,
        tank_kg=shift.tank_kg,
        skills=shift.skills,
        breaks=shift.breaks,
    )


def on_duty(day: Day) -> list[Shift]:
    """The shifts that the timetable's work falls to.

    One that begins on the next day, after the last window, is there only for a very late flight.
    """
    jobs = [job_of(replace(flight, etd=None), day.settings, {}) for flight in day.flights]
    last = max((job.latest + job.service_min for job in jobs), default=0)
    day_ends = max(last, DAY_MIN)
    shifts = [shift for shift in day.shifts if shift.start is None or shift.start < day_ends]
    return shifts or list(day.shifts)


def fair_shares(day: Day) -> dict[str, float]:
    """Each vehicle's fair part of the fuelling: as even by the hour as who may do what allows.

    Hours are one day's shift less its breaks. An open end counts from the timetable's first
    window, or up to its last. Those who are not `on_duty` have next to no share.
    """
    jobs = [job_of(flight, day.settings, {}, no_hydrant=day.no_hydrant) for flight in day.flights]
    first = min((job.earliest for job in jobs), default=0)
    last = max((job.latest + job.service_min for job in jobs), default=0)
    shifts = on_duty(day)
    hours = [max(1, minutes_at_work(shift, first, last)) for shift in shifts]
    work_min = _work_by_who_can_do_it(jobs, shifts)
    if all(len(able) == len(shifts) for able in work_min):
        loads = hours
    else:
        loads = _levelled(work_min, np.array(hours)).tolist()
    total = sum(loads)
    shares = {shift.vehicle: load / total for shift, load in zip(shifts, loads, strict=True)}
    return {shift.vehicle: max(shares.get(shift.vehicle, 0), LEAST_SHARE) for shift in day.shifts}


def _work_by_who_can_do_it(
    jobs: Iterable[Job], shifts: Sequence[Shift]
) -> Counter[tuple[int, ...]]:
    """The minutes of fuelling that each group of shifts, and no other shift, can do."""
    everyone = tuple(range(len(shifts)))
    least_kg = min((shift.tank_kg or math.inf for shift in shifts), default=0)
    work_min: Counter[tuple[int, ...]] = Counter()
    for job in jobs:
        is_plain = job.hydrant and not job.needs and job.fuel_kg <= least_kg
        able = everyone if is_plain else _able(job, shifts)
        if able:
            work_min[able] += job.service_min
    return work_min


def _able(job: Job, shifts: Sequence[Shift]) -> tuple[int, ...]:
    """The places in the fleet of the vehicles that suit a job, and hold the most of it."""
    holds = {
        place: min(job.fuel_kg, shift.tank_kg or math.inf)
        for place, shift in enumerate(shifts)
        if not unfit(shift, job)
    }
    most_kg = max(holds.values(), default=0)
    return tuple(place for place, fuel_kg in holds.items() if fuel_kg == most_kg)


def _levelled(work_min: Counter[tuple[int, ...]], hours: np.ndarray) -> np.ndarray:
    """Pour each kind of work over those who can do it, least loaded first, until none moves."""
    given = np.zeros((len(work_min), len(hours)))
    before = given + np.inf
    while np.abs(given - before).max() > 1e-11 * work_min.total():
        before = given.copy()
        for own, (group, minutes) in zip(given, work_min.items(), strict=True):
            others = given.sum(axis=0) - own
            load_per_hour = others / hours
            able = sorted(group, key=load_per_hour.item)
            # The level that the work reaches if it is poured over the first one, two, and so on.
            levels = (minutes + others[able].cumsum()) / hours[able].cumsum()
            level = levels.min()
            own[able] = np.maximum(0, level * hours[able] - others[able])
    return given.sum(axis=0)
