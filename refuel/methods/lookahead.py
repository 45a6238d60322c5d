"""Our method: plan whole duties hours ahead on the timetable, and commit only what starts now."""

from collections.abc import Sequence
from dataclasses import replace

from refuel.day import Job
from refuel.dispatch.situation import Proposal, Situation
from refuel.engine import Strategy, Task, solve
from refuel.methods.formulate import Formulation, formulate, task_of
from refuel.settings import Settings

P = dict(steps=60, heat=0.5, work=3e7, late=0.01, ramp=300, power=1.0, floor=0.0, buf=0, dive=1, shift=0, wait=0)


def lookahead(situation: Situation) -> Proposal:
    """Improve the last slice's duties over the coming hours, within a fixed amount of work."""
    posed = coming_hours(situation)
    strategy = Strategy(
        pricers=("beam",),
        annealing_steps=int(P["steps"] * len(posed.flights)),
        heat=P["heat"],
        cuts=False,
        fix_arcs=False,
        nodes=1,
        work=P["work"],
        seconds=situation.settings.time_limit_s,
        seed=situation.settings.seed,
    )
    solution = solve(posed.problem, strategy, posed.walks(situation.previous))
    return Proposal(posed.duties(solution.duties))


def coming_hours(situation: Situation) -> Formulation:
    settings = situation.settings
    until = situation.now + max(settings.lookahead_min, settings.horizon_min)
    jobs = [job for job in situation.jobs if job.earliest <= until]
    deficits = _deficits(situation, situation.jobs[len(jobs) :])
    return formulate(
        jobs,
        situation.fuellers,
        situation.travel,
        settings,
        duty_weight=balance_weight_now(situation),
        deficit=lambda fueller: deficits[fueller.vehicle],
        task=_hedged,
    )


def balance_weight_now(situation: Situation) -> float:
    left = sum(job.service_min for job in situation.jobs) / max(1, len(situation.fuellers))
    return situation.settings.balance_weight * max(P["floor"], min(1, P["ramp"] / 10 / max(left, 1)) ** P["power"])


def _deficits(situation: Situation, later: Sequence[Job]) -> dict[str, float]:
    total = situation.work_min + sum(job.service_min for job in situation.jobs)
    deficits = {f.vehicle: f.share * total - f.work_min for f in situation.fuellers}
    for job in later:
        on_shift = [
            f for f in situation.fuellers if f.free <= job.latest < (f.shift_end or job.latest + 1)
        ]
        for fueller in on_shift:
            deficits[fueller.vehicle] -= job.service_min / len(on_shift)
    return deficits


def _hedged(job: Job, settings: Settings) -> Task:
    task = task_of(job, settings)
    if not job.provisional:
        return task
    return replace(task, late_penalty=settings.late_penalty * P["late"], latest=task.latest - P["buf"], earliest=task.earliest+P["shift"], follow_until=task.follow_until - P["wait"])
