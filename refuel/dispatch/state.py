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
from refuel.model.schedule import Fuelling, Plan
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
    def is_manual(self) -> bool:
        return self.method == "manual" and not self.custom

    def day(self) -> Day:
        """The timetable under the rules of the method: `manual` is excused its rests."""
        if not self.is_manual:
            return self.timetable
        return replace(self.timetable, settings=replace(self.timetable.settings, rest_min=0))


def as_json(content: object) -> bytes:
    """Dataclasses as JSON, also if they hold NumPy's scalars or other kinds of mapping."""
    return to_json(content, fallback=lambda v: dict(v) if isinstance(v, Mapping) else v.item())


def from_json(text: str | bytes, source: str) -> State:
    try:
        saved = json.loads(text)
        version = saved.pop("format")
        if version in range(1, FORMAT + 1):
            saved = _from_format_1(saved) if version == 1 else saved
            state = _verified(saved if version >= 3 else saved | {"undone": []})
            return state if version == FORMAT else _with_hold_ups(state)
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


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Format 1 put no price on waiting, and each of its fuellings was a flight's whole uplift."""
    saved["timetable"]["settings"].setdefault("wait_weight", 0)
    fuel_kg = {flight["name"]: flight["fuel_kg"] for flight in saved["timetable"]["flights"]}
    fuel_kg |= {
        m["subject"]: m["value"]
        for m in saved["heard"]
        if m["field"] == "fuelled" and isinstance(m["value"], int | float)
    }
    for vehicle in saved["vehicles"]:
        for fuelling in vehicle["fuellings"]:
            fuelling["fuel_kg"] = fuel_kg[fuelling["flight"]]
    return saved | {"custom": False, "strays": []}


def _with_hold_ups(state: State) -> State:
    """Formats 1 to 3 recorded a knock-on that hung on the window, so work it out again."""
    day, told = state.timetable, by_subject(replace(state.timetable, messages=tuple(state.heard)))
    for fuellings in (state.undone, *(vehicle.fuellings for vehicle in state.vehicles)):
        for k, fuelling in enumerate(fuellings):
            news = news_in(m for m in told[fuelling.flight] if m.time <= fuelling.start)
            job = job_of(day.by_name[fuelling.flight], day.settings, news)
            fuellings[k] = replace(fuelling, knock_on_min=job.knock_on_min)
    return state


def _verified(saved: dict[str, Any]) -> State:
    """The state, if each part is there, is of its type, and names only what the day has."""
    state = _adapter(State).validate_python(saved)
    day = state.timetable
    parts = [(State, saved), *((Vehicle, vehicle) for vehicle in saved["vehicles"])]
    lacking = {item.name for kind, part in parts for item in fields(kind) if item.name not in part}
    lacking |= {place for row in day.travel.values() for place in {DEPOT, *day.travel} - {*row}}
    for shift, vehicle in zip(day.shifts, state.vehicles, strict=True):
        names = {vehicle.shift.vehicle, *(fuelling.vehicle for fuelling in vehicle.fuellings)}
        lacking |= names - {shift.vehicle}
        lacking |= {order.flight for order in vehicle.orders} - {REST} - day.by_name.keys()
        lacking |= {fuelling.flight for fuelling in vehicle.fuellings} - day.by_name.keys()
        lacking |= {DEPOT, *(drive.destination for drive in vehicle.drives)} - day.travel.keys()
        lacking |= {"fuellings"} if vehicle.pumping and not vehicle.fuellings else set()
    lacking |= {fuelling.vehicle for fuelling in state.undone} - {s.vehicle for s in day.shifts}
    if lacking:
        raise KeyError(min(lacking))
    return state
