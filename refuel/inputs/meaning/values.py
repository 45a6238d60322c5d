"""Numbers, amounts of fuel, and yes and no."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from refuel.inputs.asking.questions import either
from refuel.inputs.cells.cell import Cell, distinct, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import UNIT_OF, has_unknown_aside, tight, unit_in
from refuel.inputs.meaning.words import is_flag, is_word
from refuel.model.errors import InputError

MAX_FUEL_KG = 300_000  # more than any airliner holds


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    """A number with this decimal mark, and with `group` or a space between its thousands."""
    gap = f"[{group} '’]"
    grouped = rf"[1-9]\d{{0,2}}(\d?{gap}\d\d)*?({gap}\d{{3}})+"  # 1,234,567 or 12,34,567
    return re.compile(rf"[+-]?(?=[{mark}]?\d)({grouped}|\d*)([{mark}]\d*)?(e[+-]?\d\d?)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def read_flags(table: Table, column: str, empty: bool) -> "pd.Series[bool]":
    """A column of yes and no."""
    unclear = table.parse(column, lambda cell: cell != "" and not is_flag(label(cell)), bool)
    table.refuse(unclear, column, "is neither yes nor no. Write 1 or 0.")
    return distinct(table[column], lambda text: is_word(text, "yes") if text else empty, bool)


def read_numbers(table: Table, column: str, unit: str, signed: bool = False) -> "pd.Series[float]":
    """A column of numbers in `unit`, NaN where empty."""
    numbers, units = read_amounts(table, column)
    table.refuse(~units.isin(["", unit]), column, f"is not a number of {unit}.")
    return in_range(table, column, numbers, signed)


def read_setting(table: Table, name: str) -> "pd.Series[float]":
    """A column that gives rows their own value of a setting, NaN where empty."""
    numbers = read_numbers(table, name, "kg/min" if "_kg_" in name else "min")
    for number in numbers.dropna().unique():
        try:
            replace(table.settings, **{name: number.item()})
        except InputError as error:
            wanted = str(error).removeprefix(f"{name} ").rpartition(", not")[0]
            table.refuse(numbers == number, name, f"{wanted}, or empty.")
    return numbers


def in_range(table: Table, column: str, numbers: pd.Series, signed: bool = False) -> pd.Series:
    if not signed:
        table.refuse(numbers < 0, column, "is negative. It must be 0 or more.")
    table.refuse(numbers.abs() > 1e8, column, "is too large. Check its unit.")
    return numbers


def read_fuel(table: Table, column: str) -> "pd.Series[float]":
    """A column of fuel, in kg. A row's unit wins over the header's, and that over the setting."""
    if column not in table:
        return pd.Series(math.nan, table.cells.index)
    settings = table.settings
    header = table.headers[column]
    litre = settings.fuel_density_kg_per_l
    kg_per = {"kg": 1, "t": 1000, "lb": 0.45359237, "l": litre, "gal": 3.785411784 * litre}
    kg_per["m3"] = 1000 * litre
    stated = unit_in(header) or settings.fuel_unit
    usual = kg_per.get(stated, 1)
    numbers, units = read_amounts(table, column, lambda median: 60 <= median * usual <= 60_000)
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


def read_amounts(
    table: Table, column: str, plausible: Callable[[float], bool] = lambda median: True
) -> tuple["pd.Series[float]", "pd.Series[str]"]:
    """A column's numbers, and what follows each. Decides whether 1,234 is large or small."""
    point, comma = (table.parse(column, partial(_number, mark=mark), float) for mark in ".,")
    differ = (point - comma).abs() > 0
    decimal = table.settings.decimal
    if decimal == "auto":
        point_fits = point.count(), plausible(point[differ].median())
        comma_fits = comma.count(), plausible(comma[differ].median())
        decimal = "comma" if comma_fits > point_fits else "point"
        if comma_fits == point_fits and table.grid.delimiter != "," and not table.grid.keyed:
            answers = either("decimal", "comma", "point")
            table.refuse(differ, column, "could be thousands or decimals.", *answers)
    numbers = point if decimal == "point" else comma
    example = "1234.5" if decimal == "point" else "1234,5"
    wrong = numbers.isna() & (table[column] != "")
    table.refuse(wrong, column, f"is not a number. Write it like {example}.")
    return numbers, table.parse(column, lambda cell: _amount(label(cell))[1], str)


def _amount(text: str) -> tuple[str, str]:
    """A number as it is written, and the text after it."""
    if text[:1].isalpha() and is_word(text, "no_fuel"):
        return "0", ""
    text = text[:60].lower().replace("−", "-")
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)  # Accounts write -5 as (5) or 5-.
    found = re.fullmatch(r"(.*[\d.,])([^\d.,]*)", text)
    return (found[1], found[2].replace(" ", "")) if found else ("", "")


def _number(cell: Cell, mark: str) -> float:
    """The number in a cell whose decimal mark is `mark`, or NaN."""
    if not isinstance(cell, str):
        return cell
    text, _ = _amount(cell)
    if not _NUMBER[mark].fullmatch(text):
        return math.nan
    return float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
