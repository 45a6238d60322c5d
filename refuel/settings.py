"""Every setting of the study, with its default."""

import codecs
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args, get_origin

from refuel.errors import InputError

# Any other number may be zero. The ceilings catch slips, such as a density in kg/m³.
_RANGES: dict[str, tuple[float, float]] = {
    "vehicles": (1, 1000),
    "speed_m_per_min": (1, 10_000),
    "fuel_rate_kg_per_min": (1, 100_000),
    "max_trip_work_min": (1, 100_000),
    "slice_min": (1, 1440),
    "horizon_min": (1, 100_000),
    "lookahead_min": (1, 100_000),
    "lookahead_effort": (0.001, 1e6),
    "hindsight_effort": (0.001, 1e6),
    "time_limit_s": (0.001, 1e9),
    "seed": (0, 2**32 - 1),
    "fuel_density_kg_per_l": (0.5, 1.2),
    "road_gap_m": (0, 500),
}
_SPELLINGS = {".": "point", ",": "comma", "tonne": "t", "pound": "lb", "lb": "lb"}
_SPELLINGS |= {"litre": "l", "liter": "l", "gallon": "gal", "usg": "gal"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The study's settings, which check themselves. docs/settings.md explains each.

    Raises
    ------
    InputError
        If a value is of the wrong kind or out of range.
    """

    # The fleet and the work
    vehicles: int = 10
    speed_m_per_min: float = 300
    fuel_rate_kg_per_min: float = 300
    hookup_min: int = 0
    rest_min: int = 40
    max_trip_work_min: int = 120
    max_wait_min: int = 40

    # Service windows
    departure_margin_min: int = 35
    originating_window_min: int = 15
    transit_window_min: int = 10
    max_turn_min: int = 240
    notice_min: int = 40

    # Costs
    travel_weight: float = 15
    balance_weight: float = 10
    late_penalty: float = 1000
    wait_weight: float = 1
    trip_target_min: int = 85

    # Planning
    slice_min: int = 10
    horizon_min: int = 30
    lookahead_min: int = 180
    lookahead_effort: float = 1
    pricing: Literal["exact", "paper"] = "exact"
    hindsight_effort: float = 1
    time_limit_s: float = 600
    seed: int = 0

    # Fuel
    forecast: Literal["median", "upper", "route_mean", "truth"] = "median"
    uplift: Literal["forecast", "actual"] = "forecast"

    # Reading files
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = "auto"
    decimal: Literal["auto", "point", "comma"] = "auto"
    fuel_unit: Literal["auto", "kg", "t", "lb", "l", "gal"] = "auto"
    fuel_density_kg_per_l: float = 0.8
    depot: str | None = None
    road_gap_m: float = 25
    stand_reach_m: float = 150

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            try:
                object.__setattr__(self, setting.name, _coerce(setting.name, setting.type, value))
            except ValueError as wanted:
                raise InputError(f"{setting.name} must be {wanted}, not {value!r}.") from None

    def updated(self, changes: Mapping[str, Any], source: str = "--set") -> Self:
        """Return a copy with some settings changed.

        Parameters
        ----------
        changes
            Values by name. Text is converted, so ``"9"`` serves for 9. Entries of `columns`
            add to those already there, and ``columns.stand`` names one of them.
        source
            Where the changes come from, for error messages.
        """
        names = [setting.name for setting in fields(self)]
        settings = self
        for name, value in changes.items():
            if name.startswith("columns."):
                name, value = "columns", {name.removeprefix("columns."): value}
            if name not in names:
                hint = did_you_mean(name, names) or f" The settings are {', '.join(names)}."
                raise InputError(f"{source}: there is no setting {name!r}.{hint}")
            try:
                changed = replace(settings, **{name: value})
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            settings = replace(changed, columns={**settings.columns, **changed.columns})
        return settings


_NAMES = [setting.name for setting in fields(Settings)]
READING = frozenset(_NAMES[_NAMES.index("columns") :])
"""The settings that change how files are read."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    known = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), known, n=1)
    return f" Did you mean {known[near[0]]!r}?" if near else ""


def _coerce(name: str, kind: Any, value: Any) -> Any:
    """The value as its setting's type. A ValueError says what was wanted instead."""
    if kind in (int, float):
        return _number(value, kind is int, *_RANGES.get(name, (0, 1e6)))
    if get_origin(kind) is Literal:
        word = str(value).strip().strip("'\"").lower()
        word = _SPELLINGS.get(word.removesuffix("s"), word)
        if word not in get_args(kind):
            raise ValueError("one of " + ", ".join(get_args(kind)))
        return word
    if name == "columns":
        return _pairs(value)
    if value is None or value == "":
        return None
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("text")
    if name == "encoding":
        try:
            "".encode(codecs.lookup(str(value)).name)
        except LookupError:
            raise ValueError("an encoding such as utf-8, gbk or cp1252") from None
    return str(value).strip()


def _number(value: Any, whole: bool, low: float, high: float) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not low <= number <= high or (whole and not number.is_integer()):
        raise ValueError(f"a {'whole ' * whole}number from {low:,.10g} to {high:,.10g}")
    return int(number) if number.is_integer() else number


def _pairs(value: Any) -> dict[str, str]:
    """A mapping, or one written as an inline table, with or without its braces and quotes."""
    if isinstance(value, Mapping) and all(isinstance(v, str | int) for v in value.values()):
        return {str(ours): str(theirs) for ours, theirs in value.items()}
    word = r"""\s*("[^"]*"|'[^']*'|[^,=:"']+)\s*"""
    pair = rf"{word}[=:]{word}(?:,|$)"
    text = str(value).strip().removeprefix("{").removesuffix("}").strip()
    if not isinstance(value, str) or re.sub(pair, "", text):
        raise ValueError('a table such as {stand = "Bay", std = "Off blocks"}')
    return {ours.strip("'\" "): theirs.strip("'\" ") for ours, theirs in re.findall(pair, text)}
