"""All that a dispatcher remembers, and its form as JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config
from pydantic_core import to_json

from refuel.dispatch.vehicle import Vehicle
from refuel.model.day import DEPOT, Day, Message
from refuel.model.errors import InputError
from refuel.model.news import by_subject, news_in
from refuel.model.schedule import Fuelling, Plan, is_excused_rests
from refuel.model.situation import REST
from refuel.model.windows import job_of

FORMAT = 4
_adapter = cache(TypeAdapter)


@with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True))
@dataclass
class State:
    """A dispatcher's memory. Methods keep none of their own, so this is enough to resume."""

    method: str
    custom: bool
    """As in `Schedule`."""
    timetable: Day
    vehicles: list[Vehicle]
    now: int | None = None
    inbox: list[Message] = field(default_factory=list)
    """Messages received, which take effect when the clock reaches them."""
    heard: list[Message] = field(default_factory=list)
    """Messages that have taken effect."""
    strays: list[Message] = field(default_factory=list)
    """Messages about unknown flights, which may yet be added."""
    notes: list[str] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    duties: dict[str, list[str]] = field(default_factory=dict)
    columns: list[list[str]] = field(default_factory=list)
    undone: list[Fuelling] = field(default_factory=list)
    """Fuellings ruled out by late news or, if `interrupted`, a breakdown. They may be confirmed."""

    @property
    def takes_no_rests(self) -> bool:
        return is_excused_rests(self.method, self.custom)

    def day(self) -> Day:
        """The timetable under the rules of the method."""
        if not self.takes_no_rests:
            return self.timetable
        return replace(self.timetable, settings=replace(self.timetable.settings, rest_min=0))


def as_json(content: object) -> bytes:
    """Dataclasses as JSON, also if they hold NumPy's scalars or other kinds of mapping."""
    return to_json(content, fallback=_plain)


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.item()


def from_json(text: str | bytes, source: str) -> State:
    try:
        saved = json.loads(text)
        version = saved.pop("format")
        if version in range(1, FORMAT + 1):
            return _from_format(saved, version)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        cause = repr(error)
    else:
        raise InputError(
            f"{source} has format {version!r}, and this version of refuel reads up to format "
            f"{FORMAT}. Resume with the version that saved it."
        )
    raise InputError(
        f"{source} is damaged or is not a dispatcher's state ({cause}). "
        "Give a file that Dispatcher.save wrote."
    )


def _from_format(saved: dict[str, Any], version: int) -> State:
    """The state that was saved in this or an earlier format."""
    if version == 1:
        saved = _from_format_1(saved)
    if version < 3:
        saved = saved | {"undone": []}
    state = _verified(saved)
    return state if version == FORMAT else _with_hold_ups(state)


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Format 1 put no price on waiting, and each of its fuellings was a flight's whole uplift."""
    saved["timetable"]["settings"].setdefault("wait_weight", 0)
    fuel_kg = {flight["name"]: flight["fuel_kg"] for flight in saved["timetable"]["flights"]}
    for message in saved["heard"]:
        if message["field"] == "fuelled" and isinstance(message["value"], int | float):
            fuel_kg[message["subject"]] = message["value"]
    for vehicle in saved["vehicles"]:
        for fuelling in vehicle["fuellings"]:
            fuelling["fuel_kg"] = fuel_kg[fuelling["flight"]]
    return saved | {"custom": False, "strays": []}


def _with_hold_ups(state: State) -> State:
    """Formats 1 to 3 recorded a knock-on that hung on the window, so work it out again."""
    day = state.timetable
    told = by_subject(replace(state.timetable, messages=tuple(state.heard)))
    for fuellings in (state.undone, *(vehicle.fuellings for vehicle in state.vehicles)):
        for k, fuelling in enumerate(fuellings):
            own = told[fuelling.flight]
            news = news_in(message for message in own if message.time <= fuelling.start)
            job = job_of(day.by_name[fuelling.flight], day.settings, news)
            fuellings[k] = replace(fuelling, knock_on_min=job.knock_on_min)
    return state


def _verified(saved: dict[str, Any]) -> State:
    """The state, if each part is there, is of its type, and names only what the day has."""
    state = _adapter(State).validate_python(saved)
    day = state.timetable
    lacking = _fields_lacking(State, saved)
    for vehicle in saved["vehicles"]:
        lacking |= _fields_lacking(Vehicle, vehicle)
    places = {DEPOT, *day.travel}
    for row in day.travel.values():
        lacking |= places - row.keys()
    for shift, vehicle in zip(day.shifts, state.vehicles, strict=True):
        lacking |= _unknown_to(day, shift.vehicle, vehicle)
    names = {shift.vehicle for shift in day.shifts}
    lacking |= {fuelling.vehicle for fuelling in state.undone} - names
    if lacking:
        raise KeyError(min(lacking))
    return state


def _fields_lacking(kind: type, saved: Mapping[str, Any]) -> set[str]:
    return {item.name for item in fields(kind) if item.name not in saved}


def _unknown_to(day: Day, name: str, vehicle: Vehicle) -> set[str]:
    """What the vehicle of this name speaks of, and neither the day nor its own record has."""
    names = {vehicle.shift.vehicle, *(fuelling.vehicle for fuelling in vehicle.fuellings)}
    flights = {order.flight for order in vehicle.orders} - {REST}
    flights |= {fuelling.flight for fuelling in vehicle.fuellings}
    places = {DEPOT, *(drive.destination for drive in vehicle.drives)}
    unknown = names - {name}
    unknown |= flights - day.by_name.keys()
    unknown |= places - day.travel.keys()
    if vehicle.pumping and not vehicle.fuellings:
        unknown.add("fuellings")
    return unknown
