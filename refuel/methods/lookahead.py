"""Our method: plan whole duties on the timetable, and commit only what must start now.

At each slice, simulated annealing revises the duties for the rest of the day on the day's own
cost. It proves nothing, and loses little by that: the plan rests on times that will move.
"""

import time
from dataclasses import replace
from functools import partial

from refuel.engine import Strategy, Task
from refuel.engine.annealing import anneal
from refuel.methods.formulate import BACKLOG, Formulation, formulate, head_of_backlog, task_of
from refuel.methods.timing import timed
from refuel.model.day import Job, pumping_minutes
from refuel.model.settings import Settings
from refuel.model.situation import Proposal, Situation

SEARCH = Strategy(heat=0.1, focus=3, easing=15, bend=0.06, pace=1e-4)
"""Cool, as the last slice's plan is a good start, and busiest on the jobs that come first.

The pace, for each unit of `balance_weight`, keeps workloads close through the day. A plan that
lets them drift stakes its balance on a few evening flights being on time.
"""
FULL_BALANCE_MIN = 20
"""Balance has its full weight once the fuelling left is down to this much a fueller."""
WIDE_SEARCH = replace(SEARCH, heat=0.15, focus=2, bend=0.2, pace=3e-5)
WIDE_FULL_BALANCE_MIN = 4
"""The same under an agreement, whose wide windows let a small imbalance be mended late."""
ANNEALING_STEPS = 2500
"""For a slice with 100 jobs left. Most of a larger day is far off, so it gets few more."""
PROVISIONAL_PENALTY = 1 / 500
"""Lateness on the timetable may never happen, so it costs only this share of the real thing."""
PROVISIONAL_START_MARGIN_MIN = 3
PROVISIONAL_WAIT_MARGIN_MIN = 10


def lookahead(situation: Situation) -> Proposal:
    """Plan the rest of the day, starting from the last slice's duties."""
    swamped = head_of_backlog(situation)
    situation = swamped or situation
    posed = _pose_day(situation)
    stop_at = time.monotonic() + situation.settings.time_limit_s
    duties = anneal(posed.problem, posed.walks(situation.previous), _strategy(situation), stop_at)
    return replace(timed(situation, posed, duties), note=BACKLOG if swamped else "")


def _pose_day(situation: Situation) -> Formulation:
    """All the jobs that are left, at the day's own cost."""
    settings = situation.settings
    full_min = WIDE_FULL_BALANCE_MIN if settings.windows == "agreement" else FULL_BALANCE_MIN
    weight = balance_weight_now(situation, full_min)
    total_min = situation.work_min + sum(job.service_min for job in situation.jobs)
    return formulate(
        [minded(job) for job in situation.jobs],
        situation.fuellers,
        situation.travel,
        settings,
        duty_weight=weight,
        wait_weight=settings.wait_weight,
        deficit=lambda fueller: fueller.share * total_min - fueller.work_min,
        task=partial(hedged, now=situation.now, balance_weight=weight),
    )


def _strategy(situation: Situation) -> Strategy:
    """How to search, and for how long."""
    settings = situation.settings
    search = WIDE_SEARCH if settings.windows == "agreement" else SEARCH
    size = len(situation.jobs) / 100
    steps = settings.lookahead_effort * ANNEALING_STEPS * min(size, round(size**0.4, 9))
    return replace(
        search,
        annealing_steps=int(steps),
        pace=search.pace * settings.balance_weight,
        seed=settings.seed + 7919 * situation.now,
    )


def minded(job: Job) -> Job:
    """The job, with its window closed at the last start that holds no one up, if that is sooner."""
    last_start = job.departure + job.knock_on_min - job.service_min
    if last_start >= job.latest:
        return job
    return replace(job, latest=max(job.earliest, last_start))


def balance_weight_now(situation: Situation, full_min: float = FULL_BALANCE_MIN) -> float:
    """The weight of balance, which rises as the day's work runs out.

    Only the workloads at the day's end count. Early on, news will upset any exact balance, and
    there is time to mend it, so it is not worth driving for.
    """
    left_min = sum(job.service_min for job in situation.jobs) / len(situation.fuellers)
    return situation.settings.balance_weight * full_min / max(left_min, full_min)


def hedged(job: Job, settings: Settings, now: int, balance_weight: float) -> Task:
    """A job with room for what is not known yet.

    Its uplift may reach the top of the forecast's range, which takes more time and more of a tank.
    If it is provisional, its time is a guess too, so go easy on its lateness.
    """
    task = replace(task_of(job, settings), soon=job.earliest <= now + settings.notice_min)
    if settings.uplift == "actual":
        margin = pumping_minutes(job.margin_kg, settings, job.fuel_rate_kg_per_min)
        fuel = task.fuel + job.margin_kg
        task = replace(task, service=task.service + margin, margin=margin, fuel=fuel)
    if not job.provisional:
        return task
    # Any cheaper, and the plan would buy its balance with lateness that it will not be allowed.
    penalty = task.late_penalty * PROVISIONAL_PENALTY + 1.5 * balance_weight
    return replace(
        task,
        latest=max(task.earliest, task.latest - PROVISIONAL_START_MARGIN_MIN),
        late_penalty=min(penalty, task.late_penalty),
        follow_until=task.follow_until - PROVISIONAL_WAIT_MARGIN_MIN,
    )
