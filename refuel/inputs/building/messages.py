"""How the days went: the messages that came in."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from refuel.inputs.asking.questions import ANY_DAYS, either
from refuel.inputs.building.flights import FlightList
from refuel.inputs.cells.cell import Cell, distinct, label
from refuel.inputs.cells.files import File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import FLIGHTS, MESSAGES
from refuel.inputs.meaning.names import matcher, name_key
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, Times, on_day, read_times
from refuel.inputs.meaning.values import read_fuel
from refuel.inputs.meaning.zones import convert, offsets_on
from refuel.model.day import VEHICLE_FIELDS, Message, Shift
from refuel.model.settings import did_you_mean

FIELDS = ("eta", "etd", "stand", "cancelled", "fuel", "added", *VEHICLE_FIELDS)
_FAR = 60 * DAY  # A log or a roster may go on past the flights, but not after such a gap.


def read_messages(file: File, listed: FlightList, day: dt.date | None) -> pd.DataFrame:
    """The messages in the file's order, indexed by row, each with the `date` that it is about.

    `known` marks those whose subject was found among the flights, and has its unique name.
    """
    table = read_table(file, MESSAGES)
    fields = table.parse("field", _field)
    values = table.parse("value", lambda cell: cell)
    table.refuse(table["subject"] == "", "subject", "is empty. Name a flight or a vehicle.")
    table.refuse(table["time"] == "", "time", "is empty. Say when the message came.")
    lacking = fields.isin(["eta", "etd", "stand", "fuel"]) & (values == "")
    if lacking.any():
        raise file.error("the value is empty. Give the new time, stand or fuel.", lacking.idxmax())

    estimates = values.where(fields.isin(["eta", "etd"]), "")
    only_times = table.having("value", estimates, table.headers.get("value", "value"))
    read = read_times(only_times, ["date", "time", "value", "received"], listed.days)
    date = _dates(table, read, listed, day)
    offsets = offsets_on(date, listed.offsets, file.settings)
    convert(table, read, offsets)
    # A Message knows what "no" makes of a cancellation or an outage.
    told = [Message(0, "", *said) for said in zip(fields, table["value"], strict=True)]
    messages = _full_times(table, read, date).assign(
        subject=table["subject"],
        field=[message.field for message in told],
        reinstated=[message.value is False for message in told],
        stand=values.where(fields == "stand", ""),
        fuel_kg=read_fuel(table.only(fields == "fuel"), "value"),
    )

    flights = listed.rows
    _find_flights(messages, read["date"]["date"], flights, listed.numbers)
    cause = "is added, but the flight list lacks it. Give it a row there."
    table.refuse((fields == "added") & ~messages["known"], "subject", cause)
    # The flight may be on the far side of a change of the clocks.
    change = offsets_on(messages["date"], listed.offsets, file.settings) - offsets
    for ours, theirs in (("time", "time"), ("news", "value"), ("received", "received")):
        messages[ours] += change.where(read[theirs]["east"].notna()).fillna(0 * HOUR)

    stray = ~messages["date"].isin(flights["date"]) & ~messages["field"].isin(VEHICLE_FIELDS)
    text = "A message about {subject} falls on a day with no flights, and is set aside."
    table.note(messages.loc[stray, ["subject"]], "message", text)
    return messages[~stray]


def _dates(table: Table, read: Times, listed: FlightList, day: dt.date | None) -> pd.Series:
    """Each message's date as it is written, or else that of the day which is studied."""
    days = listed.days
    date = read["date"]["date"].fillna(read["time"]["date"])
    if date.isna().any():
        if not day and len(days) > 1:
            answers = either("day", *days[:3])
            table.refuse(date.isna(), "time", "has no date. Name the day.", *answers)
        table.assume(f"Times with no date are taken to be on {day or days[0]}.")
        date = date.fillna(pd.Timestamp(day or days[0]))
    check_near(table, date, listed.rows)
    return date


def _full_times(table: Table, read: Times, date: pd.Series) -> pd.DataFrame:
    """Each message's `date`, its `time`, the time in its `news`, and when it was `received`."""
    time = on_day(read["time"], date)
    far = (time < date - _FAR) | (time > date + 4 * DAY)
    table.refuse(far, "time", "is far from the message's date. Correct one of them.")
    news = on_day(read["value"], date, time - 4 * HOUR)
    table.refuse((news - time).abs() > 3 * DAY, "value", "is days away from the message's time.")
    received = on_day(read["received"], date, time - HOUR)
    wrong = (received < time) | (received > time + 3 * DAY)
    table.refuse(wrong, "received", "must be at the message's time, or up to three days after it.")
    return pd.DataFrame({"date": date, "time": time, "news": news, "received": received})


def _field(cell: Cell) -> str:
    word = re.sub(r"[\s_-]+", "_", label(cell).lower())
    if meaning := FLIGHTS.meaning(word):
        word, _ = meaning
    if word.endswith("fuel_kg"):
        word = "fuel"
    if word not in FIELDS:
        raise ValueError(f"is not one of {', '.join(FIELDS)}.{did_you_mean(word, FIELDS)}")
    return word


def check_near(table: Table, dates: pd.Series, flights: pd.DataFrame) -> None:
    """Ask about rows that a long gap parts from every flight, as a slip in the year does."""
    days = pd.concat([flights["date"], dates]).dropna().drop_duplicates().sort_values()
    run = (days.diff() > _FAR).cumsum().set_axis(days)
    runs_with_flights = run[flights["date"].unique()]
    near = run.index[run.isin(runs_with_flights)]
    far = dates.notna() & ~dates.isin(near)
    if far.any() and not flights["date"].isin(pd.to_datetime(ANY_DAYS)).any():
        cause = f"{dates[far].iloc[0]:%Y-%m-%d}, months away from every flight, may be a slip."
        table.ask(f"far:{table.path.stem}", f"{cause} If so, correct it.", far)


def _find_flights(
    messages: pd.DataFrame, stated: pd.Series, flights: pd.DataFrame, numbers: pd.DataFrame
) -> None:
    """Point each message at one departure, though its number may leave daily, or twice a day."""
    names = pd.concat([numbers, flights[["flight", "row"]].rename(columns={"flight": "number"})])
    about = messages[~messages["field"].isin(VEHICLE_FIELDS)].rename_axis("line").reset_index()
    for frame, column in ((names, "number"), (about, "subject")):
        frame["key"] = distinct(frame[column], lambda name: name_key(name.replace(" ", "")), str)
    departures = names[["key", "row"]].drop_duplicates().merge(flights, on="row")
    nearby = pd.concat(about.assign(shift=shift) for shift in (0, -1, 1))
    nearby["date"] += nearby["shift"] * DAY
    nearby = nearby[(nearby["shift"] == 0) | nearby["line"].isin(stated.index[stated.isna()])]
    pairs = nearby.merge(departures, on=["key", "date"])
    hours_off, pairs["doubt"] = _misfit(pairs)
    pairs = pairs[(pairs["shift"] == 0) | (hours_off < 12)]
    best = pairs.sort_values("doubt", kind="stable").drop_duplicates("line").set_index("line")
    messages.loc[best.index, "subject"] = best["flight"]
    messages.loc[best.index, "date"] = best["date"]
    messages["known"] = messages.index.isin(best.index)


def _misfit(pairs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The hours between each message and a departure, and the doubt that it is about that one."""
    # An estimate is about the departure whose timetable it is nearest, delays being the likelier.
    planned = pairs["sta"].where(pairs["field"] == "eta").fillna(pairs["std"])
    late = (pairs["news"] - planned).dt.total_seconds() / 3600
    as_estimate = late.where(late >= 0, -3 * late)
    # Other news is about the next departure, unless one is only just overdue.
    ahead = (pairs[["std", "etd", "atd"]].max(axis=1) - pairs["time"]).dt.total_seconds() / 3600
    overdue = -ahead * pairs["atd"].notna().map({True: 100, False: 8})
    as_other_news = ahead.where(ahead >= 0, overdue)
    return late.fillna(ahead).abs(), as_estimate.fillna(as_other_news)


def _as_in_fleet(subjects: "pd.Series[str]", names: Iterable[str]) -> "pd.Series[str]":
    """Each subject as the fleet spells it, if the fleet has it."""
    match = matcher(names)
    return distinct(subjects, lambda subject: next(iter(match(subject)), subject), str)


def check_subjects(file: File, messages: pd.DataFrame, fleet: pd.DataFrame) -> None:
    """Stop at a message whose subject is a person's name, and also someone else's vehicle's."""
    people, trucks = fleet["fueller"].dropna(), fleet["vehicle"]
    if people.empty:
        return
    subjects = messages["subject"][messages["field"].isin(VEHICLE_FIELDS)].drop_duplicates()
    names = _as_in_fleet(subjects, [*people, *trucks])
    for row, subject, name in zip(subjects.index, subjects, names, strict=True):
        is_person, is_truck = people == name, trucks == name
        if is_person.any() and is_truck.any() and (is_person != is_truck).any():
            cause = f"{subject!r} is both a person and a vehicle in the fleet. Give the one that "
            cause += "this message is not about another name there."
            renamed = {f"values.fueller.{name}": f"P{name}"}, {f"values.vehicle.{name}": f"V{name}"}
            raise file.error(cause, row, *renamed)


def as_message(row: Any, midnight: pd.Timestamp) -> Message:
    """A row of `read_messages`, in minutes from `midnight`."""

    def minute(stamp: Any) -> int | None:
        return None if pd.isna(stamp) else (stamp - midnight) // MINUTE

    time = minute(row.time) or 0
    received = None if minute(row.received) == time else minute(row.received)
    fuel_kg = None if pd.isna(row.fuel_kg) else float(row.fuel_kg)
    values = {"eta": minute(row.news), "etd": minute(row.news), "stand": row.stand, "fuel": fuel_kg}
    value = False if row.reinstated else values.get(row.field)
    return Message(time, row.subject, row.field, value, received)


def about_flights(messages: pd.DataFrame, midnight: pd.Timestamp) -> pd.DataFrame:
    """The messages about a day's flights."""
    return messages[(messages["date"] == midnight) & ~messages["field"].isin(VEHICLE_FIELDS)]


def outages_on(
    messages: pd.DataFrame, midnight: pd.Timestamp, flights: pd.DataFrame, shifts: Sequence[Shift]
) -> pd.DataFrame:
    """The vehicles' messages that bear on a day, whose work may run past either midnight.

    An earlier outage is among them if a message ends it on this day or later. One that is never
    ended lasts only for its own day.
    """
    names = [name for shift in shifts for name in (shift.vehicle, shift.truck) if name]
    news = messages[messages["field"].isin(VEHICLE_FIELDS)]
    news = news.assign(subject=_as_in_fleet(news["subject"], names))
    start = min(midnight, flights["std"].min() - 2 * HOUR)
    end = max(midnight + DAY, flights[["std", "etd", "atd"]].max(axis=1).max() + 2 * HOUR)
    last = news[news["time"] < start].sort_values("time", kind="stable").groupby("subject").tail(1)
    returning = news["subject"][(news["time"] >= start) & (news["field"] == "in_service")]
    standing = last[(last["field"] == "out_of_service") & last["subject"].isin(returning)]
    during = news[news["time"].between(start, end)]
    return pd.concat([standing.assign(time=start, received=start), during])
