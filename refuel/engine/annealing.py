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
from refuel.engine.roster import (
    IF_FORCED,
    IF_IN_TIME,
    STOP,
    Balance,
    Roster,
    keep_state,
    rewrite,
    row_cost,
)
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
    rules = problem.rules
    steps = strategy.annealing_steps
    walker = _walker(problem, start, strategy)
    before = walker._replace(roster=deepcopy(walker.roster))
    drive = (rules.travel_weight * problem.travel.mean()) or 1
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
    factors = np.full(steps, float(ratio))
    factors[:1] = 1
    return np.cumprod(factors)


def _walker(problem: Problem, start: Sequence[Walk], strategy: Strategy) -> Walker:
    """Give the walks to vehicles of their classes, and place the jobs that they lack."""
    nodes = np.repeat(np.arange(len(problem.jobs), problem.depot), problem.vehicles["count"])
    walker = _idle_walker(problem, nodes, strategy)
    waiting = list(start)
    left = set(range(len(problem.jobs)))
    for row, node in enumerate(nodes.tolist()):
        walk = _pop_walk_of(node, waiting)
        jobs = [job for job in dict.fromkeys(walk) if job in left]
        after_a_rest = [walk[walk.index(job) - 1] == problem.depot for job in jobs]
        walker.roster.rests[jobs] = np.where(after_a_rest, IF_IN_TIME, IF_FORCED)
        placed = _fill(walker, row, np.array(jobs, np.int64))
        left -= set(jobs[:placed])
    _complete(walker, np.array(sorted(left), np.int64))
    return walker


def _idle_walker(problem: Problem, nodes: np.ndarray, strategy: Strategy) -> Walker:
    """A walker with an empty row for the vehicle at each of these nodes."""
    n = len(problem.jobs)
    rows = len(nodes) + 1
    roster = Roster(
        stops=np.zeros((rows, n + 1), STOP),
        ends=np.ones(rows, np.int64),
        costs=np.zeros(rows),
        rows=np.zeros(n, np.int64),
        places=np.zeros(n, np.int64),
        rests=np.zeros(n, np.int64),
    )
    roster.stops["node"][:-1, 0] = nodes
    return Walker(
        problem=problem._replace(rules=problem.rules._replace(duty_weight=0.0)),
        roster=roster,
        balance=Balance(problem.rules.duty_weight, float(strategy.bend), float(strategy.pace)),
        random=np.random.SeedSequence(strategy.seed % 2**64).generate_state(1, np.uint64),
        spare=np.zeros((rows + 2, n), np.int64),
        spare_ends=np.zeros(rows, np.int64),
    )


def _pop_walk_of(node: int, walks: list[Walk]) -> Walk:
    """Take out the first walk of the class at this node, or give an empty one."""
    for place, walk in enumerate(walks):
        if walk[0] == node:
            return walks.pop(place)
    return ()


@kernel
def _fill(walker: Walker, row: int, jobs: np.ndarray) -> int:
    """Give a row as many of the jobs as the rules allow, and say how many."""
    problem = walker.problem
    roster = walker.roster
    stop = walker.roster.stops[row, 0]
    keep_state(stop, set_out(problem, stop.node))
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
    problem = walker.problem
    roster = walker.roster
    dropped = len(walker.roster.ends) - 1
    cost = problem.rules.drop_penalty * (roster.ends[dropped] - 1)
    for row in range(dropped):
        cost += row_cost(problem, roster, walker.balance, row)
    return cost


def _related(problem: Problem) -> np.ndarray:
    """For each job, those nearest to it in place and time, itself first."""
    n = len(problem.jobs)
    earliest = problem.jobs["earliest"]
    apart = 3 * problem.travel[:n, :n] + np.abs(earliest - earliest[:, None])
    np.fill_diagonal(apart, -1)
    # With each job's number in its key, a plain sort does as a stable argsort would, but faster.
    keys = apart * n + np.arange(n)
    return np.sort(keys, axis=1)[:, :RELATED] % n


def _duties(problem: Problem, roster: Roster) -> list[Duty]:
    duties = []
    for stops, end in zip(roster.stops[:-1], roster.ends, strict=False):
        walk = []
        for node, way, *_ in stops[:end].tolist():
            if way == RESTED:
                walk.append(problem.depot)
            walk.append(node)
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
