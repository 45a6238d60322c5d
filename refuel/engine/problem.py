"""The routing problem that the engine solves, and the one place that says what a duty costs.

Nodes are numbered jobs first, then vehicle classes (where each starts), then the depot. A duty is
a *walk*: a class's node, jobs, and the depot last. The depot in mid-walk is a rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner, kernel

NEVER = 10**9
DIRECT, RESTED = 1, 2
"""The two ways along an arc, as bits: within a trip, or by way of a rest at the depot."""
PLAIN = -1
"""The kit of a vehicle that has no tank and no breaks, and may do every job."""

Walk = tuple[int, ...]


@dataclass(frozen=True)
class Task:
    """A job as the engine sees it. It may start after `latest` at a price, until `deadline`."""

    earliest: int
    latest: int
    service: int
    load: int
    late_penalty: float = 0.0
    deadline: int = NEVER
    follow_until: int = NEVER
    """The next job of the same trip must have its `earliest` by this time."""
    soon: bool = False
    """It counts towards the `Strategy.pace` of the annealing."""
    fuel: float = 0.0
    """What it takes from a tank. Unless it is barred, a full tank is always enough."""
    margin: int = 0
    """The part of `service` that is kept for an overrun, and may reach into time off."""


@dataclass(frozen=True)
class Kit:
    """What sets a vehicle apart all day long. A trip begins with a full `tank`."""

    tank: float = math.inf
    refill: int = 0
    """The stay at the depot between trips, if that is longer than the rest."""
    breaks: tuple[tuple[int, int], ...] = ()
    """In order. No part of a trip may lie in one."""
    barred: tuple[int, ...] = ()
    """The jobs that it may not do."""


@dataclass(frozen=True)
class VehicleClass:
    """Vehicles that are alike."""

    count: int = 1
    free: int = 0
    on_trip: bool = False
    load: int = 0
    deficit: float = 0.0
    """The load that each should still take on to reach its target."""
    end: int = NEVER
    follow_until: int = NEVER
    drawn: float = 0.0
    """The fuel that the open trip has taken from the tank."""
    kit: Kit = Kit()


class Rules(NamedTuple):
    """Weights and limits. A `rest` of `NEVER` allows each vehicle a single trip."""

    travel_weight: float = 1.0
    capacity: int = NEVER
    rest: int = NEVER
    trip_weight: float = 0.0  # on |load of a trip − trip_target|
    trip_target: int = 0
    duty_weight: float = 0.0  # on |load of a duty − its vehicle's deficit|
    drop_penalty: float = 1e9  # for a job that no vehicle takes
    wait_weight: float = 0.0  # within a trip; dominance needs it to be at most any late penalty
    trip_power: int = 1  # 2 squares a trip's distance from its target
    trip_fee: float = 0.0  # set only in pricing, from the duals of the limits on trips
    hold_trips: bool = False  # a trip may wait for a break to end, though its first job need not


class Problem(NamedTuple):
    """Jobs, vehicles and rules in the form that kernels read. Build one with `make_problem`."""

    jobs: np.ndarray
    vehicles: np.ndarray
    travel: np.ndarray
    arcs: np.ndarray
    """The ways allowed from node to node. Branching and arc fixing only ever clear these bits."""
    rules: Rules
    breaks: np.ndarray
    """By class, each break's start and end, padded with `NEVER`."""
    barred: np.ndarray
    """By class and job."""

    @property
    def depot(self) -> int:
        return len(self.travel) - 1


class Duty(NamedTuple):
    """A column of the master problem."""

    walk: Walk
    cost: float


_JOB = np.dtype(list(Task.__annotations__.items()), align=True)
_VEHICLE = np.dtype(
    list((VehicleClass.__annotations__ | {"kit": int, "tank": float, "refill": int}).items()),
    align=True,
)
"""Here `kit` is the number of the first class whose kit is the same, or `PLAIN`."""


def make_problem(
    tasks: Sequence[Task], vehicles: Sequence[VehicleClass], travel: np.ndarray, rules: Rules
) -> Problem:
    """Pack a problem. `travel` holds whole times between all nodes, the depot last."""
    n = len(tasks)
    jobs = np.array([tuple(vars(task).values()) for task in tasks], _JOB)
    classes = np.zeros(len(vehicles), _VEHICLE)
    breaks = np.full(
        (len(vehicles), max((len(v.kit.breaks) for v in vehicles), default=0), 2), NEVER
    )
    barred = np.zeros((len(vehicles), n), bool)
    for k, vehicle in enumerate(vehicles):
        *numbers, kit = vars(vehicle).values()
        classes[k] = *numbers, PLAIN, kit.tank, kit.refill
        for place, span in enumerate(kit.breaks):
            breaks[k, place] = span
        if kit.barred:
            barred[k, kit.barred] = True
    follow_until = np.concatenate([jobs["follow_until"], classes["follow_until"]])
    on_trip = np.concatenate([np.ones(n, bool), classes["on_trip"]])
    arcs = np.zeros(travel.shape, np.uint8)
    arcs[:-1, :n] = DIRECT * (jobs["earliest"] <= follow_until[:, None])
    arcs[:-1, :n] += (RESTED * (on_trip & (rules.rest < NEVER))).astype(np.uint8)[:, None]
    arcs[:-1, -1] = DIRECT
    np.fill_diagonal(arcs, 0)
    # One set of argument types, so that each kernel is compiled once.
    typed = Rules(*(kind(x) for kind, x in zip(Rules.__annotations__.values(), rules, strict=True)))
    travel = np.ascontiguousarray(travel, np.int64)
    return tightened(Problem(jobs, classes, travel, arcs, typed, breaks, barred), math.inf)


def tightened(problem: Problem, cost: float) -> Problem:
    """Bring in the deadlines, and clear the arcs, that no plan of at most this cost can use."""
    jobs, travel, rules = problem.jobs.copy(), problem.travel, problem.rules
    n = len(jobs)
    ready = np.concatenate([jobs["earliest"] + jobs["service"], problem.vehicles["free"]])
    between = 2 * travel.max() + (rules.rest if rules.rest < NEVER else 0)
    between += problem.vehicles["refill"].max(initial=0)
    all_ready = problem.breaks.max(initial=ready.max(initial=0), where=problem.breaks < NEVER)
    one_after_another = all_ready + jobs["service"].sum() + n * between
    priced = jobs["late_penalty"] > 0
    affordable = np.full(n, np.inf)
    affordable[priced] = jobs["latest"][priced] + cost / jobs["late_penalty"][priced] + 1e-6
    jobs["deadline"] = np.floor(
        np.minimum(jobs["deadline"], affordable.clip(max=one_after_another))
    )

    direct = ready[:, None] + travel[:-1, :n]
    rested = (ready + travel[:-1, -1])[:, None] + rules.rest + travel[-1, :n]
    arcs = problem.arcs.copy()
    in_time = DIRECT * (direct <= jobs["deadline"]) + RESTED * (rested <= jobs["deadline"])
    arcs[:-1, :n] &= in_time.astype(np.uint8)
    return _with_kits(problem._replace(jobs=jobs, arcs=arcs))


def _with_kits(problem: Problem) -> Problem:
    """Number the kits, forgetting breaks that begin when all is over, so that more are alike."""
    jobs, vehicles, breaks = problem.jobs, problem.vehicles.copy(), problem.breaks
    if breaks.size or problem.barred.any() or (vehicles["tank"] < math.inf).any():
        home = jobs["deadline"] + jobs["service"] + problem.travel[: len(jobs), -1]
        breaks = np.where(breaks[:, :, :1] < home.max(initial=0), breaks, NEVER)
        traits = zip(vehicles[["tank", "refill"]].tolist(), breaks, problem.barred, strict=True)
        kits = [(tank, spans.tobytes(), barred.tobytes()) for tank, spans, barred in traits]
        vehicles["kit"] = [kits.index(kit) for kit in kits]
    return problem._replace(vehicles=vehicles, breaks=breaks)


class State(NamedTuple):
    """A vehicle part-way through a duty. Its `cost` is infinite once a rule is broken."""

    node: int
    free: int
    slack: int
    """How much later the trip could have begun, with no job the later for it."""
    load: int
    deficit: float
    end: int
    kit: int
    tank: float
    """What is left in it."""
    cost: float


@inner
def set_out(problem: Problem, node: int) -> State:
    """A vehicle of the class at `node`, before it moves."""
    vehicle = problem.vehicles[node - len(problem.jobs)]
    slack, tank = 0 if vehicle.on_trip else NEVER, vehicle.tank - vehicle.drawn
    return State(
        node,
        vehicle.free,
        slack,
        vehicle.load,
        vehicle.deficit,
        vehicle.end,
        vehicle.kit,
        tank,
        0.0,
    )


@inner
def going_home(problem: Problem, state: State) -> float:
    """What it costs to end the open trip, if there is one."""
    n, rules = len(problem.jobs), problem.rules
    if state.node >= n and not problem.vehicles[state.node - n].on_trip:
        return 0.0
    driving = rules.travel_weight * problem.travel[state.node, len(problem.travel) - 1]
    return driving + off_target(rules, state.load) + rules.trip_fee


@inner
def off_target(rules: Rules, load: int) -> float:
    """What a trip pays for ending with this load."""
    off = abs(load - rules.trip_target)
    return rules.trip_weight * (off * off if rules.trip_power == 2 else off)


@inner
def serve(problem: Problem, state: State, node: int, way: int, held: int) -> State:
    """Go on to a job, `DIRECT` or `RESTED`, and do it as early as possible after `held` breaks.

    Waiting is paid for only where it could not have been spent at the depot, by beginning the
    trip later. No other timing of the same walk costs less.
    """
    job, rules, travel = problem.jobs[node], problem.rules, problem.travel
    depot = len(travel) - 1
    place, free, slack, load, cost = state.node, state.free, state.slack, state.load, state.cost
    if way == RESTED:
        cost += going_home(problem, state)
        place, free, slack, load = depot, free + travel[place, depot] + rules.rest, NEVER, 0
    start, tank = max(job.earliest, free + travel[place, node]), state.tank
    if state.kit != PLAIN:
        start, tank = _start_and_tank(problem, state, node, way, held)
    slack -= start - free - travel[place, node]
    cost += rules.travel_weight * travel[place, node] + rules.wait_weight * max(0, -slack)
    cost += job.late_penalty * max(0, start - job.latest)
    # Load beyond the target is paid for at once, and a shortfall when the duty ends.
    cost += rules.duty_weight * max(0.0, job.load - state.deficit)
    free, slack = start + job.service, max(0, min(slack, job.latest - start))
    if (
        not problem.arcs[state.node, node] & way
        or start > job.deadline
        or free - job.margin + travel[node, depot] > state.end
        or (load > 0 and load + job.load > rules.capacity)
    ):
        cost = np.inf
    deficit = max(0.0, state.deficit - job.load)
    return State(node, free, slack, load + job.load, deficit, state.end, state.kit, tank, cost)


@inner
def _start_and_tank(
    problem: Problem, state: State, node: int, way: int, held: int
) -> tuple[int, float]:
    """When its kit lets a vehicle start a job, which may be `NEVER`, and the fuel left after it."""
    job, vehicle, travel = problem.jobs[node], problem.vehicles[state.kit], problem.travel
    depot, place, leave, tank = len(travel) - 1, state.node, state.free, state.tank
    if way == RESTED:
        leave += travel[place, depot] + max(problem.rules.rest, vehicle.refill)
        place, tank = depot, vehicle.tank
    until_home = job.service - job.margin + travel[node, depot]
    for k in range(problem.breaks.shape[1]):
        begins, ends = problem.breaks[state.kit, k, 0], problem.breaks[state.kit, k, 1]
        home = max(job.earliest, leave + travel[place, node]) + until_home
        if leave < ends and (home > begins or k < held):
            leave = ends if way == RESTED or state.slack == NEVER else NEVER
    if problem.barred[state.kit, node] or tank < min(job.fuel, vehicle.tank):
        leave = NEVER
    return max(job.earliest, leave + travel[place, node]), tank - job.fuel


@inner
def _follow(problem: Problem, state: State, walk: np.ndarray, k: int) -> State:
    """Do the job at place `k` of a walk. A trip that is held waits out as few breaks as it can."""
    depot, held = len(problem.travel) - 1, 0
    way = RESTED if walk[k - 1] == depot else DIRECT
    while problem.rules.hold_trips and held < problem.breaks.shape[1]:
        trial, last = serve(problem, state, walk[k], way, held), k + 1
        while walk[last] != depot:
            trial, last = serve(problem, trial, walk[last], DIRECT, held), last + 1
        if trial.cost < np.inf:
            break
        held += 1
    return serve(problem, state, walk[k], way, held)


@inner
def final_cost(problem: Problem, state: State) -> float:
    """The cost of the duty if it ends here."""
    if not problem.arcs[state.node, len(problem.travel) - 1]:
        return np.inf
    return state.cost + going_home(problem, state) + problem.rules.duty_weight * state.deficit


@kernel
def walk_cost(problem: Problem, walk: np.ndarray) -> float:
    """The cost of a walk, which is infinite if it breaks a rule."""
    depot = len(problem.travel) - 1
    state = set_out(problem, walk[0])
    for k in range(1, len(walk)):
        if walk[k] != depot:
            state = _follow(problem, state, walk, k)
    return final_cost(problem, state)


@kernel
def later_starts(problem: Problem, walk: np.ndarray) -> list[tuple[int, int]]:
    """The first job of each trip and its start, in the timing whose waiting `serve` charges."""
    depot, starts = len(problem.travel) - 1, [(0, 0)][:0]
    state = set_out(problem, walk[0])
    for k in range(1, len(walk)):
        if walk[k] != depot:
            before, state = state, _follow(problem, state, walk, k)
            start = state.free - problem.jobs[state.node].service
            if walk[k - 1] == depot or before.slack == NEVER:
                starts.append((state.node, start))
            elif before.slack:
                waited = start - before.free - problem.travel[before.node, state.node]
                starts[-1] = (starts[-1][0], starts[-1][1] + min(waited, before.slack))
    return starts


def as_duty(problem: Problem, walk: Sequence[int]) -> Duty:
    """A walk with its cost."""
    return Duty(tuple(walk), walk_cost(problem, np.array(walk, np.int64)))


def plan_cost(problem: Problem, duties: Sequence[Duty]) -> float:
    """The cost of a duty for every vehicle, and of the jobs that they leave undone."""
    done = sum(node < len(problem.jobs) for duty in duties for node in duty.walk)
    dropped = len(problem.jobs) - done
    return sum(duty.cost for duty in duties) + problem.rules.drop_penalty * dropped
