"""The annealing's two moves.

One has two vehicles trade the jobs that they do in a span of time, which is cheap and evens out
their work. The other removes strings of related jobs and puts each back where it costs least,
after the string removals of Christiaens and Vanden Berghe.
"""

from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner, view
from refuel.engine.problem import Problem
from refuel.engine.sequences import NO_LIMIT, sequence_cost, splice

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


@view
def jobs_in(roster: Roster, row: int) -> np.ndarray:
    return roster.jobs[row, : roster.lengths[row]]


@inner
def assign(roster: Roster, row: int, jobs: np.ndarray, cost: float) -> None:
    roster.lengths[row], roster.costs[row] = len(jobs), cost
    for position, job in enumerate(jobs):
        roster.jobs[row, position], roster.holder[job] = job, row


@inner
def _pick(count: int, focus: int = 1) -> int:
    return int(np.random.random() ** focus * count)


@inner
def trade(
    problem: Problem,
    roster: Roster,
    focus: int,
    temperature: float,
    buffers: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Let two vehicles swap their jobs from a moment on, or between two moments."""
    job = _pick(len(problem.jobs), focus)
    a, b = roster.holder[job], _pick(len(roster.nodes))
    if a in (b, len(roster.nodes)):
        return
    mine, theirs = jobs_in(roster, a), jobs_in(roster, b)
    first = 0
    while mine[first] != job:
        first += 1
    last = len(mine) if _pick(3) == 0 else min(len(mine), first + 1 + _pick(LONGEST_STRING))
    start = _meeting_point(problem, mine, first, theirs)
    stop = len(theirs) if last == len(mine) else _meeting_point(problem, mine, last, theirs)
    stop = max(start, stop)
    # Most trades put two jobs in each other's way, which the new joins show at a glance.
    joins = _join(problem, theirs, start, mine, first) + _join(problem, mine, last, theirs, stop)
    if start == stop:
        joins += _join(problem, mine, first, mine, last)
    else:
        joins += _join(problem, mine, first, theirs, start) + _join(
            problem, theirs, stop, mine, last
        )
    joins -= _join(problem, mine, first, mine, first) + _join(problem, theirs, start, theirs, start)
    if joins > 4 * temperature:
        return
    new_mine = splice(buffers[0], mine[:first], theirs[start:stop], mine[last:])
    new_theirs = splice(buffers[1], theirs[:start], mine[first:last], theirs[stop:])
    limit = roster.costs[a] + roster.costs[b] - temperature * np.log(1 - np.random.random())
    cost_b, _ = sequence_cost(problem, roster.nodes[b], new_theirs, limit, scratch)
    if cost_b <= limit:
        cost_a, _ = sequence_cost(problem, roster.nodes[a], new_mine, limit - cost_b, scratch)
        if cost_a + cost_b <= limit:
            assign(roster, a, new_mine, cost_a)
            assign(roster, b, new_theirs, cost_b)


@inner
def _join(problem: Problem, head: np.ndarray, end: int, tail: np.ndarray, start: int) -> float:
    """The clash where ``head[:end]`` meets ``tail[start:]``."""
    return _clash(problem, head[end - 1], tail[start]) if end and start < len(tail) else 0.0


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
def ruin(
    problem: Problem,
    roster: Roster,
    focus: int,
    related: np.ndarray,
    buffers: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Drop a few strings of jobs, around a random job and those most related to it."""
    dropped, strings = len(roster.nodes), 1 + _pick(MOST_STRINGS)
    for job in related[_pick(len(related), focus)]:
        row = roster.holder[job]
        if row == dropped:
            continue
        jobs, length = jobs_in(roster, row), 1 + _pick(1 + _pick(LONGEST_STRING))
        position = 0
        while jobs[position] != job:
            position += 1
        first = max(0, position - _pick(length))
        string = jobs[first : first + length]
        kept = splice(buffers[0], jobs[:first], jobs[:0], jobs[first + length :])
        cost, _ = sequence_cost(problem, roster.nodes[row], kept, NO_LIMIT, scratch)
        if cost < np.inf:
            assign(
                roster, dropped, splice(buffers[1], jobs_in(roster, dropped), string, jobs[:0]), 0.0
            )
            assign(roster, row, kept, cost)
        strings -= 1
        if strings == 0:
            return


@inner
def recreate(problem: Problem, roster: Roster, buffers: np.ndarray, scratch: np.ndarray) -> None:
    """Put the dropped jobs back in random order, each where it costs least."""
    dropped = len(roster.nodes)
    waiting, left = jobs_in(roster, dropped), 0
    for k in range(len(waiting)):
        other = k + _pick(len(waiting) - k)
        waiting[k], waiting[other] = waiting[other], waiting[k]
        job = waiting[k : k + 1]
        row, position, cost = _cheapest_place(problem, roster, job, buffers[0], scratch)
        if row < 0:
            waiting[left] = job[0]
            left += 1
        else:
            jobs = jobs_in(roster, row)
            assign(roster, row, splice(buffers[0], jobs[:position], job, jobs[position:]), cost)
    assign(roster, dropped, waiting[:left], left * problem.rules.drop_penalty)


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
        jobs, node = jobs_in(roster, row), roster.nodes[row]
        if (
            len(jobs) == 0
            and row
            and roster.lengths[row - 1] == 0
            and roster.nodes[row - 1] == node
        ):
            continue
        for position in range(len(jobs) + 1):
            clash = _clash(problem, jobs[position - 1], new) if position else 0.0
            if clash - most_saved >= least:
                break
            if position < len(jobs):
                clash += _clash(problem, new, jobs[position])
            if clash - most_saved >= least or (
                clash > 0 and _out_of_order(problem, jobs, position, new)
            ):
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
