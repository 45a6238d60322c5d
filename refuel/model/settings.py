"""Every setting of the study, with its default."""

import difflib
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args, get_origin
from zoneinfo import ZoneInfo

from pydantic import Field, TypeAdapter

from refuel.model.errors import InputError

BLANK = "FILL_IN"
"""Stands in a line of settings for an answer that only the user knows."""
_TO_FILL_IN = {
    "columns": "the header of that column in your file, or nothing to leave it unread",
    "values": "what that word means",
    "keep": "the values of the rows to keep",
    "drop": "the values of the rows to set aside",
    "accept": "the name of the doubt, if you have checked it",
    "sheet": "the sheet's name",
    "utc_columns": "the columns that are in UTC",
    "timezone": "the airport's zone, such as Europe/Paris",
    "day": "the list's day, such as 2019-08-07",
}
_SPELLINGS = {".": "point", ",": "comma", "tonne": "t", "pound": "lb", "lb": "lb"}
_SPELLINGS |= {"litre": "l", "liter": "l", "gallon": "gal", "usg": "gal", "hour": "hours"}
_SPELLINGS |= {"second": "s", "sec": "s", "minute": "min"}
_TEXTS: dict[str, tuple[str, Callable[[str], object]]] = {
    "encoding": ("an encoding such as utf-8, gbk or cp1252", "".encode),
    "timezone": ("an IANA name such as Europe/Paris", ZoneInfo),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The study's settings, which check themselves. docs/settings.md explains each.

    A number with no range of its own is from 0 to a million. The ceilings catch slips, such as a
    density in kg/m³.

    Raises
    ------
    InputError
        If a value is of the wrong kind or out of range.
    """

    # The fleet and the work
    vehicles: Annotated[int, Field(ge=1, le=1000)] = 10
    speed_m_per_min: Annotated[float, Field(ge=1, le=10_000)] = 300
    fuel_rate_kg_per_min: Annotated[float, Field(ge=1, le=100_000)] = 300
    hookup_min: int = 0
    rest_min: int = 40
    max_trip_work_min: Annotated[int, Field(ge=1, le=100_000)] = 120
    max_wait_min: int = 40
    refill_min: int = 20
    max_shift_min: Annotated[int, Field(ge=1, le=100_000)] = 480

    # Service windows
    windows: Literal["paper", "agreement"] = "paper"
    departure_margin_min: int = 35
    originating_window_min: int = 15
    transit_window_min: int = 10
    after_arrival_min: int = 5
    opens_before_min: int = 120
    before_departure_min: int = 10
    min_turn_min: int = 45
    max_turn_min: int = 240
    notice_min: int = 40

    # Costs
    travel_weight: float = 15
    balance_weight: float = 10
    late_penalty: float = 1000
    wait_weight: float = 1
    trip_target_min: int = 85
    trip_power: Annotated[int, Field(ge=1, le=2)] = 1

    # Planning
    slice_min: Annotated[int, Field(ge=1, le=1440)] = 10
    horizon_min: Annotated[int, Field(ge=1, le=100_000)] = 30
    lookahead_min: Annotated[int, Field(ge=1, le=100_000)] = 180
    lookahead_effort: Annotated[float, Field(ge=0.001, le=1e6)] = 1
    proof_effort: float = 1
    pricing: Literal["exact", "paper"] = "exact"
    hindsight_effort: Annotated[float, Field(ge=0.001, le=1e6)] = 1
    time_limit_s: Annotated[float, Field(ge=0.001, le=1e9)] = 600
    seed: Annotated[int, Field(ge=0, le=2**32 - 1)] = 0

    # Fuel
    forecast: Literal["median", "upper", "route_mean", "truth"] = "median"
    uplift: Literal["forecast", "actual"] = "forecast"

    # Reading files
    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    keep: Mapping[str, str] = field(default_factory=dict)
    drop: Mapping[str, str] = field(default_factory=dict)
    repeats: Literal["auto", "first", "last", "add", "separate"] = "auto"
    accept: str | None = None
    timezone: str | None = None
    utc_columns: str | None = None
    clock_style: Literal["auto", "hhmm", "hours", "ddhhmm"] = "auto"
    sheet: str | None = None
    encoding: str | None = None
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = "auto"
    decimal: Literal["auto", "point", "comma"] = "auto"
    fuel_unit: Literal["auto", "kg", "t", "lb", "l", "gal"] = "auto"
    fuel_density_kg_per_l: Annotated[float, Field(ge=0.5, le=1.2)] = 0.8
    depot: str | None = None
    road_gap_m: Annotated[float, Field(ge=0, le=500)] = 25
    stand_reach_m: float = 150
    distance_unit: Literal["auto", "m", "km", "ft", "mi", "s", "min"] = "auto"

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
            Values by name. Text is converted, so ``"9"`` serves for 9. Entries of a table such
            as `columns` add to those already there, and ``columns.stand`` names one of them.
            The doubts in `accept` add up too.
        source
            Where the changes come from, for error messages.
        """
        refuse_blanks(changes)
        settings = self
        for name, value in changes.items():
            table, dot, entry = name.partition(".")
            if dot and table in KEYED:
                name = table
                value = {entry: value}
            if name not in _NAMES:
                hint = did_you_mean(name, _NAMES) or f" The settings are {', '.join(_NAMES)}."
                raise InputError(f"{source}: there is no setting {name!r}.{hint}")
            try:
                changed = replace(settings, **{name: value})
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            settings = replace(changed, **_added_up(settings, changed))
        return settings


def _added_up(old: Settings, new: Settings) -> dict[str, Any]:
    """The settings whose new entries join the old ones, and do not replace them."""
    joined = {table: vars(old)[table] | vars(new)[table] for table in KEYED}
    if old.accept and new.accept and old.accept != new.accept:
        doubts = [*old.accept.split(","), *new.accept.split(",")]
        joined["accept"] = ",".join(dict.fromkeys(doubts))
    return joined


_NAMES = [setting.name for setting in fields(Settings)]
KEYED = ("columns", "values", "keep", "drop")
"""The settings that hold a value for each key, as in ``columns.stand``."""
READING = frozenset(_NAMES[_NAMES.index("columns") :])
"""The settings that change how files are read."""


def refuse_blanks(changes: Mapping[str, Any]) -> None:
    """Raise InputError if a line of settings was pasted with its blanks."""
    kinds = {setting.name: setting.type for setting in fields(Settings)}
    wanted = []
    for name, value in _pairs(changes).items():
        if value == BLANK:
            setting = name.partition(".")[0]
            what = _TO_FILL_IN.get(setting) or _choices(kinds.get(setting))
            wanted.append(f"For {name}, give {what}.")
    if wanted:
        again = "To see the question and its answers again, leave the setting out."
        raise InputError(" ".join([f"{BLANK} is a blank for you to fill in.", *wanted, again]))


def _choices(kind: Any) -> str:
    words = [word for word in get_args(kind) if isinstance(word, str) and word != "auto"]
    return " or ".join(words) or "a value"


def options(changes: Mapping[str, object]) -> str:
    """Settings as they are pasted on the command line, quoted for this system's shell."""
    pasted = []
    for name, value in changes.items():
        pasted.append(f"--day {value}" if name == "day" else option(name, value))
    return " ".join(pasted)


def option(name: str, value: object) -> str:
    """One setting. Windows' cmd knows only double quotes, and PowerShell splits at commas."""
    text = f"{name}={value}"
    if sys.platform != "win32":
        text = shlex.quote(text)
    elif re.search(r"[^\w=.:+/-]", text):
        text = '"' + text.replace('"', '""') + '"'
    return f"--set {text}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    known = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), known, n=1)
    return f" Did you mean {known[near[0]]!r}?" if near else ""


def _coerce(name: str, kind: Any, value: Any) -> Any:
    """The value as its setting's type. A ValueError says what was wanted instead."""
    if kind in (int, float) or get_origin(kind) is Annotated:
        adapter, wanted = _number(kind)
        try:
            number = adapter.validate_python(float(str(value)))
        except ValueError:
            raise ValueError(wanted) from None
        return int(number) if number == int(number) else number
    if get_origin(kind) is Literal:
        word = str(value).strip().strip("'\"").lower()
        word = _SPELLINGS.get(word.removesuffix("s"), word)
        if word not in get_args(kind):
            raise ValueError("one of " + ", ".join(get_args(kind)))
        return word
    if name in KEYED:
        return _pairs(value)
    if value is None or value == "":
        return None
    wanted, look_up = _TEXTS.get(name, ("text", str))
    try:
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ValueError
        look_up(str(value).strip())
    except (LookupError, ValueError, OSError):
        raise ValueError(wanted) from None
    return str(value).strip()


@cache
def _number(kind: Any) -> tuple[TypeAdapter, str]:
    """What checks a kind of number, and that kind in words."""
    if not get_origin(kind):
        kind = Annotated[kind, Field(ge=0, le=1e6)]
    adapter: TypeAdapter = TypeAdapter(kind)
    schema = adapter.json_schema()
    number = "a whole number" if schema["type"] == "integer" else "a number"
    return adapter, f"{number} from {schema['minimum']:,.10g} to {schema['maximum']:,.10g}"


def _pairs(value: Any) -> dict[str, str]:
    """A table with its inner tables and lists made flat. As text, it needs no braces or quotes."""
    if isinstance(value, Mapping):
        return _flattened(value, "")
    word = r"""\s*("[^"]*"|'[^']*'|[^,=:"']+)\s*"""
    pair = rf"{word}[=:]{word}(?:,|$)"
    text = str(value).strip().removeprefix("{").removesuffix("}").strip()
    if not isinstance(value, str) or re.sub(pair, "", text):
        raise ValueError('a table such as {stand = "Bay", std = "Off blocks"}')
    return {ours.strip("'\" "): theirs.strip("'\" ") for ours, theirs in re.findall(pair, text)}


def _flattened(table: Mapping[Any, Any], prefix: str) -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, entry in table.items():
        if isinstance(entry, Mapping):
            flat |= _flattened(entry, f"{prefix}{key}.")
        else:
            parts = entry if isinstance(entry, list | tuple) else [entry]
            flat[f"{prefix}{key}"] = "|".join("" if part is None else str(part) for part in parts)
    return flat
