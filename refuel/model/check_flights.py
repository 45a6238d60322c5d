"""The checker's rules 1 and 2: each flight is fuelled in full, and none too soon."""

import math
from collections.abc import Iterator
from dataclasses import replace

from refuel.model.breach import ROUNDING_KG, Breach
from refuel.model.facts import Facts, known_until
from refuel.model.schedule import Fuelling


def flight_breaches(facts: Facts, cut_short: int) -> Iterator[Breach]:
    """The breaches for one flight, so many of whose visits were `cut_short` for good cause."""
    name = facts.flight.name
    if not facts.visits:
        if not facts.is_cancelled(math.inf):
            yield Breach(1, f"{name} is never fuelled")
        return
    if len(facts.visits) > 1 + cut_short + len(facts.said("fuel")):
        yield Breach(1, f"{name} is fuelled {len(facts.visits)} times")
    assumed = [visit for visit in facts.visits if not facts.is_confirmed(visit)]
    if assumed == facts.visits:
        yield from _in_full(facts)
    for visit in assumed:
        yield from _at_its_stand(facts, visit)
        yield from _in_its_window(facts, visit)
        yield from _committed_in_turn(facts, visit)


def _in_full(facts: Facts) -> Iterator[Breach]:
    """Whether the visits add up to the minutes and the fuel of the last order."""
    flight = facts.flight
    flies = not facts.is_cancelled(math.inf)
    lengths = [visit.end - visit.start for visit in facts.visits]
    *before, last = lengths
    # Each further visit must hook up again.
    hookup_min = 0 if flight.service_min or flight.planned_min else facts.day.settings.hookup_min
    done_min = last + sum(max(0, length - hookup_min) for length in before)
    ordered_min = _minutes_of_each_order(facts)
    is_too_short = flies and done_min < ordered_min[-1]
    is_too_long = max(lengths) > max(ordered_min)
    short_kg = facts.order_kg(math.inf, real=True) - sum(map(facts.put_kg, facts.visits))
    if is_too_short or is_too_long:
        yield Breach(1, f"{flight.name} is not fuelled for the {ordered_min[-1]} min that it takes")
    elif flies and short_kg > ROUNDING_KG:
        yield Breach(1, f"{flight.name} is left {short_kg:g} kg short")


def _minutes_of_each_order(facts: Facts) -> list[int]:
    """How long the flight's fuel takes before any revised order, and after each."""
    orders = facts.said("fuel")
    versions = (replace(facts, messages=orders[:count]) for count in range(len(orders) + 1))
    return [version.minutes(math.inf, real=True) for version in versions]


def _at_its_stand(facts: Facts, visit: Fuelling) -> Iterator[Breach]:
    time = known_until(visit)
    if facts.is_cancelled(time):
        yield Breach(1, f"{visit.flight} is fuelled although it was cancelled")
    stand = facts.value("stand", time, facts.flight.stand)
    if visit.stand != stand:
        yield Breach(1, f"{visit.flight} is fuelled at {visit.stand}, but stands at {stand}")


def _in_its_window(facts: Facts, visit: Fuelling) -> Iterator[Breach]:
    name = visit.flight
    time = known_until(visit)
    earliest, latest = facts.window(visit, time)
    arrival = facts.arrival(math.inf)
    if arrival is not None and visit.start < arrival:
        yield Breach(2, f"{name} starts {arrival - visit.start} min before its aircraft is in")
    if visit.start < earliest - _opened_later_min(facts, time):
        yield Breach(2, f"{name} starts {earliest - visit.start} min before its window")
    recorded = (visit.earliest, visit.latest, visit.departure)
    true = (earliest, latest, facts.departure(time))
    if recorded != true:
        yield Breach(2, f"{name} records the window and departure {recorded}, not {true}")
    elif visit.end > facts.leaves(time) and not visit.past_departure:
        yield Breach(2, f"{name} is held up, and does not record it")


def _opened_later_min(facts: Facts, time: float) -> int:
    """A smaller order, heard late, opens an originating flight's window after fuelling began."""
    if facts.is_transit or facts.day.settings.windows == "agreement":
        return 0
    return max(0, facts.heard_by(time).minutes(time) - facts.minutes(time))


def _committed_in_turn(facts: Facts, visit: Fuelling) -> Iterator[Breach]:
    """Whether a dispatcher sent someone after the news that it needed, and before the start."""
    if visit.committed is None:
        return
    needed = ["added"]
    if facts.is_transit and facts.flight.earliest is None:
        needed.append("eta")
    for field in needed:
        first_heard = min((message.heard for message in facts.said(field)), default=-math.inf)
        if visit.committed < first_heard:
            yield Breach(2, f"{visit.flight} is committed before its arrival was announced")
    if visit.start < visit.committed:
        yield Breach(2, f"{visit.flight} starts before it was committed")
