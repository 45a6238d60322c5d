"""The paper's method: in each slice, choose trips by branch-and-price, then staff them."""

from itertools import groupby

from refuel.engine import Strategy, solve
from refuel.methods.assignment import assign, slice_cost
from refuel.methods.formulate import BACKLOG, Formulation, formulate, head_of_backlog
from refuel.model.day import DEPOT, Job
from refuel.model.situation import REST, Duties, Proposal, Situation

NODES_PER_SLICE = 3000
WORK_PER_SLICE = 3e9
LONG_QUEUE = 8
"""With more due jobs than this to a fueller, a proof is out of reach, and annealing does better."""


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
    swamped = head_of_backlog(situation)
    situation = swamped or situation
    settings, posed = situation.settings, slice_problem(situation)
    exact = settings.pricing == "exact"
    queueing = swamped or len(situation.due) > LONG_QUEUE * len(situation.fuellers)
    strategy = Strategy(
        pricers=("insert/delete", "beam", "exact") if exact else ("insert/delete",),
        annealing_steps=(100 if queueing else 20) * len(posed.flights) if exact else 0,
        cuts=exact,
        dive=False,
        nodes=NODES_PER_SLICE,
        work=WORK_PER_SLICE / 100 if queueing else WORK_PER_SLICE,
        seconds=settings.time_limit_s,
        seed=settings.seed,
    )
    kept = {fueller.vehicle: k for k, alike in enumerate(posed.classes) for fueller in alike}
    carried = [posed.walk(kept[name], stops) for name, *stops in situation.columns if name in kept]
    solution = solve(posed.problem, strategy, posed.walks(situation.previous), carried)
    columns = [
        (posed.classes[duty.walk[0] - len(posed.flights)][0].vehicle, *posed.stops(duty.walk))
        for duty in solution.columns
    ]
    duties = _staffed(situation, posed.duties(solution.duties))
    note = BACKLOG if swamped else ""
    return Proposal(duties, solution.proven and not swamped, columns, note=note)


def _staffed(situation: Situation, duties: Duties) -> Duties:
    """Hand each new trip to the rested fueller with the least work, unless that costs more."""
    jobs = {job.flight: job for job in situation.due}
    continuing: dict[str, list[Job]] = {}
    trips = []
    for fueller in situation.fuellers:
        stops = duties[fueller.vehicle]
        own = [[jobs[f] for f in run] for rest, run in groupby(stops, REST.__eq__) if not rest]
        if own and fueller.place != DEPOT and stops[0] != REST:
            continuing[fueller.vehicle] = own.pop(0)
        trips += own
    return min(assign(situation, continuing, trips), duties, key=lambda d: slice_cost(situation, d))
