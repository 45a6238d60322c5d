"""Messages, flights and days that cannot be dispatched, each refused with its cause and cure."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from numbers import Integral, Real

import numpy as np

from refuel.model.day import DEPOT, TERMS, Day, Flight, Job, Message, clock
from refuel.model.errors import InputError
from refuel.model.fleet import UnfuelledError, at_depot, hindrance, portion, refuse_stranded
from refuel.model.news import is_fuel, outages
from refuel.model.schedule import Schedule
from refuel.model.situation import unfit
from refuel.model.windows import final_jobs, job_of

PATIENCE_MIN = 1440
"""How long past everything else in the day a method may leave a flight unplanned."""


def refuse_unless_minute(value: object, what: str) -> None:
    if not isinstance(value, (int, Integral)):
        raise InputError(f"{what} is {value!r}. Give whole minutes after midnight: 06:35 is 395.")


def refuse_bad_message(message: Message) -> None:
    refuse_unless_minute(message.time, f"The time of the message on {message.subject}")
    if message.received is not None:
        refuse_unless_minute(message.received, f"`received` of {message.subject}")
    values = [] if message.value is None else [message.value]
    for part in (message.subject, message.field, *values):
        if not isinstance(part, Real | str | np.bool_):
            raise InputError(
                f"The message on {message.subject} holds {part!r}. Give a number or "
                "text, and a time as whole minutes after midnight: 06:35 is 395."
            )


def refuse_bad_flight(flight: Flight) -> None:
    times = ("std", "sta", "etd", "earliest", "latest", "service_min", "planned_min", "window")
    for name in (*times, *TERMS[:-1]):
        if (value := getattr(flight, name)) is not None or name == "std":
            for minute in value if name == "window" else [value]:
                refuse_unless_minute(minute, f"The {name} of {flight.name}")
    if not is_fuel(flight.fuel_kg):
        raise InputError(f"The fuel_kg of {flight.name} is {flight.fuel_kg!r}. Give it in kg.")
    if not ((rate := flight.fuel_rate_kg_per_min) is None or (is_fuel(rate) and rate >= 1)):
        raise InputError(f"The fuel_rate_kg_per_min of {flight.name} is {rate!r}. Give 1 or more.")


def refuse_unsound(day: Day) -> None:
    """Refuse a day that cannot be planned, such as for a flight that no vehicle ever suits."""
    refuse_malformed(day)
    for job in final_jobs(day) if day.no_hydrant or any(f.needs for f in day.flights) else ():
        first = job_of(day.by_name[job.flight], day.settings, {}, no_hydrant=day.no_hydrant)
        if hindrance(first, day):
            refuse_stranded(job, day)


def refuse_malformed(day: Day) -> None:
    if not day.shifts:
        raise InputError(f"{day.date} has no vehicles. Give the day at least one shift.")
    flights, vehicles = [f.name for f in day.flights], [shift.vehicle for shift in day.shifts]
    driver = "fueller" if any(shift.truck for shift in day.shifts) else "vehicle"
    for kind, names in (("flight", flights), (driver, vehicles)):
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{day.date} has {kind} {name} twice. Give each its own name.")
    for shift in day.shifts:
        times = [time for span in shift.breaks for time in span]
        if times != sorted(times) or not (shift.tank_kg is None or shift.tank_kg >= 1):
            raise InputError(
                f"On {day.date} {shift.label} has tank_kg {shift.tank_kg} and breaks "
                f"{shift.breaks}. Give a tank in kg or None, and breaks in order, with no overlap."
            )
        for mate in day.mates(shift):
            if any(a < d and c < b for (a, b), (c, d) in product(shift.spans, mate.spans)):
                raise InputError(
                    f"On {day.date} {shift.vehicle} and {mate.vehicle} would drive {shift.truck} "
                    "at once. End one's shift before the other's begins, or give one another truck."
                )
    for flight in day.flights:
        if not isinstance(flight.name, str):
            raise InputError(f"The name of a flight is {flight.name!r}. Give it as text.")
        if flight.stand == DEPOT or flight.stand not in day.travel:
            raise InputError(
                f"Flight {flight.name} is at {flight.stand!r}, which is no stand of the apron. "
                "Correct the stand, or add it to the apron."
            )


def refuse_endless(
    day: Day, jobs: Sequence[Job], now: int, busy_until: int, so_far: Callable[[], Schedule]
) -> None:
    """Stop a replay in which no more news is to come, once no waiting job will be done."""
    spans, gone = outages(day), {}
    for shift in day.shifts:
        for_good = [start for start, end in spans[shift.vehicle] if end is None]
        if ends := [end for end in (shift.end, *for_good) if end is not None and end <= now]:
            gone[shift.vehicle] = min(ends)
    stay_min = max(day.settings.rest_min, day.settings.refill_min)
    try:
        if all(s.vehicle in gone or unfit(s, job) for job in jobs for s in day.shifts):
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


def _why_no_one_is_left(day: Day, jobs: Sequence[Job], gone: dict[str, int]) -> str:
    suited = [(shift, job) for shift in day.shifts for job in jobs if not unfit(shift, job)]
    text = (
        f"On {day.date} no one is left to fuel {_named(jobs)}: from "
        f"{clock(max(gone[shift.vehicle] for shift, _ in suited))} every vehicle that suits is off "
        "shift or out of service. "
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
    return names + (f" and {len(jobs) - 5} more" if jobs[5:] else "")
