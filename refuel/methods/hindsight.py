"""The best possible day: one duty for each fueller with everything known, and a lower bound."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple

import numpy as np

from refuel.engine import NEVER, Strategy, solve, warm_up
from refuel.engine.annealing import anneal
from refuel.engine.tree import SLACK
from refuel.methods import DISPATCHERS
from refuel.methods.formulate import Formulation
from refuel.methods.known_day import Visits, fuellers_of, pose, timetable, visits_of, with_outages
from refuel.model.check import breaches
from refuel.model.day import Day
from refuel.model.drives import drives_for
from refuel.model.errors import InputError
from refuel.model.fleet import UnfuelledError, refuse_stranded
from refuel.model.schedule import TIMED_OUT, Schedule, is_excused_rests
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


Replay = Callable[[str], Schedule]
"""From a dispatcher's name to its schedule for the day."""


@dataclass(frozen=True)
class _Case:
    """A day as the search takes it, and how hard it may try."""

    day: Day
    fuellers: Sequence[Fueller]
    """With their outages as breaks."""
    visits: Visits
    has_outages: bool
    stop_at: float

    @classmethod
    def of(cls, day: Day) -> "_Case":
        stop_at = time.monotonic() + day.settings.time_limit_s
        planned = fuellers_of(day)
        fuellers = with_outages(day, planned)
        return cls(day, fuellers, visits_of(day, fuellers), fuellers != planned, stop_at)

    @property
    def is_exact(self) -> bool:
        """Whether the search has every choice. Outages as breaks, and further visits, limit it."""
        has_further_visits = any(name != visit.flight for name, visit in self.visits.items())
        return not self.has_outages and not has_further_visits

    @property
    def steps(self) -> int:
        """Of annealing."""
        jobs = len(self.visits)
        effort = self.day.settings.hindsight_effort
        counted = min(jobs, 150)
        small_days_share = min(1, jobs / 100) ** 2
        return int(effort * STEPS_PER_JOB * counted * small_days_share)

    def strategy(self, **choices: Any) -> Strategy:
        """A strategy with the work allowed, and with the time that is left."""
        settings = self.day.settings
        work = settings.hindsight_effort * WORK
        if not self.is_exact:  # Its optimum proves nothing, so a small day gets no long search.
            work *= min(1, len(self.visits) / SMALL_DAY) ** 2
        seconds = self.stop_at - time.monotonic()
        return Strategy(work=work, seconds=seconds, seed=settings.seed, **choices)


class _Found(NamedTuple):
    """The best schedule of a search, and the duties and the bound of its last problem."""

    schedule: Schedule
    duties: Duties
    bound: float


def hindsight(day: Day, replay: Replay | None = None) -> Schedule:
    """Solve the day as it turned out. `hindsight_effort` scales the work allowed.

    The search neither fuels up to a breakdown nor tries every way to split an uplift. Where that
    may matter, it calls `replay` with dispatchers' names, and keeps a day that is better.
    docs/model.md says which schedules the bound holds for.
    """
    warm_up()
    processor_began = time.process_time()
    case = _Case.of(day)
    with ThreadPool(1) as pool:  # Neither half reads the other, so a second core changes nothing.
        strategy = case.strategy(annealing_steps=case.steps // 40)  # Only for first columns
        from_trips = pool.apply_async(_bound_from_trips, (_relaxed(day), strategy))
        found = _search(case)
        least_for_trips = from_trips.get()
    best = _best_day(case, found.schedule, replay)
    bound = _bound(case, found, least_for_trips, score(day, best).cost)
    timed_out = time.monotonic() >= case.stop_at or best.timed_out
    notes = best.notes
    if timed_out:
        notes += (f"hindsight: {TIMED_OUT}.",)
    seconds = time.process_time() - processor_began
    return replace(best, notes=notes, bound=bound, seconds=seconds, timed_out=timed_out)


def _search(case: _Case) -> _Found:
    """Solve the day, and again while the windows of further visits move with the visits before."""
    day = case.day
    visits = case.visits
    duties: Duties = {}
    ranks = []
    schedules = []
    steps = case.steps
    for _ in range(ROUNDS):
        posed = pose(day, visits, case.fuellers)
        nodes = math.inf if len(visits) <= SMALL_DAY else 0
        strategy = case.strategy(annealing_steps=steps, nodes=nodes)
        solution = solve(posed.problem, strategy, posed.walks(duties))
        duties = posed.duties(solution.duties)
        schedule = timetable(day, visits, posed, solution.duties)
        schedules.append(schedule)
        ranks.append((len(_left_out(visits, schedule)), score(day, schedule).cost))
        moved = visits_of(day, case.fuellers, schedule.fuellings)
        if moved == visits:
            break
        visits = moved
        steps = case.steps // 4
    return _Found(schedules[ranks.index(min(ranks))], duties, solution.bound)


def _best_day(case: _Case, own: Schedule, replay: Replay | None) -> Schedule:
    """The search's `own` schedule, or a dispatcher's that is better."""
    day = case.day
    left = _left_out(case.visits, own)
    schedules = [] if left else [own]
    if replay:
        rivals = DISPATCHERS if left else _rivals(case, own)
        schedules += _dispatched(day, replay, rivals, must=bool(left))
    if schedules:
        return min(schedules, key=lambda schedule: score(day, schedule).cost)
    for visit in case.visits.values():
        refuse_stranded(visit, day)
    raise UnfuelledError(
        f"hindsight found no fueller on shift and in service for {', '.join(left)} on "
        f"{day.date}. Lengthen a shift in fleet.csv, or add a vehicle."
    ).leaving(left)


def _rivals(case: _Case, own: Schedule) -> Sequence[str]:
    """The dispatchers that might beat the search's `own` schedule, which fuels every flight."""
    is_late = any(fuelling.late_min for fuelling in own.fuellings)
    least_tank_kg = min(shift.tank_kg or math.inf for shift in case.day.shifts)
    may_split = any(visit.fuel_kg > least_tank_kg for visit in case.visits.values())
    if case.is_exact and not (may_split and is_late):
        return ()
    if len(case.visits) <= SMALL_DAY:
        return DISPATCHERS
    return LARGE_DAY_RIVALS if is_late or case.has_outages else ()


def _bound(case: _Case, found: _Found, least_for_trips: float, cost: float) -> float:
    """The best of the lower bounds, for a day whose best schedule has this `cost`."""
    day = case.day
    relaxed = _relaxed(day)
    bound = least_for_trips + _least_imbalance(day)
    prices_waiting_alike = relaxed.settings.wait_weight == day.settings.wait_weight
    if case.is_exact and prices_waiting_alike and not _left_out(case.visits, found.schedule):
        bound = max(bound, found.bound)
    if cost > (1 + WIDE_GAP) * bound:
        posed = whole_day(relaxed)
        root = case.strategy(dive=False, cuts=False, nodes=1)
        least_for_duties = solve(posed.problem, root, posed.walks(found.duties)).bound
        bound = max(bound, least_for_duties + _least_imbalance(day))
    if bound >= cost + SLACK:
        return 0  # A day that wins by visits of its own making is outside the proof.
    return min(round(bound, 6), cost)


def _relaxed(day: Day) -> Day:
    """The day as the bounds take it, with no price on balance.

    A dispatcher may drive in vain, which would count as a gain if waiting cost more than driving.
    """
    wait_weight = min(day.settings.wait_weight, day.settings.travel_weight)
    return replace(day, settings=replace(day.settings, balance_weight=0, wait_weight=wait_weight))


def _left_out(visits: Visits, schedule: Schedule) -> list[str]:
    """The flights that a schedule leaves short of fuel."""
    done = {fuelling.flight for fuelling in schedule.fuellings if not fuelling.owed_kg}
    return [name for name, visit in visits.items() if name == visit.flight and name not in done]


def whole_day(day: Day, fuellers: Sequence[Fueller] | None = None) -> Formulation:
    """The day's final jobs under the day's cost, less what the engine cannot state exactly.

    No vehicle breaks down, and a flight's further visits are never late.
    """
    visits = dict(visits_of(day, fuellers_of(day)))
    for name, visit in visits.items():
        if name != visit.flight:
            visits[name] = replace(visit, latest=visit.latest + OPEN_ENDED_MIN)
    return pose(day, visits, fuellers_of(day) if fuellers is None else fuellers)


def _dispatched(day: Day, replay: Replay, names: Sequence[str], *, must: bool) -> list[Schedule]:
    """Dispatchers' days that keep the rules on the final jobs, or any, if there `must` be one."""
    sound = []
    as_dispatched = []
    for name in names:
        if is_excused_rests(name):
            continue
        with suppress(InputError):
            notes = (f"hindsight took the day of {name}, as its own search found none as good.",)
            schedule = replace(replay(name), method="hindsight", notes=notes)
            as_dispatched.append(schedule)
            fuellings = tuple(replace(visit, committed=None) for visit in schedule.fuellings)
            as_if_known = replace(schedule, fuellings=fuellings, plans=())
            # With all news known, no one need set out too soon or in vain.
            straight = replace(as_if_known, drives=drives_for(day, fuellings))
            sound += [each for each in (straight, as_if_known) if not breaches(day, each)]
    if must and not sound:
        return as_dispatched
    return sound


def _bound_from_trips(day: Day, strategy: Strategy) -> float:
    """The cost of the day if each trip had a vehicle of its own, so that no one needed a rest.

    Trips are short columns, so this LP is solved in a fraction of the time that duties take.
    """
    tireless = [
        Fueller("any", -NEVER, tank_kg=shift.tank_kg, skills=shift.skills) for shift in day.shifts
    ]
    fleet = whole_day(day, tireless).problem
    sketch = anneal(fleet, (), strategy, time.monotonic() + strategy.seconds)
    n = len(fleet.jobs)
    vehicles = fleet.vehicles.copy()
    vehicles["count"] = n
    trips = fleet._replace(vehicles=vehicles, rules=fleet.rules._replace(rest=NEVER))
    start = []
    for walk, _ in sketch:
        for is_job, run in groupby(walk, key=lambda node: node < n):
            if is_job:
                start.append((walk[0], *run, fleet.depot))
    size = (n / 250) ** 2  # A round of pricing looks at every pair of jobs.
    work = strategy.work * min(10, max(0.1, size))
    return solve(trips, replace(strategy, annealing_steps=0, dive=False, work=work), start).bound


def _least_imbalance(day: Day) -> float:
    """What the balance term costs because workloads are whole minutes, and fair ones are not."""
    fuellers = fuellers_of(day)
    total = sum(visit.service_min for visit in visits_of(day, fuellers).values())
    fractions = np.sort([fueller.share * total % 1 for fueller in fuellers])
    rounded_down = fractions[: len(fractions) - round(fractions.sum())]
    return day.settings.balance_weight * 2 * float(rounded_down.sum())
