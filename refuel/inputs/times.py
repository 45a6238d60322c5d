"""Dates and times, in the spellings that people and spreadsheets give them."""

import calendar
import datetime as dt
import re
from collections.abc import Collection, Sequence
from functools import lru_cache, partial
from typing import Any, Final

import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Cell
from refuel.inputs.table import Table, clean, label

DAY = pd.Timedelta(days=1)
STAMP: Final = "datetime64[us]"

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: at for at, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b")
_AROUND_CLOCK = r"""
    (?P<before>.*?) (?P<half>[上下]午)? \s* CLOCK
    \s* (?: (?P<meridiem>[ap]) (?:\.?m)? \b \.? )?
    \s* (?: \(? (?:utc|gmt) \s* [+-]\d\d?(?::?\d\d)? \)?                   # UTC+1 is no day later
          | (?: (?:z|l|h|hrs|local|uhr|utc|(?!oct|sat)[a-z]{1,3}t) \b )?   # a zone's name
            \s* (?: \(? (?P<days>[+-][12]?) \s* (?:d|days?)? \)?           # +1
                  | [+-]\d\d?(?::?\d\d)? )? )                              # or a bare offset
    (?P<after>(?:[\s,]+.{4,})?)
"""
_CLOCKS = [
    re.compile(_AROUND_CLOCK.replace("CLOCK", clock), re.VERBOSE)
    for clock in (
        r"(?<![\d:+])(?P<h>\d\d?)[:h时点](?P<m>\d\d?)分?(?::\d\d?(?:[.,]\d+)?|\d\d?秒)?",  # 8:5
        r"(?<![\d:.])(?P<h>\d\d?)(?P<m>)(?=\s*[ap]\.?m)",  # 6 pm
        r"(?<![^\st])(?P<h>\d\d?)\.?(?P<m>\d\d)(?:\.?\d\d)?(?!,?\s+\d)",  # 0635 or 6.35
    )
]
_NOT_A_TIME = "is not a time that can be read. Write it like 2019-08-07 06:35, or 06:35."
_NOT_A_DATE = "is not a date that can be read. Write it like 2019-08-07."


def parse_day(day: Any, order: str = "auto") -> dt.date:
    """A day as the user names it, on the command line or in Python."""
    if isinstance(day, dt.date):
        return dt.date(day.year, day.month, day.day)
    text = re.sub(r"[ t]00:00[:0.]*$", "", str(day).strip().lower())
    orders = ("dmy", "mdy") if order == "auto" else (order,)
    dates = {date for each in orders if (date := _date(text, each))}
    if len(dates) != 1:
        cause = "could have day and month either way round" if dates else "is not a date"
        raise InputError(f"The day {str(day)!r} {cause}. Write it like 2019-08-07.")
    return dates.pop()


def read_times(
    table: Table, columns: Sequence[str], known: Collection[dt.date] = ()
) -> dict[str, pd.DataFrame]:
    """For each column, its cells' `date` and `clock` (time from midnight), NaT where not given.

    A column whose name ends in "date" needs no clock. `bare` marks a clock that says nothing of
    its day. The columns are read together, as one date such as 25/11 settles the order of all.
    `known` are the days that the file can be expected to be about.
    """
    read, written = {}, {}
    for column in columns:
        cells = table.cells[column] if column in table else pd.Series("", table.cells.index, object)
        dated = column.endswith("date")
        spelling = "%Y-%m-%d" if dated else "%Y-%m-%d %H:%M"
        stamps = pd.to_datetime(cells.astype(str), format=spelling, errors="coerce").astype(STAMP)
        stamps = stamps.where(stamps.dt.year.between(1950, 2199))
        date = stamps.dt.normalize()
        read[column] = pd.DataFrame({"date": date, "clock": stamps - date, "bare": False})
        rest = table.only(stamps.isna() & (cells != ""))  # the clean spelling is done by now
        if len(rest.cells):
            style = _number_style(rest.cells[column].unique())
            parts = rest.parse(column, partial(_split, dated=dated, style=style))
            written[column] = pd.DataFrame(list(parts), parts.index, ["text", "minutes", "bare"])
    if written:
        sure = {d.date() for frame in read.values() for d in frame["date"].dropna().unique()}
        order = _order(table, written, {*known, *sure})
    for column, parts_of in written.items():
        dates = {text: _date(text, order) for text in parts_of["text"].unique()}
        wrong = parts_of["text"].isin([text for text in dates if text and not dates[text]])
        table.refuse(wrong, column, f"is not a date in the order {order}, which date_order sets.")
        stamp = {text: pd.Timestamp(date or "NaT") for text, date in dates.items()}
        rows, frame = parts_of.index, read[column]
        frame.loc[rows, "date"] = parts_of["text"].map(stamp).astype(STAMP)
        frame.loc[rows, "clock"] = pd.to_timedelta(parts_of["minutes"].astype(float), unit="min")
        frame.loc[rows, "bare"] = parts_of["bare"]
    return read


def on_day(times: pd.DataFrame, day: Any, not_before: Any = None) -> pd.Series:
    """Full times, with `day` for those without a date.

    A bare clock time goes to the 24 hours from `not_before`, so 00:10 can follow 23:50.
    """
    stamps = times["date"].fillna(day) + times["clock"]
    if not_before is not None:
        rolled = not_before + (stamps - not_before) % DAY
        stamps = stamps.mask(times["bare"] & rolled.notna(), rolled)
    return stamps.astype(STAMP)


def _number_style(cells: Collection[Cell]) -> str:
    """Whether a column's small decimals are clocks (6.35) or fractions of a day (0.274)."""
    texts = (str(clean(cell)) for cell in cells if ":" not in str(cell))
    found = (re.fullmatch(r"(\d\d?)[.,](\d*[1-9]\d*)", text) for text in texts)
    decimals = [(int(match[1]), match[2]) for match in found if match]
    if any(whole > 1 for whole, _ in decimals) and all(len(part) < 3 for _, part in decimals):
        return "dotted"
    return "fraction" if decimals else "digits"


def _split(cell: Cell, dated: bool, style: str) -> tuple[str, int | None, bool]:
    """A cell's date as written, its minutes from midnight, and whether it is a bare clock."""
    text = label(cell).lower().replace("−", "-")
    if not text:
        return "", None, False
    # Most often a date and then a clock, each of which recurs far more than the two together.
    date, _, rest = text.partition(" ")
    if rest and _is_date(date) and (parts := _clock(rest)) and not parts[0]:
        return date, parts[1], False
    if re.fullmatch(r"\d{12}(\d\d)?", text):
        text = f"{text[:8]} {text[8:12]}"
    elif re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        days, minutes = divmod(int(number * 1440 + 0.1), 1440)  # 0.2743 is a rounded 06:35
        if 18_264 <= number < 100_000:  # a spreadsheet's serial day, from 1950 on
            return str(dt.date(1899, 12, 30) + dt.timedelta(days)), minutes, False
        if style == "fraction" and number < 3 and not dated:
            return "", days * 1440 + minutes, not days
        if style == "dotted" and number < 25:
            text = f"{number:.2f}"
        elif number.is_integer():
            text = f"{number:04.0f}"
    if (dated or ":" not in text) and _is_date(text):
        if not dated:
            raise ValueError("has no time of day. Add it, or name the column that has it.")
        return text, None, False
    if (parts := _clock(text)) and (parts[0] or not dated):
        return parts
    raise ValueError(_NOT_A_DATE if dated else _NOT_A_TIME)


@lru_cache(maxsize=20_000)
def _clock(text: str) -> tuple[str, int, bool] | None:
    """What `_split` returns, for text with a clock in it. None if that is no real time."""
    found = next(filter(None, (pattern.fullmatch(text[:80]) for pattern in _CLOCKS)), None)
    if not found:
        return None
    date = re.sub(r"(?<=\d)t$", "", f"{found['before']} {found['after']}".strip(" ,"))
    if re.search("1899|1900", date):  # how some exporters write a time with no date
        date = ""
    hour, minute = int(found["h"]), int(found["m"] or 0)
    half = found["half"] or found["meridiem"]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in ("p", "下午"))
    if hour > (11 if half in ("a", "上午") else 24) or minute > 59 or (date and not _is_date(date)):
        return None
    days = int(found["days"].ljust(2, "1")) if found["days"] else 0
    return date, days * 1440 + hour * 60 + minute, not (date or days or hour == 24)


@lru_cache(maxsize=20_000)
def _is_date(text: str) -> bool:
    return any(_date(text, order) for order in ("dmy", "mdy", "ymd"))


@lru_cache(maxsize=20_000)
def _date(text: str, order: str) -> dt.date | None:
    """The date, read in `order` unless its spelling leaves no doubt. None if it is no date."""
    if re.fullmatch(r"\d{8}", text):
        cuts = (4, 6) if 1950 <= int(text[:4]) < 2200 and int(text[4:6]) <= 12 else (2, 4)
        text = f"{text[: cuts[0]]}-{text[cuts[0] : cuts[1]]}-{text[cuts[1] :]}"
    parts = re.findall(r"\d+|[a-z]+", _FILLER.sub("", text))
    if len(parts) != 3 or not all(part in _MONTHS or part.isdigit() for part in parts):
        return None
    if parts[0] in _MONTHS:
        order = "mdy"
    elif len(parts[0]) == 4 or "年" in text:
        order = "ymd"
    elif parts[1] in _MONTHS and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (_MONTHS.get(p) or int(p) for p in (parts[order.index(c)] for c in "ymd"))
    if len(parts[order.index("y")]) == 2:
        year += 2000 if year < 70 else 1900
    if 1950 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return dt.date(year, month, day)
    return None


def _order(table: Table, written: dict[str, pd.DataFrame], known: set[dt.date]) -> str:
    """The order of day and month: as set, as a header says, or the only one that fits."""
    if table.settings.date_order != "auto":
        return table.settings.date_order
    texts = {text for parts in written.values() for text in parts["text"].unique()}
    open_ = {text for text in texts if _date(text, "dmy") != _date(text, "mdy")}
    if not open_:
        return "dmy"
    headers = " ".join(table.headers[column] for column in written).lower()
    near = {day + dt.timedelta(shift) for day in known for shift in (-1, 0, 1)}
    orders = {"dmy": r"\bdd?\W?mm", "mdy": r"\bmm?\W?dd"}
    for fitting in (
        [order for order in orders if all(_date(text, order) for text in open_)],
        [order for order in orders if re.search(orders[order], headers)],
        [order for order in orders if all(_date(text, order) in near for text in open_)],
    ):
        if len(fitting) == 1:
            example = min(open_)
            table.assume(f"Dates are {fitting[0]}: {example} is {_date(example, fitting[0])}.")
            return fitting[0]
    if not any(all(_date(text, order) for text in open_) for order in orders):
        # Both orders occur. Take the commoner, so that the first row against it is refused.
        return max(orders, key=lambda order: sum(bool(_date(text, order)) for text in open_))
    column, parts = next((c, p) for c, p in written.items() if p["text"].isin(open_).any())
    row, text = next(iter(parts["text"][parts["text"].isin(open_)].items()))
    raise table.error(
        row,
        f"{table.headers[column]} {text!r} is ambiguous: {_date(text, 'dmy'):%d %B} or "
        f"{_date(text, 'mdy'):%d %B}? Use --set date_order=dmy if the day comes first, or "
        "--set date_order=mdy if the month does.",
    )
