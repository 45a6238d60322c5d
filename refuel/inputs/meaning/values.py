"""Numbers, amounts of fuel, yes and no, and names that a spreadsheet may have respelt."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import lru_cache, partial

import pandas as pd

from refuel.inputs.asking.questions import either
from refuel.inputs.cells.grids import Cell, label
from refuel.inputs.cells.table import Table, distinct
from refuel.inputs.meaning.headers import (
    DURATIONS,
    LENGTHS,
    UNIT_OF,
    has_unknown_aside,
    hints,
    ideas_among,
    tight,
    unit_in,
)
from refuel.inputs.meaning.words import is_flag, is_word
from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean

_NARROWEST_M = 20  # less than one stand, and more than any apron in kilometres
_SHORTEST_M = 2  # less than a vehicle is wide
_NO_ROAD_M = 9_000  # From here on, a number such as 9999 or 10000 may be a mark and no length.
_WIDEST_M = 30_000  # more than any drive on an airport
MAX_FUEL_KG = 300_000  # more than any airliner holds

_NUMBER = {
    mark: re.compile(rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}(\d?[{group} '’]\d\d)*?"
                     rf"([{group} '’]\d{{3}})+|\d*)([{mark}]\d*)?(e[+-]?\d\d?)?")
    for mark, group in (".,", ",.")
}  # fmt: skip


def read_flags(table: Table, column: str, empty: bool) -> "pd.Series[bool]":
    """A column of yes and no."""
    unclear = table.parse(column, lambda cell: cell != "" and not is_flag(label(cell)), bool)
    table.refuse(unclear, column, "is neither yes nor no. Write 1 or 0.")
    return table.parse(column, lambda c: empty if c == "" else is_word(label(c), "yes"), bool)


def code(cell: Cell) -> str:
    """A destination, aircraft or registration, with "mco" and "MCO." as MCO, and *** as unknown."""
    text = label(cell).strip("*")
    short = re.fullmatch(r"([a-z\d]{3,4}|[A-Z\d]{3,4})\.?", text)
    return short[1].upper() if short else text


def word_set(cell: Cell) -> str:
    """Skills or needs in their clean spelling: in lower case, sorted, and parted by one space."""
    return " ".join(sorted(set(re.findall(r"[^\s,;|、]*[^\s,;|、.]", label(cell).lower()))))


@lru_cache(maxsize=20_000)
def name_key(name: Cell) -> str:
    """What is left of a name when case, spaces and leading zeros are ignored."""
    text = label(name).casefold()
    return re.sub(r"(?<!\d)0+(?=\d)", "", text).replace(" ", "")


def matcher(names: Iterable[str]) -> Callable[[Cell], list[str]]:
    """A function from a cell to the names that it could be. Text that is exact has no rivals."""
    by_key: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        by_key.setdefault(name_key(name), []).append(name)

    def match(cell: Cell) -> list[str]:
        rivals = by_key.get(name_key(cell), [])
        return [cell] if isinstance(cell, str) and cell in rivals else rivals

    return match


def depot_stand(nodes: Collection[str], settings: Settings) -> str | None:
    """The stand that the setting `depot` names, if it is set."""
    if not settings.depot:
        return None
    if len(found := matcher(nodes)(settings.depot)) != 1:
        hint = did_you_mean(settings.depot, nodes)
        raise InputError(f"The setting depot: the apron has no stand {settings.depot!r}.{hint}")
    return found[0]


def natural(name: str) -> list[tuple[int, int, str]]:
    """A sort key that puts A2 before A10."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", name.casefold())
    return [*((bool(text), int(digits or 0), text) for digits, text in parts), (-1, 0, name)]


def read_numbers(table: Table, column: str, unit: str, signed: bool = False) -> "pd.Series[float]":
    """A column of numbers in `unit`, NaN where empty."""
    numbers, units = _amounts(table, column)
    table.refuse(~units.isin(["", unit]), column, f"is not a number of {unit}.")
    return _in_range(table, column, numbers, signed)


def read_setting(table: Table, name: str) -> "pd.Series[float]":
    """A column that gives rows their own value of a setting, NaN where empty."""
    numbers = read_numbers(table, name, "min" if "_kg_" not in name else "kg/min")
    for number in numbers.dropna().unique():
        try:
            replace(table.settings, **{name: number.item()})
        except InputError as error:
            wanted = str(error).removeprefix(f"{name} ").rpartition(", not")[0]
            table.refuse(numbers == number, name, f"{wanted}, or empty.")
    return numbers


def _in_range(table: Table, column: str, numbers: pd.Series, signed: bool = False) -> pd.Series:
    table.refuse((numbers < 0) & (not signed), column, "is negative. It must be 0 or more.")
    table.refuse(numbers.abs() > 1e8, column, "is too large. Check its unit.")
    return numbers


def read_metres(table: Table, titles: str = "") -> "pd.Series[float]":
    """The column of distances, in the unit that the row, the header or the setting names.

    Times of driving become metres at the fleet's speed. A number that means "no road" is infinite.
    """
    header, stated = table.headers["metres"], table.settings.distance_unit
    said = [unit for unit in LENGTHS if hints(header, LENGTHS[unit]["words"])]
    if not said and stated == "auto":
        said = _unit_of_time(table, f"{header} {titles}")
    usual = said[0] if said and said != ["m"] else "m" if stated == "auto" else stated
    numbers, units = _amounts(table, "metres")
    units = units.mask(units == "", table["unit"].str.lower()).replace("", usual)
    speed = table.settings.speed_m_per_min
    times = {word: u["minutes"] * speed for u in DURATIONS.values() for word in u["words"].split()}
    sizes = {word: u["metres"] for u in LENGTHS.values() for word in u["words"].split()} | times
    choices = ", ".join([*LENGTHS, *DURATIONS])
    table.refuse(~units.isin(sizes), "metres", f"is not in one of {choices}.")
    table.refuse(numbers < 0, "metres", "is negative. It must be 0 or more.")
    metres = (numbers * units.map(sizes).astype(float)).round(9)
    if timed := sorted(set(units[numbers > 0]) & set(times)):
        at = f"at the {speed:,g} m a minute of speed_m_per_min"
        table.assume(f"The drives are times ({timed[0]}), and are made into metres {at}.")
    marks = numbers.isin([10**digits - less for digits in range(2, 16) for less in (0, 1)])
    marks = marks & (metres > _NO_ROAD_M) | (metres > _WIDEST_M)
    if (no_road := marks & (metres > 2 * metres[~marks].max())).any():
        shown = " and ".join(map(label, numbers[no_road].unique()[:3]))
        table.assume(f"{shown} is taken to mean no road, in {no_road.sum():,} places.")
    roads = _in_range(table, "metres", metres.mask(no_road))
    plain = stated != "auto" or timed or (said and (roads.dropna() % 1 == 0).all())
    median = roads[roads > 0].median()
    if not plain and (0 < roads.max() < _NARROWEST_M or median < _SHORTEST_M):
        cause = f"the median distance is {median:.3g}. Are these kilometres, or minutes?"
        raise table.error(cause, None, *either("distance_unit", "km", "mi", "min", "m"))
    return metres.mask(no_road, math.inf)


def _unit_of_time(table: Table, words: str) -> list[str]:
    """The unit of time that a header or title names. The min of "min distance" is none."""
    lengths = " ".join(unit["words"] for unit in LENGTHS.values())
    if "length" in ideas_among(words) or hints(words, lengths) or re.search(r"\d:\d\d", words):
        return []
    timed = hints(words, "duration")
    words = words if timed else re.sub(r"\w\(s\)|['’]s|\bS\b", "", words)  # as in "Stand(s)"
    said = [unit for unit in DURATIONS if hints(words, DURATIONS[unit]["words"])]
    if timed and not said:
        cause = f"{words.strip()!r} speaks of time. Are these seconds or minutes, and not metres?"
        raise table.error(cause, None, *either("distance_unit", "s", "min", "m"))
    return said


def read_fuel(table: Table, column: str) -> "pd.Series[float]":
    """A column of fuel, in kg. A row's unit wins over the header's, and that over the setting."""
    if column not in table:
        return pd.Series(math.nan, table.cells.index)
    settings, header = table.settings, table.headers[column]
    litre = settings.fuel_density_kg_per_l
    kg_per = {"kg": 1, "t": 1000, "lb": 0.45359237, "l": litre, "gal": 3.785411784 * litre}
    kg_per["m3"] = 1000 * litre
    stated = unit_in(header) or settings.fuel_unit
    usual = kg_per.get(stated, 1)
    numbers, units = _amounts(table, column, lambda median: 60 <= median * usual <= 60_000)
    units = units.mask(units == "", distinct(table["fuel_unit"], tight, str))
    choices = f"one of {', '.join(kg_per)}"
    table.refuse(~units.isin(["", *UNIT_OF]), column, f"has an unknown unit. Use {choices}.")
    table.refuse(numbers < 0, column, "is negative fuel. Correct it, or leave it empty.")
    unmarked = (units == "") & (numbers > 0)
    if stated == "auto" and unmarked.any():
        if has_unknown_aside(header) or numbers[unmarked].median() < 60:
            answers = either("fuel_unit", "kg", "t", "lb", "l", "gal")
            table.refuse(unmarked, column, "does not look like kg.", *answers)
        table.assume(f"{header} names no unit, and is taken as kg. fuel_unit changes that.")
    units = units.map(UNIT_OF).fillna("kg" if stated == "auto" else stated)
    for unit in sorted(set(units[numbers > 0])):
        if unit != "kg" or settings.fuel_unit not in ("auto", unit):
            table.assume(f"{header} is read in {unit}, at {kg_per[unit]:.4g} kg each.")
    # Whole kg, or the rounding in a converted figure could add a minute of fuelling.
    fuel = numbers.where(units == "kg", (numbers * units.map(kg_per).astype(float)).round())
    table.refuse(fuel > MAX_FUEL_KG, column, "is more than any aircraft holds. Check its unit.")
    return fuel


def _amounts(
    table: Table, column: str, plausible: Callable[[float], bool] = lambda median: True
) -> tuple["pd.Series[float]", "pd.Series[str]"]:
    """A column's numbers, and what follows each. Decides whether 1,234 is large or small."""
    point, comma = (table.parse(column, partial(_number, mark=mark), float) for mark in ".,")
    differ, decimal = (point - comma).abs() > 0, table.settings.decimal
    if decimal == "auto":
        fits = [(each.count(), plausible(each[differ].median())) for each in (point, comma)]
        decimal = "comma" if fits[1] > fits[0] else "point"
        if fits[0] == fits[1] and table.grid.delimiter != "," and not table.grid.keyed:
            answers = either("decimal", "comma", "point")
            table.refuse(differ, column, "could be thousands or decimals.", *answers)
    numbers, example = (point, "1234.5") if decimal == "point" else (comma, "1234,5")
    wrong = numbers.isna() & (table[column] != "")
    table.refuse(wrong, column, f"is not a number. Write it like {example}.")
    return numbers, table.parse(column, lambda cell: _amount(label(cell))[1], str)


def _amount(text: str) -> tuple[str, str]:
    """A number as it is written, and the text after it."""
    if text[:1].isalpha() and is_word(text, "no_fuel"):
        return "0", ""
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text[:60].lower().replace("−", "-"))
    found = re.fullmatch(r"(.*[\d.,])([^\d.,]*)", text)
    return (found[1], found[2].replace(" ", "")) if found else ("", "")


def _number(cell: Cell, mark: str) -> float:
    """The number in a cell whose decimal mark is `mark`, or NaN."""
    if not isinstance(cell, str):
        return cell
    if not _NUMBER[mark].fullmatch(text := _amount(cell)[0]):
        return math.nan
    return float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
