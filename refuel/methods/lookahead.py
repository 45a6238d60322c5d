"""Our method: plan whole duties on the timetable, and commit only what must start now.

At each slice, simulated annealing revises the duties for the rest of the day on the day's own
cost. It proves nothing, and loses little by that: the plan rests on times that will move.
"""

import time
from dataclasses import replace
from functools import partial

from refuel.engine import Strategy, Task
from refuel.engine.annealing import anneal
from refuel.methods.formulate import BACKLOG, formulate, head_of_backlog, task_of
from refuel.model.day import Job, pumping_minutes
from refuel.model.settings import Settings
from refuel.model.situation import Proposal, Situation

SEARCH = Strategy(heat=0.1, focus=3, easing=15, bend=0.06)
"""Cool, as the last slice's plan is a good start, and busiest on the jobs that come first."""
ANNEALING_STEPS = 2500
"""For a slice with 100 jobs left. Most of a larger day is far off, so it gets few more."""
FULL_BALANCE_MIN = 20
"""Balance has its full weight once the fuelling left is down to this much a fueller."""
PACE = 1e-4
"""The weight, beside `balance_weight`, on keeping workloads close through the day.

A plan that lets them drift stakes its balance on a few evening flights being on time.
"""
PROVISIONAL_PENALTY = 1 / 500
"""Lateness on the timetable may never happen, so it costs only this share of the real thing."""
PROVISIONAL_START_MARGIN_MIN = 3
PROVISIONAL_WAIT_MARGIN_MIN = 10


def lookahead(situation: Situation) -> Proposal:
    """Plan the rest of the day, starting from the last slice's duties."""
    swamped = head_of_backlog(situation)
    situation = swamped or situation
    settings, weight = situation.settings, balance_weight_now(situation)
    total_min = situation.work_min + sum(job.service_min for job in situation.jobs)
    posed = formulate(
        situation.jobs,
        situation.fuellers,
        situation.travel,
        settings,
        duty_weight=weight,
        wait_weight=settings.wait_weight,
        deficit=lambda fueller: fueller.share * total_min - fueller.work_min,
        task=partial(hedged, now=situation.now, balance_weight=weight),
    )
    size = len(situation.jobs) / 100
    steps = int(settings.lookahead_effort * ANNEALING_STEPS * min(size, round(size**0.4, 9)))
    seed = settings.seed + 7919 * situation.now
    strategy = replace(
        SEARCH, annealing_steps=steps, pace=PACE * settings.balance_weight, seed=seed
    )
    stop_at = time.monotonic() + settings.time_limit_s
    duties = anneal(posed.problem, posed.walks(situation.previous), strategy, stop_at)
    starts = posed.starts(duties) if settings.wait_weight else {}
    return Proposal(posed.duties(duties), starts=starts, note=BACKLOG if swamped else "")


def balance_weight_now(situation: Situation) -> float:
    """The weight of balance, which rises as the day's work runs out.

    Only the workloads at the day's end count. Early on, news will upset any exact balance, and
    there is time to mend it, so it is not worth driving for.
    """
    left_min = sum(job.service_min for job in situation.jobs) / len(situation.fuellers)
    return situation.settings.balance_weight * FULL_BALANCE_MIN / max(left_min, FULL_BALANCE_MIN)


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
