"""When each row of a flight list happens: its day, and its times in full."""

import datetime as dt
import re

import pandas as pd

from refuel.inputs.asking.questions import Shown
from refuel.inputs.cells.grids import label
from refuel.inputs.cells.table import Table, distinct
from refuel.inputs.meaning.dates import DAY_ALONE, dates_like, days_named, to_date
from refuel.inputs.meaning.headers import hints
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, Times, on_day, read_times
from refuel.inputs.meaning.vetoes import vetoed
from refuel.inputs.meaning.words import is_word, weekdays
from refuel.inputs.meaning.zones import PLAN_OF, check_zones, to_one_clock
from refuel.model.settings import BLANK, options

TIMES = ["sta", "eta", "ata", "std", "etd", "atd", "earliest", "latest"]
_EARLY = 6 * HOUR  # a bare clock time further ahead of schedule is a long delay


def read_timetable(table: Table, day: dt.date | None) -> tuple[Table, pd.DataFrame, pd.Series]:
    """The rows that fly, their `date` and times, and each date's UTC offset where it is known."""
    parts = [*table.hinting("year")[:1], *table.hinting("month")[:1]]
    if len(parts) == 2 and table["date"].str.fullmatch(r"\d\d?").all():
        joined = Shown({"columns.date": "+".join([*parts, table.headers["date"]])})
        raise table.error("the dates are in three columns.", None, joined)
    table = _with_whole_dates(table, day)
    read = _read(table, day)
    if all(read[column]["date"].isna().all() for column in ("date", "std", "sta")):
        table = _find_days(table, day)
        read = _read(table, day)
    date = _dates(table, read, day)
    _drop_placeholders(table, read, date)
    offsets, moved = to_one_clock(table, read, date)
    check_zones(table, read)

    by_arrival = read["date"]["date"].fillna(read["std"]["date"]).isna()
    arrival = (read["sta"]["date"] + read["sta"]["clock"]).where(by_arrival)
    std = on_day(read["std"], date, arrival)
    sta = on_day(read["sta"], date, std - DAY + MINUTE)
    own_date = moved.fillna(date.mask(arrival.notna() & std.notna(), std.dt.normalize()))
    rows = pd.DataFrame({"date": own_date, "sta": sta, "std": std})
    eve = std - DAY + _EARLY
    for column, plan in PLAN_OF.items():
        rows[column] = on_day(read[column], date, (rows[plan] - _EARLY).fillna(eve))
    for column in ("earliest", "latest"):
        rows[column] = on_day(read[column], date, eve)
    return table, rows, offsets


def _with_whole_dates(table: Table, day: dt.date | None) -> Table:
    """Days of the month are those nearest to `day`. Unasked, 1 to 7 may be days of the week."""
    numbers = _days_of_month(table["date"])
    if not numbers or (max(numbers) <= 7 and "date" not in table.settings.columns):
        return table
    if not day:
        cause = "does not say which year or month. Name the day."
        table.refuse(table["date"] != "", "date", cause, *days_named(table))
    dates = {n: str(to_date(f"{DAY_ALONE}{n:02d}", "dmy", day)) for n in numbers}
    table.assume(f"{table.headers['date']} holds days of the month, taken as those nearest {day}.")
    return table.having("date", distinct(table["date"], lambda n: dates[int(n)] if n else ""))


def _days_of_month(texts: "pd.Series[str]") -> set[int]:
    """The numbers in a column, if all of them could be days of the month."""
    given = set(texts.unique()) - {""}
    fit = all(re.fullmatch(r"0?[1-9]|[12]\d|3[01]", text) for text in given)
    return set(map(int, given)) if fit else set()


def _may_be_days_around(table: Table, header: str, day: dt.date) -> bool:
    """Whether a spare column's numbers are a run of days of the month, with `day` among them."""
    numbers = _days_of_month(table.spare[header])
    if len(numbers) < 2 or day.day not in numbers or header in table.settings.keep:
        return False
    if hints(header, "terminal") or vetoed(header, "stand", table.turns):
        return False  # It is a count, or some other number.
    starts = (day - dt.timedelta(back) for back in range(len(numbers)))
    runs = ({(start + dt.timedelta(n)).day for n in range(len(numbers))} for start in starts)
    return numbers in runs


def _read(table: Table, day: dt.date | None) -> Times:
    dates = [column for column in table.headers if column.endswith("_date")]
    read = read_times(table, ["date", *dates, *TIMES], [day] if day else [])
    for column in dates:
        times, date = read[column.removesuffix("_date")], read.pop(column)["date"]
        times["date"] = times["date"].fillna(date)
        times["bare"] &= date.isna()
    return read


def _find_days(table: Table, day: dt.date | None) -> Table:
    """A list of bare clock times may have its dates, or its days of the week, in spare columns."""
    dated, weekly = table.passing(dates_like), table.passing(weekdays)
    listed = [h for h in weekly if table.spare[h].str.len().max() > 1]  # 2 may be a count
    alone = [header for header in dated if " " not in header]  # not "Datum gedruckt"
    alone = table.allowed("date", alone)
    fitting = {"valid_from": dated, "valid_to": dated, "weekdays": listed, "date": alone}
    for column, headers in fitting.items():
        table = table.adopting(column, [h for h in table.hinting(column) if h in headers])
    if "date" in table:
        return table
    week = [header for header in table.spare.columns if weekdays(header)]
    by_day = len(week) > 4 and not any(header in table.settings.keep for header in week)
    # 123 under any header may be a count, SAT an airport and FR an airline.
    shaped = set(weekly) - set(table.passing(re.compile(r"[\d.]{1,6}|[A-Z]{1,3}").fullmatch))
    for header in () if "weekdays" in table else table.spare.columns:
        texts, rows = set(table.spare[header].unique()) - {""}, table.spare[header] != ""
        if header in dated or header in table.like("six_digits"):
            near = day and any(abs(d - day) <= DAY for text in texts for d in dates_like(text, day))
            if not day or (near and len(texts) > 1):
                cause = f"The times have no date, and {header} may hold it."
                table.ask(f"date:{header}", cause, rows, {"columns.date": header})
        elif day and _may_be_days_around(table, header, day):
            cause = f"The times have no date, and {header} may hold the day of the month."
            table.ask(f"date:{header}", cause, rows, {"columns.date": header})
        elif by_day and day and weekdays(header) == {day.isoweekday()}:
            marks = "|".join(sorted(text for text in texts if not is_word(text, "no")))
            cause = f"{header} may say which flights operate that day."
            table.ask(f"weekdays:{header}", cause, rows, {f"keep.{header}": marks})
        elif texts and header in {*table.hinting("weekdays"), *shaped}:
            cause = f"{header} may be the days of the week."
            table.ask(f"weekdays:{header}", cause, rows, {"columns.weekdays": header})
    weekly_list = {"weekdays", "valid_from", "valid_to"} & {*table.headers}
    return _flying_on(table, day) if day and weekly_list else table


def _flying_on(table: Table, day: dt.date) -> Table:
    """The rows of a weekly timetable that hold on a day."""

    def flies(text: str) -> bool:
        if text and not weekdays(text):
            answers = {f"values.weekdays.{text}": BLANK}, {f"values.weekdays.{text}": "1234567"}
            raise ValueError("names no days, as 135 or Mon-Fri do.", *answers)
        return not text or day.isoweekday() in weekdays(text)

    flying = table.parse("weekdays", lambda cell: flies(label(cell)), bool)
    ends = read_times(table, ["valid_from", "valid_to"], [day])
    flying &= ~(ends["valid_from"]["date"] > pd.Timestamp(day))
    flying &= ~(ends["valid_to"]["date"] < pd.Timestamp(day))
    text = f"{{flight}} does not fly on {day:%A}, {day}, and is set aside."
    table.note(table["flight"][~flying].to_frame("flight"), "other day", text)
    return table.only(flying)


def _dates(table: Table, read: Times, day: dt.date | None) -> pd.Series:
    """Each row's date as it is written, or else as `day` gives it."""
    date = read["date"]["date"].fillna(read["std"]["date"]).fillna(read["sta"]["date"])
    undated = {column: read[column]["clock"].notna() & date.isna() for column in ("std", "sta")}
    late = _past_midnight(read["std"])
    if not (undated["std"] | undated["sta"]).any():
        if date.nunique() == 1 and len(late):
            table.assume(f"From row {late[0]} the list seems to run past midnight, on one date.")
        return date
    if "date" in table and pd.notna(date.iloc[0]):  # a date that is written once
        table.assume("Rows with an empty date take the date above them.")
        return date.ffill()
    for column, rows in undated.items() if not day or date.notna().any() else ():
        days = days_named(table) if date.isna().all() else []
        table.refuse(rows, column, f"has no date. {'Name the day' if days else 'Add one'}.", *days)
    table.assume(f"The times have no date, and are taken to be on {day}.")
    if len(late) and (accept := table.accepting("midnight")):
        read["std"].loc[late, "clock"] += DAY
        text = f"From row {late[0]} the list runs past midnight, into the next day."
        table.assume(f"{text} {options(accept)} keeps those rows on the same day.")
    return date.fillna(pd.Timestamp(str(day)))


def _past_midnight(std: pd.DataFrame) -> pd.Index:
    """The rows after midnight, if the list is in order of time and covers under 24 hours."""
    clocks = std["clock"][std["bare"]].dropna()
    wraps = clocks.diff() < -12 * HOUR
    ordered = wraps.sum() == (clocks.diff() < -HOUR).sum() == 1 and len(clocks) > 2
    return clocks.index[wraps.cummax() & bool(ordered and clocks.iloc[-1] < clocks.iloc[0])]


def _drop_placeholders(table: Table, read: Times, date: pd.Series) -> None:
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
            table.assume(f"{table.headers[column]} 00:00 is taken as empty, in {empty.sum()} rows.")
