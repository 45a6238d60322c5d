"""The one yardstick for every method's day."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from refuel.model.day import Day, Shift
from refuel.model.fleet import fair_shares
from refuel.model.schedule import Drive, Fuelling, Schedule

OFF_DUTY_MIN = 480
"""A break this long parts two working days, such as last night's shift and tonight's."""


@dataclass(frozen=True)
class Score:
    """A schedule in figures: one row of the comparison."""

    method: str
    flights: int
    trips: int
    travel_min: int
    workload_sd: float
    """The root mean square of each fueller's distance from their fair workload, in minutes."""
    late_flights: int
    late_min: int
    cost: float
    bound: float | None
    seconds: float
    slowest_slice_s: float | None
    past_departure: int
    """Flights that fuelling held up."""
    unproven_slices: int
    """Slices in which a method that proves its plans hit a limit first."""
    wait_min: int
    """Time away from the depot, neither driving nor fuelling."""
    travel_km: float | None
    longest_trip_min: int
    longest_day_min: int = 0
    """The most that a fueller spends from first leaving the depot to last coming back."""


def workloads(day: Day, schedule: Schedule) -> dict[str, int]:
    """Each vehicle's minutes of fuelling, idle vehicles included."""
    work_min = dict.fromkeys((shift.vehicle for shift in day.shifts), 0)
    for fuelling in schedule.fuellings:
        work_min[fuelling.vehicle] += fuelling.end - fuelling.start
    return work_min


def trip_lengths(schedule: Schedule) -> dict[tuple[str, int], int]:
    """The minutes from leaving the depot to coming back, by vehicle and trip."""
    steps: list[Drive | Fuelling] = [*schedule.drives, *schedule.fuellings]
    times: dict[tuple[str, int], list[int]] = defaultdict(list)
    for step in steps:
        times[step.vehicle, step.trip] += [step.start, step.end]
    return {trip: max(own) - min(own) for trip, own in times.items()}


def day_lengths(schedule: Schedule, shifts: Iterable[Shift] = ()) -> dict[str, int]:
    """The minutes from first leaving the depot to last coming back, for each vehicle that did.

    If its shift holds several working days, this is the longest.
    """
    anew = {s.vehicle: [b for a, b in s.breaks if b - a >= OFF_DUTY_MIN] for s in shifts}
    times: dict[tuple[str, int], list[int]] = defaultdict(list)
    for drive in schedule.drives:
        days_before = sum(begins <= drive.start for begins in anew.get(drive.vehicle, ()))
        times[drive.vehicle, days_before] += [drive.start, drive.end]
    lengths: dict[str, int] = {}
    for (vehicle, _), own in times.items():
        lengths[vehicle] = max(lengths.get(vehicle, 0), max(own) - min(own))
    return lengths


def score(day: Day, schedule: Schedule) -> Score:
    """Measure a schedule.

    Its cost is ``travel_weight × travel + balance_weight × Σ |workload − fair workload|
    + late_penalty × late minutes + wait_weight × waiting``. With equal shifts the fair workload
    is the mean.
    """
    work_min = workloads(day, schedule)
    total = sum(work_min.values())
    gaps = [work_min[vehicle] - share * total for vehicle, share in fair_shares(day).items()]
    travel_min = sum(drive.end - drive.start for drive in schedule.drives)
    late_min = sum(fuelling.late_min for fuelling in schedule.fuellings)
    away_min = trip_lengths(schedule).values()
    wait_min = sum(away_min) - travel_min - total
    metres = day.metres and sum(day.metres[d.origin][d.destination] for d in schedule.drives)
    cost = (
        day.settings.travel_weight * travel_min
        + day.settings.balance_weight * sum(map(abs, gaps))
        + day.settings.late_penalty * late_min
        + day.settings.wait_weight * wait_min
    )
    return Score(
        method=schedule.method,
        flights=len({fuelling.flight for fuelling in schedule.fuellings}),
        trips=len(away_min),
        travel_min=travel_min,
        workload_sd=round(math.sqrt(sum(gap**2 for gap in gaps) / len(gaps)), 6),
        late_flights=len({fuelling.flight for fuelling in schedule.fuellings if fuelling.late_min}),
        late_min=late_min,
        cost=round(cost, 6),
        bound=schedule.bound,
        seconds=schedule.seconds,
        slowest_slice_s=max((plan.seconds for plan in schedule.plans), default=None),
        past_departure=len({f.flight for f in schedule.fuellings if f.past_departure}),
        unproven_slices=sum(plan.proven is False for plan in schedule.plans),
        wait_min=wait_min,
        travel_km=metres / 1000 if isinstance(metres, int | float) else None,
        longest_trip_min=max(away_min, default=0),
        longest_day_min=max(day_lengths(schedule, day.shifts).values(), default=0),
    )
