"""The best possible day: one duty for each fueller with everything known, and a lower bound."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from multiprocessing.pool import ThreadPool
from typing import Any

import numpy as np

from refuel.engine import NEVER, Duty, Strategy, Task, solve, warm_up
from refuel.engine.annealing import anneal
from refuel.methods.formulate import Formulation, formulate, task_of
from refuel.model.day import DEPOT, Day, Job
from refuel.model.errors import InputError
from refuel.model.news import outages
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.score import fair_shares
from refuel.model.settings import Settings
from refuel.model.situation import REST, Fueller
from refuel.model.windows import final_jobs, real_service_min

STEPS_PER_JOB = 6000
"""Of annealing, for 100 to 150 jobs. A smaller day needs fewer, and a larger gets no more."""
WORK = 1e10
SMALL_DAY = 60
"""Up to this many jobs, branch-and-price over whole duties can close the gap."""
WIDE_GAP = 0.05
"""A gap that suggests a short fleet, which the bound from trips cannot see."""


def hindsight(day: Day) -> Schedule:
    """Solve the day as it turned out. `hindsight_effort` scales the work allowed.

    docs/model.md says which schedules the bound holds for.
    """
    warm_up()
    started, settings, fuellers = time.monotonic(), day.settings, _fuellers(day)
    spells = _between_outages(day, fuellers)
    posed = whole_day(day, spells)
    jobs, effort = len(posed.flights), settings.hindsight_effort

    def limited(**choices: Any) -> Strategy:
        seconds = started + settings.time_limit_s - time.monotonic()
        return Strategy(work=effort * WORK, seconds=seconds, seed=settings.seed, **choices)

    # A dispatcher may drive in vain, which would count as a gain if waiting cost more than that.
    wait_weight = min(settings.wait_weight, settings.travel_weight)
    relaxed = replace(day, settings=replace(settings, balance_weight=0, wait_weight=wait_weight))
    steps = int(effort * STEPS_PER_JOB * min(jobs, 150) * min(1, jobs / 100) ** 2)
    with ThreadPool(1) as pool:  # Neither half reads the other, so a second core changes nothing.
        from_trips = pool.apply_async(
            _bound_from_trips, (relaxed, limited(annealing_steps=steps // 40))
        )
        nodes = math.inf if jobs <= SMALL_DAY else 0
        solution = solve(posed.problem, limited(annealing_steps=steps, nodes=nodes))
        bound = from_trips.get() + _least_imbalance(day)
    if solution.dropped:
        flights = ", ".join(posed.flights[job] for job in solution.dropped)
        raise InputError(
            f"hindsight found no fueller on shift and in service for {flights} on {day.date}. "
            "Lengthen a shift in fleet.csv, or add a vehicle."
        )
    # Splitting a duty at an outage restricts it, so that problem's bound is not the day's.
    if spells == fuellers and wait_weight == settings.wait_weight:
        bound = max(bound, solution.bound)
    if solution.cost > (1 + WIDE_GAP) * bound:
        duties, root = whole_day(relaxed), limited(dive=False, cuts=False, nodes=1)
        start = duties.walks(posed.duties(solution.duties))
        bound = max(bound, solve(duties.problem, root, start).bound + _least_imbalance(day))
    fuellings, drives = _timetable(day, posed, solution.duties)
    seconds = time.monotonic() - started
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
        wait_weight=day.settings.wait_weight,
        deficit=lambda fueller: fueller.share * total,
        task=as_it_went,
    )


def _bound_from_trips(day: Day, strategy: Strategy) -> float:
    """The cost of the day if each trip had a vehicle of its own, so that no one needed a rest.

    Trips are short columns, so this LP is solved in a fraction of the time that duties take.
    """
    fleet = whole_day(day, [Fueller("any", -NEVER)] * len(day.shifts)).problem
    sketch = anneal(fleet, (), strategy, time.monotonic() + strategy.seconds)
    n, vehicles = len(fleet.jobs), fleet.vehicles.copy()
    vehicles["count"] = n
    trips = fleet._replace(vehicles=vehicles, rules=fleet.rules._replace(rest=NEVER))
    runs = (groupby(duty.walk, lambda node: node < n) for duty in sketch)
    start = [(n, *run, fleet.depot) for duty in runs for is_job, run in duty if is_job]
    work = strategy.work * min(10, max(0.1, (n / 250) ** 2))
    return solve(trips, replace(strategy, annealing_steps=0, dive=False, work=work), start).bound


def _least_imbalance(day: Day) -> float:
    """What the balance term costs because workloads are whole minutes, and fair ones are not."""
    service_min = real_service_min(day)
    total = sum(service_min[job.flight] for job in final_jobs(day))
    fractions = np.sort([share * total % 1 for share in fair_shares(day).values()])
    rounded_down = fractions[: len(fractions) - round(fractions.sum())]
    return day.settings.balance_weight * 2 * float(rounded_down.sum())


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
    day: Day, posed: Formulation, chosen: Sequence[Duty]
) -> tuple[tuple[Fuelling, ...], tuple[Drive, ...]]:
    """Put times to the duties. Each trip begins as late as it can without ending later."""
    starts = posed.starts(chosen)
    jobs, service_min = {job.flight: job for job in final_jobs(day)}, real_service_min(day)
    fuellings, drives = [], []
    trips = dict.fromkeys((shift.vehicle for shift in day.shifts), 0)
    for fueller, stops in sorted(posed.staffed(chosen), key=lambda pair: pair[0].free):
        vehicle, place, free = fueller.vehicle, DEPOT, fueller.free
        for stop in [*stops, REST] if stops else []:
            trips[vehicle] += place == DEPOT
            there = DEPOT if stop == REST else jobs[stop].stand
            drive_min = day.travel[place][there]
            arrival = free + drive_min
            if stop != REST:
                arrival = max(arrival, starts.get(stop, jobs[stop].earliest))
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
