"""From tasks and vehicles to the arrays of a `Problem`, with no arc that is of no use."""

import math
from collections.abc import Sequence

import numpy as np

from refuel.engine.problem import DIRECT, NEVER, PLAIN, RESTED, Problem, Rules, Task, VehicleClass

_JOB = np.dtype(list(Task.__annotations__.items()), align=True)
_VEHICLE_FIELDS = VehicleClass.__annotations__ | {"kit": int, "tank": float, "refill": int}
_VEHICLE = np.dtype(list(_VEHICLE_FIELDS.items()), align=True)
"""Here `kit` is the number of the first class whose kit is the same, or `PLAIN`."""


def make_problem(
    tasks: Sequence[Task], vehicles: Sequence[VehicleClass], travel: np.ndarray, rules: Rules
) -> Problem:
    """Pack a problem. `travel` holds whole times between all nodes, the depot last."""
    jobs = np.array([tuple(vars(task).values()) for task in tasks], _JOB)
    classes = _packed(vehicles)
    problem = Problem(
        jobs=jobs,
        vehicles=classes,
        travel=np.ascontiguousarray(travel, np.int64),
        arcs=_arcs(jobs, classes, rules),
        rules=_typed(rules),
        breaks=_breaks(vehicles),
        barred=_barred(vehicles, len(tasks)),
    )
    return tightened(problem, math.inf)


def _packed(vehicles: Sequence[VehicleClass]) -> np.ndarray:
    classes = np.zeros(len(vehicles), _VEHICLE)
    for k, vehicle in enumerate(vehicles):
        *numbers, kit = vars(vehicle).values()
        classes[k] = (*numbers, PLAIN, kit.tank, kit.refill)
    return classes


def _breaks(vehicles: Sequence[VehicleClass]) -> np.ndarray:
    most = max((len(vehicle.kit.breaks) for vehicle in vehicles), default=0)
    breaks = np.full((len(vehicles), most, 2), NEVER)
    for k, vehicle in enumerate(vehicles):
        for place, span in enumerate(vehicle.kit.breaks):
            breaks[k, place] = span
    return breaks


def _barred(vehicles: Sequence[VehicleClass], jobs: int) -> np.ndarray:
    barred = np.zeros((len(vehicles), jobs), bool)
    for k, vehicle in enumerate(vehicles):
        if vehicle.kit.barred:
            barred[k, vehicle.kit.barred] = True
    return barred


def _arcs(jobs: np.ndarray, classes: np.ndarray, rules: Rules) -> np.ndarray:
    """The ways from node to node that the rules allow, whatever the time."""
    n = len(jobs)
    nodes = n + len(classes) + 1
    follow_until = np.concatenate([jobs["follow_until"], classes["follow_until"]])
    on_trip = np.concatenate([np.ones(n, bool), classes["on_trip"]])
    arcs = np.zeros((nodes, nodes), np.uint8)
    to_jobs = arcs[:-1, :n]
    to_jobs[jobs["earliest"] <= follow_until[:, None]] = DIRECT
    if rules.rest < NEVER:
        to_jobs[on_trip] |= RESTED
    arcs[:-1, -1] = DIRECT
    np.fill_diagonal(arcs, 0)
    return arcs


def _typed(rules: Rules) -> Rules:
    """The rules with each value of its declared type, so that each kernel is compiled only once."""
    kinds = Rules.__annotations__.values()
    return Rules(*(kind(value) for kind, value in zip(kinds, rules, strict=True)))


def tightened(problem: Problem, cost: float) -> Problem:
    """Bring in the deadlines, and clear the arcs, that no plan of at most this cost can use."""
    jobs = problem.jobs.copy()
    travel = problem.travel
    n = len(jobs)
    ready = np.concatenate([jobs["earliest"] + jobs["service"], problem.vehicles["free"]])
    jobs["deadline"] = _deadlines(problem, ready, cost)

    direct = ready[:, None] + travel[:-1, :n]
    rested = (ready + travel[:-1, -1])[:, None] + problem.rules.rest + travel[-1, :n]
    in_time = np.where(direct <= jobs["deadline"], DIRECT, 0)
    in_time |= np.where(rested <= jobs["deadline"], RESTED, 0)
    arcs = problem.arcs.copy()
    arcs[:-1, :n] &= in_time.astype(np.uint8)
    return _with_kits(problem._replace(jobs=jobs, arcs=arcs))


def _deadlines(problem: Problem, ready: np.ndarray, cost: float) -> np.ndarray:
    """No job need start later than `cost` can pay for, or than if one vehicle did all in turn."""
    jobs = problem.jobs
    rest = problem.rules.rest if problem.rules.rest < NEVER else 0
    between = 2 * problem.travel.max() + rest + problem.vehicles["refill"].max(initial=0)
    all_ready = problem.breaks.max(initial=ready.max(initial=0), where=problem.breaks < NEVER)
    one_after_another = all_ready + jobs["service"].sum() + len(jobs) * between
    priced = jobs["late_penalty"] > 0
    affordable = np.full(len(jobs), np.inf)
    affordable[priced] = jobs["latest"][priced] + cost / jobs["late_penalty"][priced] + 1e-6
    return np.floor(np.minimum(jobs["deadline"], affordable.clip(max=one_after_another)))


def _with_kits(problem: Problem) -> Problem:
    """Number the kits, forgetting breaks that begin when all is over, so that more are alike."""
    jobs = problem.jobs
    vehicles = problem.vehicles.copy()
    breaks = problem.breaks
    if breaks.size or problem.barred.any() or (vehicles["tank"] < math.inf).any():
        home = jobs["deadline"] + jobs["service"] + problem.travel[: len(jobs), -1]
        breaks = np.where(breaks[:, :, :1] < home.max(initial=0), breaks, NEVER)
        traits = zip(vehicles[["tank", "refill"]].tolist(), breaks, problem.barred, strict=True)
        kits = [(tank, spans.tobytes(), barred.tobytes()) for tank, spans, barred in traits]
        vehicles["kit"] = [kits.index(kit) for kit in kits]
    return problem._replace(vehicles=vehicles, breaks=breaks)
