"""The paper's method: in each slice, choose trips by branch-and-price, then staff them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from refuel.engine import Strategy, solve
from refuel.engine.problem import Walk
from refuel.methods.assignment import assign, slice_cost
from refuel.methods.formulate import BACKLOG, Formulation, formulate, head_of_backlog
from refuel.model.day import DEPOT, Job
from refuel.model.situation import REST, Duties, Proposal, Situation

NODES_PER_SLICE = 3000
WORK_PER_SLICE = 3e9
BRIEF_WORK = 3e7
"""For a slice whose proof is out of reach, where annealing does better."""
LONG_QUEUE = 8
"""A proof is out of reach with more due jobs than this to a fueller."""
STEPS_PER_JOB = 20
QUEUE_STEPS_PER_JOB = 100
"""The steps of the annealing that gives the search its first plan."""

# An agreement's wide windows make many plans cost nearly the same. A proof can then take a hundred
# times as long as finding the best plan did, so the annealing gets more and the proof less.
WIDE_STEPS_PER_PAIR = 15
WIDE_MOST_STEPS_PER_JOB = 300
WIDE_WORK_PER_PAIR = 5e5
WIDE_LARGE_SLICE = 1500
"""With more jobs times fuellers than this, a proof is out of reach."""


def slice_problem(situation: Situation) -> Formulation:
    """The due jobs, under the paper's cost for a trip."""
    settings = situation.settings
    return formulate(
        situation.due,
        situation.fuellers,
        situation.travel,
        settings,
        trip_weight=settings.balance_weight,
    )


def branch_price(situation: Situation) -> Proposal:
    """Plan the paper's horizon, starting from the columns of the last slice (algorithm 1)."""
    backlog = head_of_backlog(situation)
    swamped = backlog is not None
    situation = backlog or situation
    posed = slice_problem(situation)
    solution = solve(
        posed.problem,
        _strategy(situation, swamped=swamped),
        start=posed.walks(situation.previous),
        columns=_carried(posed, situation.columns),
    )
    duties = _staffed(situation, posed.duties(solution.duties))
    columns = [_as_column(posed, duty.walk) for duty in solution.columns]
    if swamped:
        return Proposal(duties, False, columns, note=BACKLOG)
    return Proposal(duties, solution.proven, columns)


def _strategy(situation: Situation, *, swamped: bool) -> Strategy:
    """The paper's search, and unless `pricing` keeps to that, what makes it exact."""
    settings = situation.settings
    steps, work = _allowance(situation, swamped=swamped)
    papers = Strategy(
        pricers=("insert/delete",),
        cuts=False,
        dive=False,
        nodes=NODES_PER_SLICE,
        work=work,
        seconds=settings.time_limit_s,
        seed=settings.seed,
    )
    if settings.pricing == "paper":
        return papers
    return replace(
        papers, pricers=("insert/delete", "beam", "exact"), annealing_steps=steps, cuts=True
    )


def _allowance(situation: Situation, *, swamped: bool) -> tuple[int, float]:
    """The steps of annealing, and the work of the search after it, that a slice may take."""
    jobs = len(situation.due)
    fuellers = len(situation.fuellers)
    if swamped or jobs > LONG_QUEUE * fuellers:
        return QUEUE_STEPS_PER_JOB * jobs, BRIEF_WORK
    if situation.settings.windows == "paper" or situation.settings.pricing == "paper":
        return STEPS_PER_JOB * jobs, WORK_PER_SLICE
    steps = jobs * min(WIDE_STEPS_PER_PAIR * jobs, WIDE_MOST_STEPS_PER_JOB)
    if jobs * fuellers > WIDE_LARGE_SLICE:
        return steps, BRIEF_WORK
    return steps, max(WIDE_WORK_PER_PAIR * jobs**2, BRIEF_WORK)


def _as_column(posed: Formulation, walk: Walk) -> tuple[str, ...]:
    """A walk as it is kept for the next slice: one vehicle of its class, and then its stops."""
    alike = posed.classes[walk[0] - len(posed.flights)]
    return (alike[0].vehicle, *posed.stops(walk))


def _carried(posed: Formulation, columns: Sequence[Sequence[str]]) -> list[Walk]:
    """The last slice's columns as walks, each for the class that its vehicle is now in."""
    class_of = {fueller.vehicle: k for k, alike in enumerate(posed.classes) for fueller in alike}
    return [
        posed.walk(class_of[vehicle], stops) for vehicle, *stops in columns if vehicle in class_of
    ]


def _staffed(situation: Situation, duties: Duties) -> Duties:
    """Hand each new trip to the rested fueller with the least work, unless that costs more."""
    continuing: dict[str, list[Job]] = {}
    trips = []
    for fueller in situation.fuellers:
        stops = duties[fueller.vehicle]
        own = _trips_in(situation, stops)
        if own and fueller.place != DEPOT and stops[0] != REST:
            continuing[fueller.vehicle] = own.pop(0)
        trips += own
    handed_out = assign(situation, continuing, trips)
    return min(handed_out, duties, key=lambda either: slice_cost(situation, either))


def _trips_in(situation: Situation, stops: Sequence[str]) -> list[list[Job]]:
    """The jobs of a duty, from one rest to the next."""
    runs = groupby(stops, key=lambda stop: stop == REST)
    return [[situation.by_flight[flight] for flight in run] for rests, run in runs if not rests]
