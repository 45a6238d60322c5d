"""From a flight and its news to a job: by the paper's equations 20 to 23, or by an agreement."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

from refuel.model.day import Day, Flight, Job, service_for
from refuel.model.news import News, by_subject, is_cancelled, news_in
from refuel.model.schedule import Fuelling
from refuel.model.settings import Settings

window_order = attrgetter("earliest", "latest", "flight")
"""The key that puts jobs in order of window."""


def is_transit(flight: Flight, settings: Settings) -> bool:
    """Whether the aircraft is fuelled on arrival, and not shortly before it leaves."""
    return flight.sta is not None and flight.std - flight.sta <= settings.max_turn_min


def awaits_eta(flight: Flight, settings: Settings) -> bool:
    """Whether no one is sent to the flight before its arrival has been announced."""
    return flight.earliest is None and is_transit(flight, settings)


def real_kg(flight: Flight, news: News, uplift_kg: Mapping[str, float]) -> float:
    """What a flight really takes. A revised order comes first, then its own `service_min`."""
    unrevised = flight.fuel_kg if flight.is_timed else uplift_kg.get(flight.name, flight.fuel_kg)
    return news.get("fuel", unrevised)


def job_of(
    flight: Flight,
    settings: Settings,
    news: News,
    now: int | None = None,
    no_hydrant: Collection[str] = (),
) -> Job:
    """The job that a flight makes.

    Parameters
    ----------
    flight, settings
        The timetable's entry, and the settings that shape its window.
    news
        What messages have said of the flight.
    now
        If given, a transit or ``delayed`` flight with no ``eta`` yet is provisional. It is expected
        `notice_min` from now at the soonest, or its arrival would have been announced.
    no_hydrant
        The stands that have none.
    """
    fuel_kg = news.get("fuel", flight.fuel_kg)
    service_min = service_for(flight, fuel_kg, settings)
    arrival = news.get("eta", flight.sta)
    etd = news.get("etd", flight.etd)
    provisional = False
    is_awaited = "eta" not in news and ("delayed" in news or awaits_eta(flight, settings))
    if now is not None and is_awaited:
        provisional = True
        soonest = now + settings.notice_min
        arrival = soonest if arrival is None else max(arrival, soonest)
    departure = flight.std if etd is None else etd
    leaves = _expected_departure(flight, arrival, settings) if etd is None else etd
    if settings.windows == "agreement":
        window = _by_agreement(flight, service_min, arrival, leaves, settings)
    else:
        window = _by_paper(flight, service_min, arrival, departure, settings)
    earliest, latest = _once_there(*window, arrival, settings)
    if flight.window:
        usual = job_of(replace(flight, window=None), settings, {})
        earliest += flight.window[0] - usual.earliest
        latest = max(earliest, latest + flight.window[1] - usual.latest)
        earliest, latest = _once_there(earliest, latest, arrival, settings)
    stand = news.get("stand", flight.stand)
    return Job(
        flight=flight.name,
        stand=stand,
        kind="transit" if is_transit(flight, settings) else "originating",
        fuel_kg=fuel_kg,
        service_min=service_min,
        earliest=earliest,
        latest=latest,
        departure=departure,
        provisional=provisional,
        knock_on_min=leaves - departure,
        needs=flight.needs,
        hydrant=stand not in no_hydrant,
        margin_kg=0 if "fuel" in news or flight.is_timed else flight.margin_kg,
        fuel_rate_kg_per_min=flight.fuel_rate_kg_per_min,
    )


def _expected_departure(flight: Flight, arrival: int | None, settings: Settings) -> int:
    """When a flight with no ``etd`` can leave: on time, unless its aircraft comes too late."""
    if arrival is None:
        return flight.std
    stay_min = settings.min_turn_min if flight.sta is None else flight.std - flight.sta
    return max(flight.std, arrival + min(stay_min, settings.min_turn_min))


def _by_paper(
    flight: Flight, service_min: int, arrival: int | None, departure: int, settings: Settings
) -> tuple[int, int]:
    """Meet a transit flight as it arrives, and fill any other a margin before it departs."""
    if arrival is not None and is_transit(flight, settings):
        earliest = arrival
        width = settings.transit_window_min
    else:
        width = settings.originating_window_min
        closes = departure - service_min - settings.departure_margin_min
        if flight.latest is not None:
            closes = flight.latest
        earliest = closes - width
    if flight.earliest is not None:
        earliest = flight.earliest
    latest = earliest + width if flight.latest is None else max(earliest, flight.latest)
    return earliest, latest


def _by_agreement(
    flight: Flight, service_min: int, arrival: int | None, leaves: int, settings: Settings
) -> tuple[int, int]:
    """Start once the passengers are off, and be done some minutes before the flight leaves."""
    earliest = leaves - flight.term("opens_before_min", settings)
    latest = leaves - flight.term("before_departure_min", settings) - service_min
    if flight.latest is not None:
        earliest = min(earliest, flight.latest)
        latest = flight.latest
    if arrival is not None:
        earliest = max(earliest, arrival + flight.term("after_arrival_min", settings))
    if flight.earliest is not None:
        earliest = flight.earliest
    return earliest, max(earliest, latest)


def _once_there(
    earliest: int, latest: int, arrival: int | None, settings: Settings
) -> tuple[int, int]:
    """A window that would open before the aircraft is there waits for it."""
    if arrival is None or arrival <= earliest:
        return earliest, latest
    return arrival, max(latest, arrival + settings.transit_window_min)


def follow_until(window: Job | Fuelling, service_min: int, settings: Settings) -> int:
    """Rule 6: how late the next window in a trip may open, after a job planned to take so long."""
    return window.latest + service_min + settings.max_wait_min


def follow_up(job: Job, opens: int, settings: Settings) -> Job:
    """The job with the window of a further visit, which can begin no sooner than `opens`."""
    earliest = max(job.earliest, opens)
    latest = max(job.latest, earliest + settings.transit_window_min)
    return replace(job, earliest=earliest, latest=latest)


def window_of(job: Job) -> dict[str, Any]:
    """What a `Fuelling` records of its job's times."""
    return {
        name: getattr(job, name) for name in ("earliest", "latest", "departure", "knock_on_min")
    }


def jobs_at(day: Day, now: int | None) -> tuple[Job, ...]:
    """The jobs of the flights not cancelled, as known at a time, in order of window."""
    told = by_subject(day)
    jobs = []
    for flight in day.flights:
        news = news_in(told[flight.name], now)
        is_known = "added" in news or "added" not in news_in(told[flight.name])
        if is_known and not is_cancelled(news):
            jobs.append(job_of(flight, day.settings, news, now, day.no_hydrant))
    return tuple(sorted(jobs, key=window_order))


def final_jobs(day: Day) -> tuple[Job, ...]:
    """The jobs of the flights not cancelled, after all messages, in order of window."""
    return jobs_at(day, None)


def real_uplift_kg(day: Day) -> dict[str, float]:
    """How much each flight turns out to take."""
    told = by_subject(day)
    uplift_kg = day.uplift_kg if day.settings.uplift == "actual" else {}
    return {
        flight.name: real_kg(flight, news_in(told[flight.name]), uplift_kg)
        for flight in day.flights
    }
