"""The routing problem that the engine solves, and the one place that says what a duty costs.

Nodes are numbered jobs first, then vehicle classes (where each starts), then the depot. A duty is
a *walk*: a class's node, jobs, and the depot last. The depot in mid-walk is a rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import empty_list_of, inner, kernel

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
    slack = 0 if vehicle.on_trip else NEVER
    tank = vehicle.tank - vehicle.drawn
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
    n = len(problem.jobs)
    rules = problem.rules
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
    job = problem.jobs[node]
    rules = problem.rules
    travel = problem.travel
    depot = len(travel) - 1
    place = state.node
    free = state.free
    slack = state.slack
    load = state.load
    cost = state.cost
    if way == RESTED:
        cost += going_home(problem, state)
        free = free + travel[place, depot] + rules.rest
        place = depot
        slack = NEVER
        load = 0
    start = max(job.earliest, free + travel[place, node])
    tank = state.tank
    if state.kit != PLAIN:
        start, tank = _start_and_tank(problem, state, node, way, held)
    slack -= start - free - travel[place, node]
    cost += rules.travel_weight * travel[place, node] + rules.wait_weight * max(0, -slack)
    cost += job.late_penalty * max(0, start - job.latest)
    # Load beyond the target is paid for at once, and a shortfall when the duty ends.
    cost += rules.duty_weight * max(0.0, job.load - state.deficit)
    free = start + job.service
    slack = max(0, min(slack, job.latest - start))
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
    job = problem.jobs[node]
    vehicle = problem.vehicles[state.kit]
    travel = problem.travel
    depot = len(travel) - 1
    place = state.node
    leave = state.free
    tank = state.tank
    if way == RESTED:
        leave += travel[place, depot] + max(problem.rules.rest, vehicle.refill)
        place = depot
        tank = vehicle.tank
    until_home = job.service - job.margin + travel[node, depot]
    for k in range(problem.breaks.shape[1]):
        begins, ends = problem.breaks[state.kit, k, 0], problem.breaks[state.kit, k, 1]
        home = max(job.earliest, leave + travel[place, node]) + until_home
        if leave < ends and (home > begins or k < held):
            at_depot = way == RESTED or state.slack == NEVER
            leave = ends if at_depot else NEVER
    if problem.barred[state.kit, node] or tank < min(job.fuel, vehicle.tank):
        leave = NEVER
    return max(job.earliest, leave + travel[place, node]), tank - job.fuel


@inner
def _follow(problem: Problem, state: State, walk: np.ndarray, k: int) -> State:
    """Do the job at place `k` of a walk. A trip that is held waits out as few breaks as it can."""
    depot = len(problem.travel) - 1
    held = 0
    way = RESTED if walk[k - 1] == depot else DIRECT
    while problem.rules.hold_trips and held < problem.breaks.shape[1]:
        trial = serve(problem, state, walk[k], way, held)
        last = k + 1
        while walk[last] != depot:
            trial = serve(problem, trial, walk[last], DIRECT, held)
            last = last + 1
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
    depot = len(problem.travel) - 1
    starts = empty_list_of((0, 0))
    state = set_out(problem, walk[0])
    for k in range(1, len(walk)):
        if walk[k] != depot:
            before = state
            state = _follow(problem, state, walk, k)
            start = state.free - problem.jobs[state.node].service
            if walk[k - 1] == depot or before.slack == NEVER:
                starts.append((state.node, start))
            elif before.slack:
                waited = start - before.free - problem.travel[before.node, state.node]
                first_job, first_start = starts[-1]
                starts[-1] = (first_job, first_start + min(waited, before.slack))
    return starts


def as_duty(problem: Problem, walk: Sequence[int]) -> Duty:
    """A walk with its cost."""
    return Duty(tuple(walk), walk_cost(problem, np.array(walk, np.int64)))


def plan_cost(problem: Problem, duties: Sequence[Duty]) -> float:
    """The cost of a duty for every vehicle, and of the jobs that they leave undone."""
    done = sum(node < len(problem.jobs) for duty in duties for node in duty.walk)
    dropped = len(problem.jobs) - done
    return sum(duty.cost for duty in duties) + problem.rules.drop_penalty * dropped
