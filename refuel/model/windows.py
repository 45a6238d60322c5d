"""From a flight and the news about it to a job: the paper's equations 20 to 23."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from refuel.model.day import (
    DEPOT,
    FLIGHT_FIELDS,
    VEHICLE_FIELDS,
    Day,
    Flight,
    Job,
    Message,
    service_for,
)
from refuel.model.settings import Settings

News = Mapping[str, Any]
"""The newest value of each field that messages have given for one flight."""
MAX_ORDER_KG = 500_000
"""More than any aircraft holds."""


def is_transit(flight: Flight, settings: Settings) -> bool:
    """Whether the aircraft is fuelled on arrival, and not shortly before it leaves."""
    return flight.sta is not None and flight.std - flight.sta <= settings.max_turn_min


def awaits_eta(flight: Flight, settings: Settings) -> bool:
    """Whether the flight's window hangs on its arrival."""
    return flight.earliest is None and is_transit(flight, settings)


def is_cancelled(news: News) -> bool:
    """A ``cancelled`` message needs no value, and only a false one reinstates the flight."""
    return news.get("cancelled", False) not in (False, 0)


def is_fuel(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= MAX_ORDER_KG


def real_kg(flight: Flight, news: News, uplift_kg: Mapping[str, float]) -> float:
    """What a flight really takes. A revised order comes first, then its own `service_min`."""
    unrevised = flight.fuel_kg if flight.service_min else uplift_kg.get(flight.name, flight.fuel_kg)
    return news.get("fuel", unrevised)


def job_of(flight: Flight, settings: Settings, news: News, now: int | None = None) -> Job:
    """The job that a flight makes.

    Parameters
    ----------
    flight, settings
        The timetable's entry, and the settings that shape its window.
    news
        What messages have said of the flight.
    now
        If given, a transit flight with no ``eta`` yet is provisional. It is then expected
        `notice_min` from now at the soonest, or its arrival would have been announced.
    """
    fuel_kg = news.get("fuel", flight.fuel_kg)
    service_min = service_for(flight, fuel_kg, settings)
    departure = news.get("etd", flight.std if flight.etd is None else flight.etd)
    transit = is_transit(flight, settings)
    width = settings.transit_window_min if transit else settings.originating_window_min
    provisional = False
    if flight.earliest is not None:
        earliest = flight.earliest
    elif transit:
        earliest = news.get("eta", flight.sta)
        if now is not None and "eta" not in news:
            earliest, provisional = max(earliest, now + settings.notice_min), True
    elif flight.latest is not None:
        earliest = flight.latest - width
    else:
        earliest = departure - service_min - settings.departure_margin_min - width
    latest = earliest + width if flight.latest is None else max(earliest, flight.latest)
    if flight.window:
        usual = job_of(replace(flight, window=None), settings, {})
        earliest += flight.window[0] - usual.earliest
        latest = max(earliest, latest + flight.window[1] - usual.latest)
    # A late arrival puts off the departure by as much, less the slack in its time on the ground.
    delay_min = news["eta"] - flight.sta if "eta" in news and flight.sta is not None else 0
    ready = min(flight.std + delay_min, latest + service_min + settings.departure_margin_min)
    return Job(
        flight=flight.name,
        stand=news.get("stand", flight.stand),
        kind="transit" if transit else "originating",
        fuel_kg=fuel_kg,
        service_min=service_min,
        earliest=earliest,
        latest=latest,
        departure=departure,
        provisional=provisional,
        knock_on_min=max(0, ready - departure) if transit and delay_min > 0 else 0,
    )


def window_order(job: Job) -> tuple[int, int, str]:
    """The key that puts jobs in order of window."""
    return job.earliest, job.latest, job.flight


def fault(message: Message, day: Day) -> str:
    """Why a message cannot be used on this day, or nothing if it can."""
    if message.field in VEHICLE_FIELDS:
        known = any(shift.vehicle == message.subject for shift in day.shifts)
        return "" if known else "there is no such vehicle"
    if message.field not in FLIGHT_FIELDS:
        return f"the field is none of {', '.join(FLIGHT_FIELDS + VEHICLE_FIELDS)}"
    if message.subject not in day.by_name:
        return "there is no such flight"
    if message.field in ("eta", "etd") and not isinstance(message.value, Integral):
        return "the value is not a time in whole minutes"
    if message.field == "stand" and (message.value == DEPOT or message.value not in day.travel):
        return "there is no such stand"
    if message.field == "fuel" and not is_fuel(message.value):
        return "the value is not an amount of fuel in kg"
    return ""


def usable_messages(day: Day) -> list[Message]:
    """The day's messages that have no fault, in order of time. A repeated one changes nothing."""
    usable = (message for message in day.messages if not fault(message, day))
    return sorted(usable, key=lambda message: (message.time, message.heard))


def by_subject(day: Day) -> defaultdict[str, list[Message]]:
    """The usable messages of each flight and vehicle."""
    told = defaultdict(list)
    for message in usable_messages(day):
        told[message.subject].append(message)
    return told


def news_in(messages: Iterable[Message], heard_by: int | None = None) -> News:
    """The last word on each field in a flight's messages, or in those heard by a time."""
    return {m.field: m.value for m in messages if heard_by is None or m.heard <= heard_by}


def jobs_at(day: Day, now: int | None) -> tuple[Job, ...]:
    """The jobs of the flights not cancelled, as known at a time, in order of window."""
    told, jobs = by_subject(day), []
    for flight in day.flights:
        news = news_in(told[flight.name], now)
        is_known = "added" in news or "added" not in news_in(told[flight.name])
        if is_known and not is_cancelled(news):
            jobs.append(job_of(flight, day.settings, news, now))
    return tuple(sorted(jobs, key=window_order))


def final_jobs(day: Day) -> tuple[Job, ...]:
    """The jobs of the flights not cancelled, after all messages, in order of window."""
    return jobs_at(day, None)


def real_service_min(day: Day) -> dict[str, int]:
    """How long each flight's fuelling turns out to take, if it is done in one visit."""
    told, uplift_kg = by_subject(day), day.uplift_kg if day.settings.uplift == "actual" else {}
    return {
        f.name: service_for(f, real_kg(f, news_in(told[f.name]), uplift_kg), day.settings)
        for f in day.flights
    }


def outages(day: Day) -> dict[str, list[tuple[int, int | None]]]:
    """For each vehicle, when it went out of service and when it came back, if it did."""
    spans: dict[str, list[tuple[int, int | None]]] = {shift.vehicle: [] for shift in day.shifts}
    told = by_subject(day)
    for vehicle, own in spans.items():
        for message in told[vehicle]:
            is_out = bool(own) and own[-1][1] is None
            if message.field == "out_of_service" and not is_out:
                own.append((message.time, None))
            elif message.field == "in_service" and is_out:
                own[-1] = (own[-1][0], message.time)
    return spans
