"""A plan as the annealing holds it, in which a change is priced without going through the day.

Each vehicle has a row of stops, and each stop keeps the state that the vehicle is in after it.
A changed duty is timed from its last unchanged stop, and only until it falls back into step.
"""

from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import inner
from refuel.engine.problem import DIRECT, RESTED, Problem, State, final_cost, serve

STOP = np.dtype(
    [
        ("node", "i8"),
        ("way", "i8"),
        ("free", "i8"),
        ("slack", "i8"),
        ("load", "i8"),
        ("work", "i8"),  # the load of the whole row so far
        ("soon", "i8"),  # the part of that work which is `soon`
        ("tank", "f8"),
        ("cost", "f8"),
    ]
)
IF_FORCED, IF_IN_TIME, ALWAYS = range(3)
"""When to rest before a job. It is part of the plan, and the annealing varies it."""


class Roster(NamedTuple):
    """A row for each vehicle, whose stop 0 is its class's node, and a last for dropped jobs."""

    stops: np.ndarray
    ends: np.ndarray
    """By row, the place after its last stop."""
    costs: np.ndarray
    """By row, without the balance term."""
    rows: np.ndarray
    places: np.ndarray
    rests: np.ndarray
    """These three are by job."""


class Balance(NamedTuple):
    """The balance term, which the annealing keeps apart so as to ease it in."""

    weight: float
    bend: float
    pace: float
    """These two are as in `Strategy`."""


class Piece(NamedTuple):
    """The stops of a row from `first` to just before `last`."""

    row: int
    first: int
    last: int


class Change(NamedTuple):
    """A row that keeps its stops before `kept`, and goes on through two pieces."""

    row: int
    kept: int
    middle: Piece
    tail: Piece
    """It reaches to the end of its own row."""


@inner
def tail_of(roster: Roster, row: int, first: int) -> Piece:
    return Piece(row, first, roster.ends[row])


@inner
def row_cost(problem: Problem, roster: Roster, balance: Balance, row: int) -> float:
    last = roster.stops[row, roster.ends[row] - 1]
    return roster.costs[row] + _imbalance(problem, roster, balance, row, last.work, last.soon)


@inner
def changed_cost(
    problem: Problem, roster: Roster, balance: Balance, change: Change, limit: float
) -> float:
    """What a row would cost after a change, or infinity as soon as that looks above `limit`."""
    stops = roster.stops
    row, kept, middle, tail = change
    work = stops[row, kept - 1].work
    soon = stops[row, kept - 1].soon
    for piece in (middle, tail):
        before = stops[piece.row, piece.first - 1]
        end = stops[piece.row, piece.last - 1]
        work = work + end.work - before.work
        soon = soon + end.soon - before.soon
    imbalance = _imbalance(problem, roster, balance, row, work, soon)
    state = _state(problem, roster, row, kept - 1)
    limit = limit - imbalance
    for place in range(middle.first, middle.last):
        state, _ = _step(problem, roster, state, stops[middle.row, place].node)
        if state.cost > limit:
            return np.inf
    last = stops[tail.row, tail.last - 1]
    depot = len(problem.travel) - 1
    home = last.free + problem.travel[last.node, depot]
    same_kit = state.kit == _vehicle(problem, roster, tail.row).kit
    for place in range(tail.first, tail.last):
        old = stops[tail.row, place]
        state, _ = _step(problem, roster, state, old.node)
        as_before = state.cost + roster.costs[tail.row] - old.cost
        in_step = state.free == old.free and state.slack == old.slack and state.load == old.load
        same_tank = same_kit and state.tank == old.tank
        is_home_in_time = home <= state.end
        if in_step and same_tank and is_home_in_time:
            return as_before + imbalance
        # Being later can save nothing from here on but waiting.
        later_min = state.free + state.slack - old.free - old.slack
        saved = problem.rules.wait_weight * max(0, later_min)
        at_least = as_before - saved if state.free >= old.free else state.cost
        if at_least > limit:
            return np.inf
    return final_cost(problem, state) + imbalance


@inner
def spell_out(roster: Roster, change: Change, jobs: np.ndarray) -> int:
    """Write the jobs of a change's two pieces, and say how many they are."""
    count = 0
    for piece in (change.middle, change.tail):
        for place in range(piece.first, piece.last):
            jobs[count] = roster.stops[piece.row, place].node
            count += 1
    return count


@inner
def rewrite(problem: Problem, roster: Roster, row: int, kept: int, jobs: np.ndarray) -> None:
    """Let `jobs` follow the stops of a row that come before `kept`."""
    state = _state(problem, roster, row, kept - 1)
    for k, job in enumerate(jobs):
        stop = roster.stops[row, kept + k]
        state, way = _step(problem, roster, state, job)
        stop.way = way
        keep_state(stop, state)
        add_up(problem, roster, row, kept + k)
        roster.rows[job] = row
        roster.places[job] = kept + k
    roster.ends[row] = kept + len(jobs)
    roster.costs[row] = final_cost(problem, state)


@inner
def _step(problem: Problem, roster: Roster, state: State, job: int) -> tuple[State, int]:
    """Do a job next, after a rest if a rule or the plan asks for one. Also gives the way taken."""
    direct = serve(problem, state, job, DIRECT, 0)
    rest = roster.rests[job]
    optional = direct.cost < np.inf and rest != ALWAYS
    if optional:
        depot = len(problem.travel) - 1
        away = problem.travel[state.node, depot] + problem.rules.rest + problem.travel[depot, job]
        if rest == IF_FORCED or state.free + away > problem.jobs[job].latest:
            return direct, DIRECT
    rested = serve(problem, state, job, RESTED, 0)
    # A refill or a break can make the job late after all.
    late = rested.free > max(direct.free, problem.jobs[job].latest + problem.jobs[job].service)
    if rested.cost == np.inf or (optional and late):
        return direct, DIRECT
    return rested, RESTED


@inner
def keep_state(stop: np.record, state: State) -> None:
    """Note in a stop what `_state` needs to go on from it."""
    stop.node = state.node
    stop.free = state.free
    stop.slack = state.slack
    stop.load = state.load
    stop.tank = state.tank
    stop.cost = state.cost


@inner
def _state(problem: Problem, roster: Roster, row: int, place: int) -> State:
    stop = roster.stops[row, place]
    vehicle = _vehicle(problem, roster, row)
    end = vehicle.end
    kit = vehicle.kit
    return State(stop.node, stop.free, stop.slack, stop.load, 0.0, end, kit, stop.tank, stop.cost)


@inner
def _vehicle(problem: Problem, roster: Roster, row: int) -> np.record:
    return problem.vehicles[roster.stops[row, 0].node - len(problem.jobs)]


@inner
def add_up(problem: Problem, roster: Roster, row: int, place: int) -> None:
    """Carry the row's totals of work on to this stop."""
    before = roster.stops[row, place - 1]
    stop = roster.stops[row, place]
    job = problem.jobs[stop.node]
    stop.work = before.work + job.load
    stop.soon = before.soon + job.load * job.soon


@inner
def _imbalance(
    problem: Problem, roster: Roster, balance: Balance, row: int, work: int, soon: int
) -> float:
    deficit = _vehicle(problem, roster, row).deficit
    off = abs(work - deficit)
    uneven = balance.weight * off * (1 + balance.bend * off)
    off_pace = balance.pace * (deficit - soon) ** 2
    return uneven + off_pace
