"""The paper's compact MIP (equations 1 to 9), with rests added, for SCIP to solve on its own.

It reads the same `Problem` as the engine and shares none of its search, so it is a cross-check.
It may always hold a trip back until after a break, as the engine does with `Rules.hold_trips`.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

from refuel.engine.problem import DIRECT, NEVER, RESTED, Problem, tightened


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
    jobs, travel, rules, depot = problem.jobs, problem.travel, problem.rules, problem.depot
    n, model = len(jobs), Model()
    model.hideOutput()
    nodes = np.repeat(np.arange(n, depot), problem.vehicles["count"]).tolist()
    start = [model.addVar(lb=job["earliest"], ub=job["deadline"]) for job in jobs]
    most_load = min(rules.capacity, jobs["load"].sum() + problem.vehicles["load"].max())
    load = [model.addVar(lb=job["load"], ub=max(job["load"], most_load)) for job in jobs]
    big_load = 2 * max(most_load, jobs["load"].max(), problem.vehicles["load"].max())
    big_load += rules.trip_target
    costs: list[Any] = []

    def distance_from_target(amount: Any, target: float, waived: Any = 0) -> Any:
        distance = model.addVar()
        model.addCons(distance >= amount - target - waived)
        model.addCons(distance >= target - amount - waived)
        return distance

    flows: dict[tuple[int, int, int, int], list[Any]] = defaultdict(list)
    trip_ends: dict[int, list[Any]] = defaultdict(list)
    visits: dict[int, list[Any]] = defaultdict(list)
    for node in nodes:
        vehicle = problem.vehicles[node - n]
        leaving, entering = defaultdict(list), defaultdict(list)
        rest, arcs = max(rules.rest, vehicle["refill"]), {}
        for i in (*range(n), node):
            ways = [(j, w) for j in range(n) for w in (DIRECT, RESTED) if problem.arcs[i, j] & w]
            for j, way in (*ways, (depot, RESTED)):
                x = model.addVar(vtype="B")
                leaving[i].append(x)
                entering[j].append(x)
                driving = travel[i, j] if way == DIRECT else travel[i, depot] + travel[depot, j]
                costs.append(rules.travel_weight * driving * x)
                if j != depot:
                    flows[i, j, way, rest].append(x)
                    arcs[i, j, way] = x
                if way == RESTED and i < n:
                    trip_ends[i].append(x)
                elif way == RESTED and vehicle["on_trip"]:
                    off = abs(vehicle["load"] - rules.trip_target)
                    costs.append(rules.trip_weight * off**rules.trip_power * x)
        model.addCons(quicksum(leaving[node]) == 1)  # (4) and (6): from its start to the depot
        _keep_to_kit(model, problem, node, arcs, start)
        for j in range(n):
            served = quicksum(entering[j])
            model.addCons(served == quicksum(leaving[j]))  # (5)
            visits[j].append(served)
            overrun = jobs[j]["deadline"] + jobs[j]["service"] + travel[j, depot] - vehicle["end"]
            if overrun > 0:
                model.addCons(start[j] <= jobs[j]["deadline"] - overrun * served)
        work = quicksum(jobs[j]["load"] * visits[j][-1] for j in range(n))
        costs.append(rules.duty_weight * distance_from_target(work, vehicle["deficit"]))  # (2)

    for (i, j, way, rest), parts in flows.items():
        for used in parts if i >= n else [quicksum(parts)]:
            if i < n:
                free, latest_free = (
                    start[i] + jobs[i]["service"],
                    jobs[i]["deadline"] + jobs[i]["service"],
                )
            else:
                free = latest_free = problem.vehicles[i - n]["free"]
            gap = travel[i, j] if way == DIRECT else travel[i, depot] + rest + travel[depot, j]
            if (big := latest_free + gap - jobs[j]["earliest"]) > 0:
                model.addCons(start[j] >= free + gap - big * (1 - used))  # (7)
            if way == DIRECT and (i < n or problem.vehicles[i - n]["on_trip"]):
                waited = model.addVar()
                big = max(0, jobs[j]["deadline"] - (jobs[i]["earliest"] if i < n else free))
                model.addCons(waited >= start[j] - free - gap - big * (1 - used))
                costs.append(rules.wait_weight * waited)
            carried = 0 if way == RESTED else load[i] if i < n else problem.vehicles[i - n]["load"]
            if way == DIRECT and (rules.capacity < NEVER or rules.trip_weight):
                model.addCons(load[j] >= carried + jobs[j]["load"] - big_load * (1 - used))
            if rules.trip_weight:
                model.addCons(load[j] <= carried + jobs[j]["load"] + big_load * (1 - used))

    for j, job in enumerate(jobs):
        model.addCons(quicksum(visits[j]) == 1)  # (3)
        late = model.addVar()
        model.addCons(late >= start[j] - job["latest"])  # (8), at a price
        costs.append(job["late_penalty"] * late)
        if rules.trip_weight:
            waived = big_load * (1 - quicksum(trip_ends[j]))
            off, charge = distance_from_target(load[j], rules.trip_target, waived), model.addVar()
            model.addCons(charge >= off**rules.trip_power)
            costs.append(rules.trip_weight * charge)
    model.setObjective(quicksum(costs))  # (1) and (2), weighted
    return model


def _keep_to_kit(
    model: Model, problem: Problem, node: int, arcs: dict[tuple[int, int, int], Any], start: list
) -> None:
    """Hold one vehicle to its tank and its breaks, and keep it from the jobs that are barred."""
    jobs, travel, k = problem.jobs, problem.travel, node - len(problem.jobs)
    vehicle, n = problem.vehicles[k], len(jobs)
    for (_, j, _), x in arcs.items():
        if problem.barred[k, j]:
            model.chgVarUb(x, 0)
    if (tank := vehicle["tank"]) < math.inf:
        drawn = {j: model.addVar(lb=min(jobs[j]["fuel"], tank), ub=tank) for j in range(n)}
        for (i, j, way), x in arcs.items():
            if way == DIRECT:
                before, fuel = drawn.get(i, vehicle["drawn"]), jobs[j]["fuel"]
                model.addCons(
                    drawn[j] >= before + fuel - (tank + vehicle["drawn"] + fuel) * (1 - x)
                )
    for begins, ends in (span for span in problem.breaks[k] if span[0] < NEVER):
        after = {j: model.addVar(vtype="B") for j in range(n)}
        for (i, j, way), x in arcs.items():
            overrun = jobs[j]["deadline"] + jobs[j]["service"] + travel[j, -1] - begins
            model.addCons(start[j] <= jobs[j]["deadline"] - max(0, overrun) * (x - after[j]))
            if way == DIRECT and (i < n or vehicle["on_trip"]):
                model.addCons(after[j] <= after.get(i, int(vehicle["free"] >= ends)) + 1 - x)
            else:
                delay = max(0, ends + travel[-1, j] - jobs[j]["earliest"])
                model.addCons(start[j] >= jobs[j]["earliest"] + delay * (x + after[j] - 1))
