"""The paper's solver, mended: the day's own cost, over the next hours of the timetable."""

from dataclasses import replace
from functools import partial

from refuel.engine import Strategy, solve
from refuel.methods.formulate import Formulation, formulate, head_of_backlog
from refuel.methods.lookahead import balance_weight_now, hedged
from refuel.model.day import Job
from refuel.model.situation import Proposal, Situation

BALANCE = 0.5
"""The part of `balance_weight_now` that a slice pays, as it sees only some of the day."""
STEPS_PER_JOB = 30
WORK_PER_SLICE = 1e8


def branch_price_ahead(situation: Situation, *, exact: bool = True) -> Proposal:
    """Plan the jobs in sight. Without `exact`, stop at the annealed start of the search."""
    swamped = head_of_backlog(situation)
    situation = swamped or situation
    proposal = solve_slice(situation, pose_slice(situation), exact=exact)
    return replace(proposal, proven=False) if swamped else proposal


def annealed_start(situation: Situation) -> Proposal:
    """`branch_price_ahead` without its exact search, to show what that adds."""
    return branch_price_ahead(situation, exact=False)


def in_sight(situation: Situation) -> list[Job]:
    """The jobs whose window opens within `lookahead_min`, provisional ones too."""
    until = situation.now + situation.settings.lookahead_min
    return [job for job in situation.jobs if job.earliest <= until]


def pose_slice(situation: Situation) -> Formulation:
    """The jobs in sight, at the price of their driving, waiting, lateness and imbalance."""
    jobs, weight = in_sight(situation), BALANCE * balance_weight_now(situation)
    total_min = situation.work_min + sum(job.service_min for job in jobs)
    return formulate(
        jobs,
        situation.fuellers,
        situation.travel,
        situation.settings,
        duty_weight=weight,
        wait_weight=situation.settings.wait_weight,
        deficit=lambda fueller: fueller.share * total_min - fueller.work_min,
        task=partial(hedged, now=situation.now, balance_weight=weight),
    )


def solve_slice(situation: Situation, posed: Formulation, *, exact: bool = True) -> Proposal:
    """Anneal the last slice's duties, then search from them until the proof or the work limit."""
    settings = situation.settings
    strategy = Strategy(
        annealing_steps=STEPS_PER_JOB * len(posed.flights),
        work=WORK_PER_SLICE if exact else 0,
        seconds=settings.time_limit_s,
        seed=settings.seed,
    )
    solution = solve(posed.problem, strategy, posed.walks(situation.previous))
    starts = posed.starts(solution.duties) if settings.wait_weight else {}
    return Proposal(posed.duties(solution.duties), solution.proven, starts=starts)
