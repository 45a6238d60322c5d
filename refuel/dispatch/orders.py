"""From a method's duties to times, and to the orders that are frozen."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import NamedTuple

from refuel.dispatch.vehicle import Order, put_off
from refuel.model.day import DEPOT, Job, clock
from refuel.model.errors import InputError
from refuel.model.schedule import Visit
from refuel.model.situation import REST, Fueller, Proposal, Situation, unfit


class _Fault(NamedTuple):
    """What a method did wrong, and what to do instead."""

    cause: str
    cure: str


def vetted(answer: object, situation: Situation, method: str) -> Proposal:
    """A method's answer, if it gives the flights at hand only to vehicles that may serve them."""
    proposal = answer if isinstance(answer, Proposal) else Proposal(answer)  # type: ignore[arg-type]
    faults = chain(_faults_in_duties(proposal, situation), _faults_in_starts(proposal))
    if first := next(faults, None):
        cause, cure = first
        raise InputError(f"At {clock(situation.now)} the method {method!r} {cause}. {cure}.")
    # Whole minutes and text are what a saved state gives back.
    columns = [list(map(str, column)) for column in proposal.columns]
    starts = {
        flight: math.ceil(start) for flight, start in proposal.starts.items() if start is not None
    }
    return Proposal(proposal.duties, proposal.proven, columns, starts, str(proposal.note or ""))


def _faults_in_duties(proposal: Proposal, situation: Situation) -> Iterator[_Fault]:
    """Only the first fault may be asked for, as each test relies on those before it."""
    duties = proposal.duties
    if not isinstance(duties, Mapping):
        yield _Fault(f"returned {type(duties).__name__}", "Return {vehicle: [flight, ...]}")
    fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
    jobs = situation.by_flight
    planned = set()
    for vehicle, duty in duties.items():
        if isinstance(duty, str) or not isinstance(duty, Sequence):
            yield _Fault(f"gave vehicle {vehicle!r} the duty {duty!r}", "Give a list of flights")
        if duty and vehicle not in fuellers:
            yield _Fault(f"used vehicle {vehicle!r}", "Use only those in situation.fuellers")
        for flight in duty:
            if not isinstance(flight, str) or (flight != REST and flight not in jobs):
                yield _Fault(f"planned {flight!r}", "Use only job.flight of situation.jobs")
            if flight == REST:
                continue
            if flight in planned:
                yield _Fault(f"planned {flight!r} twice", "Put each flight in one duty, once")
            planned.add(flight)
            fueller = fuellers[vehicle]
            if not fueller.may_serve(jobs[flight]):
                cause = unfit(fueller, jobs[flight]) or f"holds only {fueller.tank_kg:,.0f} kg"
                cure = "Choose among situation.attempts(fuellers, job)"
                yield _Fault(f"gave {flight} to vehicle {vehicle!r}, which {cause}", cure)


def _faults_in_starts(proposal: Proposal) -> Iterator[_Fault]:
    for flight, start in proposal.starts.items():
        if start is not None and not (isinstance(start, Real) and math.isfinite(start)):
            yield _Fault(f"would start {flight} at {start!r}", "Give minutes after midnight")


def lay_out(
    situation: Situation, fueller: Fueller, proposal: Proposal, whole: Mapping[str, Job]
) -> tuple[list[Visit], list[Order]]:
    """Time a duty, and freeze each step for which the vehicle must leave before the next slice.

    A rest is put in wherever a rule forces one, and after the last job. A job that does not fit
    the shift stays unplanned. Nothing is frozen from the first provisional job on. `whole` has
    all that each flight still needs, of which its job may be only a part.
    """
    jobs = situation.by_flight
    visits: list[Visit] = []
    orders: list[Order] = []
    next_slice = situation.now + situation.settings.slice_min
    freezing = True
    for flight in (*proposal.duties.get(fueller.vehicle, ()), REST):
        attempt = None if flight == REST else situation.attempt(fueller, jobs[flight])
        ends_trip = flight == REST or (attempt is not None and attempt.new_trip)
        if ends_trip and fueller.place != DEPOT:
            if fueller.free >= next_slice:
                freezing = False
            if freezing:
                orders.append(Order(REST, situation.now))
            fueller = situation.rested(fueller)
        if attempt is None:
            continue
        job = jobs[flight]
        wish = proposal.starts.get(flight) if attempt.new_trip else None
        start = put_off(attempt.start, wish, job, fueller, situation.travel)
        if start - attempt.travel_min >= next_slice or job.provisional:
            freezing = False
        if freezing:
            part_kg = job.fuel_kg if job.fuel_kg < whole[flight].fuel_kg else None
            orders.append(Order(flight, situation.now, not_before=wish, most_kg=part_kg))
        visits.append(Visit(flight, fueller.vehicle, start, attempt.new_trip, freezing))
        fueller = fueller.after(job, start, situation.settings, attempt.travel_min)
    return visits, orders
