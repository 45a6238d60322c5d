"""The checker's own account of a flight: its window, fuel and minutes at any time.

It repeats `windows` and `news` on purpose, and must not call them.
"""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from refuel.model.day import DEPOT, Day, Flight, Message
from refuel.model.schedule import Fuelling


def is_usable(message: Message, day: Day) -> bool:
    value = message.value
    if message.field == "fuel":
        return isinstance(value, Real) and 0 <= float(value) <= 500_000
    if message.field == "stand":
        return value != DEPOT and value in day.travel
    return message.field not in ("eta", "etd") or isinstance(value, Integral)


@dataclass(frozen=True)
class Facts:
    """What held for one flight at any time, by its messages' own times."""

    day: Day
    flight: Flight
    messages: list[Message]
    visits: list[Fuelling]

    def heard_by(self, time: float) -> "Facts":
        """The facts as a dispatcher had them at a time."""
        heard = [message for message in self.messages if message.heard <= time]
        return self if len(heard) == len(self.messages) else replace(self, messages=heard)

    def said(self, field: str, time: float = math.inf) -> list[Any]:
        return [m for m in self.messages if m.field == field and m.time <= time]

    def value(self, field: str, time: float, default: Any) -> Any:
        return said[-1].value if (said := self.said(field, time)) else default

    def is_confirmed(self, fuelling: Fuelling) -> bool:
        """Whether a dispatcher was told that the visit took place, which outweighs other news."""
        awaited = self.day.settings.uplift == "actual" and fuelling.committed is not None
        return awaited and any(m.time > fuelling.start for m in self.said("fuelled"))

    def order_kg(self, time: float, *, real: bool = False) -> float:
        """The order that held at a time, and else the forecast or the real uplift."""
        fuel_kg = self.flight.fuel_kg
        if real and self.day.settings.uplift == "actual" and not self.flight.is_timed:
            fuel_kg = self.day.uplift_kg.get(self.flight.name, fuel_kg)
        return self.value("fuel", time, fuel_kg)

    def put_kg(self, fuelling: Fuelling) -> float:
        return self.order_kg(math.inf, real=True) if fuelling.fuel_kg is None else fuelling.fuel_kg

    def minutes(self, time: float, *, real: bool = False) -> int:
        """How long the order that held at a time takes in one visit."""
        flight, settings, fuel_kg = self.flight, self.day.settings, self.order_kg(time, real=real)
        if own_min := flight.service_min or flight.planned_min:
            share = fuel_kg / flight.fuel_kg if flight.fuel_kg > 0 else 1
            return max(1, math.ceil(own_min * share - 5e-10))
        pumping_min = fuel_kg / self.term("fuel_rate_kg_per_min")
        return max(1, math.ceil(pumping_min - 5e-10) + settings.hookup_min)

    def expected_min(self, fuelling: Fuelling, time: float) -> int:
        """The least that a visit can have been expected to take at a time.

        It may have been planned as only a part, or as the rest of a real uplift.
        """
        done_min = sum(f.end - f.start for f in self.visits if f.start < fuelling.start)
        known = self.heard_by(time)
        whole_min = min(known.minutes(time, real=real) for real in {False, done_min > 0})
        return min(whole_min - done_min, fuelling.end - fuelling.start)

    def term(self, name: str) -> Any:
        own = getattr(self.flight, name)
        return getattr(self.day.settings, name) if own is None else own

    def arrival(self, time: float) -> int | None:
        return self.value("eta", time, self.flight.sta)

    def departure(self, time: float) -> int:
        flight = self.flight
        return self.value("etd", time, flight.std if flight.etd is None else flight.etd)

    def leaves(self, time: float) -> int:
        """The departure, which a late arrival puts off if no one has estimated it."""
        flight, arrival = self.flight, self.arrival(time)
        if arrival is None or self.value("etd", time, flight.etd) is not None:
            return self.departure(time)
        stays = [] if flight.sta is None else [flight.std - flight.sta]
        return max(flight.std, arrival + min([self.day.settings.min_turn_min, *stays]))

    @property
    def is_transit(self) -> bool:
        sta = self.flight.sta
        return sta is not None and self.flight.std <= sta + self.day.settings.max_turn_min

    def window(self, fuelling: Fuelling, time: float) -> tuple[int, int]:
        opens, closes = self.formulas(time)
        if own := self.flight.window:
            first, last = self.formulas(-math.inf)
            opens, closes = self.on_stand(own[0] + opens - first, own[1] + closes - last, time)
        if ends := [f.end for f in self.visits if f.start < fuelling.start]:
            orders = [] if fuelling.committed is None else self.said("fuel", time)
            opens = max(opens, ends[-1], *(order.time for order in orders))
            closes = max(closes, opens + self.day.settings.transit_window_min)
        return opens, closes

    def formulas(self, time: float) -> tuple[int, int]:
        flight, settings, arrival = self.flight, self.day.settings, self.arrival(time)
        closes = flight.latest
        if settings.windows == "agreement":
            opens = self.leaves(time) - self.term("opens_before_min")
            opens = opens if closes is None else min(opens, closes)
            if arrival is not None:
                opens = max(opens, arrival + self.term("after_arrival_min"))
            if closes is None:
                closes = self.leaves(time) - self.term("before_departure_min") - self.minutes(time)
        elif self.is_transit:
            width, opens = settings.transit_window_min, arrival
        else:
            width = settings.originating_window_min
            last = self.departure(time) - settings.departure_margin_min - self.minutes(time)
            opens = (last if closes is None else closes) - width
        opens = opens if flight.earliest is None else flight.earliest
        return self.on_stand(opens, opens + width if closes is None else closes, time)

    def on_stand(self, opens: int, closes: int, time: float) -> tuple[int, int]:
        """A window once it has waited for the aircraft."""
        closes = max(opens, closes)
        if (arrival := self.arrival(time)) is not None and opens < arrival:
            return arrival, max(closes, arrival + self.day.settings.transit_window_min)
        return opens, closes
