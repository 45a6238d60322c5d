"""The paper's solver, mended: the day's own cost, over the next hours of the timetable."""

from dataclasses import replace
from functools import partial

from refuel.engine import Strategy, solve
from refuel.methods.formulate import BACKLOG, Formulation, formulate, head_of_backlog
from refuel.methods.lookahead import SEARCH, hedged, minded
from refuel.methods.pacing import paced
from refuel.methods.timing import timed
from refuel.model.day import Job
from refuel.model.situation import Proposal, Situation

START = replace(SEARCH, heat=0.25, focus=2, bend=0)
"""The annealing before the exact search. It minimises the very cost that the proof is about."""
STEPS_PER_PAIR = 2
MOST_STEPS_PER_JOB = 120
"""The annealing's steps grow as the square of the jobs, and then only in proportion to them."""
LEAST_WORK = 1e7
MOST_WORK = 1.2e8
BEST_SIZE = 300
"""What a proof may take at a `proof_effort` of 1: the most, at so many jobs times fuellers.

A smaller slice needs less. A larger one gets less, as its proof is dear and makes no day cheaper.
"""
LARGE_SLICE = 1300
LONG_QUEUE = 5
"""Above so many jobs times fuellers, or jobs to a fueller, a proof comes at once or not at all."""
BRIEF_WORK = 3e6
"""What such a slice may take."""
WIDE_SHARE = 0.4
"""The part of all this that is spent under an agreement, whose slices are seldom proven."""


def branch_price_ahead(situation: Situation, *, exact: bool = True) -> Proposal:
    """Plan the jobs in sight. Without `exact`, stop at the annealed start of the search."""
    swamped = head_of_backlog(situation)
    situation = swamped or situation
    proposal = solve_slice(situation, pose_slice(situation), exact=exact)
    return replace(proposal, proven=False, note=BACKLOG) if swamped else proposal


def annealed_start(situation: Situation) -> Proposal:
    """`branch_price_ahead` without its exact search, to show what that adds."""
    return branch_price_ahead(situation, exact=False)


def in_sight(situation: Situation) -> list[Job]:
    """The jobs whose window opens within `lookahead_min`, provisional ones too."""
    until = situation.now + situation.settings.lookahead_min
    return [job for job in situation.jobs if job.earliest <= until]


def pose_slice(situation: Situation) -> Formulation:
    """The jobs in sight, at the price of their driving, waiting, lateness and imbalance.

    Work that is out of sight can still mend the balance, so the slice pays only for its own part.
    """
    settings = situation.settings
    jobs = [minded(job) for job in in_sight(situation)]
    weight, deficits = paced(situation, jobs)
    return formulate(
        jobs,
        situation.fuellers,
        situation.travel,
        settings,
        duty_weight=weight,
        wait_weight=settings.wait_weight,
        deficit=lambda fueller: deficits[fueller.vehicle],
        # The full weight makes provisional lateness dearer, and so the proofs quicker.
        task=partial(hedged, now=situation.now, balance_weight=settings.balance_weight),
    )


def solve_slice(situation: Situation, posed: Formulation, *, exact: bool = True) -> Proposal:
    """Anneal the last slice's duties, then search from them until the proof or the work limit."""
    strategy = strategy_for(situation, len(posed.flights))
    start = posed.walks(situation.previous)
    solution = solve(posed.problem, strategy if exact else replace(strategy, work=0), start)
    return replace(timed(situation, posed, solution.duties), proven=solution.proven)


def strategy_for(situation: Situation, jobs: int) -> Strategy:
    """How hard to try on a slice with so many jobs."""
    settings = situation.settings
    fuellers = len(situation.fuellers)
    size = max(1, jobs * fuellers)
    within_reach = size <= LARGE_SLICE and jobs <= LONG_QUEUE * fuellers
    work = max(LEAST_WORK, MOST_WORK * min(size / BEST_SIZE, BEST_SIZE / size))
    effort = settings.proof_effort * (WIDE_SHARE if settings.windows == "agreement" else 1)
    return replace(
        START,
        pricers=("wide beam", "exact"),
        smoothing=0,
        annealing_steps=jobs * min(STEPS_PER_PAIR * jobs, MOST_STEPS_PER_JOB),
        work=round(effort * (work if within_reach else BRIEF_WORK)),
        seconds=settings.time_limit_s,
        seed=settings.seed + situation.now,
    )
