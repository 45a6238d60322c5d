"""Times, in the spellings that people and spreadsheets give them."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import Any, Final, NamedTuple
from zoneinfo import available_timezones

import pandas as pd

from refuel.inputs.asking.questions import Answer, Shown, either
from refuel.inputs.cells.grids import Cell, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.dates import DAY_ALONE, SIX_DIGITS, dates_in, read_dates, to_date
from refuel.inputs.meaning.headers import ideas_in, plain
from refuel.inputs.meaning.words import KNOWN, fold, words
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
_AROUND_CLOCK = r"""
    (?P<before>.*?) \s* CLOCK \s* (?P<half>[ap]\b\.?)?
    \s* (?: \(? (?:utc|gmt) \s* (?P<east>[+-]\d\d?(?::?\d\d)?) \)?         # UTC+1 is no day later
          | (?: \(? (?P<zone>z|l|h|hrs|local|uhr|utc|(?!oct|sat)[a-z]{1,3}t) \b \)? )?
            \s* (?: \(? (?P<days>[+-][12]?) \s* (?:d|days?)? \)?           # +1
                  | (?P<offset>[+-]\d\d?(?::?\d\d)?) )? )
    (?P<after>(?:[\s,]+.{4,})?)
"""
_COLON, _DIGITS, _HOUR = (
    re.compile(_AROUND_CLOCK.replace("CLOCK", clock), re.VERBOSE)
    for clock in (
        r"(?<![\d:+])(?P<h>\d\d?)[:h时点時시]\ ?(?P<m>\d\d?)[分분]?(?::\d\d?(?:[.,]\d+)?|\d\d?秒)?",
        r"(?<![^\st])(?P<h>\d\d?)\.?(?P<m>\d\d)(?:\.?\d\d)?(?!,?\s+\d)",  # 0635 or 6.35
        r"(?<![^\s])(?P<h>\d\d?)(?P<m>)[时点時시]?(?=\s*(?:[a-z]{3})?$|\s\s)",  # the 6 of 6 pm
    )
)
_DAY_TIME = re.compile(
    r"(?P<day>0?[1-9]|[12]\d|3[01])/?(?P<h>[01]\d|2[0-3])(?P<m>[0-5]\d)(?P<utc>Z)?"
)
_DECIMAL = re.compile(r"(\d\d?)[.,](\d*[1-9]\d*)")
_HALF = re.compile(rf"(?:(?P<pm>{words('pm').pattern})|{words('am').pattern})\.?")
_NOT_A_TIME = "is not a time that can be read. Write it like 2019-08-07 06:35, or 06:35."
_NOT_A_DATE = "is not a date that can be read. Write it like 2019-08-07."


class Written(NamedTuple):
    """A cell taken apart. A `bare` clock says nothing of its day, and `east` is its UTC offset."""

    date: str = ""
    minutes: int | None = None
    bare: bool = False
    east: float | None = None


def parse_day(day: Any, order: str = "auto") -> dt.date:
    """A day as the user names it, on the command line or in Python."""
    refuse_blanks({"day": day})
    if isinstance(day, dt.date):
        return dt.date(day.year, day.month, day.day)
    text = re.sub(r"[ t]00:00[:0.]*$", "", str(day).strip().lower())
    orders = ("dmy", "mdy") if order == "auto" else (order,)
    dates = {date for each in orders if (date := to_date(text, each))}
    if len(dates) != 1:
        cause = "could have day and month either way round" if dates else "is not a date"
        raise InputError(f"The day {str(day)!r} {cause}. Write it like 2019-08-07.")
    return dates.pop()


def zones_named(table: Table, *possible: str) -> list[Answer]:
    """Answers for `timezone`: the zones that the file names for this end, else `possible` ones."""
    texts = {h: " ".join(table.spare[h].unique()[:1000]) for h in table.spare.columns}
    texts |= table.titles
    here = " ".join(texts[header] for header in table.allowed("timezone", texts))
    named = set(re.findall(r"\b(?!Etc/)[A-Z]\w+/[\w/-]+", here))
    zones = sorted(named and named & available_timezones())
    return [Shown(timezone=zones[0])] if len(zones) == 1 else either("timezone", *zones or possible)


def read_times(table: Table, columns: Sequence[str], known: Collection[dt.date] = ()) -> Times:
    """Read some columns together, as one date such as 25/11 settles the order of all.

    `known` are the days that the file should be about.
    """
    absent = pd.DataFrame(index=table.cells.index, columns=list(_PARTS)).astype(_PARTS)
    absent["bare"] = False
    read = {c: _as_we_spell(table, c) if c in table else absent.copy() for c in columns}
    left = {c: read[c]["date"].isna() & (table.cells[c] != "") for c in columns if c in table}
    rests = {column: table.only(rows) for column, rows in left.items() if rows.any()}
    cells = (rest.cells[c].unique() for c, rest in rests.items() if not c.endswith(_DATES))
    whole = {text for text in map(label, chain(*cells)) if text.isdecimal()} - {"0"}
    dated = (day for frame in read.values() for day in frame["date"].dropna().unique())
    known = {*known, *(day.date() for day in dated)}
    written = {}
    for column, rest in rests.items():
        style = "date" if column.endswith(_DATES) else _number_style(rest, column, whole, known)
        parts = rest.parse(column, partial(_split, style=style, table=table))
        written[column] = pd.DataFrame(list(parts), parts.index, list(Written._fields))
        if style != "date":  # A spreadsheet saves midnight as the bare date.
            has_date, lacking = written[column]["date"] != "", written[column]["minutes"].isna()
            alone = read[column]["date"].isna().all() and not (has_date & ~lacking).any()
            cause = "has no time of day. Add it, or name the column that has it."
            rest.refuse(lacking & bool(alone), column, cause)
            written[column].loc[lacking, "minutes"] = 0
    dates = read_dates(table, {c: frame["date"] for c, frame in written.items()}, known)
    for column, frame in written.items():
        spans = frame[["minutes", "east"]].astype(float) * MINUTE.to_timedelta64()
        date = frame["date"].map(dates).astype(STAMP)
        read[column].update(frame.assign(date=date, clock=spans["minutes"], east=spans["east"]))
    return read


def _as_we_spell(table: Table, column: str) -> pd.DataFrame:
    """The cells that are spelt as we do, which pandas reads far faster."""
    cells, header = table.cells[column], table.headers[column]
    spelling = "%Y-%m-%d" if column.endswith(_DATES) else "%Y-%m-%d %H:%M"
    stamps = pd.to_datetime(cells.astype(str), format=spelling, errors="coerce").astype(STAMP)
    date = stamps.dt.normalize().where(stamps.dt.year.between(1950, 2199))
    times = pd.DataFrame({"date": date, "clock": stamps - date, "bare": False})
    in_utc = map(plain, (table.settings.utc_columns or "").split(","))
    utc = "utc" in ideas_in(header) or {column, plain(header)} & {*in_utc}
    return times.assign(east=pd.Series(0 * HOUR, cells.index).where((cells != "") & bool(utc)))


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
    texts, stated = table[column], table.settings.clock_style
    found = list(filter(None, map(_DECIMAL.fullmatch, set(texts.tolist()))))
    decimals = {match[2] for match in found}
    if stated == "ddhhmm" or (stated == "auto" and _have_days(set(texts.tolist()), known)):
        table.assume(f"{table.headers[column]} is read as day, hour and minute. See clock_style.")
        return "ddhhmm"
    if stated != "auto":
        return "hours" if stated == "hours" else "dotted" if decimals else "digits"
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
    if len(found := list(filter(None, map(_DAY_TIME.fullmatch, texts)))) < len(texts):
        return False
    days = {int(match["day"]) for match in found}
    near = {(day + dt.timedelta(shift)).day for day in known for shift in (-1, 0, 1)}
    seconds = any(match["m"] != "00" for match in found)
    return days <= near or max(days) > 24 or len(texts) > len(days) * (1 if seconds else 4)


def _split(cell: Cell, style: str, table: Table) -> Written:
    # Most often a date and then a clock, each of which recurs far more than the two together.
    date, _, rest = label(cell).partition(" ")
    if rest and dates_in(date) and (parts := _clock(rest)) and not parts.date:
        return Written(date, parts.minutes, False, parts.east)
    text = re.sub(r"^([012]) days? (.*)", r"\2+\1", label(cell))  # as pandas writes a Timedelta
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        if not table.settings.timezone:
            cause = f"is a Unix time, which has no local clock. {NAME_THE_ZONE}"
            cause += " Give UTC only if local clocks were saved as Unix times, as pandas does."
            raise ValueError(cause, *zones_named(table))
        days, minutes = divmod(int(text[:10]) // 60, 1440)
        return Written(str(dt.date(1970, 1, 1) + dt.timedelta(days)), minutes, east=0)
    if style == "ddhhmm" and (found := _DAY_TIME.fullmatch(text)):
        minutes, east = 60 * int(found["h"]) + int(found["m"]), 0 if found["utc"] else None
        return Written(DAY_ALONE + found["day"].zfill(2), minutes, east=east)
    if re.fullmatch(r"\d{12}(\d\d)?", text):
        text = f"{text[:8]} {text[8:12]}"
    elif re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        if style == "hours" and number < 48:
            return Written("", round(number * 60), number < 24)
        days, minutes = divmod(int(number * 1440 + 0.1), 1440)  # 0.2743 is a rounded 06:35
        if 18_264 <= number < 100_000:  # a spreadsheet's serial day, from 1950 on
            start = dt.date(1904, 1, 1) if table.grid.from_1904 else dt.date(1899, 12, 30)
            return Written(str(start + dt.timedelta(days)), minutes)
        if style == "days" and number < 3:
            return Written("", days * 1440 + minutes, not days)
        if style == "dotted" and number < 48:
            text = f"{number:.2f}"
        elif number.is_integer():
            text = f"{number:04.0f}"
    if style == "date" and SIX_DIGITS.fullmatch(text):
        if table.settings.date_order == "auto":
            raise ValueError("may be in any order.", *either("date_order", "ymd", "dmy", "mdy"))
        text = SIX_DIGITS.sub(r"\1-\2-\3", text)
    if dates_in(text) if style == "date" else ":" not in text and dates_in(text, None):
        return Written(text)
    if (parts := _clock(text)) and (parts.date or style != "date"):
        return parts
    raise ValueError(_NOT_A_DATE if style == "date" else _NOT_A_TIME)


@lru_cache(maxsize=20_000)
def _clock(text: str) -> Written | None:
    """Text with a clock in it, taken apart. None if that is no real time."""
    text = fold(text[:80]).replace("−", "-").removesuffix("+0")
    said, text = _HALF.search(text), _HALF.sub("  ", text).strip()
    patterns = (_COLON, _HOUR, _DIGITS) if said else (_COLON, _DIGITS)
    found = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
    if not found:
        return None
    date = re.sub(r"(?<=\d)t$", "", f"{found['before']} {found['after']}".strip(" ,"))
    if re.search("1899|1900", date):  # how some exporters write a time with no date
        date = ""
    hour, minute = int(found["h"]), int(found["m"] or 0)
    half = ("p" if said["pm"] else "a") if said else (found["half"] or "")[:1]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    last_hour = 11 if half == "a" else 24 if half else 47
    if hour > last_hour or minute > 59 or (date and not dates_in(date)):
        return None
    days = int(found["days"].ljust(2, "1")) if found["days"] else 0
    east = 60 * KNOWN["zones"][found["zone"]] if found["zone"] in KNOWN["zones"] else None
    if offset := re.fullmatch(r"(.)(\d\d?):?(\d\d)?", found["east"] or found["offset"] or ""):
        east = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return Written(date, days * 1440 + hour * 60 + minute, not (date or days or hour >= 24), east)
