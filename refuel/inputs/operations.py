"""How the days went: the messages that came in, and who was on shift."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, cycle
from pathlib import Path
from typing import Any

import pandas as pd

from refuel.day import VEHICLE_FIELDS, Message, Shift
from refuel.errors import InputError
from refuel.inputs.columns import read_table
from refuel.inputs.files import Cell
from refuel.inputs.flights import FlightList
from refuel.inputs.headers import FLEET, FLIGHTS, MESSAGES
from refuel.inputs.table import Note, Table, distinct, label
from refuel.inputs.times import DAY, HOUR, MINUTE, convert, offsets_on, on_day, read_times
from refuel.inputs.values import matcher, name_key, read_fuel
from refuel.inputs.words import is_word
from refuel.settings import Settings, did_you_mean, option

FIELDS = ("eta", "etd", "stand", "cancelled", "fuel", "added", *VEHICLE_FIELDS)
_OPPOSITE = {"out_of_service": "in_service", "in_service": "out_of_service"}
_FAR = 60 * DAY  # A log or a roster may go on past the flights, but not after such a gap.
_SPAN = re.compile(
    r"(\d[\d:.h]*(?: ?[ap]m)?(?:-1(?= ))?) ?(?:[-–—~/]|to|bis|à) ?(\d[\d:.h]*.{0,5})", re.I
)


def read_messages(
    path: Path,
    listed: FlightList,
    day: dt.date | None,
    settings: Settings,
    notes: list[Note],
) -> pd.DataFrame:
    """The messages in the file's order, indexed by row, each with the `date` that it is about.

    `known` marks those whose subject was found among the flights, and has its unique name.
    """
    table, flights = read_table(path, MESSAGES, settings, notes), listed.rows
    fields = table.parse("field", _field)
    table.refuse(table.blank("subject"), "subject", "is empty. Name a flight or a vehicle.")
    table.refuse(table.blank("time"), "time", "is empty. Say when the message came.")
    timed = fields.isin(["eta", "etd"])
    if (lacking := (timed | fields.isin(["stand", "fuel"])) & table.blank("value")).any():
        raise table.error(lacking.idxmax(), "the value is empty. Give the new time, stand or fuel.")
    values = table.parse("value", lambda cell: cell)
    denied = table.parse("value", lambda cell: is_word(label(cell), "no")).astype(bool)
    fields = fields.mask(denied, fields.replace(_OPPOSITE))
    only_times = table.having("value", values.where(timed, ""), table.headers.get("value", "value"))
    days = [stamp.date() for stamp in flights["date"].drop_duplicates()]
    read = read_times(only_times, ["date", "time", "value", "received"], days)
    date = read["date"]["date"].fillna(read["time"]["date"])
    if date.isna().any():
        if not day and len(days) > 1:
            table.refuse(date.isna(), "time", "has no date. Add one, or name the day with --day.")
        table.assume(f"Times with no date are taken to be on {day or days[0]}.")
        date = date.fillna(pd.Timestamp(day or days[0]))
    _check_near(table, date, flights)
    offsets = offsets_on(date, listed.offsets, settings)
    convert(table, read, offsets)
    time = on_day(read["time"], date)
    far = (time < date - _FAR) | (time > date + 4 * DAY)
    table.refuse(far, "time", "is far from the message's date. Correct one of them.")
    news = on_day(read["value"], date, time - 4 * HOUR)
    table.refuse((news - time).abs() > 3 * DAY, "value", "is days away from the message's time.")
    received = on_day(read["received"], date, time - HOUR)
    wrong = (received < time) | (received > time + 3 * DAY)
    table.refuse(wrong, "received", "must be at the message's time, or up to three days after it.")
    messages = pd.DataFrame(
        {"time": time, "subject": table.labels("subject"), "field": fields, "news": news}
    ).assign(stand=values.where(fields == "stand", ""), date=date, known=False, received=received)
    messages["reinstated"] = denied & (fields == "cancelled")
    messages["fuel_kg"] = read_fuel(table.only(fields == "fuel"), "value")
    _find_flights(messages, read["date"]["date"], flights, listed.numbers)
    cause = "is added, but the flight list lacks it. Give it a row there."
    table.refuse((fields == "added") & ~messages["known"], "subject", cause)
    # The flight may be on the far side of a change of the clocks.
    change = (offsets_on(messages["date"], listed.offsets, settings) - offsets).fillna(0 * HOUR)
    for ours, theirs in (("time", "time"), ("news", "value"), ("received", "received")):
        messages[ours] += change.where(read[theirs]["east"].notna(), 0 * HOUR)

    stray = ~messages["date"].isin(flights["date"]) & ~messages["field"].isin(VEHICLE_FIELDS)
    text = "A message about {subject} falls on a day with no flights, and is set aside."
    table.note(messages.loc[stray, ["subject"]], "message", text)
    return messages[~stray]


def _field(cell: Cell) -> str:
    word = re.sub(r"[\s_-]+", "_", label(cell).lower())
    word, _ = FLIGHTS.meaning(word) or (word, 0)
    word = "fuel" if word.endswith("fuel_kg") else word
    if word not in FIELDS:
        hint = did_you_mean(word, FIELDS)
        raise ValueError(f"is not one of {', '.join(FIELDS)}.{hint}")
    return word


def _check_near(table: Table, dates: pd.Series, flights: pd.DataFrame) -> None:
    """Ask about rows that a long gap parts from every flight, as a slip in the year does."""
    days = pd.concat([flights["date"], dates]).dropna().drop_duplicates().sort_values()
    run = (days.diff() > _FAR).cumsum().set_axis(days)
    far = dates.notna() & ~dates.isin(run.index[run.isin(run[flights["date"].unique()])])
    if far.any():
        cause = f"{dates[far].iloc[0]:%Y-%m-%d} is months away from every flight."
        table.ask("far", far.idxmax(), cause, "Correct the date")


def _find_flights(
    messages: pd.DataFrame, stated: pd.Series, flights: pd.DataFrame, numbers: pd.DataFrame
) -> None:
    """Point each message at one departure, though its number may leave daily, or twice a day."""
    names = pd.concat([numbers, flights[["flight", "row"]].rename(columns={"flight": "number"})])
    about = messages[~messages["field"].isin(VEHICLE_FIELDS)].rename_axis("line").reset_index()
    for frame, column in ((names, "number"), (about, "subject")):
        frame["key"] = distinct(frame[column], lambda n: name_key(n.replace(" ", ""))).astype(str)
    departures = names[["key", "row"]].drop_duplicates().merge(flights, on="row")
    nearby = pd.concat(
        about.assign(date=about["date"] + shift * DAY, shift=shift) for shift in (0, -1, 1)
    )
    nearby = nearby[(nearby["shift"] == 0) | nearby["line"].isin(stated.index[stated.isna()])]
    pairs = nearby.merge(departures, on=["key", "date"])
    # An estimate is about the departure whose timetable it is nearest, delays being the likelier.
    planned = pairs["sta"].where(pairs["field"] == "eta").fillna(pairs["std"])
    late = (pairs["news"] - planned).dt.total_seconds() / 3600
    # Other news is about the next departure, unless one is only just overdue.
    ahead = (pairs[["std", "etd", "atd"]].max(axis=1) - pairs["time"]).dt.total_seconds() / 3600
    overdue = -ahead * pairs["atd"].notna().map({True: 100, False: 8})
    pairs["doubt"] = late.where(late >= 0, -3 * late).fillna(ahead.where(ahead >= 0, overdue))
    pairs = pairs[(pairs["shift"] == 0) | (late.fillna(ahead).abs() < 12)]
    best = pairs.sort_values("doubt", kind="stable").drop_duplicates("line").set_index("line")
    messages.loc[best.index, "subject"] = best["flight"]
    messages.loc[best.index, "date"] = best["date"]
    messages.loc[best.index, "known"] = True


def as_message(row: Any, midnight: pd.Timestamp) -> Message:
    """A row of `read_messages`, in minutes from `midnight`."""
    time, news, received = (
        None if pd.isna(stamp) else (stamp - midnight) // MINUTE
        for stamp in (row.time, row.news, row.received)
    )
    fuel_kg = None if pd.isna(row.fuel_kg) else float(row.fuel_kg)
    values = {"eta": news, "etd": news, "stand": row.stand, "fuel": fuel_kg}
    value = False if row.reinstated else values.get(row.field)
    return Message(time or 0, row.subject, row.field, value, received if received != time else None)


def outages_on(
    messages: pd.DataFrame, midnight: pd.Timestamp, flights: pd.DataFrame, shifts: Sequence[Shift]
) -> pd.DataFrame:
    """The vehicles' messages that bear on a day, whose work may run past either midnight.

    An earlier outage is among them if a message ends it on this day or later. One that is never
    ended lasts only for its own day.
    """
    match = matcher(shift.vehicle for shift in shifts)
    news = messages[messages["field"].isin(VEHICLE_FIELDS)]
    news = news.assign(subject=[(match(name) or [name])[0] for name in news["subject"]])
    start = min(midnight, flights["std"].min() - 2 * HOUR)
    end = max(midnight + DAY, flights[["std", "etd", "atd"]].max(axis=1).max() + 2 * HOUR)
    standing = (
        news[news["time"] < start].sort_values("time", kind="stable").groupby("subject").tail(1)
    )
    returning = news["subject"][(news["time"] >= start) & (news["field"] == "in_service")]
    standing = standing[
        (standing["field"] == "out_of_service") & standing["subject"].isin(returning)
    ]
    return pd.concat(
        [standing.assign(time=start, received=start), news[news["time"].between(start, end)]]
    )


def read_fleet(
    path: Path, listed: FlightList, settings: Settings, notes: list[Note]
) -> pd.DataFrame:
    """`vehicle`, `date` (NaT for every day), and `start` and `end` from that day's midnight."""
    table = _split_shifts(read_table(path, FLEET, settings, notes))
    table.note_spare()
    days = [stamp.date() for stamp in listed.rows["date"].drop_duplicates()]
    if table.cells.empty:
        raise InputError(f"{path.name}: no vehicles. List them, or remove the file.")
    read = read_times(table, ["date", "shift_start", "shift_end"], days)
    date = read["date"]["date"].fillna(read["shift_start"]["date"])
    date = date.fillna(read["shift_end"]["date"])
    midnight = date.fillna(pd.Timestamp(days[0]))
    _check_near(table, date, listed.rows)
    convert(table, read, offsets_on(midnight, listed.offsets, settings))
    start = on_day(read["shift_start"], midnight)
    end = on_day(read["shift_end"], midnight, start + MINUTE)
    table.refuse(end <= start, "shift_end", "is not after the start of the shift.")
    table.refuse((start - midnight).abs() > 3 * DAY, "shift_start", "is days away from its date.")
    table.refuse(end > midnight + 366 * DAY, "shift_end", "is over a year away. Check its date.")
    fleet = pd.DataFrame(
        {"vehicle": table.labels("vehicle"), "date": date, "start": start - midnight}
    ).assign(end=end - midnight)
    cure = "For a second shift, add a fueller under another name."
    table.refuse(fleet.duplicated(["vehicle", "date"]), "vehicle", f"is listed twice. {cure}")
    return fleet


def _split_shifts(table: Table) -> Table:
    """Shifts that are written in one column, as 05:00-14:00."""
    if "shift_start" in table or "shift_end" in table:
        return table
    if "shift" not in table and (
        headers := table.like(lambda t: _SPAN.fullmatch(t) and len(t) > 8)
    ):
        table = table.using("shift", headers[0])
    if "shift" not in table:
        return table
    texts = table.labels("shift")
    ends = texts.str.extract(f"^{_SPAN.pattern}$", flags=re.I).fillna("")
    if (named := (ends[0] == "") & (texts != "")).any():
        name = texts[named].iloc[0]
        cure = f"Give them as in {option(f'values.shift.{name}', '05:00-14:00')}"
        table.ask(
            "shifts", named.idxmax(), f"{table.headers['shift']} {name!r} has no hours.", cure
        )
    header = table.headers["shift"]
    return table.having("shift_start", ends[0], header).having("shift_end", ends[1], header)


def shifts_on(fleet: pd.DataFrame, midnight: pd.Timestamp, vehicles: int) -> tuple[Shift, ...]:
    """A day's shifts for `vehicles`: the first of the fleet, or more who repeat its shifts."""
    offset = (fleet["date"] - midnight).fillna(pd.Timedelta(0))
    rows = fleet.assign(start=fleet["start"] + offset, end=fleet["end"] + offset)
    still_on = (fleet["date"] < midnight) & (rows["end"] > pd.Timedelta(0))
    # A vehicle's row for this date wins over its row for every day, and that over last night's.
    rows = pd.concat([rows[fleet["date"] == midnight], rows[fleet["date"].isna()], rows[still_on]])
    listed = list(fleet["vehicle"].unique())
    rows = rows[rows["vehicle"].isin(listed[:vehicles])].drop_duplicates("vehicle").sort_index()
    shifts = [
        Shift(vehicle, *(None if pd.isna(time) else time // MINUTE for time in times))
        for vehicle, *times in rows[["vehicle", "start", "end"]].itertuples(index=False)
    ]
    names = (str(n) for n in count(len(listed) + 1) if str(n) not in listed)
    extra = zip(range(vehicles - len(listed)), cycle(shifts), names, strict=False)
    return (*shifts, *(replace(shift, vehicle=name) for _, shift, name in extra))
