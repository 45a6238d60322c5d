"""The fleet's file: what each vehicle holds and may serve, and who drives it when."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from refuel.inputs.building.flights import FlightList
from refuel.inputs.building.hours import ask_of_spare_times, find_hours, read_hours
from refuel.inputs.building.messages import check_near
from refuel.inputs.building.rosters import (
    ask_of_absences,
    read_grid,
    read_off,
    read_weekdays,
    with_weekdays,
)
from refuel.inputs.cells.cell import distinct
from refuel.inputs.cells.files import File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import FLEET, tight
from refuel.inputs.meaning.names import word_set
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.times import DAY, read_times
from refuel.inputs.meaning.values import read_fuel
from refuel.inputs.meaning.words import WEEK
from refuel.model.settings import Settings

_SMALLEST_TANK_KG = 100  # less than a drum


@dataclass(frozen=True, eq=False)
class Fleet:
    """What a fleet's file says, for all days."""

    file: str
    rows: pd.DataFrame
    """Each part of a shift, by its row in the file, with its times from its own day's midnight.

    It holds on its `date`, or else on its `weekdays`. Its `name` is its `fueller`'s, if the file
    has people, or else its `vehicle`'s.
    """
    dates_off: frozenset[tuple[str, pd.Timestamp]]
    """Each name and date for which a row says "off"."""

    @property
    def vehicles(self) -> list[str]:
        return list(self.rows["vehicle"].unique())

    @property
    def has_people(self) -> bool:
        return bool(self.rows["fueller"].notna().all())


def read_fleet(file: File, listed: FlightList) -> Fleet:
    """Read the fleet that serves a flight list."""
    table = with_weekdays(_with_names(read_table(file, FLEET)))
    table, columns_of_days = read_grid(table, listed.days)
    if columns_of_days is not None:
        cure = "Name the vehicle, or put this row's days into the person's other row."
        table.refuse(table["vehicle"] == "", "vehicle", f"is empty. {cure}")
    table = find_hours(table, is_grid=columns_of_days is not None)
    ask_of_spare_times(table, is_grid=columns_of_days is not None)
    _ask_of_spare_names(table)
    ask_of_absences(table, listed.days)
    table.note_spare()
    if table.cells.empty:
        raise file.error("no vehicles. List them, or remove the file.")

    tables = [table] if columns_of_days is None else columns_of_days
    working = [each.only(~read_off(each)) for each in tables]
    if all(each.cells.empty for each in working):
        raise file.error("no one is at work on the flights' days. Add shifts, or remove the file.")
    rows = pd.concat(_read_rows(each, listed) for each in working if not each.cells.empty)
    rows = rows.sort_index(kind="stable")
    off = pd.concat(_read_days_off(each, listed) for each in tables)
    if columns_of_days is None:
        _note_days_off(table, off)
        _note_no_hours(table, rows)
        rows["weekdays"] = _without_days_off(rows, off)

    check_near(table, rows["date"].groupby(level=0).first(), listed.rows)
    _check_overlaps(table, rows)
    rows = _with_kit(table, rows)
    dated = off.dropna(subset="date")
    return Fleet(file.path.name, rows, frozenset(zip(dated["name"], dated["date"], strict=True)))


def fleet_from(rows: pd.DataFrame, flights: pd.DataFrame) -> Fleet:
    """Read a table as if it were the fleet.csv of these flights."""
    days = list(flights["date"].dt.date.unique())
    offsets = pd.Series(index=pd.DatetimeIndex([]), dtype="timedelta64[s]")
    listed = FlightList(flights, pd.DataFrame(), offsets, days, pd.DataFrame())
    with TemporaryDirectory() as folder:
        path = Path(folder, "fleet.csv")
        rows.to_csv(path, index=any(rows.index.names))
        return read_fleet(File(path, Settings(), []), listed)


def _with_names(table: Table) -> Table:
    """The table with a vehicle for everyone, and one spelling for each name."""
    for column in ("fueller", "vehicle"):
        if column in table:
            names = table[column]
            first = names.groupby(distinct(names, tight, str)).transform("first")
            respelt = pd.DataFrame({"name": names, "first": first})[names != first]
            text = "{name!r} is read as {first!r}, as letter case and spaces do not count."
            table.note(respelt.drop_duplicates(), "name", text)
            table = table.having(column, first)
    if "vehicle" in table:
        return table
    table.assume("It names people and no vehicles, so each has a vehicle of their own.")
    return table.having("vehicle", table["fueller"], table.headers["fueller"])


def _ask_of_spare_names(table: Table) -> None:
    """Several names for one vehicle may be its people, or only the parts of one person's shift."""
    if "fueller" in table:
        return
    for header in table.spare.columns:
        if "name" in header.casefold():
            several = table.spare[header].groupby(table["vehicle"]).transform("nunique") > 1
            cause = f"{header} is not read, and may name the people who share this vehicle."
            table.ask(f"people:{header}", cause, several, {"columns.fueller": header})


def _names(table: Table) -> "pd.Series[str]":
    return table["fueller" if "fueller" in table else "vehicle"]


def _read_rows(table: Table, listed: FlightList) -> pd.DataFrame:
    for column in ("fueller", "vehicle"):
        if column in table:
            table.refuse(table[column] == "", column, f"is empty. Name the {column} in each row.")
    return read_hours(table, listed).assign(
        name=_names(table),
        vehicle=table["vehicle"],
        fueller=table["fueller"].replace("", None),
        weekdays=read_weekdays(table),
    )


def _read_days_off(table: Table, listed: FlightList) -> pd.DataFrame:
    """The `name` in each row that is off, with its `date` or `weekdays`."""
    table = table.only(read_off(table))
    date = read_times(table, ["date"], listed.days)["date"]["date"]
    return pd.DataFrame({"name": _names(table), "date": date, "weekdays": read_weekdays(table)})


def _note_days_off(table: Table, off: pd.DataFrame) -> None:
    always = off["date"].isna() & (off["weekdays"] == WEEK)
    table.note(off[always | off["date"].notna()], "off", "{name} is off, and is left out.")


def _note_no_hours(table: Table, rows: pd.DataFrame) -> None:
    """Among people who have hours, an empty cell or a dash may have been meant as a day off."""
    has_hours = rows["start"].notna() | rows["end"].notna()
    if "fueller" in table and has_hours.any():
        text = "{name} has no hours, and so works all day. For a day off, write off."
        table.note(rows[~has_hours], "no hours", text)


def _without_days_off(rows: pd.DataFrame, off: pd.DataFrame) -> pd.Series:
    """Each row's weekdays, less those for which another row says that its person is off."""
    weekly = off[off["date"].isna() & (off["weekdays"] != WEEK)]
    left = [
        days.difference(*weekly["weekdays"][weekly["name"] == name])
        for name, days in zip(rows["name"], rows["weekdays"], strict=True)
    ]
    return pd.Series(left, rows.index, object)


def _with_kit(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each row its vehicle's `tank_kg` and `skills`, which need to be stated only once."""
    tank_kg = read_fuel(table, "tank_kg")
    cure = "Check its unit, or leave it empty for a hydrant dispenser."
    table.refuse(tank_kg < _SMALLEST_TANK_KG, "tank_kg", f"is too small for a tanker. {cure}")
    skills = table.parse("skills", word_set)
    stated = pd.DataFrame({"tank_kg": tank_kg, "skills": skills.where(skills != "")})
    rows = rows.join(stated)
    on_any_day = stated.groupby(table["vehicle"]).first()  # if only by someone who is off
    for column in ("tank_kg", "skills"):
        given = rows[column]
        that_day = rows.groupby(["vehicle", "date"], dropna=False)[column].transform("first")
        cause = "differs from an earlier row of this vehicle. Give it once, or the same in each."
        table.refuse(given.notna() & (given != that_day), column, cause)
        any_day = rows["vehicle"].map(on_any_day[column])
        rows[column] = that_day.where(that_day.notna(), any_day)
    return rows


def _check_overlaps(table: Table, rows: pd.DataFrame) -> None:
    """No one is in two places at once, and no vehicle has two drivers."""
    cause = "is listed twice, at times that overlap."
    cure = "The parts of a split shift must follow one another. Correct the times, or the name."
    if "fueller" in table:
        _refuse_overlaps(table, rows, "fueller", f"{cause} {cure}")
        cure = "One person drives it at a time. Correct the times, or give one another vehicle."
    _refuse_overlaps(table, rows, "vehicle", f"{cause} {cure}")


def _refuse_overlaps(table: Table, rows: pd.DataFrame, column: str, cause: str) -> None:
    for (_, is_weekly), own in rows.groupby([rows[column], rows["date"].isna()]):
        if len(own) > 1:
            clashes = _weekly_clashes(own) if is_weekly else _clashes(own)
            table.refuse(pd.Series(True, list(dict.fromkeys(clashes)), bool), column, cause)


def _clashes(rows: pd.DataFrame) -> list[int]:
    """The dated rows that begin before another is over. An open end lasts for all of its date."""
    open_start = -3 * DAY
    rows = rows.assign(begins=rows["date"] + rows["start"].fillna(open_start))
    rows = rows.sort_values("begins", kind="stable")
    follows_open_end = rows.groupby("date")["end"].shift().isna()
    is_open = (rows["start"].isna() | follows_open_end) & rows.duplicated("date")
    too_soon = rows["start"].notna() & (rows["begins"] < (rows["date"] + rows["end"]).shift())
    return list(rows.index[is_open | too_soon])


def _weekly_clashes(rows: pd.DataFrame) -> list[int]:
    """The same for rows that recur, where a day's last may run into the next day's first."""
    on = {day: tuple(day in days for days in rows["weekdays"]) for day in WEEK}
    clashes = []
    for today, tomorrow in dict.fromkeys((on[day], on[day % 7 + 1]) for day in sorted(WEEK)):
        own = rows[list(today)].sort_values("start", kind="stable", na_position="first")
        clashes += _clashes(own.assign(date=pd.Timestamp(0)))
        next_start = rows["start"][list(tomorrow)].min(skipna=False)
        if len(own) and own["end"].iloc[-1] - DAY > next_start:
            clashes.append(own.index[-1])
    return clashes
