"""A day as it turned out: its visits and fuellers as a problem, and a solution as a schedule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from refuel.engine import NEVER, Duty, Task
from refuel.methods.formulate import Formulation, formulate, task_of
from refuel.model.day import CRUMB_KG, DEPOT, Day, Job, service_for
from refuel.model.fleet import at_depot, fair_shares, next_visit
from refuel.model.news import outages
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.settings import Settings
from refuel.model.situation import REST, Attempt, Fueller, Situation
from refuel.model.windows import final_jobs, follow_until, follow_up, real_uplift_kg, window_of

Visits = Mapping[str, Job]
"""Each visit with its real fuel. A flight's first goes by its name, and no other does."""


def fuellers_of(day: Day) -> list[Fueller]:
    shares = fair_shares(day)
    return [at_depot(shift, -NEVER, shares[shift.vehicle]) for shift in day.shifts]


def with_outages(day: Day, fuellers: Sequence[Fueller]) -> list[Fueller]:
    """The fuellers with a break for each outage. It begins later by the shortest drive home.

    Whoever takes over a tanker also waits for as long as its refill could last.
    """
    home_min = min((day.travel[job.stand][DEPOT] for job in final_jobs(day)), default=0)
    spans, found, refill_min = outages(day), [], day.settings.refill_min
    for shift, fueller in zip(day.shifts, fuellers, strict=True):
        own = [(out + home_min, back) for out, back in spans[fueller.vehicle] if back is not None]
        own += [
            (int(start), int(end) + refill_min)
            for mate in (day.mates(shift) if shift.tank_kg else ())
            for _, end in mate.spans
            for start, _ in shift.spans
            if end <= start < end + refill_min
        ]
        ends = [out + home_min for out, back in spans[fueller.vehicle] if back is None]
        ends += [] if fueller.shift_end is None else [fueller.shift_end]
        breaks: list[tuple[int, int]] = []
        for start, end in sorted([*fueller.breaks, *own]):
            if breaks and start <= breaks[-1][1]:
                start, end = breaks[-1][0], max(end, breaks.pop()[1])
            breaks.append((start, max(start + 1, end)))
        found.append(fueller.but(breaks=tuple(breaks), shift_end=min(ends, default=None)))
    return found


def visits_of(day: Day, fuellers: Sequence[Fueller], done: Sequence[Fuelling] = ()) -> Visits:
    """Split uplifts as a dispatcher would.

    A further visit's window opens when the one before ends: as in `done`, or else at the soonest.
    """
    uplift_kg, visits = real_uplift_kg(day), {}
    for job in final_jobs(day):
        name, left_kg = job.flight, uplift_kg[job.flight]
        ends, rest = iter([f.end for f in done if f.flight == job.flight]), job
        while name == job.flight or left_kg > CRUMB_KG:
            service_min = service_for(day.by_name[job.flight], left_kg, day.settings)
            rest = replace(rest, fuel_kg=left_kg, service_min=service_min, margin_kg=0)
            visits[name] = visit = next_visit(rest, fuellers, day)
            rest = follow_up(job, next(ends, visit.earliest + visit.service_min), day.settings)
            name, left_kg = f"{name}\0", left_kg - visit.fuel_kg
    return visits


def pose(day: Day, visits: Visits, fuellers: Sequence[Fueller]) -> Formulation:
    """The visits under the day's cost."""
    total = sum(visit.service_min for visit in visits.values())
    planned_min = {job.flight: job.service_min for job in final_jobs(day)}

    def as_it_went(job: Job, settings: Settings) -> Task:
        until = follow_until(job, planned_min[visits[job.flight].flight], settings)
        return replace(task_of(job, settings), follow_until=until)

    return formulate(
        [replace(visit, flight=name) for name, visit in visits.items()],
        fuellers,
        day.travel,
        day.settings,
        duty_weight=day.settings.balance_weight,
        wait_weight=day.settings.wait_weight,
        deficit=lambda fueller: fueller.share * total,
        task=as_it_went,
        hold_trips=True,
    )


def timetable(day: Day, visits: Visits, posed: Formulation, chosen: Sequence[Duty]) -> Schedule:
    """Put times to the duties, soonest visit first, as one may wait for another vehicle's.

    Each trip begins as late as it can without ending later. A visit that has waited until it no
    longer fits the shift is left out.
    """
    situation, starts = Situation(0, (), (), day.travel, day.settings), posed.starts(chosen)
    jobs, left_kg = {job.flight: job for job in final_jobs(day)}, real_uplift_kg(day)
    staffed = sorted(posed.staffed(chosen), key=lambda pair: pair[0].free)
    fuellers = {fueller.vehicle: fueller for fueller, _ in staffed}
    stops = {fueller.vehicle: [s for s in duty if s != REST] for fueller, duty in staffed}
    done: dict[str, list[Fuelling]] = {vehicle: [] for vehicle in fuellers}

    def next_of(vehicle: str) -> Attempt | None:
        fueller, visit = fuellers[vehicle], visits[name := stops[vehicle][0]]
        job = replace(visit, **window_of(jobs[visit.flight]))
        if name in starts:
            job = replace(job, earliest=max(job.earliest, starts[name]))
        return situation.attempt(situation.rested(fueller) if name in starts else fueller, job)

    while steps := [step for vehicle in stops if stops[vehicle] and (step := next_of(vehicle))]:
        step = min(steps, key=lambda step: step.start)
        visit, own, end = visits[stops[step.vehicle].pop(0)], done[step.vehicle], step.after.free
        job, trip = jobs[visit.flight], (own[-1].trip if own else 0) + step.new_trip
        left_kg[job.flight] -= visit.fuel_kg
        owed_kg = left_kg[job.flight] if left_kg[job.flight] > CRUMB_KG else 0
        facts: dict[str, Any] = window_of(job) | {"fuel_kg": visit.fuel_kg, "owed_kg": owed_kg}
        own.append(Fuelling(job.flight, job.stand, step.vehicle, trip, step.start, end, **facts))
        until = follow_until(job, job.service_min, day.settings)
        fuellers[step.vehicle] = step.after.but(follow_until=until)
        jobs[job.flight] = follow_up(job, end, day.settings)
    fuellings = [fuelling for own in done.values() for fuelling in own]
    return Schedule(
        "hindsight",
        tuple(sorted(fuellings, key=lambda fuelling: fuelling.start)),
        tuple(sorted(_drives(day, fuellings), key=lambda drive: drive.start)),
    )


def _drives(day: Day, fuellings: Sequence[Fuelling]) -> Iterator[Drive]:
    """Arrive just in time for each visit, and go home straight after a trip's last."""
    for (vehicle, trip), visits in groupby(fuellings, lambda f: (f.vehicle, f.trip)):
        place = DEPOT
        for visit in visits:
            if visit.stand != place:
                leave = visit.start - day.travel[place][visit.stand]
                yield Drive(vehicle, trip, place, visit.stand, leave, visit.start)
            place = visit.stand
        yield Drive(vehicle, trip, place, DEPOT, visit.end, visit.end + day.travel[place][DEPOT])
