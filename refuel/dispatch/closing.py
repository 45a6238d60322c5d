"""Keeps any method from leaving a flight until everyone who could fuel it has gone home."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from refuel.dispatch.orders import lay_out
from refuel.dispatch.packing import Packing, fullest
from refuel.model.day import CRUMB_KG, DEPOT, Day, Job, service_for
from refuel.model.fleet import portion
from refuel.model.hours import DAY_MIN, stints
from refuel.model.schedule import Visit
from refuel.model.situation import REST, Fueller, Proposal, Situation, unfit

CLOSING_MIN = 240
"""A job is watched from this long before the last shift that suits it ends."""
OVERRULED = "a flight was put first, as the last shift that suits it was about to end"


def in_time_for_closing(
    situation: Situation, proposal: Proposal, whole: Mapping[str, Job], day: Day, *, singly: bool
) -> Proposal:
    """The method's proposal, unless what it freezes would leave a flight with no one to fuel it.

    The flights at risk then go first, if that saves any. `whole` is as for `lay_out`, and
    `singly` keeps to one flight a trip.
    """
    at_risk = _at_risk(situation, whole, day, singly=singly)
    if at_risk is None:
        return proposal
    frozen, as_planned = _following(proposal, at_risk, whole)
    if not as_planned.left:
        return proposal
    lost = min(len(as_planned.left), len(fullest(frozen).left))
    if not lost:
        return proposal
    rescue = fullest(at_risk)
    return _overruled(proposal, rescue) if len(rescue.left) < lost else proposal


def _at_risk(
    situation: Situation, whole: Mapping[str, Job], day: Day, *, singly: bool
) -> Packing | None:
    """The people who go home soon, and the flights that no one else suits, if there are any."""
    limit = situation.now + CLOSING_MIN
    leaving = {}
    staying = []
    for fueller in _for_today(situation, day, until=max(limit, DAY_MIN)):
        if fueller.shift_end is not None and fueller.shift_end <= limit:
            leaving[fueller.vehicle] = fueller
        else:
            staying.append(fueller)
    if not leaving:
        return None
    left = {
        job.flight: _visits(job, whole[job.flight], day)
        for job in situation.jobs
        if job.earliest < limit and all(unfit(fueller, job) for fueller in staying)
    }
    if not left:
        return None
    mates = {
        shift.vehicle: [mate.vehicle for mate in day.mates(shift) if mate.vehicle in leaving]
        for shift in day.shifts
        if shift.vehicle in leaving
    }
    packing = Packing(situation, mates, singly, leaving, left)
    for fueller in leaving.values():
        if fueller.place != DEPOT:
            packing = packing.holding(fueller)
    return packing


def _for_today(situation: Situation, day: Day, until: int) -> Iterator[Fueller]:
    """The fuellers without the hours that begin after `until`: no flight should wait for those."""
    shifts = {shift.vehicle: shift for shift in day.shifts}
    for fueller in situation.fuellers:
        if fueller.shift_end is None or fueller.shift_end <= until:
            yield fueller
            continue
        parts = stints(shifts[fueller.vehicle])
        ends = [part.end for part in parts if part.start is None or part.start <= until]
        if ends:
            yield fueller.but(shift_end=ends[-1])


def _visits(job: Job, whole: Job, day: Day) -> tuple[Job, ...]:
    """A job, and if it is only a part of the `whole`, further visits of up to its size."""
    visits = [job]
    owed_kg = whole.fuel_kg - job.fuel_kg
    while owed_kg > CRUMB_KG:
        service_min = service_for(day.by_name[job.flight], owed_kg, day.settings)
        rest = replace(job, fuel_kg=owed_kg, service_min=service_min)
        visits.append(portion(rest, job.fuel_kg, day))
        owed_kg -= job.fuel_kg
    return tuple(visits)


def _following(
    proposal: Proposal, at_risk: Packing, whole: Mapping[str, Job]
) -> tuple[Packing, Packing]:
    """How a proposal leaves things at the next slice, and once all of it is done."""
    situation = at_risk.situation
    visits: list[Visit] = []
    sent_home = set()
    for fueller in situation.fuellers:
        if fueller.vehicle in at_risk.fuellers:
            planned, orders = lay_out(situation, fueller, proposal, whole)
            visits += planned
            if orders and orders[-1].flight == REST:
                sent_home.add(fueller.vehicle)
    visits.sort(key=lambda visit: visit.start)

    frozen = _with_visits(at_risk, [visit for visit in visits if visit.frozen])
    next_slice = situation.now + situation.settings.slice_min
    for vehicle in at_risk.fuellers:
        fueller = frozen.fuellers[vehicle]
        if vehicle in sent_home:
            fueller = situation.rested(fueller)
        frozen = frozen.holding(fueller.but(free=max(fueller.free, next_slice)))
    frozen = replace(frozen, steps=())
    return frozen, _with_visits(frozen, [visit for visit in visits if not visit.frozen])


def _with_visits(packing: Packing, visits: list[Visit]) -> Packing:
    """The packing with those of a method's visits that fit, once each has waited for its truck."""
    for visit in visits:
        job = packing.situation.by_flight[visit.flight]
        if visit.new_trip:  # The method may have put the trip off.
            job = replace(job, earliest=visit.start)
        taken = packing.taking(job, visit.vehicle, new_trip=visit.new_trip)
        if taken is not None:
            packing = taken
    return packing


def _overruled(proposal: Proposal, rescue: Packing) -> Proposal:
    """The proposal, with the rescue's duties for all who drive the trucks that it needs."""
    rescuers: dict[str, list[str]] = {}
    for step in rescue.steps:
        for vehicle in (step.vehicle, *rescue.mates[step.vehicle]):
            rescuers.setdefault(vehicle, [])
    taken = set()
    waiting = set()
    for step in rescue.steps:
        # A further visit becomes a job only once the one before it has begun.
        if step.job.flight in taken:
            waiting.add(step.vehicle)
        taken.add(step.job.flight)
        if step.vehicle in waiting:
            continue
        if step.new_trip:
            rescuers[step.vehicle].append(REST)
        rescuers[step.vehicle].append(step.job.flight)
    others = {
        vehicle: [stop for stop in duty if stop not in taken]
        for vehicle, duty in proposal.duties.items()
    }
    return replace(
        proposal,
        duties=others | rescuers,
        proven=None if proposal.proven is None else False,
        starts={flight: start for flight, start in proposal.starts.items() if flight not in taken},
        note=f"{proposal.note}; {OVERRULED}" if proposal.note else OVERRULED,
    )
