"""A day as it turned out: its visits and fuellers as a problem, and a solution as a schedule."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from refuel.engine import NEVER, Duty, Task
from refuel.methods.formulate import Formulation, formulate, task_of
from refuel.model.day import CRUMB_KG, DEPOT, Day, Job, Shift, service_for
from refuel.model.drives import drives_for
from refuel.model.fleet import at_depot, fair_shares, next_visit
from refuel.model.news import outages
from refuel.model.schedule import Fuelling, Schedule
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
    spans = outages(day)
    found = []
    for shift, fueller in zip(day.shifts, fuellers, strict=True):
        breaks = [*fueller.breaks, *_refills_at_handover(day, shift)]
        end = fueller.shift_end
        for out, back in spans[fueller.vehicle]:
            if back is not None:
                breaks.append((out + home_min, back))
            elif end is None or out + home_min < end:
                end = out + home_min
        found.append(fueller.but(breaks=_merged(breaks), shift_end=end))
    return found


def _refills_at_handover(day: Day, shift: Shift) -> Iterator[tuple[int, int]]:
    """The times at the start of someone's hours in which their tanker may still be refilling."""
    if not shift.tank_kg:
        return
    refill_min = day.settings.refill_min
    for mate in day.mates(shift):
        for (_, handed_over), (start, _) in product(mate.spans, shift.spans):
            if handed_over <= start < handed_over + refill_min:
                yield int(start), int(handed_over) + refill_min


def _merged(spans: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    """The spans in order, with those that touch made one, and none shorter than a minute."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, last_end = merged.pop()
            end = max(end, last_end)
        merged.append((start, max(start + 1, end)))
    return tuple(merged)


def visits_of(day: Day, fuellers: Sequence[Fueller], done: Sequence[Fuelling] = ()) -> Visits:
    """Split uplifts as a dispatcher would.

    A further visit's window opens when the one before ends: as in `done`, or else at the soonest.
    """
    uplift_kg = real_uplift_kg(day)
    visits = {}
    for job in final_jobs(day):
        name = job.flight
        left_kg = uplift_kg[job.flight]
        ends = iter([fuelling.end for fuelling in done if fuelling.flight == job.flight])
        rest = job
        while name == job.flight or left_kg > CRUMB_KG:
            service_min = service_for(day.by_name[job.flight], left_kg, day.settings)
            rest = replace(rest, fuel_kg=left_kg, service_min=service_min, margin_kg=0)
            visit = next_visit(rest, fuellers, day)
            visits[name] = visit
            rest = follow_up(job, next(ends, visit.earliest + visit.service_min), day.settings)
            left_kg -= visit.fuel_kg
            name += "\0"  # No flight's name ends so.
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
    situation = Situation(0, (), (), day.travel, day.settings)
    starts = posed.starts(chosen)
    jobs = {job.flight: job for job in final_jobs(day)}
    left_kg = real_uplift_kg(day)
    staffed = sorted(posed.staffed(chosen), key=lambda pair: pair[0].free)
    fuellers = {fueller.vehicle: fueller for fueller, _ in staffed}
    stops = {fueller.vehicle: _without_rests(duty) for fueller, duty in staffed}
    done: dict[str, list[Fuelling]] = {vehicle: [] for vehicle in fuellers}

    def next_of(vehicle: str) -> Attempt | None:
        if not stops[vehicle]:
            return None
        name = stops[vehicle][0]
        fueller = fuellers[vehicle]
        job = replace(visits[name], **window_of(jobs[visits[name].flight]))
        if name in starts:
            job = replace(job, earliest=max(job.earliest, starts[name]))
            fueller = situation.rested(fueller)
        return situation.attempt(fueller, job)

    while steps := list(filter(None, map(next_of, stops))):
        step = min(steps, key=lambda step: step.start)
        visit = visits[stops[step.vehicle].pop(0)]
        job = jobs[visit.flight]
        left_kg[job.flight] -= visit.fuel_kg
        own = done[step.vehicle]
        own.append(_fuelling(step, job, own, visit.fuel_kg, left_kg[job.flight]))
        until = follow_until(job, job.service_min, day.settings)
        fuellers[step.vehicle] = step.after.but(follow_until=until)
        jobs[job.flight] = follow_up(job, step.after.free, day.settings)
    fuellings = [fuelling for own in done.values() for fuelling in own]
    return Schedule(
        "hindsight",
        tuple(sorted(fuellings, key=lambda fuelling: fuelling.start)),
        drives_for(day, fuellings),
    )


def _without_rests(duty: Sequence[str]) -> list[str]:
    return [stop for stop in duty if stop != REST]


def _fuelling(
    step: Attempt, job: Job, earlier: Sequence[Fuelling], fuel_kg: float, left_kg: float
) -> Fuelling:
    """The record of a visit, which follows its vehicle's `earlier` ones."""
    trip = earlier[-1].trip if earlier else 0
    if step.new_trip:
        trip += 1
    return Fuelling(
        job.flight,
        job.stand,
        step.vehicle,
        trip,
        start=step.start,
        end=step.after.free,
        fuel_kg=fuel_kg,
        owed_kg=left_kg if left_kg > CRUMB_KG else 0,
        **window_of(job),
    )
