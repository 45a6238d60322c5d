"""From a method's duties to times, and to the orders that are frozen."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

from refuel.dispatch.vehicle import Order, put_off
from refuel.model.day import DEPOT, Job, clock
from refuel.model.errors import InputError
from refuel.model.schedule import Visit
from refuel.model.situation import REST, Fueller, Proposal, Situation, unfit


def vetted(answer: object, situation: Situation, method: str) -> Proposal:
    """A method's answer, if it gives the flights at hand only to vehicles that may serve them."""

    def refuse(cause: str, cure: str) -> InputError:
        return InputError(f"At {clock(situation.now)} the method {method!r} {cause}. {cure}.")

    proposal = answer if isinstance(answer, Proposal) else Proposal(answer)  # type: ignore[arg-type]
    duties = proposal.duties
    if not isinstance(duties, Mapping):
        raise refuse(f"returned {type(duties).__name__}", "Return {vehicle: [flight, ...]}")
    vehicles = {fueller.vehicle: fueller for fueller in situation.fuellers}
    flights, planned = situation.by_flight, set()
    for vehicle, duty in duties.items():
        if isinstance(duty, str) or not isinstance(duty, Sequence):
            raise refuse(f"gave vehicle {vehicle!r} the duty {duty!r}", "Give a list of flights")
        if duty and vehicle not in vehicles:
            raise refuse(f"used vehicle {vehicle!r}", "Use only those in situation.fuellers")
        for flight in duty:
            if not isinstance(flight, str) or (flight != REST and flight not in flights):
                raise refuse(f"planned {flight!r}", "Use only job.flight of situation.jobs")
            if flight != REST and flight in planned:
                raise refuse(f"planned {flight!r} twice", "Put each flight in one duty, once")
            planned.add(flight)
            if flight != REST and not (fueller := vehicles[vehicle]).may_serve(flights[flight]):
                cause = unfit(fueller, flights[flight]) or f"holds only {fueller.tank_kg:,.0f} kg"
                cure = "Choose among situation.attempts(fuellers, job)"
                raise refuse(f"gave {flight} to vehicle {vehicle!r}, which {cause}", cure)
    starts = {flight: start for flight, start in proposal.starts.items() if start is not None}
    for flight, start in starts.items():
        if not (isinstance(start, Real) and math.isfinite(start)):
            raise refuse(f"would start {flight} at {start!r}", "Give minutes after midnight")
    # Whole minutes and text are what a saved state gives back.
    columns = [[*map(str, column)] for column in proposal.columns]
    starts = {flight: math.ceil(start) for flight, start in starts.items()}
    return Proposal(duties, proposal.proven, columns, starts, str(proposal.note or ""))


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
    next_slice, freezing = situation.now + situation.settings.slice_min, True
    for flight in (*proposal.duties.get(fueller.vehicle, ()), REST):
        attempt = None if flight == REST else situation.attempt(fueller, jobs[flight])
        if fueller.place != DEPOT and (attempt.new_trip if attempt else flight == REST):
            if freezing := freezing and fueller.free < next_slice:
                orders.append(Order(REST, situation.now))
            fueller = situation.rested(fueller)
        if attempt:
            job, wish = jobs[flight], proposal.starts.get(flight) if attempt.new_trip else None
            start = put_off(attempt.start, wish, job, fueller, situation.travel)
            leave = start - attempt.travel_min
            if freezing := freezing and leave < next_slice and not job.provisional:
                part_kg = job.fuel_kg if job.fuel_kg < whole[flight].fuel_kg else None
                orders.append(Order(flight, situation.now, not_before=wish, most_kg=part_kg))
            visits.append(Visit(flight, fueller.vehicle, start, attempt.new_trip, freezing))
            fueller = fueller.after(job, start, situation.settings, attempt.travel_min)
    return visits, orders
