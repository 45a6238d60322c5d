"""Column generation: solve the master's LP over all duties, by pricing in those that pay."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np

from refuel.engine.completion import completion_bounds
from refuel.engine.cuts import cut_prices
from refuel.engine.insert_delete import insert_and_delete
from refuel.engine.labelling import LABEL, Labelled, label_duties, neighbourhoods, varied_walks
from refuel.engine.master import TOLERANCE, Master
from refuel.engine.problem import Duty, Problem, as_duty
from refuel.engine.strategy import Pricer, Strategy

NEIGHBOURS = 12
BEAMS = {"beam": 8, "wide beam": 40, "exact": 0}
COLUMNS_PER_ROUND = 60
MOST_COLUMNS = 1500
MOST_LABELS = 3_000_000
WORK_PER_CALL = 10**9
"""Of labelling. Where a hundredth of a limit on all the work is more, a call may take that."""
BRIEF_WORK = WORK_PER_CALL // 20


class Priced(NamedTuple):
    """The duties that a pricer found, and the Lagrangian bound of its duals, if `valid`."""

    duties: list[Duty]
    bound: float
    valid: bool


class Relaxed(NamedTuple):
    """A node's LP: the master's value, and a valid bound, which meets it if pricing finished."""

    value: float
    bound: float


class ColumnGeneration:
    """A master problem with its pricers, which counts the work that they do."""

    def __init__(self, master: Master, strategy: Strategy, stop_at: float = math.inf) -> None:
        self.master = master
        self.strategy = strategy
        self.rounds = 0
        self._stop_at = stop_at
        self._pricing_work = 0
        self._work_per_call: float = WORK_PER_CALL
        if strategy.work < math.inf:
            self._work_per_call = max(WORK_PER_CALL, strategy.work / 100)
        self._neighbours = neighbourhoods(master.problem, NEIGHBOURS)
        self._table_duals: np.ndarray | None = None
        self._labels = np.empty(MOST_LABELS, LABEL)

    @property
    def work(self) -> int:
        return self._pricing_work + self.master.work

    def exhausted(self) -> bool:
        """Whether a limit on work or time is reached."""
        return self.work >= self.strategy.work or time.monotonic() >= self._stop_at

    def relax(self, pricers: Sequence[Pricer], cutoff: float = math.inf) -> Relaxed:
        """Price until no column pays, the bound passes `cutoff`, or a limit is reached."""
        master = self.master
        bound = -math.inf
        master.solve()
        centre = master.duals
        centre_value = -math.inf
        smoothing = self.strategy.smoothing
        level = 0
        while level < len(pricers) and bound <= cutoff and not self.exhausted():
            pricer = pricers[level]
            # The master's duals swing wildly, so price between them and the best duals so far.
            smoothed = smoothing > 0 and centre is not master.duals and pricer != "insert/delete"
            duals = master.duals
            if smoothed:
                duals = duals + smoothing * (centre - duals)
            priced = self.price(pricer, duals)
            if priced.valid:
                bound = max(bound, priced.bound)
            if priced.bound > centre_value:
                centre = duals
                centre_value = priced.bound
            added = master.add(priced.duties, improving_only=True)
            self.rounds += 1
            if added:
                master.solve()
                smoothing = self.strategy.smoothing
                level = 0
                if len(master.duties) > MOST_COLUMNS + 5 * master.problem.depot:
                    master.shed(MOST_COLUMNS // 3, keep_cuts=True)
            elif smoothed and bound < master.value - TOLERANCE:
                smoothing = 0
            elif priced.valid:
                break
            else:
                level += 1
        return Relaxed(master.value, bound)

    def price(self, pricer: Pricer, duals: np.ndarray) -> Priced:
        """Look for duties whose reduced cost is negative at these duals."""
        problem = self.master.problem
        if pricer == "insert/delete":
            return Priced(self._inserted_and_deleted(duals), -math.inf, False)
        found = self._label(duals, -TOLERANCE, BEAMS[pricer])
        ends = found.ends[np.argsort(found.reduced_costs, kind="stable")[:5000]]
        walks = varied_walks(self._labels, ends, problem.depot, COLUMNS_PER_ROUND)
        duties = [as_duty(problem, walk.tolist()) for walk in walks]
        least = found.reduced_costs.min(initial=-TOLERANCE)
        return Priced(duties, self._lagrangian_bound(duals, least), found.complete)

    def _inserted_and_deleted(self, duals: np.ndarray) -> list[Duty]:
        """The duties that pay, of those that differ by one job from the master's cheapest."""
        problem = self.master.problem
        duties = []
        for column in self.master.cheapest(COLUMNS_PER_ROUND):
            for walk in insert_and_delete(problem, np.array(column.walk), duals):
                duties.append(as_duty(problem, walk.tolist()))
            self._pricing_work += 100 * len(problem.jobs) * len(column.walk)
        return duties

    def without_dear_arcs(self, cutoff: float) -> Problem:
        """Reduced-cost fixing: clear the arcs that no plan costing up to `cutoff` can use.

        If no duty has a negative reduced cost, which the same run checks, then one whose reduced
        cost alone fills the gap is in no such plan.
        """
        problem = self.master.problem
        duals = self.master.duals
        zero = -10 * TOLERANCE
        gap = max(0.0, cutoff - self._lagrangian_bound(duals, zero))
        found = self._label(duals, gap, 0, BRIEF_WORK)
        if not found.complete or found.reduced_costs.min(initial=0) < zero:
            return problem
        found.ways[:, -1] = problem.arcs[:, -1]
        return problem._replace(arcs=found.ways)

    def _label(
        self, duals: np.ndarray, threshold: float, beam: int, most_work: float = math.inf
    ) -> Labelled:
        on_most, on_fewest = self._on_trips(duals)
        rules = self.master.problem.rules._replace(trip_fee=on_fewest - on_most)
        problem = self.master.problem._replace(rules=rules)
        if duals is not self._table_duals:  # Each solve of the master makes new ones.
            self._table = completion_bounds(problem, duals)
            self._table_duals = duals
            self._pricing_work += self._table.work
        cuts = cut_prices(self.master.roles, duals[self.master.first_cut :])
        work_left = max(self.strategy.work - self.work, 10**6)
        most_work = int(min(most_work, self._work_per_call, work_left))
        run = partial(
            label_duties,
            problem,
            duals,
            cuts,
            self._table,
            self._neighbours,
            self._labels,
            threshold,
            beam,
            most_work,
        )
        is_brief = beam or most_work <= BRIEF_WORK
        found = run(np.zeros(1, bool)) if is_brief else self._on_a_thread(run)
        self._pricing_work += found.work
        return found

    def _on_a_thread(self, run: Callable[[np.ndarray], Labelled]) -> Labelled:
        """Make a long run on another thread, so that this one hears Ctrl-C and the clock."""
        stop = np.zeros(1, bool)
        with ThreadPoolExecutor(1) as pool:
            try:
                running = pool.submit(run, stop)
                while not wait([running], timeout=0.1).done and time.monotonic() < self._stop_at:
                    pass
            finally:
                stop[0] = True
        return running.result()

    def _on_trips(self, duals: np.ndarray) -> list[float]:
        """The duals of the most and of the fewest trips allowed."""
        return duals[self.master.problem.depot : self.master.first_cut].tolist() or [0.0, 0.0]

    def _lagrangian_bound(self, duals: np.ndarray, least_reduced_cost: float) -> float:
        """No plan costs less than the duals' worth, less the best duty's gain for each vehicle."""
        master = self.master
        _, on_fewest = self._on_trips(duals)
        reduced_drop_costs = master.drop_costs - duals[: len(master.drop_costs)] + on_fewest
        drops = reduced_drop_costs.clip(max=0).sum()
        vehicles = master.problem.vehicles["count"].sum()
        return float((duals * master.sides).sum() + drops + vehicles * least_reduced_cost)
