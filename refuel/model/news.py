"""Which messages can be used, and what they say of each flight and vehicle."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from refuel.model.day import DEPOT, FLIGHT_FIELDS, VEHICLE_FIELDS, Day, Message, Shift

News = Mapping[str, Any]
"""The newest value of each field that messages have given for one flight."""
MAX_ORDER_KG = 500_000
"""More than any aircraft holds."""


def is_cancelled(news: News) -> bool:
    """A ``cancelled`` message needs no value, and only a false one reinstates the flight."""
    return news.get("cancelled", False) not in (False, 0)


def is_fuel(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) <= MAX_ORDER_KG


def fault(message: Message, day: Day) -> str:
    """Why a message cannot be used on this day, or nothing if it can."""
    if message.field in VEHICLE_FIELDS:
        return _vehicle_fault(message.subject, day)
    if message.field not in FLIGHT_FIELDS:
        return f"the field is none of {', '.join(FLIGHT_FIELDS + VEHICLE_FIELDS)}"
    if message.subject not in day.by_name:
        return "there is no such flight"
    if message.field in ("eta", "etd") and not isinstance(message.value, Integral):
        return "the value is not a time in whole minutes"
    if message.field == "stand" and (message.value == DEPOT or message.value not in day.travel):
        return "there is no such stand"
    if message.field == "fuel" and not is_fuel(message.value):
        return "the value is not an amount of fuel in kg"
    return ""


def _vehicle_fault(name: str, day: Day) -> str:
    as_fueller = [shift for shift in day.shifts if shift.vehicle == name]
    as_truck = [shift for shift in day.shifts if shift.truck == name]
    if as_fueller and as_truck and as_fueller != as_truck:
        return "that is the name of a fueller, and also of someone else's vehicle"
    return "" if as_fueller or as_truck else "there is no such vehicle"


def usable_messages(day: Day) -> list[Message]:
    """The day's messages that have no fault, in order of time. A repeated one changes nothing."""
    usable = (message for message in day.messages if not fault(message, day))
    return sorted(usable, key=lambda message: (message.time, message.heard))


def by_subject(day: Day) -> defaultdict[str, list[Message]]:
    """The usable messages of each flight and vehicle."""
    told = defaultdict(list)
    for message in usable_messages(day):
        told[message.subject].append(message)
    return told


def news_in(messages: Iterable[Message], heard_by: int | None = None) -> News:
    """The last word on each field in a flight's messages, or in those heard by a time."""
    return {
        message.field: message.value
        for message in messages
        if heard_by is None or message.heard <= heard_by
    }


def service_news(shift: Shift, told: Mapping[str, list[Message]]) -> list[Message]:
    """A fueller's goings out of service and returns. They are out while they or their truck is."""
    names = dict.fromkeys(filter(None, [shift.vehicle, shift.truck]))
    own = [message for name in names for message in told[name] if message.field in VEHICLE_FIELDS]
    last = {}
    found = []
    for message in sorted(own, key=lambda message: message.time):
        last[message.subject] = message.field
        field = "out_of_service" if "out_of_service" in last.values() else "in_service"
        found.append(replace(message, field=field))
    return found


def outages(day: Day) -> dict[str, list[tuple[int, int | None]]]:
    """For each vehicle, when it went out of service and when it came back, if it did."""
    spans: dict[str, list[tuple[int, int | None]]] = {shift.vehicle: [] for shift in day.shifts}
    told = by_subject(day)
    for shift in day.shifts:
        own = spans[shift.vehicle]
        for message in service_news(shift, told):
            is_out = bool(own) and own[-1][1] is None
            if message.field == "out_of_service" and not is_out:
                own.append((message.time, None))
            elif message.field == "in_service" and is_out:
                since, _ = own.pop()
                own.append((since, message.time))
    return spans
