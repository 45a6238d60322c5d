"""Completion bounds: the least reduced cost with which a duty can still be finished.

A dynamic program runs backwards in time over (job, start time, deficit). It forgets the load of
the trip, the jobs already done, the end of the shift and the cuts, all of which can only add
cost. So its values are lower bounds, and a label that they cannot bring below zero is dead.
"""

from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner, kernel
from refuel.engine.problem import DIRECT, Problem, State

TICKS_PER_JOB = 24
MOST_CELLS = 4_000_000
"""A table that would be larger forgets the deficit too."""


class Completion(NamedTuple):
    """Bounds by row and deficit. Row `first_row[job] + tick` holds those after doing the job."""

    after_job: np.ndarray
    first_row: np.ndarray
    last_start: np.ndarray
    from_depot: np.ndarray
    """By the tick, counted from `origin`, before which the next job does not start."""
    origin: int
    tick: int
    head_start: float
    """The most that a vehicle gains by being on a trip, and not at the depot."""
    work: int


@inner
def bound_after(table: Completion, problem: Problem, state: State) -> float:
    """A lower bound on what the rest of a duty adds, just after a job."""
    start = state.free - problem.jobs[state.node].service
    if start <= table.last_start[state.node]:
        row = table.first_row[state.node] + start // table.tick
        return _at_deficit(table.after_job, row, state.deficit)
    row = min(state.free // table.tick - table.origin, len(table.from_depot) - 1)
    return _at_deficit(table.from_depot, row, state.deficit) - table.head_start


@inner
def _at_deficit(values: np.ndarray, row: int, deficit: float) -> float:
    # Each completion's cost is linear between whole deficits, so their minimum is concave there.
    if values.shape[1] == 1:
        return values[row, 0]
    whole = int(deficit)
    return values[row, whole] + (deficit - whole) * (values[row, whole + 1] - values[row, whole])


@inner
def _relax(
    best: np.ndarray, row: int, after: np.ndarray, next_row: int, cost: float, load: int, per: float
) -> None:
    """Offer a step that costs `cost` and takes `load` off the deficit, at `per` beyond zero."""
    target = best[row]
    source = after[next_row]
    beyond = min(load, len(target))
    for deficit in range(beyond):
        target[deficit] = min(target[deficit], cost + per * (load - deficit) + source[0])
    within = target[beyond:]
    for deficit in range(len(within)):
        within[deficit] = min(within[deficit], cost + source[deficit])


@kernel
def _last_starts(
    problem: Problem, prizes: np.ndarray, detour: float, head_start: float
) -> np.ndarray:
    """By job, the last start at which it is worth doing. Any later, it loses over `detour`."""
    last_start = np.empty(len(problem.jobs), np.int64)
    for j, job in enumerate(problem.jobs):
        worth = max(0.0, prizes[j]) + problem.rules.duty_weight * job.load + detour + head_start
        useful = min(float(job.deadline), job.latest + worth / job.late_penalty)
        last_start[j] = max(job.earliest, int(np.floor(useful)))
    return last_start


@inner
def _clock(jobs: np.ndarray, last_start: np.ndarray) -> tuple[int, int, int]:
    """The length of the table's tick, the first tick at which a job starts, and how many follow."""
    span = 0
    shortest = jobs[0].service
    first = jobs[0].earliest
    last = jobs[0].earliest
    for j, job in enumerate(jobs):
        span += last_start[j] - job.earliest
        shortest = min(shortest, job.service)
        first = min(first, job.earliest)
        last = max(last, last_start[j])
    # No job is shorter than a tick, so every arc leads to a later one.
    tick = max(1, min(shortest, span // (len(jobs) * TICKS_PER_JOB)))
    origin = first // tick
    return tick, origin, last // tick - origin + 1


@inner
def _deficits(problem: Problem, rows: int) -> tuple[int, float]:
    """How many deficits the table tells apart, and the price of a unit of load beyond one."""
    width = 2
    for vehicle in problem.vehicles:
        width = max(width, int(vehicle.deficit) + 2)
    if problem.rules.duty_weight == 0 or rows * width > MOST_CELLS:
        return 1, 0.0
    return width, problem.rules.duty_weight


@kernel
def completion_bounds(problem: Problem, prizes: np.ndarray) -> Completion:
    """Fill the table for these duals of the jobs."""
    jobs = problem.jobs
    travel = problem.travel
    rules = problem.rules
    n = len(jobs)
    depot = len(travel) - 1
    per_min = rules.travel_weight
    head_start = per_min * travel[depot, :n].max() + max(0.0, -rules.trip_fee)

    # A job gets rows only for the start times at which it is worth doing. One move at the price of
    # a `detour`, to any job at all, stands for every later visit.
    detour = 10 * head_start + 1
    last_start = _last_starts(problem, prizes, detour, head_start)
    tick, origin, ticks = _clock(jobs, last_start)
    first_row = np.empty(n, np.int64)
    rows = 0
    for j, job in enumerate(jobs):
        first_row[j] = rows - job.earliest // tick
        rows = first_row[j] + last_start[j] // tick + 1

    width, per_load = _deficits(problem, rows)
    after_job = np.full((rows, width), np.inf)
    from_depot = np.empty((ticks + 1, width))
    for deficit in range(width):
        from_depot[ticks, deficit] = per_load * deficit

    work = 0
    for now in range(origin + ticks - 1, origin - 1, -1):
        for deficit in range(width):
            from_depot[now - origin, deficit] = from_depot[now - origin + 1, deficit]
        for i, job in enumerate(jobs):
            if now * tick > last_start[i] or (now + 1) * tick <= job.earliest:
                continue
            row = first_row[i] + now
            start = max(now * tick, job.earliest)
            free = start + job.service
            home = travel[i, depot]
            last_free = max(job.latest, (now + 1) * tick - 1) + job.service

            # Go home and rest.
            rested = min((free + home + rules.rest) // tick - origin, ticks)
            _relax(after_job, row, from_depot, rested, per_min * home + rules.trip_fee, 0, 0.0)

            # Go on to another job.
            for j in range(n):
                if not problem.arcs[i, j] & DIRECT:
                    continue
                begin = max(jobs[j].earliest, free + travel[i, j])
                if begin <= last_start[j]:
                    cost = per_min * travel[i, j] - prizes[j]
                    cost += jobs[j].late_penalty * max(0, begin - jobs[j].latest)
                    cost += rules.wait_weight * max(0, jobs[j].earliest - last_free - travel[i, j])
                    begin_tick = begin if tick == 1 else begin // tick  # Dividing is slow.
                    there = first_row[j] + begin_tick
                    _relax(after_job, row, after_job, there, cost, jobs[j].load, per_load)
                    work += 10 + width // 3

            # Make a detour.
            anywhere = min(free // tick - origin, ticks)
            _relax(after_job, row, from_depot, anywhere, detour, 0, 0.0)

            # Come here from the depot.
            cost = per_min * travel[depot, i] - prizes[i]
            cost += job.late_penalty * max(0, start - job.latest)
            _relax(from_depot, now - origin, after_job, row, cost, job.load, per_load)
    return Completion(after_job, first_row, last_start, from_depot, origin, tick, head_start, work)
