"""The cheapest of many fuellers, found without trying the job on most of them.

A hub has ten times an airport's flights and ten times its fuellers, so to try every job on everyone
would take a hundred times as long.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from refuel.model.day import DEPOT, Job
from refuel.model.situation import Attempt, Fueller, Situation

Candidate = TypeVar("Candidate")
Outcome = TypeVar("Outcome")

Price = Callable[[Fueller, Job, int, bool], Any]
"""What it costs a fueller to drive so many minutes to a job, on a new trip or on their open one.

Neither a longer drive nor a new trip may make it less.
"""


def cheapest(
    candidates: Iterable[Candidate],
    floor: Callable[[Candidate], Any],
    trial: Callable[[Candidate], tuple[Any, Outcome] | None],
) -> Outcome | None:
    """The outcome of the cheapest trial, and of the first among equals.

    A `trial` gives a price and an outcome, or fails. Its price is never below the candidate's
    `floor`, so the trials stop once all the floors that are left are too high.
    """
    listed = list(candidates)
    floors = list(map(floor, listed))
    least = None
    best = None
    for place in sorted(range(len(listed)), key=floors.__getitem__):
        if least is not None and (floors[place], place) > least:
            break
        tried = trial(listed[place])
        if tried is None:
            continue
        price, outcome = tried
        if least is None or (price, place) < least:
            least = (price, place)
            best = outcome
    return best


def best_attempt(
    situation: Situation, fuellers: Mapping[str, Fueller], job: Job, price: Price
) -> Attempt | None:
    """Of `situation.attempts`, the least late, and among those the cheapest."""
    travel = situation.travel
    from_depot_min = travel[DEPOT][job.stand]

    def floor(fueller: Fueller) -> Any:
        if fueller.place == DEPOT:
            return price(fueller, job, from_depot_min, True)
        return price(fueller, job, min(travel[fueller.place][job.stand], from_depot_min), False)

    def price_of(attempt: Attempt) -> Any:
        return price(fuellers[attempt.vehicle], job, attempt.travel_min, attempt.new_trip)

    def on_time(fueller: Fueller) -> tuple[Any, Attempt] | None:
        attempt = situation.attempt(fueller, job)
        if attempt is None or attempt.late_min:
            return None
        return price_of(attempt), attempt

    free_in_time = [fueller for fueller in fuellers.values() if fueller.free <= job.latest]
    if best := cheapest(free_in_time, floor, on_time):
        return best
    attempts = situation.attempts(fuellers.values(), job)
    return min(attempts, key=lambda attempt: (attempt.late_min, price_of(attempt)), default=None)
