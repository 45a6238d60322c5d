"""A vehicle carrying out its orders as the clock advances."""

import math
from bisect import insort
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from refuel.model.day import CRUMB_KG, DEPOT, Day, Job, Shift, Travel
from refuel.model.fleet import at_depot, portion
from refuel.model.schedule import Drive, Fuelling
from refuel.model.situation import REST, Fueller, stay_min
from refuel.model.windows import follow_until, window_of


@dataclass(frozen=True)
class Order:
    """A frozen step of a duty: a flight to fuel, or `REST` to drive home."""

    flight: str
    committed: int
    under_way: bool = False
    not_before: int | None = None
    """For the first job of a trip, a start later than its window opens."""
    most_kg: float | None = None
    """For a visit that is to put in only a part of the flight's fuel, that part."""


def put_off(start: int, wish: int | None, job: Job, fueller: Fueller, travel: Travel) -> int:
    """A trip's start moved as near to the `wish` as window and hours allow, but never forward."""
    if wish is None:
        return start
    for later in range(min(wish, job.latest), start, -1):
        if fueller.start(replace(job, earliest=later), travel) == later:
            return later
    return start


def total_kg(fuellings: Iterable[Fuelling]) -> float:
    return sum(fuelling.fuel_kg or 0 for fuelling in fuellings)


@dataclass
class Vehicle:
    """What a vehicle has begun, as far as is known, and what it has been told to do next."""

    shift: Shift
    drives: list[Drive] = field(default_factory=list)
    fuellings: list[Fuelling] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    in_service: bool = True
    pumping: bool = False
    """The last fuelling lasts until a ``fuelled`` message, so its `end` is only a forecast."""

    def __post_init__(self) -> None:
        self.mates: list[Vehicle] = []
        """The other people on its truck. They follow from the fleet, so they are not saved."""

    @property
    def place(self) -> str:
        """Where the vehicle is, or is driving to."""
        return self.drives[-1].destination if self.drives else DEPOT

    @property
    def trip(self) -> int:
        return self.drives[-1].trip if self.drives else 0

    @cached_property
    def _fresh(self) -> Fueller:
        return at_depot(self.shift, 0)

    def free(self, now: int, day: Day) -> int:
        """When the vehicle can next drive off, if it takes no more orders before."""
        times = [now] if self.shift.start is None else [now, self.shift.start]
        if self.drives:
            depot_min = stay_min(self.shift, day.settings) if self.place == DEPOT else 0
            times.append(self.drives[-1].end + depot_min)
        if self.fuellings:
            times.append(self.fuellings[-1].end)
        if self.pumping:
            times.append(now + 1)
        if self.place == DEPOT:
            times += [mate._hands_over(now, day) for mate in self.mates if mate.drives]
        return max(times)

    def _hands_over(self, now: int, day: Day) -> int:
        """The soonest that its truck can be back at the depot and, if it is a tanker, full."""
        home = self.drives[-1].end
        if self.place != DEPOT:
            home = max(now + 1, self.free(now, day) + day.travel[self.place][DEPOT])
        return home if self.shift.tank_kg is None else home + day.settings.refill_min

    def most_kg(self, fuelling: Fuelling) -> float:
        """The most that one of its visits is to put in."""
        if fuelling.owed_kg:
            return fuelling.fuel_kg or 0
        return self.holds_kg(fuelling)

    def holds_kg(self, fuelling: Fuelling) -> float:
        """What the trip's other visits leave in the tank for this one."""
        others = [visit for visit in self._visits_of(fuelling.trip) if visit is not fuelling]
        return max(0, (self.shift.tank_kg or math.inf) - total_kg(others))

    def _visits_of(self, trip: int | None) -> list[Fuelling]:
        return [fuelling for fuelling in self.fuellings if fuelling.trip == trip]

    def next_job(self, now: int, jobs: Mapping[str, Job], day: Day) -> tuple[Job, int] | None:
        """What the first order is to put in, and when, unless a rule now stands against it."""
        order = self.orders[0]
        fueller = self._standing(now, day)
        job = portion(jobs[order.flight], order.most_kg, day)
        # A tanker that is full, or is there already, gives what it has. Another does not set off.
        left_kg = (fueller.tank_kg or 0) - fueller.trip_kg
        if left_kg > CRUMB_KG and (order.under_way or not fueller.trip_kg):
            job = portion(job, left_kg, day)
        start = fueller.start(job, day.travel)
        if start is None:
            return None
        wish = order.not_before if fueller.place == DEPOT else None
        return job, put_off(start, wish, job, fueller, day.travel)

    def run(self, now: int, until: int, jobs: Mapping[str, Job], day: Day) -> float:
        """Begin all that is to begin from `now` and before `until`, and say when more will."""
        while not self.pumping:
            if not self.orders or self.orders[0].flight == REST:
                leave = self._leave_for_home(now, day)
                if leave >= until:
                    return leave
                self._drive(DEPOT, int(leave), day)
                del self.orders[:1]
                continue
            found = self.next_job(now, jobs, day)
            if found is None:
                self.orders.clear()
                continue
            job, start = found
            leave = start - day.travel[self.place][job.stand]
            if leave >= until:
                return leave
            if self.place == job.stand:
                self._fuel(job, start, jobs[job.flight].fuel_kg - job.fuel_kg, day)
            else:
                self._drive(job.stand, leave, day)
                self.orders[0] = replace(self.orders[0], under_way=True)
        return math.inf

    def works_between(self, start: int, end: float) -> bool:
        """Whether the vehicle fuels in this time, or sets off for a stand."""
        if self.pumping and self.fuellings[-1].start < end:
            return True
        if any(visit.start < end and start < visit.end for visit in self.fuellings):
            return True
        return any(
            start <= drive.start < end for drive in self.drives if drive.destination != DEPOT
        )

    def amend(self, fuelling: Fuelling, **changes: Any) -> None:
        self.fuellings[self.fuellings.index(fuelling)] = replace(fuelling, **changes)

    def undo(self, fuelling: Fuelling, *, waits: bool) -> None:
        """Forget a fuelling. If it was still going on, the vehicle `waits` to begin it."""
        if waits:
            part_kg = fuelling.fuel_kg if fuelling.owed_kg else None
            order = Order(fuelling.flight, fuelling.committed or 0, under_way=True, most_kg=part_kg)
            self.orders.insert(0, order)
            self.pumping = False
        self.fuellings.remove(fuelling)

    def redo(self, fuelling: Fuelling, end: int) -> int:
        """Recall a fuelling that was undone, and say when it ended: by the vehicle's next step."""
        steps: list[Drive | Fuelling] = [*self.drives, *self.fuellings]
        insort(self.fuellings, fuelling, key=lambda fuelling: fuelling.start)
        return min([end, *(step.start for step in steps if step.start > fuelling.start)])

    def has_idled_since(self, time: int) -> bool:
        """Whether its truck has begun nothing after a time but a drive home."""
        drives = (drive for vehicle in (self, *self.mates) for drive in vehicle.drives)
        starts = [drive.start for drive in drives if drive.destination != DEPOT]
        starts += [fuelling.start for fuelling in self.fuellings]
        return all(start <= time for start in starts)

    def carry_on(self, fuelling: Fuelling, day: Day) -> None:
        """Go home only after a fuelling that a breakdown was thought to have stopped."""
        if self.place == DEPOT and self.trip == fuelling.trip:
            self.drives.pop()
        if self.place != fuelling.stand:
            leave = fuelling.start - day.travel[self.place][fuelling.stand]
            self._drive(fuelling.stand, leave, day)
        self.fuellings = [visit for visit in self.fuellings if visit.start < fuelling.start]
        self.orders = [Order(REST, fuelling.start)]

    def release(self, flight: str) -> None:
        """Drop the order for a flight, if there is one, and those that were to follow it."""
        flights = [order.flight for order in self.orders]
        if flight in flights:
            del self.orders[flights.index(flight) :]

    def binding_job(self, now: int, jobs: Mapping[str, Job], day: Day) -> tuple[Job, int] | None:
        """The job that a new plan must keep: one under way, unless its flight has slipped far."""
        if not self.orders or not self.orders[0].under_way:
            return None
        soon = max(self.free(now, day), now + day.settings.slice_min)
        has_slipped = jobs[self.orders[0].flight].earliest > soon
        return None if has_slipped else self.next_job(now, jobs, day)

    def fueller(self, now: int, share: float, jobs: Mapping[str, Job], day: Day) -> Fueller:
        """The vehicle as a method sees it, when all that it has begun is done."""
        fueller = self._standing(now, day)
        work_min = sum(fuelling.end - fuelling.start for fuelling in self.fuellings)
        overrun_min = fueller.free - self.fuellings[-1].end if self.pumping else 0
        number = None if fueller.place == DEPOT else self.trip
        trip = self._visits_of(number)
        if trip:
            last = trip[-1]
            job = jobs[trip[-1].flight]
            fueller = fueller.but(
                follow_until=follow_until(last, job.service_min, day.settings),
                margin_kg=job.margin_kg if self.pumping and not last.owed_kg else 0,
                fuel_rate_kg_per_min=job.fuel_rate_kg_per_min,
            )
        drives = [drive for drive in self.drives if drive.trip == number]
        return fueller.but(
            trip_drive_min=sum(drive.end - drive.start for drive in drives),
            trip_work_min=sum(fuelling.end - fuelling.start for fuelling in trip) + overrun_min,
            work_min=work_min + overrun_min,
            share=share,
        )

    def _standing(self, now: int, day: Day) -> Fueller:
        """All that decides whether and when the vehicle can begin a job."""
        shift = self.shift
        place = self.place
        trip_kg = 0.0
        breaks = self.shift.breaks
        if shift.tank_kg is not None and place != DEPOT:
            trip_kg = total_kg(self._visits_of(self.trip))
        if breaks:
            left = (drive.start for drive in self.drives if drive.trip == self.trip)
            since = now if place == DEPOT else next(left)
            breaks = tuple((begins, ends) for begins, ends in breaks if ends > since)
        return self._fresh.but(
            free=self.free(now, day), place=place, trip_kg=trip_kg, breaks=breaks
        )

    def _leave_for_home(self, now: int, day: Day) -> float:
        """At once if told to or out of service; else just in time for a break or the day's end.

        It is infinite if the vehicle is there already, or need never go.
        """
        if self.place == DEPOT:
            return math.inf
        if self.orders or not self.in_service:
            return self.free(now, day)
        due = math.inf if self.shift.end is None else self.shift.end
        if self.shift.breaks:
            for begins, _ in self._standing(now, day).breaks:
                due = min(due, begins)
        return max(self.free(now, day), due - day.travel[self.place][DEPOT])

    def _drive(self, destination: str, start: int, day: Day) -> None:
        trip = self.trip + 1 if self.place == DEPOT else self.trip
        end = start + day.travel[self.place][destination]
        self.drives.append(Drive(self.shift.vehicle, trip, self.place, destination, start, end))

    def _fuel(self, job: Job, start: int, owed_kg: float, day: Day) -> None:
        self.fuellings.append(
            Fuelling(
                job.flight,
                job.stand,
                self.shift.vehicle,
                self.trip,
                start=start,
                end=start + job.service_min,
                committed=self.orders.pop(0).committed,
                fuel_kg=job.fuel_kg,
                owed_kg=owed_kg,
                **window_of(job),
            )
        )
        self.pumping = day.settings.uplift == "actual"
