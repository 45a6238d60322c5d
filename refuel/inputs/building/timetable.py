"""When each row of a flight list happens: its day, and its times in full."""

import datetime as dt
import re
from collections.abc import Iterable

import pandas as pd

from refuel.inputs.asking.questions import Shown
from refuel.inputs.cells.cell import distinct, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.dates import DAY_ALONE, dates_like, days_around, days_named, to_date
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

    def date(text: str) -> str:
        return str(to_date(DAY_ALONE + text.zfill(2), "dmy", day)) if text else ""

    table.assume(f"{table.headers['date']} holds days of the month, taken as those nearest {day}.")
    return table.having("date", distinct(table["date"], date))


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
    for back in range(len(numbers)):
        run = pd.date_range(day - dt.timedelta(back), periods=len(numbers))
        if numbers == set(run.day):
            return True
    return False


def _read(table: Table, day: dt.date | None) -> Times:
    dates = [column for column in table.headers if column.endswith("_date")]
    read = read_times(table, ["date", *dates, *TIMES], [day] if day else [])
    for column in dates:
        times = read[column.removesuffix("_date")]
        date = read.pop(column)["date"]
        times["date"] = times["date"].fillna(date)
        times["bare"] &= date.isna()
    return read


def _find_days(table: Table, day: dt.date | None) -> Table:
    """A list of bare clock times may have its dates, or its days of the week, in spare columns."""
    dated = table.passing(dates_like)
    weekly = table.passing(weekdays)
    # A 2 may be a count, and "Datum gedruckt" is another date.
    listed = [header for header in weekly if table.spare[header].str.len().max() > 1]
    alone = table.allowed("date", [header for header in dated if " " not in header])
    fitting = {"valid_from": dated, "valid_to": dated, "weekdays": listed, "date": alone}
    for column, headers in fitting.items():
        hinted = [header for header in table.hinting(column) if header in headers]
        table = table.adopting(column, hinted)
    if "date" in table:
        return table
    if "weekdays" not in table:
        _ask_of_spare_days(table, day, dated, weekly)
    is_weekly = any(column in table for column in ("weekdays", "valid_from", "valid_to"))
    return _flying_on(table, day) if day and is_weekly else table


def _ask_of_spare_days(
    table: Table, day: dt.date | None, dated: list[str], weekly: list[str]
) -> None:
    """Ask about the columns whose values could be dates or weekdays, whatever their headers."""
    week = [header for header in table.spare.columns if weekdays(header)]
    is_grid = len(week) > 4 and not any(header in table.settings.keep for header in week)
    # 123 under any header may be a count, SAT an airport and FR an airline.
    codes = table.passing(re.compile(r"[\d.]{1,6}|[A-Z]{1,3}").fullmatch)
    weekly = [header for header in weekly if header not in codes] + table.hinting("weekdays")
    for header in table.spare.columns:
        texts = set(table.spare[header].unique()) - {""}
        rows = table.spare[header] != ""
        if header in dated or header in table.like("six_digits"):
            if not day or (len(texts) > 1 and _any_near(texts, day)):
                cause = f"The times have no date, and {header} may hold it."
                table.ask(f"date:{header}", cause, rows, {"columns.date": header})
        elif day and _may_be_days_around(table, header, day):
            cause = f"The times have no date, and {header} may hold the day of the month."
            table.ask(f"date:{header}", cause, rows, {"columns.date": header})
        elif day and is_grid and weekdays(header) == {day.isoweekday()}:
            marks = "|".join(sorted(text for text in texts if not is_word(text, "no")))
            cause = f"{header} may say which flights operate that day."
            table.ask(f"weekdays:{header}", cause, rows, {f"keep.{header}": marks})
        elif header in weekly:
            cause = f"{header} may be the days of the week."
            table.ask(f"weekdays:{header}", cause, rows, {"columns.weekdays": header})


def _any_near(texts: Iterable[str], day: dt.date) -> bool:
    near = days_around([day])
    return any(dates_like(text, day) & near for text in texts)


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
    for column, rows in undated.items():
        if date.notna().any():
            table.refuse(rows, column, "has no date. Add one.")
        elif not day:
            table.refuse(rows, column, "has no date. Name the day.", *days_named(table))
    table.assume(f"The times have no date, and are taken to be on {day}.")
    accept = table.accepting("midnight")
    if len(late) and accept:
        read["std"].loc[late, "clock"] += DAY
        text = f"From row {late[0]} the list runs past midnight, into the next day."
        table.assume(f"{text} {options(accept)} keeps those rows on the same day.")
    return date.fillna(pd.Timestamp(str(day)))


def _past_midnight(std: pd.DataFrame) -> pd.Index:
    """The rows after midnight, if the list is in order of time and covers under 24 hours."""
    clocks = std["clock"][std["bare"]].dropna()
    wraps = clocks.diff() < -12 * HOUR
    falls_once = wraps.sum() == 1 and (clocks.diff() < -HOUR).sum() == 1
    if falls_once and len(clocks) > 2 and clocks.iloc[-1] < clocks.iloc[0]:
        return clocks.index[wraps.cummax()]
    return clocks.index[:0]


def _drop_placeholders(table: Table, read: Times, date: pd.Series) -> None:
    """Some systems write 00:00 for an estimate that they do not have."""
    for column, plan in PLAN_OF.items():
        times = read[column]
        zero = times["clock"] == 0 * HOUR
        if not zero.any():
            continue
        planned = on_day(read[plan], date)
        gap = (on_day(times, date, planned - _EARLY) - planned).where(zero)
        gap = gap.where(times["bare"] | (gap < 0 * HOUR))  # The next day's date is meant.
        if ((gap > _EARLY) | (gap < -2 * HOUR)).any() or (gap > 2 * HOUR).sum() > 1:
            empty = (gap > 2 * HOUR) | (gap < -HOUR)
            times.loc[empty, "clock"] = pd.NaT
            table.assume(f"{table.headers[column]} 00:00 is taken as empty, in {empty.sum()} rows.")
