"""Messages, flights and days that cannot be dispatched, each refused with its cause and cure."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from numbers import Integral, Real

import numpy as np

from refuel.model.day import DEPOT, TERMS, Day, Flight, Job, Message, Shift, clock
from refuel.model.errors import InputError
from refuel.model.fleet import UnfuelledError, at_depot, hindrance, portion, refuse_stranded
from refuel.model.news import is_fuel, outages
from refuel.model.schedule import Schedule
from refuel.model.situation import unfit
from refuel.model.windows import final_jobs, job_of

PATIENCE_MIN = 1440
"""How long past everything else in the day a method may leave a flight unplanned."""
OPTIONAL_MINUTES = (
    "sta",
    "etd",
    "earliest",
    "latest",
    "service_min",
    "planned_min",
    "window",
    *(term for term in TERMS if term != "fuel_rate_kg_per_min"),
)
"""The fields of a flight that hold whole minutes, if they are given."""


def refuse_unless_minute(value: object, what: str) -> None:
    if not isinstance(value, (int, Integral)):
        raise InputError(f"{what} is {value!r}. Give whole minutes after midnight: 06:35 is 395.")


def refuse_bad_message(message: Message) -> None:
    refuse_unless_minute(message.time, f"The time of the message on {message.subject}")
    if message.received is not None:
        refuse_unless_minute(message.received, f"`received` of {message.subject}")
    parts: list[object] = [message.subject, message.field]
    if message.value is not None:
        parts.append(message.value)
    for part in parts:
        if not isinstance(part, Real | str | np.bool_):
            raise InputError(
                f"The message on {message.subject} holds {part!r}. Give a number or "
                "text, and a time as whole minutes after midnight: 06:35 is 395."
            )


def refuse_bad_flight(flight: Flight) -> None:
    refuse_unless_minute(flight.std, f"The std of {flight.name}")
    for name in OPTIONAL_MINUTES:
        value = getattr(flight, name)
        if value is None:
            continue
        minutes = value if name == "window" else [value]
        for minute in minutes:
            refuse_unless_minute(minute, f"The {name} of {flight.name}")
    if not is_fuel(flight.fuel_kg):
        raise InputError(f"The fuel_kg of {flight.name} is {flight.fuel_kg!r}. Give it in kg.")
    rate = flight.fuel_rate_kg_per_min
    if rate is not None and not (is_fuel(rate) and rate >= 1):
        raise InputError(f"The fuel_rate_kg_per_min of {flight.name} is {rate!r}. Give 1 or more.")


def refuse_unsound(day: Day) -> None:
    """Refuse a day that cannot be planned, such as for a flight that no vehicle ever suits."""
    refuse_malformed(day)
    if not day.no_hydrant and not any(flight.needs for flight in day.flights):
        return
    for job in final_jobs(day):
        first = job_of(day.by_name[job.flight], day.settings, {}, no_hydrant=day.no_hydrant)
        if hindrance(first, day):
            refuse_stranded(job, day)


def refuse_malformed(day: Day) -> None:
    if not day.shifts:
        raise InputError(f"{day.date} has no vehicles. Give the day at least one shift.")
    driver = "fueller" if any(shift.truck for shift in day.shifts) else "vehicle"
    _refuse_repeats(day, "flight", [flight.name for flight in day.flights])
    _refuse_repeats(day, driver, [shift.vehicle for shift in day.shifts])
    for shift in day.shifts:
        _refuse_bad_shift(day, shift)
    for flight in day.flights:
        if not isinstance(flight.name, str):
            raise InputError(f"The name of a flight is {flight.name!r}. Give it as text.")
        if flight.stand == DEPOT or flight.stand not in day.travel:
            raise InputError(
                f"Flight {flight.name} is at {flight.stand!r}, which is no stand of the apron. "
                "Correct the stand, or add it to the apron."
            )


def _refuse_repeats(day: Day, kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{day.date} has {kind} {name} twice. Give each its own name.")


def _refuse_bad_shift(day: Day, shift: Shift) -> None:
    times = [time for span in shift.breaks for time in span]
    has_sound_tank = shift.tank_kg is None or shift.tank_kg >= 1
    if times != sorted(times) or not has_sound_tank:
        raise InputError(
            f"On {day.date} {shift.label} has tank_kg {shift.tank_kg} and breaks "
            f"{shift.breaks}. Give a tank in kg or None, and breaks in order, with no overlap."
        )
    for mate in day.mates(shift):
        for (start, end), (mates_start, mates_end) in product(shift.spans, mate.spans):
            if start < mates_end and mates_start < end:
                raise InputError(
                    f"On {day.date} {shift.vehicle} and {mate.vehicle} would drive {shift.truck} "
                    "at once. End one's shift before the other's begins, or give one another truck."
                )


def refuse_endless(
    day: Day, jobs: Sequence[Job], now: int, busy_until: int, so_far: Callable[[], Schedule]
) -> None:
    """Stop a replay in which no more news is to come, once no waiting job will be done."""
    gone = _gone_for_good(day, now)
    staying = [shift for shift in day.shifts if shift.vehicle not in gone]
    stay_min = max(day.settings.rest_min, day.settings.refill_min)
    try:
        if all(unfit(shift, job) for shift, job in product(staying, jobs)):
            for job in jobs:
                refuse_stranded(job, day)
            raise UnfuelledError(_why_no_one_is_left(day, jobs, gone))
        if now > max(busy_until + stay_min, jobs[-1].latest) + PATIENCE_MIN:
            raise UnfuelledError(
                f"On {day.date} the method still had not sent anyone to {_named(jobs)} at "
                f"{clock(now)}. A method may leave a job for a later slice, but not for ever."
            )
    except UnfuelledError as error:
        error.leaving((job.flight for job in jobs), so_far())
        raise


def _gone_for_good(day: Day, now: int) -> dict[str, int]:
    """Since when each vehicle has been off shift or out of service, if it will not be back."""
    spans = outages(day)
    gone = {}
    for shift in day.shifts:
        ends = [start for start, end in spans[shift.vehicle] if end is None]
        if shift.end is not None:
            ends.append(shift.end)
        if ends and min(ends) <= now:
            gone[shift.vehicle] = min(ends)
    return gone


def _why_no_one_is_left(day: Day, jobs: Sequence[Job], gone: dict[str, int]) -> str:
    suited = [(shift, job) for shift in day.shifts for job in jobs if not unfit(shift, job)]
    since = max(gone[shift.vehicle] for shift, _ in suited)
    text = (
        f"On {day.date} no one is left to fuel {_named(jobs)}: from {clock(since)} every vehicle "
        "that suits is off shift or out of service. "
    )
    for shift, job in suited:
        idle = at_depot(shift, job.earliest - PATIENCE_MIN).but(shift_end=gone[shift.vehicle])
        if idle.start(portion(job, shift.tank_kg, day), day.travel) is not None:
            text += (
                f"The hours of {shift.label} allow for {job.flight}, but went on other work, "
                "rests or waiting for news, so another method may do better. "
            )
            break
    return text + (
        "Lengthen or add a shift in fleet.csv, or bring a vehicle back with an in_service message."
    )


def _named(jobs: Sequence[Job]) -> str:
    names = ", ".join(job.flight for job in jobs[:5])
    return f"{names} and {len(jobs) - 5} more" if len(jobs) > 5 else names
