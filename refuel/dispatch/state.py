"""All that a dispatcher remembers, and its form as JSON."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

from refuel.day import Day, Flight, Message, Shift
from refuel.dispatch.vehicle import Order, Vehicle
from refuel.errors import InputError
from refuel.schedule import Drive, Fuelling, Plan, Visit
from refuel.settings import Settings

FORMAT = 1


@dataclass
class State:
    """A dispatcher's memory. Methods keep none of their own, so this is enough to resume."""

    method: str
    timetable: Day
    vehicles: list[Vehicle]
    now: int | None = None
    inbox: list[Message] = field(default_factory=list)
    """Messages received, which take effect when the clock reaches them."""
    heard: list[Message] = field(default_factory=list)
    """Messages that have taken effect."""
    notes: list[str] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    duties: dict[str, list[str]] = field(default_factory=dict)
    columns: list[list[str]] = field(default_factory=list)


def to_json(state: State) -> str:
    return json.dumps({"format": FORMAT, **vars(state)}, default=_plain, ensure_ascii=False)


def from_json(text: str | bytes, source: str) -> State:
    try:
        saved = json.loads(text)
        version = saved.pop("format")
        if version == FORMAT:
            return _state(saved)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(
            f"{source} is damaged or is not a dispatcher's state ({error!r}). "
            "Give a file that Dispatcher.save wrote."
        ) from None
    raise InputError(
        f"{source} has format {version!r}, and this version of refuel reads format {FORMAT}. "
        "Resume with the version that saved it."
    )


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {item.name: getattr(value, item.name) for item in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    return value.item()  # NumPy's scalars


def _state(saved: dict[str, Any]) -> State:
    day = saved["timetable"]
    return State(
        method=saved["method"],
        timetable=Day(
            dt.date.fromisoformat(day["date"]),
            tuple(Flight(**flight) for flight in day["flights"]),
            tuple(Shift(**shift) for shift in day["shifts"]),
            day["travel"],
            Settings(**day["settings"]),
        ),
        vehicles=[
            Vehicle(
                Shift(**vehicle["shift"]),
                [Drive(**drive) for drive in vehicle["drives"]],
                [Fuelling(**fuelling) for fuelling in vehicle["fuellings"]],
                [Order(**order) for order in vehicle["orders"]],
                vehicle["in_service"],
                vehicle["pumping"],
            )
            for vehicle in saved["vehicles"]
        ],
        now=saved["now"],
        inbox=[Message(**message) for message in saved["inbox"]],
        heard=[Message(**message) for message in saved["heard"]],
        notes=saved["notes"],
        plans=[
            Plan(**plan | {"visits": tuple(Visit(**visit) for visit in plan["visits"])})
            for plan in saved["plans"]
        ],
        duties=saved["duties"],
        columns=saved["columns"],
    )
