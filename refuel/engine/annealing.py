"""Good plans quickly, by simulated annealing. They seed the master and bound the tree from above.

There are two moves. One has two vehicles trade the jobs that they do in a span of time, which is
cheap and evens out their work. The other removes strings of related jobs and puts each back where
it costs least, after Christiaens and Vanden Berghe (2020).
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner, kernel, view
from refuel.engine.problem import Duty, Problem, Walk, as_duty
from refuel.engine.sequences import NO_LIMIT, scratch_for, sequence_cost, splice, walk_of

COOLING = 4
STEPS_PER_CALL = 500
TRADES_PER_STEP = 60
LONGEST_STRING = 5
MOST_STRINGS = 4
BLINK = 0.03
"""The chance that an insertion overlooks a place, so that it does not always choose alike."""


class Roster(NamedTuple):
    """A sequence of jobs for each vehicle, and in a last row those that are dropped."""

    nodes: np.ndarray
    jobs: np.ndarray
    lengths: np.ndarray
    costs: np.ndarray
    holder: np.ndarray
    """The row of each job."""


def anneal(
    problem: Problem,
    start: Sequence[Walk],
    steps: int,
    heat: float,
    seed: int,
    stop_at: float,
) -> list[Duty]:
    """Complete and improve the walks in `start`, in `steps` steps that cool from `heat`."""
    n, counts = len(problem.jobs), problem.vehicles["count"]
    nodes = np.repeat(np.arange(n, problem.depot), counts)
    rows = len(nodes) + 1
    now, spare, best = (
        Roster(
            nodes,
            np.zeros((rows, n), np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows),
            np.zeros(n, np.int64),
        )
        for _ in range(3)
    )
    scratch = scratch_for(problem)
    _fill(problem, now, start, scratch)
    earliest = problem.jobs["earliest"]
    apart = problem.travel[:n, :n] + np.abs(earliest - earliest[:, None]) / 3
    related = np.argsort(apart, axis=1, kind="stable")
    best.costs[:] = np.inf
    temperatures = heat * np.geomspace(1, 1 / COOLING, max(1, steps))
    for first in range(0, len(temperatures), STEPS_PER_CALL):
        cooling = temperatures[first : first + STEPS_PER_CALL]
        _anneal(problem, now, spare, best, related, cooling, (seed + first) % 2**32, scratch)
        if time.monotonic() > stop_at:
            break
    sequences = (best.jobs[row, : best.lengths[row]] for row in range(len(nodes)))
    walks = (walk_of(problem, k, jobs, scratch) for k, jobs in zip(nodes, sequences, strict=True))
    return [as_duty(problem, walk.tolist()) for walk in walks]


def _fill(problem: Problem, roster: Roster, walks: Sequence[Walk], scratch: np.ndarray) -> None:
    """Give the walks to vehicles of their classes, cut short where they break a rule."""
    waiting = list(walks)
    left = dict.fromkeys(np.argsort(problem.jobs["earliest"], kind="stable").tolist())
    for row, node in enumerate(roster.nodes):
        mine = next((k for k, walk in enumerate(waiting) if walk[0] == node), None)
        walk = () if mine is None else waiting.pop(mine)
        jobs = np.array([job for job in dict.fromkeys(walk) if job in left], np.int64)
        while (cost := sequence_cost(problem, node, jobs, NO_LIMIT, scratch)[0]) == np.inf:
            jobs = jobs[:-1]
        _assign(roster, row, jobs, cost)
        for job in jobs:
            del left[job]
    dropped = np.array(list(left), np.int64)
    _assign(roster, len(roster.nodes), dropped, problem.rules.drop_penalty * len(dropped))


@view
def _row(roster: Roster, row: int) -> np.ndarray:
    return roster.jobs[row, : roster.lengths[row]]


@inner
def _assign(roster: Roster, row: int, jobs: np.ndarray, cost: float) -> None:
    roster.lengths[row], roster.costs[row] = len(jobs), cost
    for position, job in enumerate(jobs):
        roster.jobs[row, position], roster.holder[job] = job, row


@inner
def _copy(source: Roster, target: Roster) -> None:
    for row in range(len(source.costs)):
        _assign(target, row, _row(source, row), source.costs[row])


@inner
def _total(roster: Roster) -> float:
    total = 0.0
    for cost in roster.costs:
        total += cost
    return total


@inner
def _pick(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _anneal(
    problem: Problem,
    now: Roster,
    spare: Roster,
    best: Roster,
    related: np.ndarray,
    temperatures: np.ndarray,
    seed: int,
    scratch: np.ndarray,
) -> None:
    np.random.seed(seed)
    buffers = np.empty((2, len(problem.jobs)), np.int64)
    for temperature in temperatures:
        _copy(now, spare)
        limit = _total(now) - temperature * np.log(1 - np.random.random())
        _ruin(problem, now, related, buffers, scratch)
        _recreate(problem, now, buffers, scratch)
        if not _total(now) <= limit:
            _copy(spare, now)
        for _ in range(TRADES_PER_STEP):
            if _total(now) < _total(best) - 1e-9:
                _copy(now, best)
            _trade(problem, now, temperature, buffers, scratch)


@inner
def _trade(
    problem: Problem, roster: Roster, temperature: float, buffers: np.ndarray, scratch: np.ndarray
) -> None:
    """Let two vehicles swap their jobs from a moment on, or between two moments."""
    job = _pick(len(problem.jobs))
    a, b = roster.holder[job], _pick(len(roster.nodes))
    if a in (b, len(roster.nodes)):
        return
    mine, theirs = _row(roster, a), _row(roster, b)
    first = 0
    while mine[first] != job:
        first += 1
    last = len(mine) if _pick(3) == 0 else min(len(mine), first + 1 + _pick(LONGEST_STRING))
    start = _meeting_point(problem, mine, first, theirs)
    stop = len(theirs) if last == len(mine) else _meeting_point(problem, mine, last, theirs)
    stop = max(start, stop)
    new_mine = splice(buffers[0], mine[:first], theirs[start:stop], mine[last:])
    new_theirs = splice(buffers[1], theirs[:start], mine[first:last], theirs[stop:])
    limit = roster.costs[a] + roster.costs[b] - temperature * np.log(1 - np.random.random())
    cost_b, _ = sequence_cost(problem, roster.nodes[b], new_theirs, limit, scratch)
    if cost_b <= limit:
        cost_a, _ = sequence_cost(problem, roster.nodes[a], new_mine, limit - cost_b, scratch)
        if cost_a + cost_b <= limit:
            _assign(roster, a, new_mine, cost_a)
            _assign(roster, b, new_theirs, cost_b)


@inner
def _meeting_point(problem: Problem, mine: np.ndarray, position: int, theirs: np.ndarray) -> int:
    """Where to cut `theirs` so that it is cut in the gap before ``mine[position]``."""
    moment = problem.jobs[mine[position]].earliest
    gap_opens = problem.jobs[mine[position - 1]].earliest if position else moment - 30
    moment -= int((moment - gap_opens) * np.random.random())
    cut = 0
    while cut < len(theirs) and problem.jobs[theirs[cut]].earliest < moment:
        cut += 1
    return cut


@inner
def _ruin(
    problem: Problem, roster: Roster, related: np.ndarray, buffers: np.ndarray, scratch: np.ndarray
) -> None:
    """Drop a few strings of jobs, around a random job and those most related to it."""
    dropped, strings = len(roster.nodes), 1 + _pick(MOST_STRINGS)
    for job in related[_pick(len(related))]:
        row = roster.holder[job]
        if row == dropped:
            continue
        jobs, length = _row(roster, row), 1 + _pick(1 + _pick(LONGEST_STRING))
        position = 0
        while jobs[position] != job:
            position += 1
        first = max(0, position - _pick(length))
        string = jobs[first : first + length]
        kept = splice(buffers[0], jobs[:first], jobs[:0], jobs[first + length :])
        cost, _ = sequence_cost(problem, roster.nodes[row], kept, NO_LIMIT, scratch)
        if cost < np.inf:
            _assign(roster, dropped, splice(buffers[1], _row(roster, dropped), string, jobs[:0]), 0.0)
            _assign(roster, row, kept, cost)
        strings -= 1
        if strings == 0:
            return


@inner
def _recreate(problem: Problem, roster: Roster, buffers: np.ndarray, scratch: np.ndarray) -> None:
    """Put the dropped jobs back in random order, each where it costs least."""
    dropped = len(roster.nodes)
    waiting, left = _row(roster, dropped), 0
    for k in range(len(waiting)):
        other = k + _pick(len(waiting) - k)
        waiting[k], waiting[other] = waiting[other], waiting[k]
        job = waiting[k : k + 1]
        row, position, cost = _cheapest_place(problem, roster, job, buffers[0], scratch)
        if row < 0:
            waiting[left] = job[0]
            left += 1
        else:
            jobs = _row(roster, row)
            _assign(roster, row, splice(buffers[0], jobs[:position], job, jobs[position:]), cost)
    _assign(roster, dropped, waiting[:left], left * problem.rules.drop_penalty)


@inner
def _cheapest_place(
    problem: Problem, roster: Roster, job: np.ndarray, trial: np.ndarray, scratch: np.ndarray
) -> tuple[int, int, float]:
    """The row, the position and the row's new cost for a job, given as an array of one."""
    least, place, new = problem.rules.drop_penalty, (-1, 0, 0.0), job[0]
    most_saved = problem.rules.duty_weight * problem.jobs[new].load
    offset = _pick(len(roster.nodes))
    for turn in range(len(roster.nodes)):
        row = (turn + offset) % len(roster.nodes)
        jobs, node = _row(roster, row), roster.nodes[row]
        if len(jobs) == 0 and row and roster.lengths[row - 1] == 0 and roster.nodes[row - 1] == node:
            continue
        for position in range(len(jobs) + 1):
            clash = _clash(problem, jobs[position - 1], new) if position else 0.0
            if clash - most_saved >= least:
                break
            if position < len(jobs):
                clash += _clash(problem, new, jobs[position])
            if clash - most_saved >= least or (clash > 0 and _out_of_order(problem, jobs, position, new)):
                continue
            if place[0] >= 0 and np.random.random() < BLINK:
                continue
            longer = splice(trial, jobs[:position], job, jobs[position:])
            cost, _ = sequence_cost(problem, node, longer, roster.costs[row] + least, scratch)
            if cost - roster.costs[row] < least:
                least, place = cost - roster.costs[row], (row, position, cost)
    return place


@inner
def _clash(problem: Problem, first: int, second: int) -> float:
    """The least that lateness costs when one job follows another."""
    if not problem.arcs[first, second]:
        return np.inf
    before, after = problem.jobs[first], problem.jobs[second]
    start = before.earliest + before.service + problem.travel[first, second]
    return after.late_penalty * max(0, start - after.latest)


@inner
def _out_of_order(problem: Problem, jobs: np.ndarray, position: int, new: int) -> bool:
    """Whether the next two jobs both come before `new`, so that a later place is likelier."""
    return (
        position + 1 < len(jobs)
        and problem.jobs[jobs[position + 1]].latest < problem.jobs[new].earliest
    )
