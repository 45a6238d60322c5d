"""From a flight and the news about it to a job: the paper's equations 20 to 23."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

from refuel.model.day import Day, Flight, Job, service_for
from refuel.model.news import News, by_subject, is_cancelled, news_in
from refuel.model.settings import Settings

window_order = attrgetter("earliest", "latest", "flight")
"""The key that puts jobs in order of window."""


def is_transit(flight: Flight, settings: Settings) -> bool:
    """Whether the aircraft is fuelled on arrival, and not shortly before it leaves."""
    return flight.sta is not None and flight.std - flight.sta <= settings.max_turn_min


def awaits_eta(flight: Flight, settings: Settings) -> bool:
    """Whether the flight's window hangs on its arrival."""
    return flight.earliest is None and is_transit(flight, settings)


def real_kg(flight: Flight, news: News, uplift_kg: Mapping[str, float]) -> float:
    """What a flight really takes. A revised order comes first, then its own `service_min`."""
    unrevised = flight.fuel_kg if flight.service_min else uplift_kg.get(flight.name, flight.fuel_kg)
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
        If given, a transit flight with no ``eta`` yet is provisional. It is then expected
        `notice_min` from now at the soonest, or its arrival would have been announced.
    no_hydrant
        The stands that have none.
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
    stand = news.get("stand", flight.stand)
    return Job(
        flight=flight.name,
        stand=stand,
        kind="transit" if transit else "originating",
        fuel_kg=fuel_kg,
        service_min=service_min,
        earliest=earliest,
        latest=latest,
        departure=departure,
        provisional=provisional,
        knock_on_min=max(0, ready - departure) if transit and delay_min > 0 else 0,
        needs=flight.needs,
        hydrant=stand not in no_hydrant,
        margin_kg=0 if "fuel" in news or flight.service_min else flight.margin_kg,
    )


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
    told, jobs = by_subject(day), []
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
    told, uplift_kg = by_subject(day), day.uplift_kg if day.settings.uplift == "actual" else {}
    return {f.name: real_kg(f, news_in(told[f.name]), uplift_kg) for f in day.flights}


def real_service_min(day: Day) -> dict[str, int]:
    """How long each flight's fuelling turns out to take, if it is done in one visit."""
    fuel_kg = real_uplift_kg(day)
    return {f.name: service_for(f, fuel_kg[f.name], day.settings) for f in day.flights}
