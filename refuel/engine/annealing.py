"""Good plans quickly, by simulated annealing. They seed the master and prune the tree."""

import time
from collections.abc import Sequence

import numpy as np

from refuel.engine.compiled import inner, kernel
from refuel.engine.moves import Roster, assign, jobs_in, recreate, ruin, trade
from refuel.engine.problem import Duty, Problem, Walk, as_duty, plan_cost
from refuel.engine.sequences import NO_LIMIT, scratch_for, sequence_cost, walk_of
from refuel.engine.strategy import Strategy

COOLING = 4
TRADES_PER_STEP = 60
STEPS_PER_CALL = 200
"""Between calls, Python hears Ctrl-C and looks at the clock."""


def anneal(
    problem: Problem, start: Sequence[Walk], strategy: Strategy, stop_at: float
) -> list[Duty]:
    """Complete and improve the walks in `start`, doubling the duty weight up to its true value.

    At full weight from the outset, a balanced plan is walled in by unbalanced ones.
    """
    rules = problem.rules
    drive = rules.travel_weight * problem.travel.mean()
    stages = 1 + sum(0 < drive / 80 < rules.duty_weight / 2**k for k in range(1, 6))
    plans = [_cool(problem, start, np.zeros(1), strategy, stop_at)]
    for stage in range(stages if strategy.annealing_steps else 0):
        weight = rules.duty_weight / 2 ** (stages - 1 - stage)
        eased = problem._replace(rules=rules._replace(duty_weight=weight))
        heat = strategy.heat * drive / (1 + stage / 2)
        temperatures = heat * np.geomspace(1, 1 / COOLING, 1 + strategy.annealing_steps // stages)
        plans.append(_cool(eased, plans[-1], temperatures, strategy, stop_at))
    priced = ([as_duty(problem, walk) for walk in walks] for walks in plans)
    return min(priced, key=lambda duties: plan_cost(problem, duties))


def _cool(
    problem: Problem,
    start: Sequence[Walk],
    temperatures: np.ndarray,
    strategy: Strategy,
    stop_at: float,
) -> list[Walk]:
    """Take a step at each temperature, and give the best plan met."""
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
    for first in range(0, len(temperatures), STEPS_PER_CALL):
        seed = (strategy.seed + first) % 2**32
        cooling = temperatures[first : first + STEPS_PER_CALL]
        _anneal(problem, now, spare, best, related, cooling, seed, scratch, strategy.focus)
        if time.monotonic() > stop_at:
            break
    sequences = (jobs_in(best, row) for row in range(len(nodes)))
    walks = (
        walk_of(problem, k, jobs, scratch)
        for k, jobs in zip(nodes.tolist(), sequences, strict=True)
    )
    return [tuple(walk.tolist()) for walk in walks]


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
        assign(roster, row, jobs, cost)
        for job in jobs:
            del left[job]
    dropped = np.array(list(left), np.int64)
    assign(roster, len(roster.nodes), dropped, problem.rules.drop_penalty * len(dropped))


@inner
def _copy(source: Roster, target: Roster) -> None:
    for row in range(len(source.costs)):
        assign(target, row, jobs_in(source, row), source.costs[row])


@inner
def _total(roster: Roster) -> float:
    total = 0.0
    for cost in roster.costs:
        total += cost
    return total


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
    focus: int,
) -> None:
    np.random.seed(seed)
    buffers = np.empty((2, len(problem.jobs)), np.int64)
    for temperature in temperatures:
        _copy(now, spare)
        limit = _total(now) - temperature * np.log(1 - np.random.random())
        ruin(problem, now, focus, related, buffers, scratch)
        recreate(problem, now, buffers, scratch)
        if not _total(now) <= limit:
            _copy(spare, now)
        for _ in range(TRADES_PER_STEP):
            if _total(now) < _total(best) - 1e-9:
                _copy(now, best)
            trade(problem, now, focus, temperature, buffers, scratch)
