"""From a data set's rows to a day: a timetable, and the messages that reveal how it went."""

import datetime as dt
import heapq
import math
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from refuel.inputs import Dataset
from refuel.model.day import TERMS, Day, Flight, Message, pumped_kg
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.model.windows import awaits_eta, job_of

TIMES = ["sta", "eta", "ata", "std", "etd", "earliest", "latest"]
WINDOW_COLUMNS = ["service_min", "earliest", "latest"]
_by_time = attrgetter("time")


def build_day(
    dataset: Dataset,
    date: dt.date | str,
    fuel_kg: pd.Series,
    windows: pd.DataFrame | None = None,
    margin_kg: pd.Series | float = 0,
) -> Day:
    """Put one date of a data set into the form that is replayed.

    The columns `eta`, `ata`, `etd` and `cancelled` become messages, for each flight and field
    on which the data set's own messages are silent. An `ata` also corrects an earlier estimate.

    Parameters
    ----------
    dataset, date
        The data, and which of its days.
    fuel_kg
        The fuel to plan on, indexed like ``dataset.flights_on(date)``.
    windows
        By flight name, `service_min`, `earliest` and `latest` as the timetable has them, in
        place of the formulas. A flight that it lacks keeps the formulas.
    margin_kg
        How much more than `fuel_kg` each flight may well take.
    """
    midnight = pd.Timestamp(date).normalize()
    settings = dataset.settings
    date = midnight.date()
    table = dataset.flights_on(date).assign(plan_kg=fuel_kg, margin_kg=margin_kg)
    travel = dataset.apron.travel(settings.speed_m_per_min)
    given = dataset.messages_on(date)
    shifts = dataset.shifts_on(date)
    has_tankers = any(shift.tank_kg for shift in shifts)
    spoken = {(message.subject, message.field) for message in given}
    estimates = _last_estimates(given)
    edits = {} if windows is None else _whole_minutes(windows, table["flight"])

    flights = []
    uplift_kg = {}
    implied: list[Message] = []
    for row in _rows_in_minutes(table, midnight):
        if row.cancelled and row.stand not in travel:
            continue  # It never had a stand, so no one could have planned for it.
        flight = _flight(row)
        if has_tankers:
            flight = _with_fuel(flight, settings)
        if not awaits_eta(flight, settings) and (flight.name, "etd") not in spoken:
            flight = replace(flight, etd=row.etd)
        if flight.name in edits:
            flight = _with_window(flight, edits[flight.name], settings)
        flights.append(flight)
        for message in _implied_messages(row, flight, estimates.get(flight.name), settings):
            if message.field == "eta" or (flight.name, message.field) not in spoken:
                implied.append(message)
        if row.fuel_kg is not None:
            uplift_kg[flight.name] = float(row.fuel_kg)

    # Merging keeps the given order, so that a replay can report what was listed out of order.
    messages = tuple(heapq.merge(given, sorted(implied, key=_by_time), key=_by_time))
    metres: Any = dataset.apron.distances.to_dict("index")
    return Day(
        date=date,
        flights=tuple(flights),
        shifts=shifts,
        travel=travel,
        settings=settings,
        messages=messages,
        uplift_kg=uplift_kg,
        metres=metres,
        no_hydrant=dataset.no_hydrant,
    )


def timetable_windows(flights: Iterable[Flight], settings: Settings) -> pd.DataFrame:
    """The `windows` that `build_day` would leave as they are."""
    jobs = {flight.name: vars(job_of(flight, settings, {})) for flight in flights}
    return pd.DataFrame.from_dict(jobs, orient="index").reindex(columns=WINDOW_COLUMNS)


def _rows_in_minutes(table: pd.DataFrame, midnight: pd.Timestamp) -> Iterable[Any]:
    """The table's rows, with their times in minutes of the day, and `None` for what is missing."""
    table = table.copy()
    for column in TIMES:
        table[column] = ((table[column] - midnight) // pd.Timedelta(minutes=1)).astype("Int64")
    return table.astype(object).where(table.notna(), None).itertuples()


def _last_estimates(messages: Iterable[Message]) -> dict[str, Message]:
    in_order = sorted(messages, key=_by_time)
    return {message.subject: message for message in in_order if message.field == "eta"}


def _flight(row: Any) -> Flight:
    if row.plan_kg is None and row.service_min is None and not row.cancelled:
        raise InputError(
            f"Flight {row.flight} (row {row.row}) has no fuel to plan on. "
            "Give fuel_kg a value for each of the day's flights, as forecast_day does."
        )
    terms: dict[str, Any] = {}
    for name in TERMS:
        own = getattr(row, name, None)
        if own is not None:
            terms[name] = float(own) if name == "fuel_rate_kg_per_min" else math.ceil(own)
    return Flight(
        name=row.flight,
        stand=row.stand,
        std=row.std,
        fuel_kg=float(row.plan_kg or 0),
        sta=row.sta,
        service_min=None if row.service_min is None else max(1, math.ceil(row.service_min)),
        earliest=row.earliest,
        latest=row.latest,
        needs=tuple(row.needs.split()),
        margin_kg=float(row.margin_kg),
        **terms,
    )


def _with_fuel(flight: Flight, settings: Settings) -> Flight:
    """A flight whose own minutes stand for an uplift, which a tank must be able to count."""
    minutes = flight.service_min
    if not minutes:
        return flight
    fuel_kg = flight.fuel_kg or pumped_kg(replace(flight, service_min=None), minutes, settings)
    return replace(flight, fuel_kg=fuel_kg, planned_min=minutes)


def _whole_minutes(windows: pd.DataFrame, flights: pd.Series) -> dict[Any, list[int]]:
    table = windows.reindex(columns=WINDOW_COLUMNS).apply(pd.to_numeric, errors="coerce")
    sound = np.isfinite(table.astype(float)).all(axis=1) & table.index.isin(flights)
    sound &= (table["service_min"] > 0) & (table["earliest"] <= table["latest"])
    wrong = table.index[~sound | table.index.duplicated()]
    if len(wrong):
        raise InputError(
            f"The row {wrong[0]!r} of windows cannot be used. Name each of the day's flights once, "
            "with minutes in which service_min is above 0 and earliest is no later than latest."
        )
    rows = table.round(9).itertuples()
    return {name: list(map(math.ceil, minutes)) for name, *minutes in rows}


def _with_window(flight: Flight, minutes: list[int], settings: Settings) -> Flight:
    """The flight, with only as much fixed as differs from the formulas."""
    service_min, earliest, latest = minutes
    if service_min != job_of(flight, settings, {}).service_min:
        planned_min = None if flight.is_timed else service_min
        own_min = service_min if flight.service_min else None
        flight = replace(flight, service_min=own_min, planned_min=planned_min)
    usual = job_of(flight, settings, {})
    same = (earliest, latest) == (usual.earliest, usual.latest)
    return flight if same else replace(flight, window=(earliest, latest))


def _implied_messages(
    row: Any, flight: Flight, estimate: Message | None, settings: Settings
) -> list[Message]:
    """What a row tells, each part as late as it would be known. `estimate` is its last ``eta``."""
    name = flight.name
    notice_min = settings.notice_min
    awaited = awaits_eta(flight, settings)
    arrival = max((time for time in (row.eta, row.ata) if time is not None), default=row.sta)
    news = {}
    if awaited or arrival != row.sta:
        news["eta"] = arrival
    if awaited and row.etd is not None:  # Known any sooner, it would give away the late arrival.
        news["etd"] = row.etd
    told = [Message(arrival - notice_min, name, field, value) for field, value in news.items()]
    if estimate:
        told = [message for message in told if message.field != "eta"]
        if row.ata is not None and isinstance(estimate.value, int) and estimate.value < row.ata:
            told.append(Message(max(estimate.time, row.ata - notice_min), name, "eta", row.ata))
    elif "eta" in news and not awaited:
        # With no word by then, it is plain that the aircraft will miss its window, but no more.
        needed_by = job_of(flight, settings, {}).earliest
        if settings.windows == "agreement" and flight.earliest is None:
            needed_by -= flight.term("after_arrival_min", settings)
        if needed_by < arrival:
            told.append(Message(needed_by - notice_min, name, "delayed"))
    if row.cancelled:
        opens = job_of(flight, settings, news).earliest
        told.append(Message(opens - notice_min, name, "cancelled"))
    return told
