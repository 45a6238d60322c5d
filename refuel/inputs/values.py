"""Numbers, amounts of fuel, yes and no, and names that a spreadsheet may have respelt."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from functools import partial

import pandas as pd

from refuel.errors import InputError
from refuel.inputs.files import Cell
from refuel.inputs.headers import UNIT_OF, has_unknown_aside, unit_in
from refuel.inputs.table import Table, clean, label
from refuel.inputs.words import is_word
from refuel.settings import Settings, did_you_mean

MAX_FUEL_KG = 300_000  # more than any airliner holds

_NUMBER = {
    mark: re.compile(rf"[+-]?([1-9]\d{{0,2}}(\d?[{group} '’]\d\d)*?([{group} '’]\d{{3}})+|\d*)"
                     rf"([{mark}]\d*)?(e[+-]?\d+)?")
    for mark, group in (".,", ",.")
}  # fmt: skip
_WITH_UNIT = re.compile(r"(.*[\d.,]) ?([^\d.,]*)")


def yes(cell: Cell) -> bool:
    if cell != "" and not any(is_word(label(cell), answer) for answer in ("yes", "no")):
        raise ValueError("is neither yes nor no. Write 1 or 0.")
    return is_word(label(cell), "yes")


def code(cell: Cell) -> str:
    """A destination, aircraft or registration, with "mco" and "MCO." as MCO, and *** as unknown."""
    text = label(cell).strip("*")
    return (
        text.upper().rstrip(".") if re.fullmatch(r"([a-z\d]{3,4}|[A-Z\d]{3,4})\.?", text) else text
    )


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


def depot_stand(nodes: Collection[str], settings: Settings) -> str:
    """The stand that the setting `depot` names."""
    found = matcher(nodes)(settings.depot or "")
    if len(found) != 1:
        hint = did_you_mean(settings.depot or "", nodes)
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
    if not signed:
        table.refuse(numbers < 0, column, "is negative. It must be 0 or more.")
    table.refuse(numbers.abs() > 1e8, column, f"is too large for a number of {unit}.")
    return numbers


def read_fuel(table: Table, column: str) -> "pd.Series[float]":
    """A column of fuel, in kg. A row's unit wins over the header's, and that over the setting."""
    if column not in table:
        return pd.Series(math.nan, table.cells.index)
    settings, header = table.settings, table.headers[column]
    litre = settings.fuel_density_kg_per_l
    kg_per = {"kg": 1, "t": 1000, "lb": 0.45359237, "l": litre, "gal": 3.785411784 * litre}
    stated = unit_in(header) or settings.fuel_unit
    usual = kg_per.get(stated, 1)
    numbers, units = _amounts(table, column, lambda median: 60 <= median * usual <= 60_000)
    units = units.mask(units == "", table.labels("fuel_unit").str.lower().str.replace(" ", ""))
    choices = f"one of {', '.join(kg_per)}"
    table.refuse(~units.isin(["", *UNIT_OF]), column, f"has an unknown unit. Use {choices}.")
    table.refuse(numbers < 0, column, "is negative fuel. Correct it, or leave it empty.")
    unmarked = (units == "") & (numbers > 0)
    if stated == "auto" and unmarked.any():
        if has_unknown_aside(header) or numbers[unmarked].median() < 60:
            cure = f"Give its unit with --set fuel_unit=, as {choices}."
            table.refuse(unmarked, column, f"does not look like kg. {cure}")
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
    if column not in table:
        return pd.Series(math.nan, table.cells.index), pd.Series("", table.cells.index)
    distinct = table.cells[column].unique()
    cells = [cell for cell in map(clean, distinct) if cell != "" and not str(cell).isdigit()]
    marks = {"point": ".", "comma": ",", "auto": ".,"}[table.settings.decimal]
    readings = {mark: pd.Series([_amount(cell, mark)[0] for cell in cells]) for mark in marks}
    fewest = min(reading.isna().sum() for reading in readings.values())
    fitting = [mark for mark in marks if readings[mark].isna().sum() == fewest]
    if len(fitting) == 2 and not fewest and not readings["."].equals(readings[","]):
        differ = readings["."] != readings[","]
        likely = [mark for mark in fitting if plausible(readings[mark][differ].median())]
        fitting = likely if len(likely) == 1 else fitting
        if len(fitting) == 2 and table.delimiter != ",":  # commas between cells mean points within
            doubtful = table.parse(column, lambda c: c != "" and _amount(c, ".") != _amount(c, ","))
            cure = "Use --set decimal=point or --set decimal=comma."
            table.refuse(doubtful.astype(bool), column, f"could be thousands or decimals. {cure}")
    pairs = table.parse(column, partial(_strict_amount, mark=fitting[0]))
    frame = pd.DataFrame(list(pairs), pairs.index, ["number", "unit"])
    return frame["number"].astype(float), frame["unit"].astype(str)


def _strict_amount(cell: Cell, mark: str) -> tuple[float, str]:
    number, unit = _amount(cell, mark)
    if cell != "" and not math.isfinite(number):
        raise ValueError(f"is not a number. Write it like 1234{mark}5.")
    return number, unit


def _amount(cell: Cell, mark: str) -> tuple[float, str]:
    """A number whose decimal mark is `mark`, or NaN, and the text after it."""
    if not isinstance(cell, str):
        return cell, ""
    if cell[:1].isalpha() and is_word(cell, "no_fuel"):
        return 0, ""
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", cell[:60].lower().replace("−", "-"))
    found = _WITH_UNIT.fullmatch(text)
    if (
        not found
        or not _NUMBER[mark].fullmatch(found[1])
        or not re.match(r"\D*\d", found[1].split("e")[0])
    ):
        return math.nan, ""
    digits = re.sub(rf"[^\de+\-{mark}]", "", found[1])
    return float(digits.replace(",", ".")), found[2].replace(" ", "")
