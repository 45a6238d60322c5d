"""The best possible day: one duty for each fueller with everything known, and a lower bound."""

import time
from collections.abc import Sequence
from dataclasses import replace

from refuel.day import DEPOT, Day, Job
from refuel.engine import NEVER, Solution, Strategy, Task, solve, warm_up
from refuel.errors import InputError
from refuel.methods.formulate import Formulation, formulate, slowdown, task_of
from refuel.schedule import Drive, Fuelling, Schedule
from refuel.score import fair_shares
from refuel.settings import Settings
from refuel.situation import REST, Duties, Fueller
from refuel.windows import final_jobs, outages, real_service_min

ANNEALING_STEPS = 120_000
"""For a day of 100 jobs or more. A smaller day needs far fewer."""
WORK = 1e10


def hindsight(day: Day) -> Schedule:
    """Solve the day as it turned out. `hindsight_effort` scales the work allowed.

    The bound holds for every schedule that keeps all six rules on the final jobs.
    """
    warm_up()
    started = time.perf_counter()
    fuellers = _fuellers(day)
    spells = _between_outages(day, fuellers)
    posed = whole_day(day, spells)
    solution = solve(posed.problem, _strategy(posed, day.settings))
    if solution.dropped:
        flights = ", ".join(posed.flights[job] for job in solution.dropped)
        raise InputError(
            f"hindsight found no fueller on shift and in service for {flights} on {day.date}. "
            "Lengthen a shift in fleet.csv, or add a vehicle."
        )
    # Splitting a duty at an outage restricts it, so that problem's bound is not the day's.
    bound = solution.bound if spells == fuellers else 0.0
    if bound < solution.cost:
        seconds_left = started + day.settings.time_limit_s - time.perf_counter()
        bound = max(bound, _bound_without_balance(day, posed.duties(solution.duties), seconds_left))
    fuellings, drives = _timetable(day, posed, solution)
    seconds = time.perf_counter() - started
    return Schedule("hindsight", fuellings, drives, bound=round(bound, 6), seconds=seconds)


def whole_day(day: Day, fuellers: Sequence[Fueller] | None = None) -> Formulation:
    """The day's final jobs under the day's cost."""
    jobs, service_min = final_jobs(day), real_service_min(day)
    fuellers = _fuellers(day) if fuellers is None else fuellers
    total = sum(service_min[job.flight] for job in jobs)

    def as_it_went(job: Job, settings: Settings) -> Task:
        minutes = service_min[job.flight]
        return replace(task_of(job, settings), service=minutes, load=minutes)

    return formulate(
        jobs,
        fuellers,
        day.travel,
        day.settings,
        duty_weight=day.settings.balance_weight,
        deficit=lambda fueller: fueller.share * total,
        task=as_it_went,
    )


def _strategy(posed: Formulation, settings: Settings) -> Strategy:
    jobs, fuellers = len(posed.flights), sum(map(len, posed.classes))
    steps = ANNEALING_STEPS * min(1, jobs / 100) ** 3 / slowdown(jobs, fuellers)
    return Strategy(
        annealing_steps=int(settings.hindsight_effort * steps),
        work=settings.hindsight_effort * WORK,
        seconds=settings.time_limit_s,
        seed=settings.seed,
    )


def _bound_without_balance(day: Day, start: Duties, seconds: float) -> float:
    """A weaker bound that is far quicker to reach, and that holds whatever the outages."""
    posed = whole_day(replace(day, settings=replace(day.settings, balance_weight=0)))
    full = _strategy(posed, day.settings)
    brief = replace(full, annealing_steps=0, dive=False, cuts=False, nodes=1, work=full.work / 2)
    return solve(posed.problem, replace(brief, seconds=seconds), posed.walks(start)).bound


def _fuellers(day: Day) -> list[Fueller]:
    shares = fair_shares(day)
    return [
        Fueller(
            shift.vehicle,
            free=-NEVER if shift.start is None else shift.start,
            shift_end=shift.end,
            share=shares[shift.vehicle],
        )
        for shift in day.shifts
    ]


def _between_outages(day: Day, fuellers: Sequence[Fueller]) -> list[Fueller]:
    """A fueller for each spell in service, sharing the fair workload by the jobs in each spell."""
    jobs, out_of_service, spells = final_jobs(day), outages(day), []
    for fueller in fuellers:
        own, start = [], fueller.free
        end = NEVER if fueller.shift_end is None else fueller.shift_end
        for out, back in out_of_service[fueller.vehicle]:
            own.append(replace(fueller, free=start, shift_end=min(out, end)))
            start = NEVER if back is None else max(start, back, out + day.settings.rest_min)
        if start < NEVER:
            own.append(replace(fueller, free=start))
        sizes = [1 + sum(s.free <= j.earliest < (s.shift_end or NEVER) for j in jobs) for s in own]
        spells += [
            replace(spell, share=fueller.share * (size / sum(sizes)))
            for spell, size in zip(own, sizes, strict=True)
        ]
    return spells


def _timetable(
    day: Day, posed: Formulation, solution: Solution
) -> tuple[tuple[Fuelling, ...], tuple[Drive, ...]]:
    """Put times to the duties: leave as late as possible, and start as early as possible."""
    jobs, service_min = {job.flight: job for job in final_jobs(day)}, real_service_min(day)
    fuellings, drives = [], []
    trips = dict.fromkeys((shift.vehicle for shift in day.shifts), 0)
    for fueller, stops in sorted(posed.staffed(solution.duties), key=lambda pair: pair[0].free):
        vehicle, place, free = fueller.vehicle, DEPOT, fueller.free
        for stop in [*stops, REST] if stops else []:
            trips[vehicle] += place == DEPOT
            there = DEPOT if stop == REST else jobs[stop].stand
            drive_min = day.travel[place][there]
            arrival = (
                free + drive_min if stop == REST else max(free + drive_min, jobs[stop].earliest)
            )
            if there != place:
                drives.append(
                    Drive(vehicle, trips[vehicle], place, there, arrival - drive_min, arrival)
                )
            place = there
            if stop == REST:
                free = arrival + day.settings.rest_min
            else:
                job, free = jobs[stop], arrival + service_min[stop]
                times = arrival, free, job.earliest, job.latest, job.departure
                done = Fuelling(stop, there, vehicle, trips[vehicle], *times)
                fuellings.append(replace(done, knock_on_min=job.knock_on_min))
    return (
        tuple(sorted(fuellings, key=lambda fuelling: fuelling.start)),
        tuple(sorted(drives, key=lambda drive: drive.start)),
    )
