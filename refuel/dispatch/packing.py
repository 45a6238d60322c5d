"""How many flights some people can still fuel before they go home, however late."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from refuel.model.day import DEPOT, Job
from refuel.model.situation import Fueller, Situation

SEARCHED_VISITS = 8
"""Up to this many visits, other orders are tried than that of their windows."""
MOST_TRIALS = 200
"""The packings that one search may look at. Most searches that succeed need a few dozen."""


class Step(NamedTuple):
    """One visit of a packing."""

    job: Job
    vehicle: str
    start: int
    new_trip: bool


@dataclass(frozen=True)
class Packing:
    """Visits that have been given out one after another, and how that leaves people and flights."""

    situation: Situation
    mates: Mapping[str, list[str]]
    """For each person, the others who drive their truck."""
    singly: bool
    """Whether a trip holds only one flight."""
    fuellers: Mapping[str, Fueller]
    left: Mapping[str, tuple[Job, ...]]
    """For each flight that is still to be fuelled, the visits that it needs."""
    steps: tuple[Step, ...] = ()

    @property
    def last_start(self) -> float:
        return self.steps[-1].start if self.steps else -math.inf

    def holding(self, fueller: Fueller) -> "Packing":
        """With a fueller as given. If they are out, their mates must wait for the truck."""
        situation = self.situation
        fuellers = {**self.fuellers, fueller.vehicle: fueller}
        if fueller.place != DEPOT:
            handover = fueller.free + situation.travel[fueller.place][DEPOT]
            if fueller.tank_kg is not None:
                handover += situation.settings.refill_min
            for name in self.mates[fueller.vehicle]:
                mate = situation.rested(fuellers[name])
                fuellers[name] = mate.but(free=max(mate.free, handover))
        return replace(self, fuellers=fuellers)

    def taking(self, job: Job, vehicle: str, *, new_trip: bool = False) -> "Packing | None":
        """With one more visit, after a rest if it is to open a `new_trip`, unless it cannot fit."""
        fueller = self.fuellers[vehicle]
        if new_trip or self.singly:
            fueller = self.situation.rested(fueller)
        attempt = self.situation.attempt(fueller, job)
        if attempt is None:
            return None
        left = dict(self.left)
        visits = left.pop(job.flight, ())
        if len(visits) > 1:
            _, following, *others = visits
            left[job.flight] = (replace(following, earliest=attempt.after.free), *others)
        step = Step(job, vehicle, attempt.start, attempt.new_trip)
        return replace(self, left=left, steps=(*self.steps, step)).holding(attempt.after)

    def options(self, flight: str) -> list["Packing"]:
        """The ways to make a flight's next visit, soonest first.

        Of equals, whoever goes home first takes it, which keeps the others for later flights.
        """

        def promise(packing: Packing) -> tuple[int, float]:
            step = packing.steps[-1]
            return step.start, packing.fuellers[step.vehicle].shift_end or math.inf

        job = self.left[flight][0]
        found = []
        for vehicle, fueller in self.fuellers.items():
            found.append(self.taking(job, vehicle))
            if fueller.place != DEPOT and not self.singly:
                found.append(self.taking(job, vehicle, new_trip=True))
        return sorted(filter(None, found), key=promise)


def fullest(start: Packing) -> Packing:
    """A packing of every flight that is still within anyone's reach, or else a quick attempt."""
    quick = _in_order_of_window(start)
    if not quick.left or sum(map(len, start.left.values())) > SEARCHED_VISITS:
        return quick
    lost = {flight for flight in start.left if not start.options(flight)}
    if quick.left.keys() == lost:
        return quick
    trials = islice(_every_order(start, lost), MOST_TRIALS)
    return next((packing for packing in trials if packing.left.keys() == lost), quick)


def _in_order_of_window(packing: Packing) -> Packing:
    """Give each visit in turn to whoever can start it soonest."""
    for flight in list(packing.left):
        while flight in packing.left:
            options = packing.options(flight)
            if not options:
                break
            packing = options[0]
    return packing


def _every_order(packing: Packing, lost: Collection[str]) -> Iterator[Packing]:
    """Depth first, the packings that leave no flight out of reach but those that are `lost`.

    Visits are given out in order of start, so that no packing is met twice.
    """
    yield packing
    options = []
    for flight in packing.left:
        if flight in lost:
            continue
        own = packing.options(flight)
        if not own:
            return
        options += own
    for option in options:
        if option.last_start >= packing.last_start:
            yield from _every_order(option, lost)
