"""Duties as bare sequences of jobs: placing their rests, and the paper's insert/delete pricing."""

import numpy as np

from refuel.engine.compiled import inner, kernel, view
from refuel.engine.problem import DIRECT, NEVER, RESTED, Problem, State, final_cost, serve, set_out

NO_LIMIT = 1e30
OPEN_TRIPS = 6
"""How many choices of the last rest are followed at once."""


@kernel
def scratch_for(problem: Problem) -> np.ndarray:
    """Working space for `sequence_cost`."""
    return np.empty((4, max(OPEN_TRIPS, 8 * len(problem.travel))))


@inner
def sequence_cost(
    problem: Problem, node: int, jobs: np.ndarray, limit: float, scratch: np.ndarray
) -> tuple[float, int]:
    """The cost of doing `jobs` in order with well-placed rests, or infinity if above `limit`.

    Also gives the position at which the last trip begins (−1 for none after a rest). For a trip
    that begins at k, ``scratch[3, k]`` then gives the same for the trip before.
    """
    state = set_out(problem, node)
    if problem.rules.rest == NEVER:
        for job in jobs:
            state = serve(problem, state, job, DIRECT)
            if state.cost > limit:
                return np.inf, -1
        return final_cost(problem, state), -1

    alive = _keep(scratch, 0, state, -1)
    for position, job in enumerate(jobs):
        before, choices, alive = state, alive, 0
        rested, rested_after = (
            serve(problem, _choice(scratch, 0, before), job, RESTED),
            scratch[2, 0],
        )
        for k in range(1, choices):
            other = serve(problem, _choice(scratch, k, before), job, RESTED)
            if other.cost < rested.cost or (other.cost == rested.cost and other.free < rested.free):
                rested, rested_after = other, scratch[2, k]
        for k in range(choices):
            state = serve(problem, _choice(scratch, k, before), job, DIRECT)
            beaten = rested.cost <= state.cost and rested.free <= state.free
            if state.cost <= limit and (problem.rules.trip_weight > 0 or not beaten):
                alive = _keep(scratch, min(alive, OPEN_TRIPS - 2), state, int(scratch[2, k]))
        if rested.cost <= limit:
            scratch[3, position] = rested_after
            alive = _keep(scratch, alive, rested, position)
        if not alive:
            return np.inf, -1
    best, last_trip = np.inf, -1
    for k in range(alive):
        cost = final_cost(problem, _choice(scratch, k, state))
        if cost < best:
            best, last_trip = cost, int(scratch[2, k])
    return best, last_trip


@inner
def _keep(scratch: np.ndarray, k: int, state: State, trip_begins: int) -> int:
    scratch[0, k], scratch[2, k] = state.cost, trip_begins
    scratch[1, 2 * k], scratch[1, 2 * k + 1] = state.free, state.load
    return k + 1


@inner
def _choice(scratch: np.ndarray, k: int, shared: State) -> State:
    free, load = int(scratch[1, 2 * k]), int(scratch[1, 2 * k + 1])
    return State(shared.node, free, load, shared.deficit, shared.end, scratch[0, k])


@kernel
def walk_of(problem: Problem, node: int, jobs: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """The walk that does `jobs` in order, with the rests that `sequence_cost` chooses."""
    _, trip_begins = sequence_cost(problem, node, jobs, NO_LIMIT, scratch)
    depot = len(problem.travel) - 1
    walk = np.empty(2 * len(jobs) + 2, np.int64)
    at = len(walk) - 1
    walk[at] = depot
    for position in range(len(jobs) - 1, -1, -1):
        at -= 1
        walk[at] = jobs[position]
        if position == trip_begins:
            at -= 1
            walk[at] = depot
            trip_begins = int(scratch[3, position])
    walk[at - 1] = node
    return walk[at - 1 :]


@view
def splice(into: np.ndarray, head: np.ndarray, middle: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """Write three pieces one after another, and return the part of `into` that they fill."""
    length = 0
    for piece in (head, middle, tail):
        for job in piece:
            into[length] = job
            length += 1
    return into[:length]


@kernel
def insert_and_delete(problem: Problem, walk: np.ndarray, duals: np.ndarray) -> list[np.ndarray]:
    """The paper's pricing: the best walk with one job more, and with one fewer, if they pay."""
    n, node = len(problem.jobs), walk[0]
    jobs, everyone = walk[walk < n], np.arange(n)
    scratch, trial = scratch_for(problem), np.empty(len(walk), np.int64)
    prize = duals[node]
    for job in jobs:
        prize += duals[job]
    found = [walk][:0]
    for inserting in (True, False):
        best, best_jobs = -1e-6, jobs
        for job in range(n):
            if (job in jobs) == inserting:
                continue
            new_prize = prize + duals[job] if inserting else prize - duals[job]
            for k in range(len(jobs) + 1):
                if inserting:
                    changed = splice(trial, jobs[:k], everyone[job : job + 1], jobs[k:])
                elif k < len(jobs) and jobs[k] == job:
                    changed = splice(trial, jobs[:k], jobs[:0], jobs[k + 1 :])
                else:
                    continue
                cost, _ = sequence_cost(problem, node, changed, best + new_prize, scratch)
                if cost - new_prize < best:
                    best, best_jobs = cost - new_prize, changed.copy()
        if best < -1e-6:
            found.append(walk_of(problem, node, best_jobs, scratch))
    return found
