"""How much of the work in sight each fueller should take, when they work different hours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refuel.methods.lookahead import FULL_BALANCE_MIN
from refuel.model.day import Job
from refuel.model.situation import Fueller, Situation

ROUNDS = 5
"""Of fitting the paces. With many more, a crew that cannot reach its share starves the others."""


class Pacing(NamedTuple):
    weight: float
    """The price of a minute's distance from a deficit."""
    deficits: dict[str, float]
    """For each vehicle, the minutes of the work in sight that would keep it on course."""


def paced(situation: Situation, jobs: Sequence[Job]) -> Pacing:
    """Each fueller lacks their share of the day, less the work that their shift holds later.

    Balance gains weight as the first of them runs out of later work with which to mend it.
    """
    fuellers = situation.fuellers
    total_min = situation.work_min + sum(job.service_min for job in situation.jobs)
    lack = np.array([fueller.share * total_min - fueller.work_min for fueller in fuellers])
    expected = _expected_work(situation, lack)
    seen = {job.flight for job in jobs}
    is_seen = np.array([job.flight in seen for job in situation.jobs], bool)
    left = expected.sum(axis=1)
    later = expected[:, ~is_seen].sum(axis=1)
    nearness = FULL_BALANCE_MIN / np.maximum(left, FULL_BALANCE_MIN)
    part_in_sight = (left - later) / np.maximum(left, 1)
    weight = situation.settings.balance_weight * (nearness * part_in_sight).max()
    # Rounding keeps fuellers who are alike in one class.
    deficits = zip(fuellers, (lack - later).round(6).tolist(), strict=True)
    return Pacing(round(float(weight), 9), {f.vehicle: minutes for f, minutes in deficits})


def _expected_work(situation: Situation, lack: np.ndarray) -> np.ndarray:
    """By fueller and job, the minutes that fall to them if those on shift share each job.

    They share it by their pace. A crew is those with the same hours, and one that would end short
    of what it lacks has its pace raised.
    """
    minutes = np.array([job.service_min for job in situation.jobs])
    starts = np.array([max(job.earliest, situation.now) for job in situation.jobs])
    on_shift = np.array([_on_shift(fueller, starts, minutes) for fueller in situation.fuellers])
    _, crew = np.unique(on_shift, axis=0, return_inverse=True)
    crew_lack = np.bincount(crew, lack).clip(min=1)
    pace = np.array([fueller.share for fueller in situation.fuellers])

    def shared_out() -> np.ndarray:
        claims = pace[:, None] * on_shift
        return minutes * claims / np.maximum(claims.sum(axis=0), 1e-300)

    for _ in range(ROUNDS):
        crew_work = np.bincount(crew, shared_out().sum(axis=1)).clip(min=1)
        pace *= (crew_lack / crew_work)[crew]
    return shared_out()


def _on_shift(fueller: Fueller, starts: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """Which jobs lie in someone's hours. Until their first job, `free` is when those begin."""
    begins = fueller.free if fueller.work_min == 0 else -np.inf
    ends = np.inf if fueller.shift_end is None else fueller.shift_end
    is_there = (begins <= starts) & (starts + minutes <= ends)
    for leaves, returns in fueller.breaks:
        is_there &= (starts < leaves) | (returns <= starts)
    return is_there
