"""A flight list, made into one row for each departing aircraft."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Cell
from refuel.inputs.headers import FLIGHTS, HISTORY
from refuel.inputs.table import Note, Table, label, read_table
from refuel.inputs.times import DAY, STAMP, on_day, read_times
from refuel.inputs.values import code, name_key, read_fuel, read_numbers, says_cancelled, yes
from refuel.settings import Settings

TIMES = ["sta", "eta", "ata", "std", "etd", "atd", "earliest", "latest"]
DETAILS = ["destination", "aircraft", "registration"]
AMOUNTS = ["fuel_kg", "planned_fuel_kg", "service_min"]
COLUMNS = ["date", "flight", "stand", *DETAILS, *TIMES, "cancelled", *AMOUNTS, "row"]

_ARRIVAL = re.compile(r"a|arr\.?|arriv(als?|ing|e)|i|in|inbound|landing|进港?|到达|到港", re.I)
_DEPARTURE = re.compile(
    r"d|dep\.?|depart(ures?|ing)?|o|out|outbound|take-?off|出港?|出发|离港", re.I
)
_EARLY = pd.Timedelta(hours=6)  # a bare clock time further ahead of schedule is a long delay


def read_flights(
    path: Path, day: dt.date | None, settings: Settings, notes: list[Note]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The departures, and every `number` that each `row` of them goes by, codeshares included.

    Stands are left as raw cells, to be matched against the apron.
    """
    table = _settle_type(read_table(path, FLIGHTS, settings, notes))
    rows = _read_times(table, day)
    rows["flight"] = table.labels("flight")
    rows["stand"] = table.parse("stand", lambda cell: cell if label(cell).strip("*") else "")
    for column in DETAILS:
        rows[column] = table.parse(column, code).astype(str)
    for column in ("flight", "stand", *DETAILS):
        too_long = table.parse(column, lambda cell: len(label(cell)) > 200).astype(bool)
        table.refuse(too_long, column, "is too long for a name. Is a quotation mark astray?")
    rows["cancelled"] = (
        table.parse("cancelled", lambda cell: says_cancelled(cell) or yes(cell))
        | table.parse("status", says_cancelled)
        | table.parse("remark", says_cancelled)
    ).astype(bool)
    rows["row"] = rows.index

    arriving = _arriving(table, rows)
    departures = _read_departures(table.only(~arriving), rows[~arriving])
    departures, numbers = _merge_codeshares(table, departures)
    departures = _pair(table, departures, rows[arriving])
    _check_times(table, departures)

    cancelled = departures["cancelled"]
    homeless = (departures["stand"] == "") & ~cancelled
    _note(table, departures[cancelled], "cancelled", "{flight} is cancelled, and is not fuelled.")
    _note(table, departures[homeless], "no stand", "{flight} has no stand, and is set aside.")
    if (cancelled | homeless).all():
        raise InputError(
            f"{path.name}: no flights to fuel. None departs, uncancelled, from a stand."
        )
    return _name_uniquely(table, departures[~homeless])[COLUMNS], numbers


def read_history(path: Path | None, settings: Settings, notes: list[Note]) -> pd.DataFrame:
    """Earlier uplifts, for the forecast."""
    kinds = {"date": STAMP, "destination": "str", "aircraft": "str", "fuel_kg": "float"}
    if path is None:
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    table = read_table(path, HISTORY, settings, notes)
    history = read_times(table, ["date"])["date"].assign(
        destination=table.parse("destination", code).astype(str),
        aircraft=table.parse("aircraft", code).astype(str),
        fuel_kg=read_fuel(table, "fuel_kg"),
    )
    table.refuse(history["date"].isna(), "date", "is empty. Give the day of the uplift.")
    unknown = history["fuel_kg"].isna()
    _note(table, history[unknown], "no fuel", "No fuel is given, so the row is set aside.")
    return history.loc[~unknown, list(kinds)].reset_index(drop=True)


def _note(table: Table, rows: pd.DataFrame, kind: str, text: str) -> None:
    """Note each row, with its own values in the braces of `text`."""
    used = rows[["date", *re.findall(r"{(\w+)", text)]]
    for row, values in zip(rows.index.tolist(), used.to_dict("records"), strict=True):
        date = None if pd.isna(values["date"]) else values["date"].date()
        table.notes.append(Note(table.file, row, date, kind, text.format_map(values)))


def _settle_type(table: Table) -> Table:
    """A column called just "Type" holds either directions or aircraft."""
    if "type" not in table:
        return table
    words = set(table.labels("type")) - {""}
    directions = all(_ARRIVAL.fullmatch(word) or _DEPARTURE.fullmatch(word) for word in words)
    column = "direction" if directions and words and "I" not in words else "aircraft"
    if column in table:
        return table
    cells = table.cells.rename(columns={"type": column})
    return replace(table, cells=cells, headers={**table.headers, column: table.headers["type"]})


def _read_times(table: Table, day: dt.date | None) -> pd.DataFrame:
    """Each row's times in full, and the day that it belongs to."""
    dates = [column for column in table.headers if column.endswith("_date")]
    read = read_times(table, ["date", *dates, *TIMES])
    for column in dates:
        times, date = read[column.removesuffix("_date")], read[column]["date"]
        times["date"] = times["date"].fillna(date)
        times["bare"] &= date.isna()
    timed = read["std"]["clock"].notna() | read["sta"]["clock"].notna()
    date = read["date"]["date"].fillna(read["std"]["date"])
    arrival_date = read["sta"]["date"].where(date.isna())
    date = date.fillna(arrival_date)
    if (undated := timed & date.isna()).any():
        if "date" in table and pd.notna(date.iloc[0]):  # merged cells, or a date written once
            table.assume("Rows with an empty date take the date above them.")
            date = date.ffill()
        elif day and date.isna().all():
            table.assume(f"The times have no date, and are taken to be on {day}.")
            date = date.fillna(pd.Timestamp(day))
        else:
            cure = "Name the day with --day 2019-08-07, or give every row a date."
            column = "std" if read["std"]["clock"][undated].notna().any() else "sta"
            table.refuse(undated & read[column]["clock"].notna(), column, f"has no date. {cure}")
    std = on_day(read["std"], date, arrival_date + read["sta"]["clock"])
    sta = on_day(read["sta"], date, std - DAY + pd.Timedelta(minutes=1))
    date = date.mask(arrival_date.notna() & std.notna(), std.dt.normalize())
    rows = pd.DataFrame({"date": date, "sta": sta, "std": std})
    for column in ("eta", "ata"):
        rows[column] = on_day(read[column], date, (sta - _EARLY).fillna(std - DAY + _EARLY))
    for column in ("etd", "atd"):
        rows[column] = on_day(read[column], date, std - _EARLY)
    for column in ("earliest", "latest"):
        rows[column] = on_day(read[column], date, std - DAY + _EARLY)
    return rows


def _arriving(table: Table, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows are arrivals: so marked, or with nothing about a departure."""
    if "direction" in table:
        return table.parse("direction", _is_arrival).astype(bool)
    header = table.headers["std"]
    if "etd" in table and header == table.headers["etd"]:
        table.assume(f"There is no timetable, so the estimates ({header}) stand in for it.")
    elif re.fullmatch(r"(?i)(sched\w*|date|flight)?\W*(time)?|时[间刻]", header):
        table.assume("Every row is taken as a departure. If some arrive, set columns.direction.")
    only_arrives = rows["std"].isna() & rows["sta"].notna()
    if (rows["std"].notna() & rows["sta"].notna()).any():  # turnarounds: std may be forgotten
        return only_arrives & (rows["flight"] == "")
    return only_arrives


def _is_arrival(cell: Cell) -> bool:
    if not (_ARRIVAL.fullmatch(label(cell)) or _DEPARTURE.fullmatch(label(cell))):
        raise ValueError("is neither an arrival nor a departure. Write ARR or DEP.")
    return bool(_ARRIVAL.fullmatch(label(cell)))


def _read_departures(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    untimed = rows["std"].isna()
    table.refuse(untimed & ~rows["cancelled"], "std", "is empty. Give the time of departure.")
    if len(rows) > 2 and (rows["std"] == rows["std"].dt.normalize()).all():
        cure = "Name the column that has the times with --set columns.std=HEADER."
        table.refuse(~untimed, "std", f"is a date with no time of day. {cure}")
    _note(table, rows[untimed], "cancelled", "{flight} is cancelled and has no time: set aside.")
    rows = rows.assign(
        fuel_kg=read_fuel(table, "fuel_kg"),
        planned_fuel_kg=read_fuel(table, "planned_fuel_kg"),
        service_min=np.ceil(read_numbers(table, "service_min", "min")),
    )
    wrong = (rows["service_min"] < 1) | (rows["service_min"] > 1440)
    table.refuse(wrong, "service_min", "must be from 1 to 1,440 minutes, or empty.")
    nameless = rows["flight"] == ""
    rows.loc[nameless, "flight"] = "unnamed"
    _note(table, rows[nameless], "no number", "A departure with no number is called 'unnamed'.")
    if "sta" not in table and (estimate := table.headers.get("eta") or table.headers.get("ata")):
        cure = f'--set columns.sta="{estimate}" would use that column.'
        table.assume(f"With no scheduled arrivals, every flight is originating. {cure}")
    return rows[~untimed]


def _tail(registrations: "pd.Series[str]") -> "pd.Series[str]":
    keys = {text: re.sub(r"\W", "", text).upper() for text in registrations.unique()}
    return registrations.map(keys).astype(str)


def _merge_codeshares(table: Table, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows with one stand and time are one aircraft, unless something says that they are not.

    That is a different registration, destination or scheduled arrival. The first row stays,
    and takes from the others whatever it lacks.
    """
    keys = rows[["std", "cancelled"]].assign(
        stand=rows["stand"].map({cell: name_key(cell) for cell in rows["stand"].unique()}),
        tail=_tail(rows["registration"]),
        destination=rows["destination"].str.casefold(),
        arrival=rows["sta"].astype("int64").where(rows["sta"].notna(), 0),
    )
    shared = keys[keys.duplicated(["stand", "std", "cancelled"], keep=False) & (keys.stand != "")]
    aircraft: dict[tuple, list[tuple[int, list]]] = {}
    into = {}
    for row, std, cancelled, stand, *marks in shared.itertuples(name=None):
        there = aircraft.setdefault((std, cancelled, stand), [])
        for first, known in there:
            if all(a == b or not (a and b) for a, b in zip(known, marks, strict=True)):
                known[:] = [a or b for a, b in zip(known, marks, strict=True)]
                into[row] = first
                break
        else:
            there.append((row, marks))
    kept_row = rows["row"].map(into).fillna(rows["row"]).astype(int)
    numbers = pd.DataFrame({"number": rows["flight"], "row": kept_row})
    merged = rows.loc[list(into)].assign(
        first=list(into.values()), twin=rows["flight"].loc[list(into.values())].to_numpy()
    )
    same = merged["flight"] == merged["twin"]
    _note(table, merged[same], "duplicate", "{flight} repeats row {first}, and is fuelled once.")
    text = "{flight} is a codeshare of {twin} (row {first}): one aircraft, fuelled once."
    _note(table, merged[~same], "codeshare", text)
    rows = rows.drop(index=list(into))
    for column in [*DETAILS, *TIMES, *AMOUNTS] if into else []:
        offered = merged[column].replace("", None).groupby(merged["first"]).first().dropna()
        lacking = rows[column].isna() | (rows[column] == "")
        offered = offered[lacking[offered.index]]
        rows.loc[offered.index, column] = offered
    return rows, numbers


def _pair(table: Table, departures: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """Give each departure the times of its aircraft's arrival just before it."""
    if arrivals.empty:
        return departures
    sides = {"sta": "std", "eta": "etd", "ata": "atd"}
    if "sta" not in table:  # one set of time columns serves both directions
        arrivals = arrivals.assign(**{ours: arrivals[other] for ours, other in sides.items()})
    moves = pd.concat(
        [arrivals.assign(time=arrivals["sta"]), departures.assign(time=departures["std"])]
    )
    moves["tail"] = _tail(moves["registration"])
    moves = moves[(moves["tail"] != "") & ~moves["cancelled"] & moves["time"].notna()]
    before = moves.sort_values("time", kind="stable").groupby("tail")["row"].shift()
    pairs = before[before.isin(arrivals.index) & before.index.isin(departures.index)].astype(int)
    departures = departures.copy()
    for column in sides:
        times = arrivals[column].loc[pairs].set_axis(pairs.index)
        departures[column] = departures[column].fillna(times)
    paired = arrivals.loc[pairs].assign(onward=departures["flight"].loc[pairs.index].to_numpy())
    _note(table, paired, "paired", "{flight} arrives, and its aircraft leaves as {onward}.")
    unpaired = arrivals.drop(index=list(pairs)).replace({"flight": {"": "unnamed"}})
    text = "An arrival that no registration links to a departure is set aside ({flight})."
    _note(table, unpaired, "arrival", text)
    return departures


def _check_times(table: Table, rows: pd.DataFrame) -> None:
    """Catch a slip in a date, which would otherwise stretch a day over weeks."""
    since = rows["std"] - rows["date"]
    table.refuse((since < -DAY) | (since >= 2 * DAY), "std", "is not on the row's date.")
    table.refuse(rows["sta"] > rows["std"], "sta", "is after the departure. Correct one of them.")
    table.refuse(rows["earliest"] > rows["latest"], "latest", "is before earliest.")
    for column in ("eta", "ata", "etd", "earliest", "latest"):
        plan = rows["sta" if column in ("eta", "ata") else "std"]
        if column in table:
            far = (rows[column] - plan).abs() > 3 * DAY
            table.refuse(far, column, "is days away from the timetable. Check its date.")


def _name_uniquely(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Sort by time, and call a number's second departure of the day "UA1 (2)"."""
    rows = rows.sort_values(["date", "std", "flight", "row"])
    renamed = pd.Series(False, rows.index)
    while (count := rows.groupby(["date", "flight"]).cumcount() + 1).max() > 1:
        rows["flight"] = rows["flight"].mask(count > 1, rows["flight"] + count.map(" ({})".format))
        renamed |= count > 1
    _note(table, rows[renamed], "renamed", "This number leaves again that day, as {flight}.")
    return rows.reset_index(drop=True)
