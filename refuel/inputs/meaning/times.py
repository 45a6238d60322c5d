"""Times, in the spellings that people and spreadsheets give them."""

import datetime as dt
import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, Final
from zoneinfo import available_timezones

import pandas as pd

from refuel.inputs.asking.questions import Answer, Shown, either
from refuel.inputs.cells.cell import Cell, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.clocks import Written, read_clock
from refuel.inputs.meaning.dates import (
    DAY_ALONE,
    SIX_DIGITS,
    dates_in,
    days_around,
    read_dates,
    to_date,
)
from refuel.inputs.meaning.headers import ideas_in, plain
from refuel.model.errors import InputError
from refuel.model.settings import refuse_blanks

MINUTE = pd.Timedelta(minutes=1)
HOUR = 60 * MINUTE
DAY = 24 * HOUR
STAMP: Final = "datetime64[us]"
NAME_THE_ZONE = "Name the airport's time zone, such as Europe/Paris."

Times = dict[str, pd.DataFrame]
"""For each column, its cells' `date`, `clock` from midnight, `bare` and `east`, where given."""

_PARTS = {"date": STAMP, "clock": "timedelta64[us]", "east": "timedelta64[us]"}
_DATES = ("date", "valid_from", "valid_to")  # how the columns end that need no clock
_DAY_TIME = re.compile(
    r"(?P<day>0?[1-9]|[12]\d|3[01])/?(?P<h>[01]\d|2[0-3])(?P<m>[0-5]\d)(?P<utc>Z)?"
)
_DECIMAL = re.compile(r"(\d\d?)[.,](\d*[1-9]\d*)")
_NOT_A_TIME = "is not a time that can be read. Write it like 2019-08-07 06:35, or 06:35."
_NOT_A_DATE = "is not a date that can be read. Write it like 2019-08-07."


def parse_day(day: Any, order: str = "auto") -> dt.date:
    """A day as the user names it, on the command line or in Python."""
    refuse_blanks({"day": day})
    if isinstance(day, dt.date):
        return dt.date(day.year, day.month, day.day)
    text = re.sub(r"[ t]00:00[:0.]*$", "", str(day).strip().lower())
    orders = ("dmy", "mdy") if order == "auto" else (order,)
    dates = set(filter(None, (to_date(text, each) for each in orders)))
    if len(dates) != 1:
        cause = "could have day and month either way round" if dates else "is not a date"
        raise InputError(f"The day {str(day)!r} {cause}. Write it like 2019-08-07.")
    return dates.pop()


def zones_named(table: Table, *possible: str) -> list[Answer]:
    """Answers for `timezone`: the zones that the file names for this end, else `possible` ones."""
    texts = {
        header: " ".join(table.spare[header].unique()[:1000]) for header in table.spare.columns
    }
    texts |= table.titles
    here = " ".join(texts[header] for header in table.allowed("timezone", texts))
    named = set(re.findall(r"\b(?!Etc/)[A-Z]\w+/[\w/-]+", here))
    zones = sorted(named & available_timezones()) if named else []  # That list is slow to make.
    if len(zones) == 1:
        return [Shown(timezone=zones[0])]
    return either("timezone", *(zones or possible))


def read_times(table: Table, columns: Sequence[str], known: Collection[dt.date] = ()) -> Times:
    """Read some columns together, as one date such as 25/11 settles the order of all.

    `known` are the days that the file should be about.
    """
    absent = pd.DataFrame(index=table.cells.index, columns=list(_PARTS)).astype(_PARTS)
    absent["bare"] = False
    read = {}
    unread = {}  # by column, the rows that are not spelt as we do
    for column in columns:
        if column not in table:
            read[column] = absent.copy()
            continue
        read[column] = _as_we_spell(table, column)
        left = read[column]["date"].isna() & (table.cells[column] != "")
        if left.any():
            unread[column] = table.only(left)

    known = set(known)
    for times in read.values():
        known |= {day.date() for day in times["date"].dropna().unique()}
    whole = _whole_numbers(unread)
    written = {}
    for column, rest in unread.items():
        if column.endswith(_DATES):
            written[column] = _taken_apart(rest, column, "date")
        else:
            parts = _taken_apart(rest, column, _number_style(rest, column, whole, known))
            written[column] = _with_midnights(rest, column, parts, read[column])

    dates = read_dates(table, {column: written[column]["date"] for column in written}, known)
    for column, frame in written.items():
        spans = frame[["minutes", "east"]].astype(float) * MINUTE.to_timedelta64()
        date = frame["date"].map(dates).astype(STAMP)
        read[column].update(frame.assign(date=date, clock=spans["minutes"], east=spans["east"]))
    return read


def _whole_numbers(unread: Mapping[str, Table]) -> set[str]:
    """The whole numbers in the columns of clocks, apart from 0."""
    texts: set[str] = set()
    for column, table in unread.items():
        if not column.endswith(_DATES):
            texts.update(map(label, table.cells[column].unique()))
    return set(filter(str.isdecimal, texts)) - {"0"}


def _taken_apart(table: Table, column: str, style: str) -> pd.DataFrame:
    """A row of `Written` for each cell."""
    parts = table.parse(column, partial(_split, style=style, table=table))
    return pd.DataFrame(list(parts), parts.index, list(Written._fields))


def _with_midnights(
    table: Table, column: str, parts: pd.DataFrame, clean_times: pd.DataFrame
) -> pd.DataFrame:
    """A spreadsheet saves midnight as the bare date, which is believed among other dated times."""
    lacking = parts["minutes"].isna()
    dated_times = (parts["date"] != "") & ~lacking
    if clean_times["date"].isna().all() and not dated_times.any():
        cause = "has no time of day. Add it, or name the column that has it."
        table.refuse(lacking, column, cause)
    parts.loc[lacking, "minutes"] = 0
    return parts


def _as_we_spell(table: Table, column: str) -> pd.DataFrame:
    """The cells that are spelt as we do, which pandas reads far faster."""
    cells = table.cells[column]
    header = table.headers[column]
    spelling = "%Y-%m-%d" if column.endswith(_DATES) else "%Y-%m-%d %H:%M"
    stamps = pd.to_datetime(cells.astype(str), format=spelling, errors="coerce").astype(STAMP)
    date = stamps.dt.normalize().where(stamps.dt.year.between(1950, 2199))
    times = pd.DataFrame({"date": date, "clock": stamps - date, "bare": False})
    in_utc = set(map(plain, (table.settings.utc_columns or "").split(",")))
    is_utc = "utc" in ideas_in(header) or column in in_utc or plain(header) in in_utc
    return times.assign(east=pd.Series(0 * HOUR, cells.index).where((cells != "") & is_utc))


def on_day(times: pd.DataFrame, day: Any, not_before: Any = None) -> pd.Series:
    """Full times, with `day` for those without a date.

    A bare clock time goes to the 24 hours from `not_before`, so 00:10 can follow 23:50.
    """
    stamps = times["date"].fillna(day) + times["clock"]
    if not_before is not None and times["bare"].any():
        rolled = not_before + (stamps - not_before) % DAY
        stamps = stamps.mask(times["bare"] & rolled.notna(), rolled)
    return stamps.astype(STAMP)


def _number_style(
    table: Table, column: str, whole: Collection[str], known: Collection[dt.date]
) -> str:
    """Whether a column's small numbers are "digits" (635), "dotted" (6.35), "hours" or "days".

    Larger ones may be "ddhhmm". `whole` are the whole numbers in all the columns of clocks.
    """
    texts = table[column]
    stated = table.settings.clock_style
    found = list(filter(None, map(_DECIMAL.fullmatch, set(texts.tolist()))))
    decimals = {match[2] for match in found}
    if stated == "ddhhmm" or (stated == "auto" and _have_days(set(texts.tolist()), known)):
        table.assume(f"{table.headers[column]} is read as day, hour and minute. See clock_style.")
        return "ddhhmm"
    if stated == "hours":
        return "hours"
    if stated == "hhmm":
        return "dotted" if decimals else "digits"
    if not decimals:  # 8 and 14 are minutes after midnight only in the company of 635.
        hours = whole and all(len(text) < 3 and int(text) <= 24 for text in whole)
        return "hours" if hours and texts.nunique() > 1 else "digits"
    if all(int(match[1]) <= 1 for match in found):
        return "days"
    if any(len(part) > 2 or part >= "6" for part in decimals):
        return "hours"
    if decimals <= {"5", "25"}:
        cause = "could be decimal hours: is 8.5 08:30, or 08:50?"
        answers = either("clock_style", "hours", "hhmm")
        table.refuse(texts.str.contains(r"[.,]5$"), column, cause, *answers)
    return "dotted"


def _have_days(texts: Collection[str], known: Collection[dt.date]) -> bool:
    """Whether 140800 is 08:00 on the 14th. As 14:08:00, its like would spread over the hours."""
    found = list(filter(None, map(_DAY_TIME.fullmatch, texts)))
    if len(found) < len(texts):
        return False
    days = {int(match["day"]) for match in found}
    near = {day.day for day in days_around(known)}
    has_seconds = any(match["m"] != "00" for match in found)
    most_in_an_hour = 1 if has_seconds else 4
    return days <= near or max(days) > 24 or len(texts) > len(days) * most_in_an_hour


def _split(cell: Cell, style: str, table: Table) -> Written:
    """A cell taken apart. A ValueError says why it cannot be."""
    # Most often a date and then a clock, each of which recurs far more than the two together.
    date, _, rest = label(cell).partition(" ")
    clock = read_clock(rest) if rest and dates_in(date) else None
    if clock and not clock.date:
        return Written(date, clock.minutes, False, clock.east)

    text = re.sub(r"^([012]) days? (.*)", r"\2+\1", label(cell))  # as pandas writes a Timedelta
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        return _from_unix(text, table)
    day_time = _DAY_TIME.fullmatch(text) if style == "ddhhmm" else None
    if day_time:
        minutes = 60 * int(day_time["h"]) + int(day_time["m"])
        east = 0 if day_time["utc"] else None
        return Written(DAY_ALONE + day_time["day"].zfill(2), minutes, east=east)
    if re.fullmatch(r"\d{12}(\d\d)?", text):
        text = f"{text[:8]} {text[8:12]}"
    elif re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        if counted := _from_count(number, style, table):
            return counted
        if style == "dotted" and number < 48:
            text = f"{number:.2f}"
        elif number.is_integer():
            text = f"{number:04.0f}"
    return _as_date(text, table) if style == "date" else _as_time(text)


def _from_unix(text: str, table: Table) -> Written:
    if not table.settings.timezone:
        cause = f"is a Unix time, which has no local clock. {NAME_THE_ZONE}"
        cause += " Give UTC only if local clocks were saved as Unix times, as pandas does."
        raise ValueError(cause, *zones_named(table))
    days, minutes = divmod(int(text[:10]) // 60, 1440)
    return Written(str(dt.date(1970, 1, 1) + dt.timedelta(days)), minutes, east=0)


def _from_count(number: float, style: str, table: Table) -> Written | None:
    """A number of hours or of days. None if its digits are those of a clock."""
    if style == "hours" and number < 48:
        return Written("", round(number * 60), bare=number < 24)
    days, minutes = divmod(int(number * 1440 + 0.1), 1440)  # 0.2743 is a rounded 06:35
    if 18_264 <= number < 100_000:  # a spreadsheet's serial day, from 1950 on
        start = dt.date(1904, 1, 1) if table.grid.from_1904 else dt.date(1899, 12, 30)
        return Written(str(start + dt.timedelta(days)), minutes)
    if style == "days" and number < 3:
        return Written("", days * 1440 + minutes, bare=days == 0)
    return None


def _as_date(text: str, table: Table) -> Written:
    if SIX_DIGITS.fullmatch(text):
        if table.settings.date_order == "auto":
            raise ValueError("may be in any order.", *either("date_order", "ymd", "dmy", "mdy"))
        text = SIX_DIGITS.sub(r"\1-\2-\3", text)
    if dates_in(text):
        return Written(text)
    clock = read_clock(text)
    if clock and clock.date:
        return clock
    raise ValueError(_NOT_A_DATE)


def _as_time(text: str) -> Written:
    if ":" not in text and dates_in(text, None):
        return Written(text)
    if clock := read_clock(text):
        return clock
    raise ValueError(_NOT_A_TIME)
