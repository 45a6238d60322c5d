"""When a planned trip should set out."""

from collections.abc import Sequence

from refuel.engine import Duty
from refuel.methods.formulate import Formulation
from refuel.model.day import DEPOT, pumping_minutes
from refuel.model.situation import REST, Fueller, Proposal, Situation

RESERVE_MIN = 10
"""A job that is put off must still start this long before its window closes."""


def timed(situation: Situation, posed: Formulation, chosen: Sequence[Duty]) -> Proposal:
    """The duties, with each trip late enough to do its waiting at the depot.

    Under an agreement, a fueller with time to spare also stays there until the next slice, when
    more arrivals will be known and their trip can still be changed.
    """
    settings = situation.settings
    duties = posed.duties(chosen)
    starts = posed.starts(chosen) if settings.wait_weight else {}
    if settings.windows == "agreement":
        for fueller in situation.fuellers:
            duty = duties.get(fueller.vehicle, ())
            start = unhurried_start(situation, fueller, duty)
            if start is not None:
                starts[duty[0]] = max(start, starts.get(duty[0], start))
    return Proposal(duties, starts=starts)


def unhurried_start(situation: Situation, fueller: Fueller, duty: Sequence[str]) -> int | None:
    """When the duty would begin if the fueller sat out this slice, unless that could do harm."""
    settings = situation.settings
    next_slice = situation.now + settings.slice_min
    if fueller.place != DEPOT or fueller.free >= next_slice:
        return None
    prompt = fueller
    later = fueller.but(free=next_slice)
    first = None
    reserve_min = RESERVE_MIN
    for stop in duty:
        if stop == REST:
            prompt = situation.rested(prompt)
            later = situation.rested(later)
            continue
        job = situation.by_flight[stop]
        as_planned = situation.attempt(prompt, job)
        put_off = situation.attempt(later, job)
        if not as_planned or not put_off or put_off.new_trip != as_planned.new_trip:
            return None
        if first is None:
            first = put_off.start
        if put_off.start == as_planned.start:  # The delay has been made up.
            break
        if put_off.start > job.latest - reserve_min:
            return None
        if settings.uplift == "actual":
            reserve_min += pumping_minutes(job.margin_kg, settings, job.fuel_rate_kg_per_min)
        prompt = as_planned.after
        later = put_off.after
    return first
