"""The restricted master problem: a linear program, solved by SCIP's LP solver.

Its rows are the jobs (each done once), the vehicle classes (a duty for every vehicle, if only the
empty one), two limits on the number of trips if the tree branches on that, and the cuts. Its first
columns drop one job each at a high price, so that it is always feasible; the others are duties.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, compress, pairwise
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from refuel.engine.columns import keep_to, row_entries
from refuel.engine.cuts import Cut, cut_roles
from refuel.engine.problem import Duty, Problem, as_duty

TOLERANCE = 1e-6
_BASIC = 1


class Trips(NamedTuple):
    """Limits on the number of trips in a plan."""

    most: int
    fewest: int


class UnsolvedError(ArithmeticError):
    """The LP solver failed, and failed again from a fresh start."""


class Master:
    """The duties found so far, and the best fractional plan that can be made of them."""

    def __init__(
        self, problem: Problem, drop_costs: np.ndarray, trips: Trips | None = None
    ) -> None:
        self.problem = problem
        self.drop_costs = drop_costs
        self.trips = trips
        self.first_cut = problem.depot + len(self._limits)
        self.work = 0
        self._start([], [as_duty(problem, (k, problem.depot)) for k in self._class_nodes])

    @property
    def _limits(self) -> list[int]:
        """The right-hand sides of ``trips ≤ most`` and ``−trips ≤ −fewest``, if it has them."""
        return [self.trips.most, -self.trips.fewest] if self.trips else []

    @property
    def _class_nodes(self) -> range:
        return range(len(self.problem.jobs), self.problem.depot)

    def _start(self, cuts: list[Cut], duties: Sequence[Duty]) -> None:
        n = len(self.problem.jobs)
        self.cuts = cuts
        self.roles = cut_roles(cuts, len(self.problem.travel))
        self.duties: list[Duty] = []
        self._known: set[tuple[int, ...]] = set()
        self._allowed = np.zeros(0, bool)
        self._lp = LP()
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        self._lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, 0)
        self.sides = np.concatenate(
            [np.ones(n), self.problem.vehicles["count"], self._limits, np.ones(len(cuts))]
        )
        lower = self.sides[: self.problem.depot].tolist()
        lower += [-self._lp.infinity()] * (len(self._limits) + len(cuts))
        self._lp.addRows([[] for _ in lower], lower, self.sides.tolist())
        towards_fewest = [(self.first_cut - 1, -1)] if self._limits else []
        self._lp.addCols([[(job, 1), *towards_fewest] for job in range(n)], [*self.drop_costs])
        self._rows_changed = False
        self.add(duties)

    def coefficients(self, duties: Sequence[Duty]) -> np.ndarray:
        """The duties' entries in each row."""
        return row_entries(self.problem, _joined(duties), len(duties), self.first_cut, self.roles)

    def add(self, duties: Iterable[Duty], improving_only: bool = False) -> int:
        """Add the duties that are new, and say how many they were."""
        new = [duty for duty in dict.fromkeys(duties) if duty.walk not in self._known]
        matrix = self.coefficients(new)
        if improving_only:
            reduced = np.array([duty.cost for duty in new]) - (matrix * self.duals).sum(axis=1)
            keep = np.flatnonzero(reduced < -TOLERANCE)
            new = [new[k] for k in keep]
            matrix = matrix[keep]
        if new:
            self._lp.addCols(_sparse(matrix, 0), [duty.cost for duty in new])
            self.duties += new
            self._known.update(duty.walk for duty in new)
            self._allowed = np.concatenate([self._allowed, np.ones(len(new), bool)])
        return len(new)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        """Add rows for these cuts."""
        self.cuts = [*self.cuts, *cuts]
        self.roles = cut_roles(self.cuts, len(self.problem.travel))
        self.sides = np.concatenate([self.sides, np.ones(len(cuts))])
        rows = self.coefficients(self.duties)[:, -len(cuts) :].T
        unbounded = [-self._lp.infinity()] * len(cuts)
        self._lp.addRows(_sparse(rows, len(self.problem.jobs)), unbounded, [1.0] * len(cuts))
        self._rows_changed = True

    def restrict(
        self, problem: Problem, drop_costs: np.ndarray, trips: Trips | None = None
    ) -> None:
        """Move to another node of the tree: shut out the duties that use its forbidden arcs."""
        n = len(problem.jobs)
        allowed = keep_to(problem.arcs, _joined(self.duties), len(self.duties), n)
        for k in np.flatnonzero(allowed != self._allowed).tolist():
            self._lp.chgBound(n + k, 0, self._lp.infinity() if allowed[k] else 0)
        for job in np.flatnonzero(drop_costs != self.drop_costs).tolist():
            self._lp.chgObj(job, drop_costs[job])
        self.trips = trips
        for row, limit in enumerate(self._limits, problem.depot):
            self._lp.chgSide(row, -self._lp.infinity(), limit)
            self.sides[row] = limit
        self.problem = problem
        self.drop_costs = drop_costs
        self._allowed = allowed
        self._rows_changed = True

    def solve(self) -> float:
        """Solve the LP, leaving its `duals`: one for each row."""
        self.value: float = self._lp.solve(dual=self._rows_changed)
        if not self._lp.isOptimal():
            # Numerical trouble. Bounds rest on pricing alone, so a fresh start loses nothing.
            self._start(self.cuts, list(compress(self.duties, self._allowed)))
            self.value = self._lp.solve(dual=False)
            if not self._lp.isOptimal():
                raise UnsolvedError
        self._rows_changed = False
        self.duals = np.array(self._lp.getDual())
        self.duals[self.problem.depot :] = self.duals[self.problem.depot :].clip(max=0)
        self.work += self._work_of_last_solve()
        return self.value

    def _work_of_last_solve(self) -> int:
        """An estimate, in steps that take about as long as those of labelling."""
        size = 10 * len(self.duties) + len(self.sides) ** 2 // 2
        iterations = self._lp.getNIterations() + 10
        return 100_000 + 2 * iterations * (size + 2000)

    def support(self) -> tuple[list[Duty], np.ndarray]:
        """The duties that the LP's solution uses, and by how much."""
        values = np.array(self._lp.getPrimal()[len(self.problem.jobs) :])
        used = np.flatnonzero(values > TOLERANCE)
        return [self.duties[k] for k in used], values[used]

    def cheapest(self, most: int) -> list[Duty]:
        """The allowed duties of least reduced cost."""
        reduced = np.array(self._lp.getRedcost()[len(self.problem.jobs) :])
        order = np.argsort(reduced, kind="stable")
        allowed = order[self._allowed[order]]
        return [self.duties[k] for k in allowed[:most]]

    def shed(self, most: int, keep_cuts: bool) -> None:
        """Rebuild the solved LP, from the same basis, with about `most` duties."""
        n = len(self.problem.jobs)
        first_cut = self.first_cut
        columns, rows = (np.array(status) for status in self._lp.getBase())
        reduced = np.where(self._allowed, self._lp.getRedcost()[n:], np.inf)
        keep = columns[n:] == _BASIC
        cheapest_first = np.argsort(reduced, kind="stable")
        keep[cheapest_first[: min(most, self._allowed.sum())]] = True
        keep[: len(self._class_nodes)] = True
        tight = np.flatnonzero((rows[first_cut:] != _BASIC) | keep_cuts)
        self._start([self.cuts[k] for k in tight], [self.duties[k] for k in np.flatnonzero(keep)])
        self.restrict(self.problem, self.drop_costs, self.trips)
        kept_columns = np.concatenate([columns[:n], columns[n:][keep] == _BASIC])
        kept_rows = [*rows[:first_cut], *rows[first_cut:][tight]]
        self._lp.setBase(kept_columns.tolist(), kept_rows)
        self.solve()


def _joined(duties: Sequence[Duty]) -> np.ndarray:
    return np.fromiter(chain.from_iterable(duty.walk for duty in duties), np.int64)


def _sparse(matrix: np.ndarray, offset: int) -> list[list[tuple[int, int]]]:
    """For each line of a matrix, the places of its entries, moved by `offset`, and their values."""
    lines, places = np.nonzero(matrix)
    entries = list(zip((places + offset).tolist(), matrix[lines, places].tolist(), strict=True))
    firsts = np.searchsorted(lines, np.arange(len(matrix) + 1)).tolist()
    return [entries[first:last] for first, last in pairwise(firsts)]
