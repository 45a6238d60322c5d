"""The one yardstick for every method's day."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from refuel.model.day import Day, Shift
from refuel.model.errors import InputError
from refuel.model.fleet import fair_shares, on_duty
from refuel.model.hours import new_days
from refuel.model.news import by_subject, is_cancelled, news_in
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.windows import job_of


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
    delay_min: int = 0
    """The departure delay that a better dispatch could have avoided."""


def workloads(day: Day, schedule: Schedule) -> dict[str, int]:
    """Each vehicle's minutes of fuelling, idle vehicles included."""
    work_min = {shift.vehicle: 0 for shift in schedule.day_for(day).shifts}
    for fuelling in schedule.fuellings:
        if fuelling.vehicle not in work_min:
            raise InputError(
                f"{fuelling.vehicle} is no vehicle of this day, so {schedule.method} was planned "
                "for another. For a schedule that was made beside a record, give the record's day."
            )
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
    anew = {shift.vehicle: new_days(shift) for shift in shifts}
    times: dict[tuple[str, int], list[int]] = defaultdict(list)
    for drive in schedule.drives:
        days_before = sum(begins <= drive.start for begins in anew.get(drive.vehicle, ()))
        times[drive.vehicle, days_before] += [drive.start, drive.end]
    lengths: dict[str, int] = {}
    for (vehicle, _), own in times.items():
        lengths[vehicle] = max(lengths.get(vehicle, 0), max(own) - min(own))
    return lengths


def delays(day: Day, schedule: Schedule) -> dict[str, int]:
    """For each flight that was fuelled, the minutes by which dispatch delayed its departure.

    No dispatch could have let it leave before it was expected to, nor before it had arrived and
    been fuelled. Only the time after both counts, so no rule for windows enters into this.
    """
    visits: dict[str, list[Fuelling]] = defaultdict(list)
    for fuelling in schedule.fuellings:
        visits[fuelling.flight].append(fuelling)
    told = by_subject(day)
    delay_min = {}
    for flight in day.flights:
        news = news_in(told[flight.name])
        if flight.name not in visits or is_cancelled(news):
            continue
        own = visits[flight.name]
        job = job_of(flight, day.settings, news)
        soonest = job.departure + job.knock_on_min
        arrival = news.get("eta", flight.sta)
        if arrival is not None:
            fuelling_min = sum(visit.end - visit.start for visit in own)
            soonest = max(soonest, arrival + fuelling_min)
        delay_min[flight.name] = max(0, max(visit.end for visit in own) - soonest)
    return delay_min


def _gaps_from_fair(day: Day, work_min: Mapping[str, int]) -> list[float]:
    """How far each workload is above the fair one. Tomorrow's people count only if they worked."""
    total = sum(work_min.values())
    counted = {shift.vehicle for shift in on_duty(day)}
    return [
        work_min[vehicle] - share * total
        for vehicle, share in fair_shares(day).items()
        if vehicle in counted or work_min[vehicle]
    ]


def _travel_km(day: Day, schedule: Schedule) -> float | None:
    if not day.metres:
        return None
    return sum(day.metres[drive.origin][drive.destination] for drive in schedule.drives) / 1000


def score(day: Day, schedule: Schedule) -> Score:
    """Measure a schedule.

    Its cost is ``travel_weight × travel + balance_weight × Σ |workload − fair workload|
    + late_penalty × late minutes + wait_weight × waiting``. With equal shifts the fair workload
    is the mean.
    """
    day = schedule.day_for(day)
    work_min = workloads(day, schedule)
    total = sum(work_min.values())
    gaps = _gaps_from_fair(day, work_min)
    mean_square = sum(gap**2 for gap in gaps) / len(gaps)
    travel_min = sum(drive.end - drive.start for drive in schedule.drives)
    late_min = sum(fuelling.late_min for fuelling in schedule.fuellings)
    away_min = trip_lengths(schedule).values()
    wait_min = sum(away_min) - travel_min - total
    held_up = {fuelling.flight for fuelling in schedule.fuellings if fuelling.past_departure}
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
        workload_sd=round(math.sqrt(mean_square), 6),
        late_flights=len({fuelling.flight for fuelling in schedule.fuellings if fuelling.late_min}),
        late_min=late_min,
        cost=round(cost, 6),
        bound=schedule.bound,
        seconds=schedule.seconds,
        slowest_slice_s=max((plan.seconds for plan in schedule.plans), default=None),
        past_departure=len(held_up),
        unproven_slices=sum(plan.proven is False for plan in schedule.plans),
        wait_min=wait_min,
        travel_km=_travel_km(day, schedule),
        longest_trip_min=max(away_min, default=0),
        longest_day_min=max(day_lengths(schedule, day.shifts).values(), default=0),
        delay_min=sum(delays(day, schedule).values()),
    )
