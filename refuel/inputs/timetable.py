"""When each row of a flight list happens: its day, and its times in full on one clock."""

import datetime as dt
import re

import pandas as pd

from refuel.inputs.dates import to_date
from refuel.inputs.table import Table, distinct
from refuel.inputs.times import (
    DAY,
    HOUR,
    MINUTE,
    NAME_THE_ZONE,
    convert,
    offsets_on,
    on_day,
    read_times,
)
from refuel.inputs.words import is_word, weekdays
from refuel.settings import option

TIMES = ["sta", "eta", "ata", "std", "etd", "atd", "earliest", "latest"]
PLAN_OF = {"eta": "sta", "ata": "sta", "etd": "std", "atd": "std"}
_EARLY = 6 * HOUR  # a bare clock time further ahead of schedule is a long delay
_ANY_DAY = dt.date(2000, 7, 1)  # in a leap year
_CLOCKS_CHANGE_BY = 4 * HOUR

Read = dict[str, pd.DataFrame]


def read_timetable(table: Table, day: dt.date | None) -> tuple[Table, pd.DataFrame, pd.Series]:
    """The rows that fly, their `date` and times, and each date's UTC offset where it is known."""
    read = _read(table, day)
    undated = all(read[column]["date"].isna().all() for column in ("date", "std", "sta"))
    if undated and (found := _find_days(table, day)) is not table:
        table, read = found, _read(found, day)
    date = _dates(table, read, day)
    if undated and "date" not in table:
        _roll_over_midnight(table, read["std"])
    _drop_placeholders(table, read, date)
    offsets, local_date = (
        pd.Series(None, pd.DatetimeIndex([]), "timedelta64[us]"),
        date.mask(date.notna()),
    )
    if any(times["east"].notna().any() for times in read.values()):
        offsets, local_date = _to_one_clock(table, read, date)
    _check_zones(table, read)

    by_arrival = read["date"]["date"].fillna(read["std"]["date"]).isna()
    arrival = (read["sta"]["date"] + read["sta"]["clock"]).where(by_arrival)
    std = on_day(read["std"], date, arrival)
    sta = on_day(read["sta"], date, std - DAY + MINUTE)
    own_date = local_date.fillna(date.mask(arrival.notna() & std.notna(), std.dt.normalize()))
    rows = pd.DataFrame({"date": own_date, "sta": sta, "std": std})
    for column in ("eta", "ata"):
        rows[column] = on_day(read[column], date, (sta - _EARLY).fillna(std - DAY + _EARLY))
    for column in ("etd", "atd"):
        rows[column] = on_day(read[column], date, std - _EARLY)
    for column in ("earliest", "latest"):
        rows[column] = on_day(read[column], date, std - DAY + _EARLY)
    return table, rows, offsets


def _read(table: Table, day: dt.date | None) -> Read:
    dates = [column for column in table.headers if column.endswith("_date")]
    read = read_times(table, ["date", *dates, *TIMES], [day] if day else [])
    for column in dates:
        times, date = read[column.removesuffix("_date")], read.pop(column)["date"]
        times["date"] = times["date"].fillna(date)
        times["bare"] &= date.isna()
    return read


def _find_days(table: Table, day: dt.date | None) -> Table:
    """A list of bare clock times may have its dates, or its days of the week, in spare columns."""
    dated, weekly = table.like(_dates_in), table.like(weekdays)
    # A lone 2 under "Days" may be a count, and 123 under any other header too.
    fitting = dict.fromkeys(["valid_from", "valid_to"], dated)
    fitting["weekdays"] = [h for h in weekly if table.spare_labels(h).str.len().max() > 1]
    fitting["date"] = [header for header in dated if " " not in header]  # not "Datum gedruckt"
    for column, headers in fitting.items():
        found = [header for header in table.hinting(column) if header in headers]
        if found and column not in {*table.headers, *table.settings.columns}:
            table = table.using(column, found[0])
    if "date" in table:
        return table
    week = {header: weekdays(header) for header in table.spare if weekdays(header)}
    week = {} if week.keys() & table.settings.keep else week
    shaped = set(weekly) - set(table.like(re.compile(r"[\d.]{1,6}|\w{1,3}").fullmatch))
    for header in () if "weekdays" in table else table.spare:
        texts, row = set(table.spare_labels(header)) - {""}, table.cells.index[0]
        if header in dated:
            dates = [date for text in texts for date in _dates_in(text, day or _ANY_DAY)]
            if not day or (len(texts) > 1 and any(abs(date - day) <= DAY for date in dates)):
                cure = f"Add {option('columns.date', header)} if it holds the flights' dates"
                table.ask("date", row, f"The times have no date, but {header} has.", cure)
        elif len(week) > 4 and day and week.get(header) == {day.isoweekday()}:
            marks = "|".join(sorted(text for text in texts if not is_word(text, "no")))
            cure = f"Add {option(f'keep.{header}', marks)} if it does"
            table.ask("weekdays", row, f"{header} may say which flights operate that day.", cure)
        elif texts and header in {*table.hinting("weekdays"), *shaped}:
            cure = f"Add {option('columns.weekdays', header)} if it is"
            table.ask("weekdays", row, f"{header} may be the days of the week.", cure)
    return _flying_on(table, day) if day else table


def _dates_in(text: str, near: dt.date = _ANY_DAY) -> set[dt.date]:
    """The dates that a text could be. A number such as 6.05 is taken for none."""
    if re.fullmatch(r"[34]\d{4}", text):  # a spreadsheet's serial day
        return {dt.date(1899, 12, 30) + dt.timedelta(int(text))}
    text = re.sub(r"[ t]00:00[:0.]*$|^[\d.,]{1,5}$", "", text.lower())
    return {date for order in ("dmy", "mdy", "ymd") if (date := to_date(text, order, near))}


def _flying_on(table: Table, day: dt.date) -> Table:
    """The rows of a weekly timetable that hold on a day."""
    if not {"weekdays", "valid_from", "valid_to"} & {*table.headers}:
        return table
    texts = table.labels("weekdays")
    for text in texts.unique():
        if text and not weekdays(text):
            cure = f"Give them from Monday as 1, as in {option(f'values.weekdays.{text}', 135)}"
            table.refuse(texts == text, "weekdays", f"names no days of the week. {cure}")
    flying = distinct(texts, lambda text: not text or day.isoweekday() in weekdays(text))
    ends = read_times(table, ["valid_from", "valid_to"], [day])
    flying &= ~(ends["valid_from"]["date"] > pd.Timestamp(day))
    flying &= ~(ends["valid_to"]["date"] < pd.Timestamp(day))
    resting = table.labels("flight")[~flying].to_frame("flight")
    table.note(
        resting, "other day", f"{{flight}} does not fly on {day:%A}, {day}, and is set aside."
    )
    return table.only(flying)


def _dates(table: Table, read: Read, day: dt.date | None) -> pd.Series:
    """Each row's date as it is written, or else as `day` gives it."""
    timed = read["std"]["clock"].notna() | read["sta"]["clock"].notna()
    date = read["date"]["date"].fillna(read["std"]["date"]).fillna(read["sta"]["date"])
    if (undated := timed & date.isna()).any():
        if "date" in table and pd.notna(date.iloc[0]):  # a date that is written once
            table.assume("Rows with an empty date take the date above them.")
            return date.ffill()
        if day and date.isna().all():
            table.assume(f"The times have no date, and are taken to be on {day}.")
            return date.fillna(pd.Timestamp(day))
        cure = "Name the day with --day 2019-08-07, or give every row a date."
        column = "std" if read["std"]["clock"][undated].notna().any() else "sta"
        table.refuse(undated & read[column]["clock"].notna(), column, f"has no date. {cure}")
    if date.nunique() == 1 and (late := _past_midnight(read["std"])).any():
        table.assume(
            f"From row {late.idxmax()} the list seems to run past midnight, but its date is kept."
        )
    return date


def _past_midnight(std: pd.DataFrame) -> "pd.Series[bool]":
    """The rows after midnight, if the list is in order of time and covers under 24 hours."""
    clocks = std["clock"][std["bare"]].dropna()
    steps = clocks.diff()
    wraps = steps < -12 * HOUR
    ordered = wraps.sum() == (steps < -HOUR).sum() == 1 and len(clocks) > 2
    late = wraps.cumsum() > 0 if ordered and clocks.iloc[-1] < clocks.iloc[0] else wraps & False
    return late.reindex(std.index, fill_value=False)


def _roll_over_midnight(table: Table, std: pd.DataFrame) -> None:
    if (late := _past_midnight(std)).any() and not table.accepts("midnight"):
        std.loc[late, "clock"] += DAY
        table.assume(
            f"From row {late.idxmax()} the list runs past midnight, into the next day. "
            f"{table.accepting('midnight')} keeps those rows on the same day."
        )


def _drop_placeholders(table: Table, read: Read, date: pd.Series) -> None:
    """Some systems write 00:00 for an estimate that they do not have."""
    for column, plan in PLAN_OF.items():
        times = read[column]
        if not (zero := times["clock"] == 0 * HOUR).any():
            continue
        planned = on_day(read[plan], date)
        gap = (on_day(times, date, planned - _EARLY) - planned).where(zero)
        gap = gap.where(times["bare"] | (gap < 0 * HOUR))  # The next day's date is meant.
        if ((gap > _EARLY) | (gap < -2 * HOUR)).any() or (gap > 2 * HOUR).sum() > 1:
            empty = (gap > 2 * HOUR) | (gap < -HOUR)
            times.loc[empty, "clock"] = pd.NaT
            table.assume(
                f"{table.headers[column]} is 00:00 in {empty.sum()} rows, and is taken as empty."
            )


def _to_one_clock(table: Table, read: Read, date: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Convert the times that carry offsets. Return each day's offset, and the dates that move."""
    std, zone = read["std"], table.settings.timezone
    naive = std["clock"].notna() & std["east"].isna()
    east = std["east"].mask((std["east"] == 0 * HOUR) & bool(naive.any()))
    for column in ("etd", "atd"):  # Where only the timetable is in UTC, these show the local clock.
        other = read[column]["east"]
        east = east.mask((east.fillna(0 * HOUR) == 0 * HOUR) & (other.abs() > 0 * HOUR), other)
    shown = pd.DataFrame({"date": date, "clock": std["clock"], "east": east}).dropna()
    listed = shown.sort_values("clock").groupby("date")["east"].last()
    instant = (on_day(std, date) - std["east"]).dt.tz_localize("UTC")
    if zone:
        local = instant.dt.tz_convert(zone).dt.tz_localize(None)
    else:
        offsets = offsets_on(date, listed, table.settings)
        differs = (east - offsets).abs().fillna(0 * HOUR)
        mixed = differs > HOUR * (std["clock"] < _CLOCKS_CHANGE_BY).astype(int)
        table.refuse(mixed, "std", f"is in another zone than that day's others. {NAME_THE_ZONE}")
        local = instant.dt.tz_localize(None) + east
        if len(listed) and (listed == 0 * HOUR).all():
            table.assume(
                "The times and days are those of UTC. The setting timezone makes them local."
            )
        for column, times in read.items():  # A header may say UTC of a list that is all in UTC.
            if naive.any() and column != "std" and _gaps(times, std).abs().median() < 0.5:
                times["east"] = times["east"].where(offsets.notna())
    moved = local.dt.normalize().where(local != on_day(std, date))
    convert(table, read, offsets_on(moved.fillna(date), listed, table.settings))
    return listed, moved


def _gaps(times: pd.DataFrame, plan: pd.DataFrame) -> "pd.Series[float]":
    """By how many hours one clock is ahead of another, within 12 either way."""
    return ((times["clock"] - plan["clock"]).dt.total_seconds() / 3600 + 12) % 24 - 12


def _check_zones(table: Table, read: Read) -> None:
    """Delays vary, so two columns that always lie the same hours apart are on different clocks."""
    for column, plan in PLAN_OF.items():
        gaps = _gaps(read[column], read[plan]).dropna()
        if len(gaps) < max(2, read[plan]["clock"].count() / 2):
            continue
        hours = round(gaps.quantile(0.25))
        enough = hours != 1 or len(gaps) > 3  # A few flights may all be an hour late.
        if (
            hours
            and enough
            and (gaps - hours).between(-0.34, 0.6).mean() >= (0.75 if hours == 1 else 0.6)
        ):
            ours, theirs = table.headers[column], table.headers[plan]
            choices = []
            for name, east in ((column, -hours), (plan, hours)):
                alike = [c for c in TIMES if c in table and (c in PLAN_OF) == (name in PLAN_OF)]
                utc = option("utc_columns", ",".join(alike))
                zone = option("timezone", f"Etc/GMT{-east:+d}")  # These names reverse the sign.
                choices.append(f"{utc} {zone} if {table.headers[name]} is in UTC")
            cause = (
                f"{ours} and {theirs} lie {abs(hours)} h apart in most rows, like two time zones."
            )
            table.ask("zones", gaps.index[0], cause, f"Add {', '.join(choices)}")
