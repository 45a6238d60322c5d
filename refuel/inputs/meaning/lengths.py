"""The lengths of roads and drives, in any unit of distance or of time."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from refuel.inputs.asking.questions import either
from refuel.inputs.cells.cell import label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import DURATIONS, LENGTHS, hints, ideas_among
from refuel.inputs.meaning.values import in_range, read_amounts

_NARROWEST_M = 20  # less than one stand, and more than any apron in kilometres
_SHORTEST_M = 2  # less than a vehicle is wide
_NO_ROAD_M = 9_000  # From here on, a number such as 9999 or 10000 may be a mark and no length.
_WIDEST_M = 30_000  # more than any drive on an airport
_MARKS = [10**digits - less for digits in range(2, 16) for less in (0, 1)]


def read_metres(table: Table, titles: str = "") -> "pd.Series[float]":
    """The column of distances, in the unit that the row, the header or the setting names.

    Times of driving become metres at the fleet's speed. A number that means "no road" is infinite.
    """
    stated = table.settings.distance_unit
    said = _unit_said(table, titles)
    usual: str = "m" if stated == "auto" else stated
    if said and said != ["m"]:  # A header's "m" may be our own name for the column.
        usual = said[0]
    numbers, units = read_amounts(table, "metres")
    units = units.mask(units == "", table["unit"].str.lower()).replace("", usual)

    speed = table.settings.speed_m_per_min
    times = {word: minutes * speed for word, minutes in _sizes(DURATIONS, "minutes").items()}
    sizes = _sizes(LENGTHS, "metres") | times
    choices = ", ".join([*LENGTHS, *DURATIONS])
    table.refuse(~units.isin(sizes), "metres", f"is not in one of {choices}.")
    table.refuse(numbers < 0, "metres", "is negative. It must be 0 or more.")
    metres = (numbers * units.map(sizes).astype(float)).round(9)
    timed = sorted(set(units[numbers > 0]) & set(times))
    if timed:
        at = f"at the {speed:,g} m a minute of speed_m_per_min"
        table.assume(f"The drives are times ({timed[0]}), and are made into metres {at}.")

    no_road = _marks_no_road(table, numbers, metres)
    roads = in_range(table, "metres", metres.mask(no_road))
    is_whole = (roads.dropna() % 1 == 0).all()
    if stated == "auto" and not timed and not (said and is_whole):
        _refuse_tiny(table, roads)
    return metres.mask(no_road, math.inf)


def _sizes(units: Mapping[str, Any], measure: str) -> dict[str, float]:
    """How large each word for a unit is."""
    return {word: unit[measure] for unit in units.values() for word in unit["words"].split()}


def _unit_said(table: Table, titles: str) -> list[str]:
    header = table.headers["metres"]
    said = [unit for unit in LENGTHS if hints(header, LENGTHS[unit]["words"])]
    if not said and table.settings.distance_unit == "auto":
        return _unit_of_time(table, f"{header} {titles}")
    return said


def _marks_no_road(table: Table, numbers: pd.Series, metres: pd.Series) -> "pd.Series[bool]":
    """Which numbers are marks such as 999999, far beyond every real length."""
    may_be = (numbers.isin(_MARKS) & (metres > _NO_ROAD_M)) | (metres > _WIDEST_M)
    no_road = may_be & (metres > 2 * metres[~may_be].max())
    if no_road.any():
        shown = " and ".join(map(label, numbers[no_road].unique()[:3]))
        table.assume(f"{shown} is taken to mean no road, in {no_road.sum():,} places.")
    return no_road


def _refuse_tiny(table: Table, roads: pd.Series) -> None:
    median = roads[roads > 0].median()
    if 0 < roads.max() < _NARROWEST_M or median < _SHORTEST_M:
        cause = f"the median distance is {median:.3g}. Are these kilometres, or minutes?"
        raise table.error(cause, None, *either("distance_unit", "km", "mi", "min", "m"))


def _unit_of_time(table: Table, words: str) -> list[str]:
    """The unit of time that a header or title names. The min of "min distance" is none."""
    lengths = " ".join(unit["words"] for unit in LENGTHS.values())
    if "length" in ideas_among(words) or hints(words, lengths) or re.search(r"\d:\d\d", words):
        return []
    timed = hints(words, "duration")
    if not timed:
        words = re.sub(r"\w\(s\)|['’]s|\bS\b", "", words)  # as in "Stand(s)"
    said = [unit for unit in DURATIONS if hints(words, DURATIONS[unit]["words"])]
    if timed and not said:
        cause = f"{words.strip()!r} speaks of time. Are these seconds or minutes, and not metres?"
        raise table.error(cause, None, *either("distance_unit", "s", "min", "m"))
    return said
