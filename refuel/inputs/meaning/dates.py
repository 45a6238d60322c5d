"""Dates, in the spellings that people and spreadsheets give them."""

import calendar
import datetime as dt
import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

import pandas as pd

from refuel.inputs.asking.questions import ANY_DAYS, Answer, Shown, either
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.words import fold, numbered, words

Texts = Mapping[str, "pd.Series[str]"]  # by column
Dates = dict[str, dt.date | None]

DAY_ALONE = "\0"  # marks a day of the month, and is in no cell
SERIAL_DAY = re.compile(r"[34]\d{4}")  # as a spreadsheet counts them
SIX_DIGITS = re.compile(r"^(\d\d)(\d\d)(\d\d)$")
_MONTHS = numbered("months")
_ORDERS = {"dmy": r"\bdd?\W?mm", "mdy": r"\bmm?\W?dd"}  # and how a header would say so
_ANY_DAY = dt.date.fromisoformat(ANY_DAYS[0])
_IN_TEXT = re.compile(
    r"""
      (?<!\d) \d{8} (?=\d{4}|\D|$)                       # 20250514, perhaps with a clock after it
    | (?<!\d) \d{4} [\W_年] \d\d? [\W_月] \d\d? (?!\d)    # 2025-05-14
    | (?<!\d) \d\d? [\W_] \d\d? [\W_] \d{4} (?!\d)       # 14.5.2025
    | (?<!\d) \d\d? [\W_]{0,2} [^\W\d_]{3,9} [\W_]? \d{4}  # 14 May 2025
    | [^\W\d_]{3,9} [\W_] \d\d? ,? [\W_] \d{4}           # May 14, 2025
    """,
    re.VERBOSE,
)
_MIDNIGHT = re.compile(r"[ t]00:00[:0.+z]*$")
_SHORT_NUMBER = re.compile(r"[\d.,]{1,5}")


@lru_cache(maxsize=20_000)
def to_date(text: str, order: str, near: dt.date | None = None) -> dt.date | None:
    """The date, read in `order` unless its spelling leaves no doubt. None if it is no date.

    One that has no year is put within half a year of `near`.
    """
    if near and text.startswith(DAY_ALONE):
        nearby = (near + dt.timedelta(days) for days in sorted(range(-31, 32), key=abs))
        return next((date for date in nearby if text == f"{DAY_ALONE}{date.day:02d}"), None)
    if re.fullmatch(r"\d{8}", text):
        text = _with_hyphens(text)
    parts = re.findall(r"\d+|[^\W\d_]+", words("in_dates").sub(" ", fold(text)))
    if not all(part in _MONTHS or part.isdecimal() for part in parts):
        return None
    if len(parts) == 2 and near and not re.search(r":|\d{3}|^\d+ \d+$", text):
        month_first = order == "ymd" or re.search("[月월]", text)
        return _in_nearest_year(parts, "mdy" if month_first else order, near)
    if len(parts) != 3:
        return None
    if parts[0] in _MONTHS:
        order = "mdy"
    elif len(parts[0]) == 4 or re.search("[年년]", text):
        order = "ymd"
    elif parts[1] in _MONTHS and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    return _real_date(dict(zip(order, parts, strict=True)))


def _with_hyphens(digits: str) -> str:
    """Eight digits, which begin with their year if they can."""
    if 1950 <= int(digits[:4]) < 2200 and int(digits[4:6]) <= 12:
        return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    return f"{digits[:2]}-{digits[2:4]}-{digits[4:]}"


def _in_nearest_year(parts: list[str], order: str, near: dt.date) -> dt.date | None:
    years = (near.year - 1, near.year, near.year + 1)
    dates = [to_date(" ".join([*parts, str(year)]), order) for year in years]
    return min(filter(None, dates), key=lambda date: abs(date - near), default=None)


def _real_date(parts: Mapping[str, str]) -> dt.date | None:
    """The date with these texts for "y", "m" and "d", if the calendar has one."""
    year, month, day = (_MONTHS.get(parts[key]) or int(parts[key]) for key in "ymd")
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if 1950 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return dt.date(year, month, day)
    return None


@lru_cache(maxsize=20_000)
def dates_in(text: str, near: dt.date | None = _ANY_DAY) -> set[dt.date]:
    """The dates that a text could be, in any order."""
    dates = (to_date(text, order, near) for order in ("dmy", "mdy", "ymd"))
    return set(filter(None, dates))


def dates_like(text: str, *near: dt.date) -> set[dt.date]:
    """The dates that a spare cell could be. A number such as 6.05 is taken for none."""
    if SERIAL_DAY.fullmatch(text):
        return {dt.date(1899, 12, 30) + dt.timedelta(int(text))}
    if near:  # Only its day tells 190827 from an ID.
        text = SIX_DIGITS.sub(r"\1-\2-\3", text)
    if _SHORT_NUMBER.fullmatch(text):
        return set()
    return dates_in(_MIDNIGHT.sub("", text.lower()), *near)


def days_around(days: Iterable[dt.date]) -> set[dt.date]:
    """Some days, with the one before and the one after each."""
    return {day + dt.timedelta(shift) for day in days for shift in (-1, 0, 1)}


def days_named(table: Table) -> list[Answer]:
    """Answers for a list with no dates. Its name shows its day, if no title has another."""

    def days_in(text: str) -> set[dt.date]:
        return {day for found in _IN_TEXT.findall(text) for day in dates_in(found, None)}

    named = days_in(table.path.name)
    days = named.union(*map(days_in, table.titles.values()))
    if named and len(days) == 1:
        (day,) = days
        return [Shown(day=str(day))]
    return either("day", *sorted(days))


def read_dates(table: Table, written: Texts, known: Collection[dt.date]) -> Dates:
    """The date of each text in some columns, of a file that should be about the `known` days."""
    texts = {text for column in written.values() for text in column.unique()} - {""}
    whole = known or [date for text in texts for date in dates_in(text, None)]
    near = sorted(whole)[len(whole) // 2] if whole else None
    order: str = table.settings.date_order
    if order == "auto":
        both = {text: {way: to_date(text, way, near) for way in _ORDERS} for text in texts}
        unsettled = {text: ways for text, ways in both.items() if ways["dmy"] != ways["mdy"]}
        order = _order(table, written, unsettled, known) if unsettled else "dmy"
    dates = {text: to_date(text, order, near) for text in texts}
    if wrong := [text for text in texts if not dates[text]]:
        cause = f"is not a date in the order {order}, which date_order sets."
        answers = []
        if not dates_in(wrong[0], near):
            cause = "does not say which year or month. Name the day."
            answers = days_named(table)
        for column, cells in written.items():
            table.refuse(cells.isin(wrong), column, cause, *answers)
    return dates


def _order(
    table: Table, written: Texts, unsettled: dict[str, Dates], known: Iterable[dt.date]
) -> str:
    """The order of day and month: the only one that fits, or as a header says."""
    headers = " ".join(table.headers[column] for column in written).lower()
    near = days_around(known)
    possible = [order for order in _ORDERS if all(dates[order] for dates in unsettled.values())]
    headed = [order for order in _ORDERS if re.search(_ORDERS[order], headers)]
    timely = [
        order for order in _ORDERS if all(dates[order] in near for dates in unsettled.values())
    ]
    for fitting in (possible, headed, timely):
        if len(fitting) == 1:
            example = min(unsettled)
            table.assume(f"Dates are {fitting[0]}: {example} is {unsettled[example][fitting[0]]}.")
            return fitting[0]
    for column, cells in written.items():
        ambiguous = cells.isin(unsettled)
        if possible and ambiguous.any():
            ways = unsettled[cells[ambiguous].iloc[0]]
            cause = f"is ambiguous: {ways['dmy']:%d %B} or {ways['mdy']:%d %B}?"
            table.refuse(ambiguous, column, cause, *either("date_order", *possible))
    # Neither fits all. Take the commoner, so that the first row against it is refused.
    return max(_ORDERS, key=lambda order: sum(bool(dates[order]) for dates in unsettled.values()))
