"""Branch-and-price: column generation at every node of a tree over trips and arcs."""

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import count, pairwise

import numpy as np

from refuel.engine.annealing import anneal
from refuel.engine.assignment import assignment_bound
from refuel.engine.building import make_problem, tightened
from refuel.engine.cuts import MOST_CUTS, violated_cuts
from refuel.engine.generation import ColumnGeneration, Relaxed
from refuel.engine.master import Master, Trips, UnsolvedError
from refuel.engine.problem import (
    Duty,
    Problem,
    Rules,
    Task,
    VehicleClass,
    Walk,
    as_duty,
    later_starts,
    plan_cost,
)
from refuel.engine.strategy import Branch, Outcome, Pricer, Solution, Strategy

DIVE_AFTER = (0, 8, 32, 128, 512, 2048)  # nodes
CUTS_PER_ROUND = 40
LEAST_GAIN = 0.03
"""The share of the gap that a round of cuts must close to earn another."""
DEARER = 10
"""How many times more it costs to drop a job, once an arc into it is required."""
NEARLY_CHOSEN = 0.7
"""A dive settles on every duty that the LP takes more of than this."""
COLUMNS_HANDED_ON = 200
SLACK = 1e-3
"""Costs closer than this are equal: well above the LP's rounding, far below any real cost."""

Arc = tuple[int, int]


def solve(
    problem: Problem,
    strategy: Strategy | None = None,
    start: Sequence[Walk] = (),
    columns: Sequence[Walk] = (),
) -> Solution:
    """Find the cheapest plan, or the best that the strategy's limits allow.

    `start` is a plan to improve on and `columns` are further walks for the first master. Neither
    needs to be complete or feasible.
    """
    if len(problem.jobs) == 0 or len(problem.vehicles) == 0:
        nodes = np.repeat(np.arange(len(problem.jobs), problem.depot), problem.vehicles["count"])
        idle = tuple(as_duty(problem, (node, problem.depot)) for node in nodes.tolist())
        cost = plan_cost(problem, idle)
        return Solution(idle, tuple(range(len(problem.jobs))), cost, cost)
    warm_up()
    return _Search(problem, strategy or Strategy(), start, columns).run()


@cache
def warm_up() -> None:
    """Load the kernels, or compile them the first time, so that no clock counts it."""
    travel = np.ones((5, 5))
    travel[3:, 3:] = 0
    travel[:3, 4] = 9
    needs_a_cut = make_problem([Task(0, 9, 1, 1)] * 3, [VehicleClass(3)], travel, Rules(capacity=2))
    strategy = Strategy(pricers=("insert/delete", "exact"), annealing_steps=1)
    solution = _Search(needs_a_cut, strategy, (), ()).run()
    later_starts(needs_a_cut, np.array(solution.duties[0].walk))


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    number: int
    problem: Problem = field(compare=False)
    drop_costs: np.ndarray = field(compare=False)
    trips: Trips | None = None
    parent: int | None = None
    arc: Arc | None = None
    required: bool = False

    def requiring(self, arcs: Sequence[Arc]) -> "_Node":
        """Make each arc the only way into its job, and make dropping that job dearer.

        Should the LP still drop part of the job, the same arc is branched on again.
        """
        allowed = self.problem.arcs.copy()
        drop_costs = self.drop_costs.copy()
        for tail, head in arcs:
            ways = allowed[tail, head]
            allowed[:, head] = 0
            if tail < len(drop_costs):
                allowed[tail] = 0
            allowed[tail, head] = ways
            drop_costs[head] *= DEARER
        return replace(self, problem=self.problem._replace(arcs=allowed), drop_costs=drop_costs)

    def forbidding(self, arc: Arc) -> "_Node":
        allowed = self.problem.arcs.copy()
        allowed[arc] = 0
        return replace(self, problem=self.problem._replace(arcs=allowed))


class _Search:
    def __init__(
        self, problem: Problem, strategy: Strategy, start: Sequence[Walk], columns: Sequence[Walk]
    ) -> None:
        self.problem = problem
        self.strategy = strategy
        self._stop_at = time.monotonic() + strategy.seconds
        self.grain = _grain(problem)
        self.best: list[Duty] = []
        self.cost = math.inf
        self._offer(anneal(problem, start, strategy, self._stop_at))
        n = len(problem.jobs)
        drop_costs = np.full(n, min(problem.rules.drop_penalty, self.cost + 1))
        bound = min(assignment_bound(problem), self.cost)
        most_trips = n + int(problem.vehicles["count"].sum())
        trips = None
        if strategy.cuts:
            trips = Trips(most_trips, fewest=-1)  # Neither binds until a branch moves it.
        self.root = _Node(bound, 0, tightened(problem, self.cost), drop_costs, trips)
        self.master = Master(self.root.problem, drop_costs, trips)
        seeds = [as_duty(self.root.problem, walk) for walk in columns]
        self.master.add(self.best + [duty for duty in seeds if duty.cost < math.inf])
        self.generation = ColumnGeneration(self.master, strategy, self._stop_at)

    @property
    def cutoff(self) -> float:
        """The most that a better plan can cost."""
        return self.cost - max(self.grain - SLACK, SLACK)

    def run(self) -> Solution:
        waiting = [self.root]
        numbers = count(1)
        tree: list[Branch] = []
        unproven = math.inf  # the least bound among nodes that were closed without a proof
        while waiting and len(tree) < self.strategy.nodes and not self.generation.exhausted():
            node = heapq.heappop(waiting)
            arc = None
            value = math.inf
            if node.bound <= self.cutoff:
                with suppress(UnsolvedError):  # The node then closes without a proof.
                    node, value = self._bound(node, len(tree))
                    arc = self._branching_arc()
            if self.generation.exhausted():
                unproven = min(unproven, node.bound)
                break
            outcome: Outcome
            if arc is not None and value <= self.cutoff:
                outcome = "branched"
                for child in self._children(node, arc):
                    child = replace(child, parent=node.number, number=next(numbers))
                    heapq.heappush(waiting, child)
            else:
                is_a_plan = arc is None and value <= self.cost + SLACK
                outcome = "integer" if is_a_plan else "pruned"
                unproven = min(unproven, node.bound)
            tree.append(
                Branch(node.number, node.parent, node.arc, node.required, node.bound, outcome)
            )
        open_bounds = [node.bound for node in waiting]
        return self._solution(min([unproven, *open_bounds]), tree)

    def _children(self, node: _Node, arc: Arc) -> list[_Node]:
        """Where each trip has a price, half a trip is the LP's main trick, so that goes first."""
        if limits := node.trips:
            duties, values = self.master.support()
            trips = values @ self.master.coefficients(duties)[:, self.problem.depot]
            is_fractional = 0.01 < trips % 1 < 0.99
            if is_fractional and trips > limits.fewest:
                more = limits._replace(fewest=math.ceil(trips))
                fewer = limits._replace(most=math.floor(trips))
                return [replace(node, trips=more, arc=None), replace(node, trips=fewer, arc=None)]
        required = replace(node.requiring([arc]), arc=arc, required=True)
        forbidden = replace(node.forbidding(arc), arc=arc, required=False)
        return [required, forbidden]

    def _solution(self, bound: float, tree: list[Branch]) -> Solution:
        if bound > self.cutoff:
            bound = self.cost
        elif self.grain:
            bound = math.ceil((bound - SLACK) / self.grain) * self.grain
        done = {node for duty in self.best for node in duty.walk}
        dropped = tuple(job for job in range(len(self.problem.jobs)) if job not in done)
        rounds = self.generation.rounds
        columns = tuple(self.master.duties[-COLUMNS_HANDED_ON:])
        return Solution(tuple(self.best), dropped, self.cost, bound, columns, rounds, tuple(tree))

    def _bound(self, node: _Node, explored: int) -> tuple[_Node, float]:
        """Solve a node's LP, with cuts while they pay. Gives the node tightened, and its value."""
        generation = self.generation
        strategy = self.strategy
        dive = strategy.dive and explored in DIVE_AFTER
        earlier = -math.inf
        while True:
            value, bound = self._relax(node, strategy.pricers)
            node = replace(node, bound=min(max(node.bound, bound), self.cost))
            if max(value, node.bound) > self.cutoff or generation.exhausted():
                return node, max(value, node.bound)
            if dive:
                dive = False
                self._dive(node)
                continue
            if bound < value - SLACK:
                return node, value
            if strategy.fix_arcs:
                node = replace(node, problem=generation.without_dear_arcs(self.cutoff))
            paying = value - earlier > LEAST_GAIN * (self.cost - value)
            if not strategy.cuts or not paying:
                return node, value
            if not self._cut():
                return node, value
            earlier = value

    def _relax(self, node: _Node, pricers: Sequence[Pricer]) -> Relaxed:
        self.master.restrict(node.problem, node.drop_costs, node.trips)
        relaxed = self.generation.relax(pricers, self.cutoff)
        duties, values = self.master.support()
        if self._branching_arc() is None:
            self._offer([as_duty(self.problem, duty.walk) for duty in _whole(duties, values)])
        return relaxed

    def _cut(self) -> bool:
        """Add the most violated cuts, and say whether there were any."""
        master = self.master
        duties, values = master.support()
        visits = master.coefficients(duties)[:, : len(self.problem.jobs)]
        cuts = violated_cuts([duty.walk for duty in duties], values, visits, CUTS_PER_ROUND)
        if cuts and len(master.cuts) + len(cuts) > MOST_CUTS // 2:
            master.shed(5 * self.problem.depot, keep_cuts=False)
        cuts = cuts[: MOST_CUTS - len(master.cuts)]
        if cuts:
            master.add_cuts(cuts)
        return bool(cuts)

    def _dive(self, node: _Node) -> None:
        """Settle on the LP's favourite duty, price again, and so on; then polish what results."""
        n = len(self.problem.jobs)
        taken: set[int] = set()
        while not self.generation.exhausted() and self._branching_arc() is not None:
            duties, values = self.master.support()
            before = len(taken)
            for k in np.argsort(-values, kind="stable"):
                jobs = [job for job in duties[k].walk if job < n]
                is_fresh = len(set(jobs) - taken) == len(jobs)
                is_favourite = len(taken) == before or values[k] > NEARLY_CHOSEN
                if jobs and is_fresh and is_favourite:
                    taken.update(jobs)
                    node = node.requiring(_arcs_of(duties[k].walk, n))
            if len(taken) == before:
                break
            if self._relax(node, self.strategy.pricers[:1]).value > self.cutoff:
                break
        duties, values = self.master.support()
        favourites = [duties[k].walk for k in np.argsort(-values, kind="stable")]
        steps = self.strategy.annealing_steps // 4
        heat = self.strategy.heat / 4
        gently = replace(self.strategy, annealing_steps=steps, heat=heat)
        self._offer(anneal(self.problem, favourites, gently, self._stop_at))

    def _offer(self, duties: list[Duty]) -> None:
        cost = plan_cost(self.problem, duties)
        if cost < self.cost - 1e-9:
            self.best = duties
            self.cost = cost

    def _branching_arc(self) -> Arc | None:
        """The arc whose flow in the LP's solution is furthest from whole, if any is."""
        flows: dict[Arc, float] = defaultdict(float)
        for duty, value in zip(*self.master.support(), strict=True):
            for arc in _arcs_of(duty.walk, len(self.problem.jobs)):
                flows[arc] += value
        split = [arc for arc, flow in flows.items() if 1e-5 < flow < 1 - 1e-5]
        return min(split, key=lambda arc: abs(flows[arc] - 0.5), default=None)


def _arcs_of(walk: Walk, jobs: int) -> list[Arc]:
    """Who or what comes before each job. A rest in between makes no difference."""
    return list(pairwise([walk[0], *(node for node in walk if node < jobs)]))


def _whole(duties: Sequence[Duty], values: np.ndarray) -> list[Duty]:
    """The plan in an LP solution with whole flows, where duties can differ only in their rests."""
    shares: dict[tuple[int, ...], float] = defaultdict(float)
    cheapest: dict[tuple[int, ...], Duty] = {}
    for duty, value in sorted(zip(duties, values, strict=True), key=lambda pair: pair[0].cost):
        sequence = tuple(node for node in duty.walk if node != duty.walk[-1])
        shares[sequence] += value
        cheapest.setdefault(sequence, duty)
    plan = []
    for sequence, share in shares.items():
        plan += [cheapest[sequence]] * round(share)
    return plan


def _grain(problem: Problem) -> float:
    """A step of which every plan's cost is a multiple, or 0 if there is none to speak of."""
    rules = problem.rules
    weights = {
        rules.travel_weight,
        rules.trip_weight,
        rules.duty_weight,
        rules.drop_penalty,
        rules.wait_weight,
        *problem.jobs["late_penalty"],
        *(rules.duty_weight * problem.vehicles["deficit"]),
    }
    fractions = [Fraction(weight).limit_denominator(100) for weight in weights]
    if any(abs(exact - weight) > 1e-9 for exact, weight in zip(fractions, weights, strict=True)):
        return 0.0
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator
