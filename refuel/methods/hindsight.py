"""The best possible day: one duty for each fueller with everything known, and a lower bound."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from multiprocessing.pool import ThreadPool
from operator import itemgetter
from typing import Any

import numpy as np

from refuel.engine import NEVER, Strategy, solve, warm_up
from refuel.engine.annealing import anneal
from refuel.engine.tree import SLACK
from refuel.methods import DISPATCHERS
from refuel.methods.formulate import Formulation
from refuel.methods.known_day import Visits, fuellers_of, pose, timetable, visits_of, with_outages
from refuel.model.check import breaches
from refuel.model.day import Day
from refuel.model.errors import InputError
from refuel.model.fleet import UnfuelledError, refuse_stranded
from refuel.model.schedule import TIMED_OUT, Schedule
from refuel.model.score import score
from refuel.model.situation import Duties, Fueller

STEPS_PER_JOB = 6000
"""Of annealing, for 100 to 150 jobs. A smaller day needs fewer, and a larger gets no more."""
WORK = 1e10
SMALL_DAY = 60
"""Up to this many jobs, branch-and-price over whole duties can close the gap."""
WIDE_GAP = 0.05
"""A gap that suggests a short fleet, which the bound from trips cannot see."""
ROUNDS = 4
"""The most times that a day is solved, if the windows of further visits keep moving."""
OPEN_ENDED_MIN = 2 * 1440
LARGE_DAY_RIVALS = ("savings", "lookahead")
"""To try every dispatcher on a large day would take long."""


def hindsight(day: Day, replay: Callable[[str], Schedule] | None = None) -> Schedule:
    """Solve the day as it turned out. `hindsight_effort` scales the work allowed.

    The search neither fuels up to a breakdown nor tries every way to split an uplift. Where that
    may matter, it calls `replay` with dispatchers' names, and keeps a day that is better.
    docs/model.md says which schedules the bound holds for.
    """
    warm_up()
    spent_s = time.process_time()
    started, settings, planned = time.monotonic(), day.settings, fuellers_of(day)
    fuellers, effort = with_outages(day, planned), settings.hindsight_effort
    visits = visits_of(day, fuellers)
    jobs = len(visits)
    # Outages as breaks, and fixed windows for further visits, restrict the day.
    is_exact = fuellers == planned and all(name == job.flight for name, job in visits.items())
    # To prove a restricted day's optimum proves nothing, so a small one is not worth a long search.
    work = effort * WORK * (1 if is_exact else min(1, jobs / SMALL_DAY) ** 2)

    def limited(**choices: Any) -> Strategy:
        seconds = started + settings.time_limit_s - time.monotonic()
        return Strategy(work=work, seconds=seconds, seed=settings.seed, **choices)

    # A dispatcher may drive in vain, which would count as a gain if waiting cost more than that.
    wait_weight = min(settings.wait_weight, settings.travel_weight)
    relaxed = replace(day, settings=replace(settings, balance_weight=0, wait_weight=wait_weight))
    steps = int(effort * STEPS_PER_JOB * min(jobs, 150) * min(1, jobs / 100) ** 2)
    with ThreadPool(1) as pool:  # Neither half reads the other, so a second core changes nothing.
        from_trips = pool.apply_async(
            _bound_from_trips, (relaxed, limited(annealing_steps=steps // 40))
        )
        best, duties, least_cost = _search(day, fuellers, steps, limited)
        bound = from_trips.get() + _least_imbalance(day)
    left, is_late = _left_out(visits, best), any(f.late_min for f in best.fuellings)
    if is_exact and not left and wait_weight == settings.wait_weight:
        bound = max(bound, least_cost)
    found = [] if left else [best]
    may_split = any(
        v.fuel_kg > (s.tank_kg or math.inf) for v in visits.values() for s in day.shifts
    )
    if replay and (left or not is_exact or (may_split and is_late)):
        may_lose = is_late or fuellers != planned
        rivals = DISPATCHERS if jobs <= SMALL_DAY or left else LARGE_DAY_RIVALS * may_lose
        found += _dispatched(day, replay, rivals, must=bool(left))
    if not found:
        for visit in visits.values():
            refuse_stranded(visit, day)
        raise UnfuelledError(
            f"hindsight found no fueller on shift and in service for {', '.join(left)} on "
            f"{day.date}. Lengthen a shift in fleet.csv, or add a vehicle."
        ).leaving(left)
    best = min(found, key=lambda schedule: score(day, schedule).cost)
    if (cost := score(day, best).cost) > (1 + WIDE_GAP) * bound:
        posed, root = whole_day(relaxed), limited(dive=False, cuts=False, nodes=1)
        from_duties = solve(posed.problem, root, posed.walks(duties)).bound
        bound = max(bound, from_duties + _least_imbalance(day))
    # A day that wins by visits of its own making is outside the proof, and leaves none.
    bound = min(round(bound, 6), cost) if bound < cost + SLACK else 0
    seconds = time.process_time() - spent_s
    timed_out = time.monotonic() - started >= settings.time_limit_s or best.timed_out
    notes = (*best.notes, *[f"hindsight: {TIMED_OUT}."] * timed_out)
    return replace(best, notes=notes, bound=bound, seconds=seconds, timed_out=timed_out)


def _search(
    day: Day, fuellers: Sequence[Fueller], steps: int, limited: Callable[..., Strategy]
) -> tuple[Schedule, Duties, float]:
    """The best schedule found, and the duties and bound of the last problem solved.

    A further visit's window hangs on the visit before, so the day is solved again if that moved.
    """
    visits, found = visits_of(day, fuellers), []
    duties: Duties = {}
    for turn in range(ROUNDS):
        posed, nodes = pose(day, visits, fuellers), math.inf if len(visits) <= SMALL_DAY else 0
        strategy = limited(annealing_steps=steps // 4 if turn else steps, nodes=nodes)
        solution = solve(posed.problem, strategy, posed.walks(duties))
        duties = posed.duties(solution.duties)
        schedule = timetable(day, visits, posed, solution.duties)
        found.append(((len(_left_out(visits, schedule)), score(day, schedule).cost), schedule))
        if visits == (visits := visits_of(day, fuellers, schedule.fuellings)):
            break
    return min(found, key=itemgetter(0))[1], duties, solution.bound


def _left_out(visits: Visits, schedule: Schedule) -> list[str]:
    """The flights that a schedule leaves short of fuel."""
    done = {fuelling.flight for fuelling in schedule.fuellings if not fuelling.owed_kg}
    return [name for name, visit in visits.items() if name == visit.flight and name not in done]


def whole_day(day: Day, fuellers: Sequence[Fueller] | None = None) -> Formulation:
    """The day's final jobs under the day's cost, less what the engine cannot state exactly.

    No vehicle breaks down, and a flight's further visits are never late.
    """
    visits = {
        name: job if name == job.flight else replace(job, latest=job.latest + OPEN_ENDED_MIN)
        for name, job in visits_of(day, fuellers_of(day)).items()
    }
    return pose(day, visits, fuellers_of(day) if fuellers is None else fuellers)


def _dispatched(
    day: Day, replay: Callable[[str], Schedule], names: Sequence[str], *, must: bool
) -> list[Schedule]:
    """Dispatchers' days that keep the rules on the final jobs, or any, if there `must` be one."""
    sound, others = [], []
    for name in (name for name in names if name != "manual"):
        with suppress(InputError):
            notes = (f"hindsight took the day of {name}, as its own search found none as good.",)
            others.append(schedule := replace(replay(name), method="hindsight", notes=notes))
            fuellings = tuple(replace(f, committed=None) for f in schedule.fuellings)
            schedule = replace(schedule, fuellings=fuellings, plans=())
            sound += [] if breaches(day, schedule) else [schedule]
    return sound or others * must


def _bound_from_trips(day: Day, strategy: Strategy) -> float:
    """The cost of the day if each trip had a vehicle of its own, so that no one needed a rest.

    Trips are short columns, so this LP is solved in a fraction of the time that duties take.
    """
    tireless = [Fueller("any", -NEVER, tank_kg=s.tank_kg, skills=s.skills) for s in day.shifts]
    fleet = whole_day(day, tireless).problem
    sketch = anneal(fleet, (), strategy, time.monotonic() + strategy.seconds)
    n, vehicles = len(fleet.jobs), fleet.vehicles.copy()
    vehicles["count"] = n
    trips = fleet._replace(vehicles=vehicles, rules=fleet.rules._replace(rest=NEVER))
    start = [
        (walk[0], *run, fleet.depot)
        for walk, _ in sketch
        for is_job, run in groupby(walk, lambda node: node < n)
        if is_job
    ]
    work = strategy.work * min(10, max(0.1, (n / 250) ** 2))
    return solve(trips, replace(strategy, annealing_steps=0, dive=False, work=work), start).bound


def _least_imbalance(day: Day) -> float:
    """What the balance term costs because workloads are whole minutes, and fair ones are not."""
    fuellers = fuellers_of(day)
    total = sum(visit.service_min for visit in visits_of(day, fuellers).values())
    fractions = np.sort([fueller.share * total % 1 for fueller in fuellers])
    rounded_down = fractions[: len(fractions) - round(fractions.sum())]
    return day.settings.balance_weight * 2 * float(rounded_down.sum())
