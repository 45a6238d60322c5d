"""Shifts that may be written on a clock of twelve hours, such as 7-3."""

import re

import pandas as pd

from refuel.inputs.building.rosters import SPAN
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.times import DAY, HOUR

_TWELVE_HOUR_CLOCK = r"(?i)(0?[1-9]|1[0-2])([:.h][0-5]\d)?(:00)?( ?[ap]\.?m?\.?)?"
_SMALL_HOUR = r"[1-5]([:.h][0-5]\d)?(:00)?"
_HALF_A_DAY = 12 * HOUR
_CURE = "write every shift with AM and PM, or as 13:00."


def ask_of_half_days(table: Table, start: pd.Series, end: pd.Series) -> None:
    """9:00 to 5:00 is a day's work and no shift of twenty hours. Beside it, 3-11 is an evening."""
    starts = table["shift_start"]
    ends = table["shift_end"]
    on_the_dial = starts.str.fullmatch(_TWELVE_HOUR_CLOCK) & ends.str.fullmatch(_TWELVE_HOUR_CLOCK)
    both_marked = starts.str.contains("(?i)[ap]") & ends.str.contains("(?i)[ap]")
    is_doubtful = on_the_dial & ~both_marked
    is_long = end - start > _HALF_A_DAY
    for row in start.index[is_doubtful & is_long]:
        _ask_if_shorter(table, row, start[row], end[row])
    if _has_explained_a_dial(table):
        for row in start.index[is_doubtful & ~is_long & starts.str.fullmatch(_SMALL_HOUR)]:
            cause = f"begins in the small hours. If it is the afternoon, {_CURE}"
            later = _moved(table, row, start[row], end[row], "shift_start", "shift_end")
            _ask(table, row, cause, later)


def _ask_if_shorter(table: Table, row: int, start: pd.Timestamp, end: pd.Timestamp) -> None:
    length = end - start
    cause = f"is a shift of {length / HOUR:.3g} hours."
    # A leading zero speaks for 24 hours, which a vehicle may work, and now and then a person.
    if table["shift_end"][row].startswith("0") and ("fueller" not in table or length == DAY):
        text = f"{_hours(table, row)} {cause} If it ends after noon, write it so."
        table.remark("assumption", text, row)
        return
    answers = []
    for column, time in (("shift_end", end), ("shift_start", start)):
        if time.hour < 13:
            answers.append(_moved(table, row, start, end, column))
    _ask(table, row, f"{cause} If it is 12 hours shorter, {_CURE}", *answers)


def _has_explained_a_dial(table: Table) -> bool:
    """Whether the setting `values` has had to explain some shift's hours on such a clock."""
    for key in table.settings.values:
        column, _, text = key.partition(".")
        if column == "shift" and (span := SPAN.match(text)):
            column = "shift_end"
            text = span[2]
        if column in ("shift_start", "shift_end") and re.fullmatch(_TWELVE_HOUR_CLOCK, text):
            return True
    return False


def _ask(table: Table, row: int, cause: str, *answers: dict[str, str]) -> None:
    doubt = f"shifts:{table['shift_start'][row]}-{table['shift_end'][row]}"
    is_the_row = table.cells.index.to_series() == row
    table.ask(doubt, f"{_hours(table, row)} {cause}", is_the_row, *answers)


def _hours(table: Table, row: int) -> str:
    return f"{table['shift_start'][row]} to {table['shift_end'][row]}"


def _moved(
    table: Table, row: int, start: pd.Timestamp, end: pd.Timestamp, *columns: str
) -> dict[str, str]:
    """The settings that put one end of a row's shift, or both, twelve hours later."""
    times = {"shift_start": start, "shift_end": end}
    for column in columns:
        times[column] += _HALF_A_DAY
    clocks = {name: f"{time:%H:%M}" for name, time in times.items()}
    span = table["shift"][row]
    if SPAN.match(span):
        return {f"values.shift.{span}": "-".join(clocks.values())}
    return {f"values.{column}.{table[column][row]}": clocks[column] for column in columns}
