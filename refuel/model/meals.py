"""Where the breaks that may move go: where the timetable is quiet, and apart from each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refuel.model.day import Job, Shift
from refuel.model.situation import unfit

BLUR_MIN = 20
"""Drives and small delays keep a fueller busy this long either side of a job."""
MEAL_STEP_MIN = 5


class Kit(NamedTuple):
    """What decides which jobs a vehicle can do."""

    tank_kg: float | None
    skills: tuple[str, ...]

    def suits(self, job: Job) -> bool:
        return not unfit(Shift("", tank_kg=self.tank_kg, skills=self.skills), job)


@dataclass(frozen=True)
class Attendance:
    """A time at work with one break at most. An open end is infinite."""

    start: float
    end: float
    pause: float
    resume: float
    break_min: int
    """The break lasts this long, somewhere from `pause` to `resume`."""
    kit: Kit

    @property
    def leeway_min(self) -> float:
        """How far its break may move."""
        return self.resume - self.pause - self.break_min if self.break_min else 0

    @property
    def may_move(self) -> bool:
        return self.leeway_min > 0


Curves = dict[Kit, np.ndarray]
"""For each kit, a number of people at each minute."""


def place_meals(people: Sequence[Attendance], jobs: Sequence[Job]) -> dict[Attendance, int]:
    """When each break begins. One that may move goes where most people are to spare.

    Those with least choice are placed first. A colleague's break counts twice if they drive the
    same kind of vehicle, which staggers the breaks even where the timetable would not.
    """
    meals = {one: int(one.pause) for one in people if one.break_min and not one.may_move}
    free = sorted((one for one in people if one.may_move), key=lambda one: one.leeway_min)
    if not free:
        return meals
    origin = int(min(one.pause for one in free)) - BLUR_MIN
    minutes = np.arange(origin, max(one.resume for one in free) + BLUR_MIN)

    present = {one.kit: np.zeros(len(minutes)) for one in people}
    away = {one.kit: np.zeros(len(minutes)) for one in people}
    for one in people:
        present[one.kit] += _during(minutes, one.start, one.end)
        if one in meals:
            away[one.kit] += _during(minutes, meals[one], meals[one] + one.break_min)
    everyone = sum(present.values())
    wanted = _wanted(minutes, present, jobs)

    for one in free:
        short = wanted[one.kit] - everyone + sum(away.values()) + away[one.kit]
        starts = range(int(one.pause), int(one.resume) - one.break_min + 1, MEAL_STEP_MIN)
        costs = {start: short[start - origin :][: one.break_min].sum() for start in starts}
        meals[one] = min(starts, key=lambda start: round(costs[start], 6))
        away[one.kit] += _during(minutes, meals[one], meals[one] + one.break_min)
    return meals


def _wanted(minutes: np.ndarray, present: Curves, jobs: Sequence[Job]) -> Curves:
    """How busy each kit is likely to be. A job weighs the more, the fewer people could do it."""
    everyone = sum(present.values())
    wanted = {kit: np.zeros(len(minutes)) for kit in present}
    for job in jobs:
        able = [kit for kit in present if kit.suits(job)]
        able_people = np.maximum(1, sum(present[kit] for kit in able))
        end = job.latest + job.service_min
        chance = _during(minutes, job.earliest, end) * job.service_min / (end - job.earliest)
        for kit in able:
            wanted[kit] += chance * everyone / able_people
    blur = np.bartlett(2 * BLUR_MIN + 1) / BLUR_MIN
    return {kit: np.convolve(curve, blur, "same") for kit, curve in wanted.items()}


def _during(minutes: np.ndarray, start: float, end: float) -> np.ndarray:
    return ((start <= minutes) & (minutes < end)).astype(float)
