"""A record of who fuelled which flight when, read against one day of a data set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from refuel.inputs.building.flights import FlightList
from refuel.inputs.cells.cell import distinct
from refuel.inputs.cells.files import File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import RECORD
from refuel.inputs.meaning.names import matcher, name_key, natural
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, Times, on_day, read_times
from refuel.inputs.meaning.zones import convert, offsets_on
from refuel.model.day import Day, Shift, clock
from refuel.model.entry import Entry
from refuel.model.settings import did_you_mean, option
from refuel.model.windows import final_jobs

_HALF_A_DAY = 12 * HOUR
"""A job that is further from its flight's time is about another day's departure."""
_NEARLY_HALF_A_DAY = 10 * HOUR
_NAMES_SHOWN = 20


class Log(NamedTuple):
    """What a record says of one day."""

    entries: list[Entry]
    shifts: tuple[Shift, ...]
    """The day's fleet, or else the record's vehicles."""
    method: str
    """Whose schedule it is, if it says so as our schedule.csv does."""


def read_log(file: File, listed: FlightList, day: Day, has_fleet: bool) -> Log:
    """Read the rows that are about a day. `has_fleet` says whether a file lists its vehicles."""
    table = _without_empty_columns(read_table(file, RECORD))
    _refuse_several_methods(table)
    table.refuse(table["flight"] == "", "flight", "is empty. Name it, or remove the row.")
    table.refuse(table["start"] == "", "start", "is empty. Give the time, or remove the row.")

    table = _without_repeats(table)
    times = _read_times(table, listed, day)
    jobs = _jobs_of_the_day(table, times["start"], listed, day)
    table = table.only(jobs.index)
    jobs["end"] = _ends(table, times["end"].loc[jobs.index], jobs)

    shifts = day.shifts if has_fleet else _own_fleet(table, day)
    midnight = pd.Timestamp(day.date)
    entries = []
    jobs["trip"] = table["trip"]
    jobs["vehicle"], jobs["fueller"] = _names(table, shifts)
    rows: Any = jobs.itertuples()
    for row in rows:
        start = (row.start - midnight) // MINUTE
        end = None if pd.isna(row.end) else (row.end - midnight) // MINUTE
        shift = _shift_of(table, row, start, shifts)
        entries.append(Entry(row.flight, shift.vehicle, start, end, row.trip))
    return Log(entries, shifts, table["method"].iloc[0])


def _without_empty_columns(table: Table) -> Table:
    """Our own schedule.csv has a `fueller` even where the fleet lists no people."""
    if table.cells.empty:
        raise table.error("it lists no fuelling. Give a row for each visit to an aircraft.")
    for column, other in (("fueller", "vehicle"), ("vehicle", "fueller")):
        if other in table and (table[column] == "").all():
            table = table.without(column)
    return table


def _without_repeats(table: Table) -> Table:
    is_repeat = table.cells.duplicated()
    table.note(table.cells[is_repeat][["flight"]], "repeat", "{flight}'s row is there twice.")
    return table.only(~is_repeat)


def _refuse_several_methods(table: Table) -> None:
    methods = table["method"]
    cause = f"follows {methods.iloc[0]!r}, and a record is one schedule. Keep one method's rows."
    table.refuse(methods != methods.iloc[0], "method", cause)


def _read_times(table: Table, listed: FlightList, day: Day) -> Times:
    """The times on the day's clock. A `date` that only names the day leaves a clock time bare."""
    times = read_times(table, ["date", "start", "end"], [day.date])
    midnight = pd.Series(pd.Timestamp(day.date), table.cells.index)
    offsets = offsets_on(midnight, listed.offsets, table.settings)
    convert(table, times, offsets)
    date = times["date"]["date"]
    names_another_day = date.notna() & (date != midnight)
    if names_another_day.any():
        start = times["start"]
        start["date"] = start["date"].fillna(date)
        start["bare"] = False
        table.refuse(start["date"].isna(), "date", "is empty. Give each row its date.")
    return times


def _jobs_of_the_day(
    table: Table, starts: pd.DataFrame, listed: FlightList, day: Day
) -> pd.DataFrame:
    """The `flight` and `start` of each row that is about one of the day's departures."""
    midnight = pd.Timestamp(day.date)
    written = on_day(starts, midnight)
    found = _nearest_departures(table, starts, listed, day)
    is_far = found["bare"].astype(bool) & (found["gap"] > _NEARLY_HALF_A_DAY)
    cause = "this start is about twelve hours from its flight. If the clock has only twelve, "
    cause += "write every time with AM and PM, or as 13:00."
    table.ask("times:start", cause, is_far)
    jobs = found.loc[found["is_today"], ["flight", "start"]]
    if jobs.empty:
        first = f"{table['flight'].iloc[0]} at {written.iloc[0]:%Y-%m-%d %H:%M}"
        cure = "Name the record's day with --day, and write its flights as the flight list does."
        raise table.error(f"no row is about a flight of {day.date}. The first has {first}. {cure}")

    is_today = written.dt.normalize() == midnight
    is_unlisted = is_today & ~written.index.isin(found.index)
    for row, name in table["flight"][is_unlisted].items():
        text = f"{name} is set aside, as the flight list has no such departure at that time."
        table.remark("not listed", text + did_you_mean(name, day.by_name.keys() - {name}), row)
    others = written.index[~is_unlisted].difference(jobs.index)
    if len(others):
        text = f"This is the first of {len(others):,} rows about other days, which are set aside."
        table.remark("other day", text, others.tolist()[0])
    moved = jobs[jobs["start"] != written[jobs.index]]
    table.note(moved, "midnight", "{flight} is taken to start at {start:%Y-%m-%d %H:%M}.")
    return jobs


def _nearest_departures(
    table: Table, starts: pd.DataFrame, listed: FlightList, day: Day
) -> pd.DataFrame:
    """For each row, the departure of its number that is nearest in time, if any is near.

    A bare clock time is about this day's departure, and may lie on either side of midnight.
    """
    midnight = pd.Timestamp(day.date)
    rows = starts.assign(key=distinct(table["flight"], name_key, str))
    departures = _departures(listed, day, set(rows["key"]))
    rows = rows.reset_index(names="line")
    pairs = rows.merge(departures, on="key")
    pairs = pairs[~pairs["bare"] | pairs["is_today"]]

    middle = pairs["first"] + (pairs["last"] - pairs["first"]) / 2
    start = on_day(pairs, midnight, middle - _HALF_A_DAY)
    nearest_likely = start.clip(pairs["first"], pairs["last"])
    gap = (start - nearest_likely).abs()
    near = pairs.assign(start=start, gap=gap)[gap <= _HALF_A_DAY]
    near = near.sort_values(["gap", "is_today"], ascending=[True, False])
    return near.drop_duplicates("line").set_index("line").sort_index()


def _departures(listed: FlightList, day: Day, written: set[str]) -> pd.DataFrame:
    """The departures around a day by each `key` that they go by, with when fuelling is likely."""
    midnight = pd.Timestamp(day.date)
    flights = listed.rows[(listed.rows["date"] - midnight).abs() <= DAY]
    is_other_day = flights["date"] != midnight
    # A cancelled flight that never had a stand is no part of the day.
    is_in_the_day = flights["flight"].isin(day.by_name)
    flights = flights[is_other_day | is_in_the_day]
    likely = _likely_starts(flights, day)
    flights = flights[["row", "flight"]].assign(
        is_today=flights["date"] == midnight,
        first=likely.min(axis=1),
        last=likely.max(axis=1),
        key=distinct(flights["flight"], name_key, str),
    )
    # Where a record says "UA1 (2)", as ours do, a plain "UA1" is not that departure.
    unwritten = flights[~flights["key"].isin(written)]
    aliases = unwritten.merge(listed.numbers, on="row")
    aliases["key"] = distinct(aliases["number"], name_key, str)
    return pd.concat([flights, aliases])


def _likely_starts(flights: pd.DataFrame, day: Day) -> pd.DataFrame:
    """An hour before each flight was due to leave and really could, and the day's own windows."""
    midnight = pd.Timestamp(day.date)
    leaves = flights[["std", "etd", "atd", "eta", "ata"]].max(axis=1)
    likely = pd.DataFrame({"due": flights["std"] - HOUR, "leaves": leaves - HOUR})
    todays = flights["flight"].where(flights["date"] == midnight)
    jobs = final_jobs(day)
    for edge in ("earliest", "latest"):
        minutes = {job.flight: getattr(job, edge) for job in jobs}
        likely[edge] = midnight + pd.to_timedelta(todays.map(minutes), "min")
    return likely


def _ends(table: Table, ends: pd.DataFrame, jobs: pd.DataFrame) -> pd.Series:
    """When each job ended, where that is given."""
    undated = ends.assign(bare=ends["date"].isna())  # Even 00:10+1 only has to follow its start.
    end = on_day(undated, jobs["start"].dt.normalize(), jobs["start"])
    length = end - jobs["start"]
    cause = "must be at least a minute after the start, and at most 12 hours. Correct one of them."
    table.refuse((length < MINUTE) | (length > _HALF_A_DAY), "end", cause)
    is_shared = jobs["flight"].duplicated(keep=False)
    cause = "has several rows, so each needs an end. Give those, or keep one of the rows."
    table.refuse(is_shared & end.isna(), "flight", cause)
    return end


def _own_fleet(table: Table, day: Day) -> tuple[Shift, ...]:
    """The record's vehicles. Our own schedule.csv cannot show the idle ones, so it keeps all."""
    names = table[_naming_column(table)]
    if "method" in table and names.isin([shift.vehicle for shift in day.shifts]).all():
        if names.nunique() < len(day.shifts):
            table.assume(
                f"It uses {names.nunique()} of the {len(day.shifts)} vehicles, and the others are "
                f"taken as idle. If there were no others, add --set vehicles={names.nunique()}."
            )
        return day.shifts
    keys = distinct(names, name_key, str)
    first_spellings = names.groupby(keys).first()
    return tuple(Shift(name) for name in sorted(first_spellings, key=natural))


def _names(table: Table, shifts: Sequence[Shift]) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """Each row's `vehicle` and `fueller` as the fleet spells them. One of them may be empty."""
    trucks = [shift.truck or shift.vehicle for shift in shifts]
    people = [name for shift in shifts for name in (shift.vehicle, _person(shift))]
    names_only_one_kind = set(people) == set(trucks)
    if names_only_one_kind:
        table = _with_one_name(table, lists_people=shifts[0].truck is not None)
    elif (table["fueller"] == "").any():
        table.assume("Where no fueller is named, a job goes to whoever then had the vehicle.")
    is_nameless = (table["vehicle"] == "") & (table["fueller"] == "")
    table.refuse(is_nameless, _naming_column(table), "is empty. Say who did the job.")
    return _as_in_fleet(table, "vehicle", trucks), _as_in_fleet(table, "fueller", people)


def _naming_column(table: Table) -> str:
    return "vehicle" if "vehicle" in table else "fueller"


def _with_one_name(table: Table, lists_people: bool) -> Table:
    """A fleet that names only its people, or only its vehicles, has no use for the other names."""
    if "vehicle" not in table or "fueller" not in table:
        return table
    unused = "vehicle" if lists_people else "fueller"
    table.assume(
        f"{table.headers[unused]} is not used, as no fleet.csv lists both people and vehicles. "
        "A vehicle and its fueller are taken as one."
    )
    return table.without(unused)


def _person(shift: Shift) -> str:
    """Someone who changes vehicle has a further name on the second, such as "Night (T1)"."""
    return shift.vehicle.removesuffix(f" ({shift.truck})")


def _as_in_fleet(table: Table, column: str, names: Sequence[str]) -> "pd.Series[str]":
    match = matcher(names)
    each_once = list(dict.fromkeys(names))
    known = ", ".join(each_once[:_NAMES_SHOWN])

    def name(cell: Any) -> str:
        if cell == "":
            return ""
        found = match(cell)
        if len(found) != 1:
            cure = "Correct the name, or give it a shift in fleet.csv."
            raise ValueError(f"is not in this day's fleet, which has {known}. {cure}")
        return found[0]

    return table.parse(column, name, str)


def _shift_of(table: Table, row: Any, start: int, shifts: Sequence[Shift]) -> Shift:
    """The shift that fits a row's names. Of several, it is the one at work nearest to its start."""
    fitting = [
        shift
        for shift in shifts
        if row.vehicle in ("", shift.truck or shift.vehicle)
        and row.fueller in ("", shift.vehicle, _person(shift))
    ]
    if not fitting:
        cause = f"{row.fueller} drives {row.vehicle} at {clock(start)}, but not in the fleet."
        unread = option("columns.record.vehicle", "")
        cure = f"Correct either file, or go by the people alone with {unread}"
        raise table.error(f"{cause} {cure}", row.Index)

    def minutes_off_duty(shift: Shift) -> float:
        gaps = []
        for begins, ends in shift.spans:
            last_minute = ends - 1
            gaps.append(max(0, begins - start, start - last_minute))
        return min(gaps, default=float("inf"))

    return min(fitting, key=minutes_off_duty)
