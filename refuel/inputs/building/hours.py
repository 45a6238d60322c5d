"""The hours in a row of the fleet: its shift and its break."""

import re

import pandas as pd

from refuel.inputs.building.flights import FlightList
from refuel.inputs.building.half_days import ask_of_half_days
from refuel.inputs.building.rosters import SPAN, is_off
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import ideas_in
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, on_day, read_times
from refuel.inputs.meaning.values import read_numbers
from refuel.inputs.meaning.zones import convert, offsets_on

_TIMES = ["shift_start", "shift_end", "break_start", "break_end"]
_A_ROW_EACH = "Give each part of a shift a row, with one break at most: a gap is a break too."
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?")
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-4])([.h]?[0-5]\d)?")
_WHOLE_HOUR = r"(?i)^([01]?\d|2[0-4]) ?(?:h|uhr|点|時|시)?$"
_OTHER_NUMBER = r"\d{3,4}|[01][.,]\d+"
_HOURS_AND_MINUTES = re.compile(r"(?i)(\d\d?) ?(?::(?=\d)|h) ?([0-5]\d)?(?::00| ?min)?")
_LENGTH_OF_A_BREAK = re.compile(r"(?i)0?[01](:\d\d|h(\d\d)?)(:00)?|[1-9][05]|\d+ ?min")


def find_hours(table: Table, is_grid: bool) -> Table:
    """Read the spare columns that can only be a shift's hours, a break's, or a break's length."""
    hours_or_off = table.passing(lambda text: _is_long_span(text) or is_off(text))
    spans = [header for header in hours_or_off if table.spare[header].map(_is_long_span).any()]
    breaks = [header for header in table.spare.columns if ideas_in(header) == {"break"}]
    lengths = table.passing(_LENGTH_OF_A_BREAK.fullmatch)
    table = table.adopting("break_min", [header for header in breaks if header in lengths])
    table = table.adopting("break", [header for header in spans if "break" in ideas_in(header)])
    unread_spans = [header for header in spans if header in table.spare]
    has_hours = is_grid or "shift_start" in table or "shift_end" in table
    if len(unread_spans) == 1 and not has_hours:
        return table.adopting("shift", unread_spans)
    return table


def _is_long_span(text: str) -> bool:
    """Whether a text is hours, under whatever header. 7-3 might be anything."""
    return bool(SPAN.match(text)) and len(text) > 8


def ask_of_spare_times(table: Table, is_grid: bool) -> None:
    """Unread times may be the shift's own, a second break, or the second part of a shift."""
    lacking = [column for column in ("shift_start", "shift_end") if column not in table]
    clocks = []
    if lacking and not is_grid:
        clocks = table.passing(_CLOCK.fullmatch)
        bare = table.passing(_BARE_CLOCK.fullmatch)
        if len(lacking) == 2 and len(bare) > 1:  # One such column alone may hold any number.
            clocks += bare
    for header in dict.fromkeys([*clocks, *table.hinting("hours_of_work")]):
        cause = f"{header} holds times, and is not read. {_A_ROW_EACH}"
        if header in clocks:
            answers = [{f"columns.{column}": header} for column in lacking]
            table.ask(f"shifts:{header}", cause, table.spare[header] != "", *answers)
        else:
            table.ask(f"shifts:{header}", cause, table.spare[header].str.contains(r"\d:\d\d"))
    if lacking and (is_grid or "shift" not in table):
        _ask_of_spare_spans(table)


def _ask_of_spare_spans(table: Table) -> None:
    """Unread hours may be a grid's, under a header that is not known for a day."""
    for header in table.spare.columns:
        texts = table.spare[header]
        is_span = texts.str.match(SPAN) & ~texts.str.match(r"\d+([-/])\d+\1\d")  # and no date
        cause = f"{header} is not read, and may hold hours. If they are one day's, head the "
        cause += "column with its weekday or its date."
        table.ask(f"shifts:{header}", cause, is_span, {"columns.shift": header})


def read_hours(table: Table, listed: FlightList) -> pd.DataFrame:
    """Each row's `date`, NaT for every day, its `break_min`, and its times from that midnight.

    These are the shift's `start` and `end`, and the break's `pause` and `resume`.
    """
    written = _split(_split(table, "shift"), "break")
    table = _with_whole_hours(written)
    read = read_times(table, ["date", *_TIMES], listed.days)
    date = pd.DataFrame({column: read[column]["date"] for column in read}).bfill(axis=1)["date"]
    midnight = date.fillna(pd.Timestamp(listed.days[0]))
    convert(table, read, offsets_on(midnight, listed.offsets, table.settings))

    start = on_day(read["shift_start"], midnight)
    end = on_day(read["shift_end"], midnight, start + MINUTE)
    ask_of_half_days(written, start, end)
    pause = on_day(read["break_start"], midnight, start)
    resume = on_day(read["break_end"], midnight, pause + MINUTE)
    break_min = _read_break_min(table)
    resume = resume.fillna(pause + pd.to_timedelta(break_min.where(break_min > 0), "min"))

    times = pd.DataFrame({"start": start, "end": end, "pause": pause, "resume": resume})
    hours = times.sub(midnight, axis=0).assign(date=date, break_min=break_min)
    _check_shifts(table, hours)
    _check_breaks(table, hours)
    return hours


def _split(table: Table, column: str) -> Table:
    """Give a shift or a break that is written in one cell, as 05:00-14:00, a start and an end."""
    if column not in table or f"{column}_start" in table or f"{column}_end" in table:
        return table
    texts = table[column]
    header = table.headers[column]
    ends = texts.str.extract(SPAN).fillna("")
    table.refuse(texts.str.count(r"\d:\d\d") > 2, column, f"has several parts. {_A_ROW_EACH}")
    for name in texts[(ends[0] == "") & (texts != "")].unique():
        cause = f"{header} {name!r} may stand for hours, such as 05:00-14:00, or for off."
        table.ask(f"shifts:{name}", cause, texts == name, {f"values.shift.{name}": "HOURS"})
    table = table.having(f"{column}_start", ends[0], header)
    return table.having(f"{column}_end", ends[1], header)


def _with_whole_hours(table: Table) -> Table:
    """Spell 7 as 7:00. It is minutes or days only among numbers such as 630 or 0.25."""
    columns = [column for column in _TIMES if column in table]
    has_numbers = any(table[column].str.fullmatch(_OTHER_NUMBER).any() for column in columns)
    if has_numbers or table.settings.clock_style != "auto":
        return table
    for column in columns:
        hours = table[column].str.extract(_WHOLE_HOUR)[0]
        table = table.having(column, table.cells[column].mask(hours.notna(), hours + ":00"))
    return table


def _read_break_min(table: Table) -> "pd.Series[float]":
    """A break's length, from minutes or from hours and minutes such as 0:45."""

    def in_minutes(cell: str | float) -> str | float:
        found = _HOURS_AND_MINUTES.fullmatch(str(cell))
        return 60.0 * int(found[1]) + int(found[2] or 0) if found else cell

    if "break_min" in table:
        table = table.having("break_min", table.parse("break_min", in_minutes))
    minutes = read_numbers(table, "break_min", "min")
    table.refuse(minutes > 720, "break_min", "is over 12 hours. Give it in minutes.")
    too_short = minutes.between(0, 1, inclusive="neither")
    table.refuse(too_short, "break_min", "is under a minute. Give it in minutes, or as 0:45.")
    return minutes.round()


def _check_shifts(table: Table, hours: pd.DataFrame) -> None:
    start, end = hours["start"], hours["end"]
    table.refuse(end <= start, "shift_end", "is not after the start of the shift.")
    table.refuse(start.abs() > 3 * DAY, "shift_start", "is days away from its date.")
    table.refuse(end > 366 * DAY, "shift_end", "is over a year away. Check its date.")


def _check_breaks(table: Table, hours: pd.DataFrame) -> None:
    start, end = hours["start"], hours["end"]
    pause, resume = hours["pause"], hours["resume"]
    cure = "Give both break_start and break_end, or neither."
    table.refuse(pause.notna() & resume.isna(), "break_start", f"has no end. {cure}")
    table.refuse(pause.isna() & resume.notna(), "break_end", f"has no start. {cure}")

    wrong = (resume <= pause) | (resume - pause > 12 * HOUR)
    table.refuse(wrong, "break_end", "is not in the 12 hours after the break's start. Correct it.")
    outside = (pause < start) | (resume > end)
    fills = (pause == start) & (resume == end)
    cause = "begins a break that is not inside this row's shift. Move it there, or remove it."
    table.refuse(outside | fills, "break_start", cause)

    length = pd.to_timedelta(hours["break_min"], "min")
    cause = "is longer than the time from break_start to break_end. Shorten it, or widen that."
    table.refuse(length > resume - pause, "break_min", cause)
    table.refuse(length >= end - start, "break_min", "fills the shift. Shorten it.")
