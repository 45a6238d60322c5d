"""The paper's compact MIP (equations 1 to 9), with rests added, for SCIP to solve on its own.

It reads the same `Problem` as the engine and shares none of its search, so it is a cross-check.
It may always hold a trip back until after a break, as the engine does with `Rules.hold_trips`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

from refuel.engine.building import tightened
from refuel.engine.problem import DIRECT, NEVER, RESTED, Problem

Arcs = dict[tuple[int, int, int], Any]
"""One vehicle's variables, by the node that it leaves, the job that it goes to, and the way."""


class CompactResult(NamedTuple):
    cost: float
    bound: float
    proven: bool


def solve_compact(problem: Problem, at_most: float, seconds: float = math.inf) -> CompactResult:
    """Minimise the cost of a plan that drops no job. The cost is infinite if none is found.

    `at_most` is the cost of any known plan. It limits lateness, and so keeps the big Ms small.
    """
    model = compact_model(tightened(problem, at_most))
    model.setParam("limits/time", min(seconds, model.infinity()))
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    cost = model.getObjVal() if model.getNSols() else math.inf
    return CompactResult(cost, model.getDualbound(), status in ("optimal", "infeasible"))


def compact_model(problem: Problem) -> Model:
    """Binary x[i, j, k, way] says that vehicle k goes from node i to job j, direct or rested."""
    builder = _Builder(problem)
    nodes = np.repeat(np.arange(len(problem.jobs), problem.depot), problem.vehicles["count"])
    for node in nodes.tolist():
        builder.add_vehicle(node)
    for move, parts in builder.flows.items():
        # The vehicles share a move between two jobs, but each makes its own first move.
        is_first = move.i >= len(problem.jobs)
        uses = parts if is_first else [quicksum(parts)]
        for used in uses:
            builder.add_timing(move, used)
            builder.add_loading(move, used)
    for j in range(len(problem.jobs)):
        builder.add_job(j)
    builder.model.setObjective(quicksum(builder.costs))  # (1) and (2), weighted
    return builder.model


class _Move(NamedTuple):
    """From node i to job j, for vehicles whose stay at the depot takes `rest`."""

    i: int
    j: int
    way: int
    rest: int


class _Builder:
    """The model as it is put together. Numbers in brackets are the paper's equations."""

    def __init__(self, problem: Problem) -> None:
        jobs = problem.jobs
        self.problem = problem
        model = Model()
        self.model = model
        model.hideOutput()
        self.start = [model.addVar(lb=job["earliest"], ub=job["deadline"]) for job in jobs]
        most_in_hand = problem.vehicles["load"].max()
        most_load = min(problem.rules.capacity, jobs["load"].sum() + most_in_hand)
        self.load = [model.addVar(lb=job["load"], ub=max(job["load"], most_load)) for job in jobs]
        self.big_load = 2 * max(most_load, jobs["load"].max(), most_in_hand)
        self.big_load += problem.rules.trip_target
        self.costs: list[Any] = []
        self.flows: dict[_Move, list[Any]] = defaultdict(list)
        self.trip_ends: dict[int, list[Any]] = defaultdict(list)
        self.visits: dict[int, list[Any]] = defaultdict(list)

    def add_vehicle(self, node: int) -> None:
        """One vehicle of the class at `node`: its moves, its path, its hours and its workload."""
        problem = self.problem
        model = self.model
        jobs = problem.jobs
        n = len(problem.jobs)
        vehicle = problem.vehicles[node - n]
        leaving = defaultdict(list)
        entering = defaultdict(list)
        arcs = {}
        for i in (*range(n), node):
            for j, way in _moves_from(problem, i):
                x = self._add_move(vehicle, i, j, way)
                leaving[i].append(x)
                entering[j].append(x)
                if j != problem.depot:
                    arcs[i, j, way] = x
        model.addCons(quicksum(leaving[node]) == 1)  # (4) and (6): from its start to the depot
        self._keep_to_kit(node - n, arcs)
        for j, job in enumerate(jobs):
            served = quicksum(entering[j])
            model.addCons(served == quicksum(leaving[j]))  # (5)
            self.visits[j].append(served)
            overrun = self._latest_return(j) - vehicle["end"]
            if overrun > 0:
                model.addCons(self.start[j] <= job["deadline"] - overrun * served)
        work = quicksum(jobs[j]["load"] * self.visits[j][-1] for j in range(n))
        imbalance = self._distance(work, vehicle["deficit"])
        self.costs.append(problem.rules.duty_weight * imbalance)  # (2)

    def add_timing(self, move: _Move, used: Any) -> None:
        """If a move is `used`, its job starts no sooner than it arrives, and pays for waiting."""
        problem = self.problem
        model = self.model
        jobs = problem.jobs
        travel = problem.travel
        n = len(problem.jobs)
        i, j, way, rest = move
        if i < n:
            free = self.start[i] + jobs[i]["service"]
            latest_free = jobs[i]["deadline"] + jobs[i]["service"]
            soonest = jobs[i]["earliest"]
        else:
            free = latest_free = soonest = problem.vehicles[i - n]["free"]
        gap = travel[i, j] if way == DIRECT else travel[i, -1] + rest + travel[-1, j]
        big = latest_free + gap - jobs[j]["earliest"]
        if big > 0:
            model.addCons(self.start[j] >= free + gap - big * (1 - used))  # (7)
        if way == DIRECT and self._is_on_trip(i):
            waited = model.addVar()
            big = max(0, jobs[j]["deadline"] - soonest)
            model.addCons(waited >= self.start[j] - free - gap - big * (1 - used))
            self.costs.append(problem.rules.wait_weight * waited)

    def add_loading(self, move: _Move, used: Any) -> None:
        """If a move is `used`, its job adds to the load that the trip has had so far."""
        problem = self.problem
        n = len(self.problem.jobs)
        rules = self.problem.rules
        i, j, way, _ = move
        carried: Any
        if way == RESTED:
            carried = 0
        elif i < n:
            carried = self.load[i]
        else:
            carried = problem.vehicles[i - n]["load"]
        total = carried + problem.jobs[j]["load"]
        if way == DIRECT and (rules.capacity < NEVER or rules.trip_weight):
            self.model.addCons(self.load[j] >= total - self.big_load * (1 - used))
        if rules.trip_weight:
            self.model.addCons(self.load[j] <= total + self.big_load * (1 - used))

    def add_job(self, j: int) -> None:
        """A job is done once. It pays for being late, and for the size of a trip that it ends."""
        model = self.model
        job = self.problem.jobs[j]
        rules = self.problem.rules
        model.addCons(quicksum(self.visits[j]) == 1)  # (3)
        late = model.addVar()
        model.addCons(late >= self.start[j] - job["latest"])  # (8), at a price
        self.costs.append(job["late_penalty"] * late)
        if rules.trip_weight:
            waived = self.big_load * (1 - quicksum(self.trip_ends[j]))
            off = self._distance(self.load[j], rules.trip_target, waived)
            charge = model.addVar()
            model.addCons(charge >= off**rules.trip_power)
            self.costs.append(rules.trip_weight * charge)

    def _add_move(self, vehicle: np.record, i: int, j: int, way: int) -> Any:
        """The variable for one of a vehicle's moves, with its price."""
        travel = self.problem.travel
        rules = self.problem.rules
        x = self.model.addVar(vtype="B")
        driving = travel[i, j] if way == DIRECT else travel[i, -1] + travel[-1, j]
        self.costs.append(rules.travel_weight * driving * x)
        if j != self.problem.depot:
            rest = max(rules.rest, vehicle["refill"])
            self.flows[_Move(i, j, way, rest)].append(x)
        if way == RESTED and i < len(self.problem.jobs):
            self.trip_ends[i].append(x)
        elif way == RESTED and vehicle["on_trip"]:
            off = abs(vehicle["load"] - rules.trip_target)
            self.costs.append(rules.trip_weight * off**rules.trip_power * x)
        return x

    def _keep_to_kit(self, k: int, arcs: Arcs) -> None:
        """Hold a vehicle of class k to its tank and its breaks, and keep it from barred jobs."""
        vehicle = self.problem.vehicles[k]
        for (_, j, _), x in arcs.items():
            if self.problem.barred[k, j]:
                self.model.chgVarUb(x, 0)
        if vehicle["tank"] < math.inf:
            self._keep_to_tank(vehicle, arcs)
        for begins, ends in self.problem.breaks[k]:
            if begins < NEVER:
                self._keep_break(vehicle, arcs, begins, ends)

    def _keep_to_tank(self, vehicle: np.record, arcs: Arcs) -> None:
        fuel = self.problem.jobs["fuel"]
        tank = vehicle["tank"]
        drawn = {j: self.model.addVar(lb=min(own, tank), ub=tank) for j, own in enumerate(fuel)}
        for (i, j, way), x in arcs.items():
            if way == DIRECT:
                before = drawn.get(i, vehicle["drawn"])
                big = tank + vehicle["drawn"] + fuel[j]
                self.model.addCons(drawn[j] >= before + fuel[j] - big * (1 - x))

    def _keep_break(self, vehicle: np.record, arcs: Arcs, begins: int, ends: int) -> None:
        """Each of a vehicle's jobs is on a trip that ends before a break, or begins `after` it."""
        model = self.model
        jobs = self.problem.jobs
        start = self.start
        after = {j: model.addVar(vtype="B") for j in range(len(jobs))}
        begins_after = int(vehicle["free"] >= ends)
        for (i, j, way), x in arcs.items():
            overrun = max(0, self._latest_return(j) - begins)
            model.addCons(start[j] <= jobs[j]["deadline"] - overrun * (x - after[j]))
            if way == DIRECT and self._is_on_trip(i):
                model.addCons(after[j] <= after.get(i, begins_after) + 1 - x)
            else:
                delay = max(0, ends + self.problem.travel[-1, j] - jobs[j]["earliest"])
                model.addCons(start[j] >= jobs[j]["earliest"] + delay * (x + after[j] - 1))

    def _distance(self, amount: Any, target: float, waived: Any = 0) -> Any:
        """A variable for how far an amount is from its target, less what is `waived`."""
        distance = self.model.addVar()
        self.model.addCons(distance >= amount - target - waived)
        self.model.addCons(distance >= target - amount - waived)
        return distance

    def _is_on_trip(self, node: int) -> bool:
        n = len(self.problem.jobs)
        return node < n or self.problem.vehicles[node - n]["on_trip"]

    def _latest_return(self, j: int) -> int:
        job = self.problem.jobs[j]
        return job["deadline"] + job["service"] + self.problem.travel[j, -1]


def _moves_from(problem: Problem, i: int) -> Iterator[tuple[int, int]]:
    """Where a vehicle may go from a node, and by which way. Last, it may go home for good."""
    for j in range(len(problem.jobs)):
        for way in (DIRECT, RESTED):
            if problem.arcs[i, j] & way:
                yield j, way
    yield problem.depot, RESTED
