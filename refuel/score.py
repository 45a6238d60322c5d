"""The one yardstick for every method's day."""

import math
from dataclasses import dataclass

from refuel.day import Day
from refuel.schedule import Schedule
from refuel.windows import job_of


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
    """Flights whose fuelling ended after they were to leave."""
    unproven_slices: int
    """Slices in which a method that proves its plans hit a limit first."""


def fair_shares(day: Day) -> dict[str, float]:
    """Each vehicle's fair part of the fuelling, in proportion to the length of its shift.

    An open end of a shift counts from the timetable's first window, or up to its last.
    """
    jobs = [job_of(flight, day.settings, {}) for flight in day.flights]
    first = min((job.earliest for job in jobs), default=0)
    last = max((job.latest + job.service_min for job in jobs), default=0)
    lengths = {}
    for shift in day.shifts:
        start = first if shift.start is None else shift.start
        end = last if shift.end is None else shift.end
        lengths[shift.vehicle] = max(1, end - start)
    total = sum(lengths.values())
    return {vehicle: length / total for vehicle, length in lengths.items()}


def workloads(day: Day, schedule: Schedule) -> dict[str, int]:
    """Each vehicle's minutes of fuelling, idle vehicles included."""
    work_min = dict.fromkeys((shift.vehicle for shift in day.shifts), 0)
    for fuelling in schedule.fuellings:
        work_min[fuelling.vehicle] += fuelling.end - fuelling.start
    return work_min


def score(day: Day, schedule: Schedule) -> Score:
    """Measure a schedule.

    Its cost is ``travel_weight × travel + balance_weight × Σ |workload − fair workload|
    + late_penalty × late minutes``. With equal shifts the fair workload is the mean.
    """
    work_min = workloads(day, schedule)
    total = sum(work_min.values())
    gaps = [work_min[vehicle] - share * total for vehicle, share in fair_shares(day).items()]
    travel_min = sum(drive.end - drive.start for drive in schedule.drives)
    late_min = sum(fuelling.late_min for fuelling in schedule.fuellings)
    cost = (
        day.settings.travel_weight * travel_min
        + day.settings.balance_weight * sum(map(abs, gaps))
        + day.settings.late_penalty * late_min
    )
    return Score(
        method=schedule.method,
        flights=len(schedule.fuellings),
        trips=len({(drive.vehicle, drive.trip) for drive in schedule.drives}),
        travel_min=travel_min,
        workload_sd=round(math.sqrt(sum(gap**2 for gap in gaps) / len(gaps)), 6),
        late_flights=sum(fuelling.late_min > 0 for fuelling in schedule.fuellings),
        late_min=late_min,
        cost=round(cost, 6),
        bound=schedule.bound,
        seconds=schedule.seconds,
        slowest_slice_s=max((plan.seconds for plan in schedule.plans), default=None),
        past_departure=sum(fuelling.past_departure for fuelling in schedule.fuellings),
        unproven_slices=sum(plan.proven is False for plan in schedule.plans),
    )
