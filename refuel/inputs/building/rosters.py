"""Who works on which days: grids with a column a day, columns of weekdays, and absences."""

import datetime as dt
import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import pandas as pd

from refuel.inputs.cells.cell import distinct
from refuel.inputs.cells.choices import dropped_from_fleet, mapping
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.dates import SERIAL_DAY, dates_like, days_around, read_dates
from refuel.inputs.meaning.headers import FLEET, hints
from refuel.inputs.meaning.words import WEEK, fold, is_flag, is_word, mentions, weekdays, words
from refuel.model.settings import BLANK

SPAN = re.compile(
    r"(?i)^(\d[\d:.h]*(?: ?[ap]m)?(?:-1(?= ))?)"  # 22:00-1 is the evening before.
    r" ?(?:[-–—~/]|to|bis|à|a|至) ?"
    r"(\d[\d:.h]*.{0,5})$"
)
"""Hours in one cell, such as 05:00-14:00."""
OFF = "off"


def is_off(text: str) -> bool:
    return is_word(text, "off") or is_word(text, "absent")


def read_grid(table: Table, days: Collection[dt.date]) -> tuple[Table, list[Table] | None]:
    """The table without its columns of days, and for each of them a table with its `shift`.

    A table with no such columns has None. `days` are those that have flights.
    """
    grid = _grid_columns(table, days)
    if not grid:
        return table, None
    cells = table.spare[list(grid)]
    table = replace(table, spare=table.spare.drop(columns=list(grid)))
    shifts = _grid_shifts(table, cells)
    usual = table.without("shift_start", "shift_end")
    tables = []
    for header, meant in grid.items():
        if meant:
            one_day = usual.having("shift", shifts[header], header)
            column = "date" if isinstance(meant, dt.date) else "weekdays"
            tables.append(one_day.having(column, pd.Series(str(meant), cells.index), header))
    return table, tables


def with_weekdays(table: Table) -> Table:
    """Read a column of the days that a row works, and one of the days that it does not."""
    named = mapping(table.settings.columns, FLEET)
    if "date" in table and "date" not in named and _all_weekdays(table["date"]):
        header = table.headers["date"]  # It is called "Day".
        table = table.having("weekdays", table["date"], header).without("date")
    for header in table.spare.columns:
        column = "days_off" if hints(header, "days_off") else "weekdays"
        texts = table.spare[header]
        names_days = any(_names_days(text) for text in texts.unique())
        if hints(header, column) and names_days and column not in {*table.headers, *named}:
            table = table.having(column, texts, header).translated(column)
    return table


def _all_weekdays(texts: "pd.Series[str]") -> bool:
    given = set(texts) - {""}
    return bool(given) and all(map(_names_days, given))


def _names_days(text: str) -> bool:
    """Whether a text is days of the week. A small number may be a count, or an hour."""
    return bool(weekdays(text)) and not re.fullmatch(r"\d\d?|0\d+|\d+00", text)


def _grid_columns(table: Table, days: Collection[dt.date]) -> dict[str, dt.date | str]:
    """The spare columns that are headed by days: a date, weekdays, or "" if no flight is near."""
    headers = list(table.spare.columns)
    grid = _days_of_month(headers, days)
    dates = {}
    for header in headers:
        if weekdays(header) and not re.search(r"\d", header):
            grid[header] = header
        elif header not in grid and dates_like(_date_in(header)):
            dates[header] = _date_in(header)
    if dates:
        texts = pd.Series(list(dates.values()), [0] * len(dates))  # These are in no row of cells.
        heading = replace(table, cells=texts.to_frame("date"), headers={"date": "The header"})
        read = read_dates(heading, {"date": texts}, days)
        grid |= {header: read[text] or "" for header, text in dates.items()}
    cells = {text for header in grid for text in table.spare[header]}
    holds_shifts = any(SPAN.match(text) or is_off(text) or is_flag(text) for text in cells)
    if len(grid) < 2 and not holds_shifts:
        return {}
    return {header: grid[header] for header in headers if header in grid}


def _date_in(header: str) -> str:
    """A header without the weekday that may lead its date, or a workbook's clock."""
    text = header.removesuffix(" 00:00")
    if SERIAL_DAY.fullmatch(text):
        return str(min(dates_like(text)))
    first, _, rest = text.partition(" ")
    return rest if weekdays(first) and not first.isdecimal() and dates_like(rest) else text


def _days_of_month(headers: list[str], days: Collection[dt.date]) -> dict[str, dt.date | str]:
    """Headers such as "Wed 14" or "14", if the flights leave no doubt of their month."""
    near = days_around(days)
    found: dict[str, dt.date | str] = {}
    for header in headers:
        parts = re.fullmatch(r"(\D*?) ?([0-2]?\d|3[01])\.? ?(\D*)", header)
        if not parts:
            continue
        name = parts[1] + parts[3]
        named = weekdays(name) if name else WEEK
        fitting = [day for day in near if day.day == int(parts[2]) and day.isoweekday() in named]
        if named and len(fitting) < 2:
            found[header] = fitting[0] if fitting else ""
    may_be_weekdays = all(re.fullmatch("[0-7]", header) for header in found)
    return {} if may_be_weekdays else found


def _grid_shifts(table: Table, cells: pd.DataFrame) -> pd.DataFrame:
    """Each cell of a grid as hours, a shift's name or `OFF`. A mark stands for the row's hours."""
    usual = _usual_hours(table)
    explained = {
        header: table.having("shift", cells[header], header).translated("shift")["shift"]
        for header in cells.columns
    }
    cells = pd.DataFrame(explained)
    working = {text for text in cells.to_numpy().flat if text and not is_off(text)}
    names = {text for text in working if not SPAN.match(text)}
    has_hours = (usual != "").any()
    # Among hours an X may mean "off", and among names an N may mean "night".
    are_marks = all(map(is_flag, names)) and (has_hours or names == working)
    is_empty_off = any(not (are_marks and is_word(text, "no")) for text in working)
    if (cells == "").any(axis=None):
        meaning = "a day off" if is_empty_off else "a day at work"
        table.assume(f"In the columns of days, an empty cell is taken as {meaning}.")

    def shift(text: str, usual: str) -> str:
        if not text:
            return OFF if is_empty_off else usual
        if are_marks and text in names:
            return usual if is_word(text, "yes") else OFF
        return text

    shifts = {header: list(map(shift, cells[header], usual)) for header in cells}
    return pd.DataFrame(shifts, cells.index)


def _usual_hours(table: Table) -> "pd.Series[str]":
    """The hours that a row of a grid gives beside its days, in one cell."""
    if "shift_start" not in table and "shift_end" not in table:
        return table["shift"]
    return (table["shift_start"] + " to " + table["shift_end"]).replace(" to ", "")


def read_off(table: Table) -> "pd.Series[bool]":
    """Which rows say that someone does not work, or are set aside by the setting `drop`."""
    off = dropped_from_fleet(table)
    for column in ("shift", "shift_start"):
        off |= distinct(table[column], is_off, bool)
    if "fueller" in table:
        is_not_their_name = table["vehicle"] != table["fueller"]
        off |= is_not_their_name & distinct(table["vehicle"], is_off, bool)
    return off


def read_weekdays(table: Table) -> pd.Series:
    """The days of the week on which each row begins, as a set with Monday as 1."""

    def days_in(column: str, empty: Collection[int]) -> pd.Series:
        for text in table[column].unique():
            if text and not weekdays(text):
                answer = {f"values.{column}.{text}": BLANK}
                cause = "names no days of the week, as Mon-Fri or 135 do."
                table.refuse(table[column] == text, column, cause, answer)
        return distinct(table[column], lambda text: frozenset(weekdays(text) or empty))

    return days_in("weekdays", WEEK) - days_in("days_off", ())


def ask_of_absences(table: Table, days: Collection[dt.date]) -> None:
    """An unread column may say on which days people work, who is sick or which truck is out."""
    present = table.only(~read_off(table))
    on_leave = _is_on_leave(present, days)
    for header in table.spare.columns:
        texts = present.spare[header]
        if "date" not in table:
            _ask_of_days(present, header)
        if hints(header, "absent") or is_word(header, "off"):
            absent = distinct(texts, partial(_affirms, header), bool)
            absent |= on_leave & (texts != "")
        else:
            absent = distinct(texts, partial(_tells_of_absence, days), bool)
        if hints(header, "available") or hints(header, "status"):
            absent |= distinct(texts, _denies, bool)
        cause = f"{header} is not read, and may say who or what is not at work."
        drop = table.dropping(f"fleet.{header}", texts[absent])
        table.ask(f"absent:{header}", cause, absent, drop)


def _ask_of_days(table: Table, header: str) -> None:
    texts = table.spare[header]
    worded = _all_weekdays(texts) and not texts.str.fullmatch(r"[\d.]{0,6}").all()
    has_days = any(weekdays(text) or dates_like(text) for text in texts.unique())
    if worded or is_word(header, "weekdays") or (hints(header, "weekdays") and has_days):
        cause = f"{header} is not read, and may be the days of work or the days off."
        answers = {"columns.fleet.weekdays": header}, {"columns.days_off": header}
        table.ask(f"weekdays:{header}", cause, texts != "", *answers)


def _affirms(header: str, text: str) -> bool:
    """Under "Sick" any entry but a no says so, and under "Last maintenance" only a yes."""
    if is_off(header):
        return bool(text) and not is_word(text, "no")
    return is_word(text, "yes")


def _tells_of_absence(days: Collection[dt.date], text: str) -> bool:
    """Whether a remark says so outright, or of one of these days, as "Wed off" does."""
    if is_word(text, "off") or mentions(text, "absent"):
        return True
    if not mentions(text, "off"):
        return False
    named = weekdays(words("off").sub("", fold(text)).strip(" :"))
    return any(day.isoweekday() in named for day in days)


def _is_on_leave(table: Table, days: Collection[dt.date]) -> "pd.Series[bool]":
    """The rows whose dates under headers such as "Leave from" and "Leave to" take in some day."""
    headers = [header for header in table.hinting("absent") if not hints(header, "last_or_next")]
    found = []
    for texts in table.spare[headers].to_numpy():
        dates = set().union(*map(dates_like, texts))
        found.append(bool(dates) and min(dates) <= max(days) and min(days) <= max(dates))
    return pd.Series(found, table.spare.index, bool)


def _denies(text: str) -> bool:
    """Whether a text says no. The word for a flight that is not cancelled does not."""
    return is_word(text, "no") and not is_word(text, "flies")
