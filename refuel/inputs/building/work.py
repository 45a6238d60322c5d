"""A rough sketch of a day's work, which is all that is known when its shifts are settled."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import pandas as pd

from refuel.inputs.meaning.times import MINUTE
from refuel.model.apron import Apron
from refuel.model.day import DEPOT, TERMS, Flight, Job, Message
from refuel.model.news import News, is_cancelled, news_in
from refuel.model.settings import Settings
from refuel.model.windows import job_of

USUAL_JOB_MIN = 20
"""For a flight with no planned fuel, as shifts are settled before the forecast."""
UNEXPECTED_MIN = 60
"""A delayed flight may have to wait for a job and a rest, as no one was rostered for its time."""

_PLANNED = ("sta", "std", "earliest", "latest")
_REVISED = ("eta", "ata", "etd")


@dataclass(frozen=True)
class Work:
    """A day's jobs, in minutes from its midnight."""

    timetable: list[Job]
    """As the timetable has them, with no actual time, uplift or cancellation."""
    turned_out: list[tuple[Job, int]]
    """Those that come in or change, after all news, each with the minutes of a shift it needs."""
    first: int
    """When the timetable's first window opens."""
    last: int
    """When its last job should be over."""
    last_heard_of: int
    """The same, or the last of the revised arrivals and departures if that is later."""


def work_on(
    midnight: pd.Timestamp,
    flights: pd.DataFrame,
    messages: Iterable[Message],
    settings: Settings,
    apron: Apron,
    no_hydrant: Collection[str],
) -> Work:
    """The work that a day's rows of the flight list make, with the messages about them."""
    told = defaultdict(list)
    for message in sorted(messages, key=attrgetter("time")):
        told[message.subject].append(message)
    metres_home = apron.distances[DEPOT].to_dict()

    timetable = []
    turned_out = []
    revised_times = []
    for row in _in_minutes(flights, midnight):
        flight = _flight(row)
        news = _final_news(row, told[flight.name])
        planned = job_of(flight, settings, {}, no_hydrant=no_hydrant)
        timetable.append(planned)
        revised_times += [news[field] for field in ("eta", "etd") if field in news]
        if is_cancelled(news):
            continue
        job = job_of(flight, settings, news, no_hydrant=no_hydrant)
        if job == planned and job.kind == "originating":
            continue  # It neither comes in nor is delayed, so the roster itself must cover it.
        delay_min = max(0, job.earliest - planned.earliest)
        home_min = math.ceil(metres_home.get(job.stand, 0) / settings.speed_m_per_min)
        turned_out.append((job, min(delay_min, UNEXPECTED_MIN) + job.service_min + home_min))

    first = int(min(job.earliest for job in timetable))
    last = int(max(job.latest + job.service_min for job in timetable))
    return Work(timetable, turned_out, first, last, max([last, *revised_times]))


def _in_minutes(flights: pd.DataFrame, midnight: pd.Timestamp) -> Iterable[Any]:
    """The rows with their times in minutes from midnight, and None for what is not known."""
    table = flights.copy()
    for column in (*_PLANNED, *_REVISED):
        table[column] = ((flights[column] - midnight) // MINUTE).astype("Int64")
    return table.astype(object).where(table.notna(), None).itertuples()


def _flight(row: Any) -> Flight:
    service_min = int(row.service_min) if row.service_min else None
    if service_min is None and row.planned_fuel_kg is None:
        service_min = USUAL_JOB_MIN
    return Flight(
        row.flight,
        row.stand,
        fuel_kg=row.planned_fuel_kg or 0,
        service_min=service_min,
        needs=tuple(row.needs.split()),
        **{name: getattr(row, name) for name in (*_PLANNED, *TERMS)},
    )


def _final_news(row: Any, messages: list[Message]) -> News:
    """The last word on a flight. Messages overrule its row, except for a later actual arrival."""
    listed = {"eta": row.eta, "etd": row.etd, "cancelled": row.cancelled}
    news = {field: value for field, value in listed.items() if value is not None}
    news |= news_in(messages)
    if row.ata is not None:
        news["eta"] = max(row.ata, news.get("eta", row.ata))
    return news
