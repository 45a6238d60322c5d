"""Our method: plan whole duties on the timetable, and commit only what must start now.

Each slice has two steps. Annealing revises a sketch of the rest of the day, which says what each
fueller will do later on. Branch-and-price then re-plans the coming hours with duty columns, so
that they fit those later trips.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from refuel.day import Job
from refuel.engine import Strategy, Task, solve
from refuel.methods.formulate import formulate, head_of_backlog, slowdown, task_of
from refuel.settings import Settings
from refuel.situation import REST, Duties, Fueller, Situation

ANNEALING_STEPS = 1200
"""For each slice with 20 to 100 jobs left. Fewer jobs need far fewer; more get more."""
COLUMN_WORK = 3e7
FULL_BALANCE_MIN = 25
"""Balance has its full weight once the fuelling left is down to this much a fueller."""
PROVISIONAL_PENALTY = 1 / 500
"""Lateness on the timetable may never happen, so it costs only this share of the real thing."""
PROVISIONAL_START_MARGIN_MIN = 3
PROVISIONAL_WAIT_MARGIN_MIN = 5


def lookahead(situation: Situation) -> Duties:
    """Plan the rest of the day, starting from the last slice's duties."""
    situation = head_of_backlog(situation) or situation
    return coming_hours(situation, sketch(situation))


def sketch(situation: Situation) -> Duties:
    """Duties for all the jobs that are left, by annealing."""
    jobs = len(situation.jobs)
    steps = ANNEALING_STEPS * min(1, jobs / 20) ** 2 * max(1, jobs / 100)
    steps *= situation.settings.lookahead_effort / slowdown(jobs, len(situation.fuellers))
    strategy = Strategy(annealing_steps=int(steps), heat=0.15, focus=2, nodes=0)
    return _plan(situation, situation.jobs, situation.fuellers, situation.previous, {}, strategy)


def coming_hours(situation: Situation, duties: Duties) -> Duties:
    """Re-plan with duty columns the trips that begin within `lookahead_min`; keep the rest."""
    jobs = {job.flight: job for job in situation.jobs}
    fuellers, soon, later, later_min = [], {}, {}, {}
    for fueller in situation.fuellers:
        name, stops = fueller.vehicle, duties[fueller.vehicle]
        cut, home_by = _first_later_trip(situation, jobs, fueller, stops)
        fuellers.append(replace(fueller, shift_end=home_by))
        soon[name], later[name] = stops[:cut], stops[cut:]
        later_min[name] = sum(jobs[stop].service_min for stop in later[name] if stop != REST)
    kept = {stop for stops in later.values() for stop in stops}
    to_plan = [job for job in situation.jobs if job.flight not in kept]
    work = COLUMN_WORK * situation.settings.lookahead_effort * max(1, len(to_plan) / 25) ** 1.5
    strategy = Strategy(pricers=("beam",), cuts=False, fix_arcs=False, nodes=20, work=work)
    planned = _plan(situation, to_plan, fuellers, soon, later_min, strategy)
    return {name: [*stops, REST, *later[name]] for name, stops in planned.items()}


def balance_weight_now(situation: Situation) -> float:
    """The weight of balance, which rises as the day's work runs out.

    Only the workloads at the day's end count. Early on, news will upset any exact balance, and
    there is time to mend it, so it is not worth driving for.
    """
    left_min = sum(job.service_min for job in situation.jobs) / len(situation.fuellers)
    return situation.settings.balance_weight * FULL_BALANCE_MIN / max(left_min, FULL_BALANCE_MIN)


def _first_later_trip(
    situation: Situation, jobs: Mapping[str, Job], fueller: Fueller, stops: Sequence[str]
) -> tuple[int, int | None]:
    """Where in `stops` the later trips begin, and when the fueller must be home to rest first."""
    settings = situation.settings
    for place, stop in enumerate(stops):
        if stop == REST:
            fueller = situation.rested(fueller)
        elif attempt := situation.attempt(fueller, jobs[stop]):
            if attempt.new_trip and attempt.start > situation.now + settings.lookahead_min:
                return place, attempt.start - attempt.travel_min - settings.rest_min
            fueller = attempt.after
    return len(stops), fueller.shift_end


def _plan(
    situation: Situation,
    jobs: Sequence[Job],
    fuellers: Sequence[Fueller],
    start: Duties,
    later_min: Mapping[str, int],
    strategy: Strategy,
) -> Duties:
    """Route `jobs`, so that with `later_min` each fueller ends the day near their fair share."""
    settings = situation.settings
    total_min = situation.work_min + sum(job.service_min for job in situation.jobs)
    posed = formulate(
        jobs,
        fuellers,
        situation.travel,
        settings,
        duty_weight=balance_weight_now(situation),
        deficit=lambda f: f.share * total_min - f.work_min - later_min.get(f.vehicle, 0),
        task=_hedged,
    )
    seed = settings.seed + 7919 * situation.now
    strategy = replace(strategy, seconds=settings.time_limit_s, seed=seed)
    return posed.duties(solve(posed.problem, strategy, posed.walks(start)).duties)


def _hedged(job: Job, settings: Settings) -> Task:
    """A provisional job's time is a guess: leave it some room, and go easy on its lateness."""
    task = task_of(job, settings)
    if not job.provisional:
        return task
    return replace(
        task,
        latest=max(task.earliest, task.latest - PROVISIONAL_START_MARGIN_MIN),
        late_penalty=task.late_penalty * PROVISIONAL_PENALTY,
        follow_until=task.follow_until - PROVISIONAL_WAIT_MARGIN_MIN,
    )
