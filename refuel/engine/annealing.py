"""Good plans quickly, by simulated annealing. They seed the master and prune the tree."""

import math
import time
from collections.abc import Sequence
from copy import deepcopy
from decimal import Context, Decimal

import numpy as np

from refuel.engine.compiled import kernel
from refuel.engine.moves import Walker, move_rest, put_back, rebuild, set_aside, trade, uniform
from refuel.engine.problem import RESTED, Duty, Problem, Walk, as_duty, set_out
from refuel.engine.roster import IF_FORCED, IF_IN_TIME, STOP, Balance, Roster, rewrite, row_cost
from refuel.engine.strategy import Strategy

COOLING = 4
"""The first temperature over the last, before a closing stretch that only goes downhill."""
TRADES_PER_STEP = 50
"""Beside one rebuild, which takes about as long as they do, and two moves of a rest."""
RELATED = 30
STEPS_PER_CALL = 2000
"""Between calls, Python hears Ctrl-C and looks at the clock."""


def anneal(
    problem: Problem, start: Sequence[Walk], strategy: Strategy, stop_at: float = math.inf
) -> list[Duty]:
    """Complete and improve the walks in `start`, easing the duty weight in as it cools.

    At full weight from the outset, a balanced plan is walled in by unbalanced ones.
    """
    rules, steps = problem.rules, strategy.annealing_steps
    walker = _walker(problem, start, strategy)
    before = walker._replace(roster=deepcopy(walker.roster))
    drive = rules.travel_weight * problem.travel.mean() or 1
    temperatures = strategy.heat * drive * _falling(COOLING, steps)
    temperatures[steps - steps // 20 :] = 0
    weights = rules.duty_weight * _falling(strategy.easing, steps)[::-1]
    related = _related(problem)
    for first in range(0, steps, STEPS_PER_CALL):
        part = slice(first, first + STEPS_PER_CALL)
        _anneal(walker, related, temperatures[part], weights[part], strategy.focus)
        if time.monotonic() > stop_at:
            break
    return _duties(problem, min(before, walker, key=_cost).roster)


def _falling(factor: float, steps: int) -> np.ndarray:
    """A geometric series from 1 to 1 / `factor`, with the same bits on every processor.

    The last bit of a weight breaks ties between plans, and that of a float's power varies.
    """
    ratio = Context(prec=20).power(Decimal(factor), Decimal(-1 / max(1, steps - 1)))
    return np.cumprod(np.where(np.arange(steps), float(ratio), 1.0))


def _walker(problem: Problem, start: Sequence[Walk], strategy: Strategy) -> Walker:
    """Give the walks to vehicles of their classes, and place the jobs that they lack."""
    n, depot = len(problem.jobs), problem.depot
    nodes = np.repeat(np.arange(n, depot), problem.vehicles["count"])
    rows = len(nodes) + 1
    by_job = np.zeros((3, n), np.int64)
    roster = Roster(np.zeros((rows, n + 1), STOP), np.ones(rows, np.int64), np.zeros(rows), *by_job)
    roster.stops["node"][:-1, 0] = nodes
    walker = Walker(
        problem._replace(rules=problem.rules._replace(duty_weight=0.0)),
        roster,
        Balance(problem.rules.duty_weight, float(strategy.bend), float(strategy.pace)),
        np.random.SeedSequence(strategy.seed % 2**64).generate_state(1, np.uint64),
        np.zeros((rows + 2, n), np.int64),
        np.zeros(rows, np.int64),
    )
    waiting, left = list(start), set(range(n))
    for row, node in enumerate(nodes):
        mine = next((k for k, walk in enumerate(waiting) if walk[0] == node), None)
        walk = () if mine is None else waiting.pop(mine)
        jobs = [job for job in dict.fromkeys(walk) if job in left]
        after_a_rest = [walk[walk.index(job) - 1] == depot for job in jobs]
        roster.rests[jobs] = np.where(after_a_rest, IF_IN_TIME, IF_FORCED)
        left -= set(jobs[: _fill(walker, row, np.array(jobs, np.int64))])
    _complete(walker, np.array(sorted(left), np.int64))
    return walker


@kernel
def _fill(walker: Walker, row: int, jobs: np.ndarray) -> int:
    """Give a row as many of the jobs as the rules allow, and say how many."""
    problem, roster, stop = walker.problem, walker.roster, walker.roster.stops[row, 0]
    _, stop.free, stop.slack, stop.load, _, _, _, stop.tank, _ = set_out(problem, stop.node)
    for count in range(len(jobs), -1, -1):
        rewrite(problem, roster, row, 1, jobs[:count])
        if roster.costs[row] < np.inf:
            break
    return count


@kernel
def _complete(walker: Walker, jobs: np.ndarray) -> None:
    for job in jobs:
        set_aside(walker, job)
    put_back(walker)


@kernel
def _cost(walker: Walker) -> float:
    problem, roster, dropped = walker.problem, walker.roster, len(walker.roster.ends) - 1
    cost = problem.rules.drop_penalty * (roster.ends[dropped] - 1)
    for row in range(dropped):
        cost += row_cost(problem, roster, walker.balance, row)
    return cost


def _related(problem: Problem) -> np.ndarray:
    """For each job, those nearest to it in place and time, itself first."""
    n, earliest = len(problem.jobs), problem.jobs["earliest"]
    apart = (3 * problem.travel[:n, :n] + np.abs(earliest - earliest[:, None])) * n + np.arange(n)
    np.fill_diagonal(apart, np.arange(n) - n)
    return np.sort(apart, axis=1)[:, :RELATED] % n


def _duties(problem: Problem, roster: Roster) -> list[Duty]:
    duties = []
    for stops, end in zip(roster.stops[:-1], roster.ends, strict=False):
        walk = []
        for node, way, *_ in stops[:end].tolist():
            walk += [problem.depot, node] if way == RESTED else [node]
        duties.append(as_duty(problem, (*walk, problem.depot)))
    return duties


@kernel
def _anneal(
    walker: Walker, related: np.ndarray, temperatures: np.ndarray, weights: np.ndarray, focus: int
) -> None:
    problem, roster, balance, random, spare, spare_ends = walker
    for step, temperature in enumerate(temperatures):
        balance = Balance(weights[step], balance.bend, balance.pace)
        walker = Walker(problem, roster, balance, random, spare, spare_ends)
        for move in range(3 + TRADES_PER_STEP):
            job = int(uniform(walker) ** focus * len(related))
            allowance = -temperature * np.log(1 - uniform(walker))
            if move == 0:
                rebuild(walker, related[job], allowance)
            elif move < 3:
                move_rest(walker, job, allowance)
            else:
                trade(walker, job, allowance)
