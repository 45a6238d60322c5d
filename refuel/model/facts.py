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
    if message.field in ("eta", "etd"):
        return isinstance(value, Integral)
    return True


def known_until(fuelling: Fuelling) -> float:
    """A dispatcher answers for the news up to the start of fuelling, and hindsight for all."""
    return math.inf if fuelling.committed is None else fuelling.start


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
        """The messages on a field that are stamped no later than a time."""
        return [
            message for message in self.messages if message.field == field and message.time <= time
        ]

    def value(self, field: str, time: float, default: Any) -> Any:
        said = self.said(field, time)
        return said[-1].value if said else default

    def is_cancelled(self, time: float) -> bool:
        """A message with no value cancels, and only a false one reinstates."""
        return self.value("cancelled", time, False) != 0

    def visits_before(self, fuelling: Fuelling) -> list[Fuelling]:
        return [visit for visit in self.visits if visit.start < fuelling.start]

    def is_confirmed(self, fuelling: Fuelling) -> bool:
        """Whether a dispatcher was told that the visit took place, which outweighs other news."""
        awaited = self.day.settings.uplift == "actual" and fuelling.committed is not None
        return awaited and any(message.time > fuelling.start for message in self.said("fuelled"))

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
        flight = self.flight
        settings = self.day.settings
        fuel_kg = self.order_kg(time, real=real)
        if own_min := flight.service_min or flight.planned_min:
            share = fuel_kg / flight.fuel_kg if flight.fuel_kg > 0 else 1
            return max(1, math.ceil(own_min * share - 5e-10))
        pumping_min = fuel_kg / self.term("fuel_rate_kg_per_min")
        return max(1, math.ceil(pumping_min - 5e-10) + settings.hookup_min)

    def expected_min(self, fuelling: Fuelling, time: float) -> int:
        """The least that a visit can have been expected to take at a time.

        It may have been planned as only a part, or as the rest of a real uplift.
        """
        done_min = sum(visit.end - visit.start for visit in self.visits_before(fuelling))
        known = self.heard_by(time)
        whole_min = known.minutes(time)
        if done_min > 0:
            whole_min = min(whole_min, known.minutes(time, real=True))
        return min(whole_min - done_min, fuelling.end - fuelling.start)

    def term(self, name: str) -> Any:
        own = getattr(self.flight, name)
        return getattr(self.day.settings, name) if own is None else own

    def arrival(self, time: float) -> int | None:
        return self.value("eta", time, self.flight.sta)

    def departure(self, time: float) -> int:
        flight = self.flight
        at_first = flight.std if flight.etd is None else flight.etd
        return self.value("etd", time, at_first)

    def leaves(self, time: float) -> int:
        """The departure, which a late arrival puts off if no one has estimated it."""
        flight = self.flight
        arrival = self.arrival(time)
        if arrival is None or self.value("etd", time, flight.etd) is not None:
            return self.departure(time)
        stay_min = self.day.settings.min_turn_min
        if flight.sta is not None:
            stay_min = min(stay_min, flight.std - flight.sta)
        return max(flight.std, arrival + stay_min)

    @property
    def is_transit(self) -> bool:
        sta = self.flight.sta
        return sta is not None and self.flight.std <= sta + self.day.settings.max_turn_min

    def window(self, fuelling: Fuelling, time: float) -> tuple[int, int]:
        """A visit's window: the flight's, or for a further visit, one that opens after the last."""
        opens, closes = self.formulas(time)
        if self.flight.window:
            own_opens, own_closes = self.flight.window
            first, last = self.formulas(-math.inf)
            opens, closes = self.on_stand(
                own_opens + opens - first, own_closes + closes - last, time
            )
        if before := self.visits_before(fuelling):
            orders = [] if fuelling.committed is None else self.said("fuel", time)
            opens = max(opens, before[-1].end, *(order.time for order in orders))
            closes = max(closes, opens + self.day.settings.transit_window_min)
        return opens, closes

    def formulas(self, time: float) -> tuple[int, int]:
        """The window by the day's rule, and by the flight's own `earliest` and `latest`."""
        if self.day.settings.windows == "agreement":
            return self.on_stand(*self.by_agreement(time), time)
        return self.on_stand(*self.by_paper(time), time)

    def by_agreement(self, time: float) -> tuple[int, int]:
        flight = self.flight
        opens = self.leaves(time) - self.term("opens_before_min")
        if flight.latest is None:
            closes = self.leaves(time) - self.term("before_departure_min") - self.minutes(time)
        else:
            closes = flight.latest
            opens = min(opens, closes)
        arrival = self.arrival(time)
        if arrival is not None:
            opens = max(opens, arrival + self.term("after_arrival_min"))
        if flight.earliest is not None:
            opens = flight.earliest
        return opens, closes

    def by_paper(self, time: float) -> tuple[int, int]:
        flight = self.flight
        settings = self.day.settings
        width = settings.transit_window_min if self.is_transit else settings.originating_window_min
        arrival = self.arrival(time)
        if flight.earliest is not None:
            opens = flight.earliest
        elif self.is_transit and arrival is not None:
            opens = arrival
        elif flight.latest is not None:
            opens = flight.latest - width
        else:
            last = self.departure(time) - settings.departure_margin_min - self.minutes(time)
            opens = last - width
        closes = opens + width if flight.latest is None else flight.latest
        return opens, closes

    def on_stand(self, opens: int, closes: int, time: float) -> tuple[int, int]:
        """A window once it has waited for the aircraft."""
        closes = max(opens, closes)
        arrival = self.arrival(time)
        if arrival is not None and opens < arrival:
            return arrival, max(closes, arrival + self.day.settings.transit_window_min)
        return opens, closes
