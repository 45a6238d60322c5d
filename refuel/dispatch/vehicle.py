"""A vehicle carrying out its orders as the clock advances."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from refuel.model.day import DEPOT, Day, Job, Shift, Travel
from refuel.model.schedule import Drive, Fuelling
from refuel.model.situation import REST, Fueller


@dataclass(frozen=True)
class Order:
    """A frozen step of a duty: a flight to fuel, or `REST` to drive home."""

    flight: str
    committed: int
    under_way: bool = False
    not_before: int | None = None
    """For the first job of a trip, a start later than its window opens."""


def put_off(start: int, wish: int | None, job: Job, shift_end: int | None, travel: Travel) -> int:
    """A start moved as near to the `wish` as the window and the shift allow, but never forward."""
    last = job.latest
    if shift_end is not None:
        last = min(last, shift_end - travel[job.stand][DEPOT] - job.service_min)
    return start if wish is None else max(start, min(wish, last))


def window_of(job: Job) -> dict[str, Any]:
    """What a `Fuelling` records of its job's times."""
    return {
        name: getattr(job, name) for name in ("earliest", "latest", "departure", "knock_on_min")
    }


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

    @property
    def place(self) -> str:
        """Where the vehicle is, or is driving to."""
        return self.drives[-1].destination if self.drives else DEPOT

    @property
    def trip(self) -> int:
        return self.drives[-1].trip if self.drives else 0

    def free(self, now: int, day: Day) -> int:
        """When the vehicle can next drive off, if it takes no more orders before."""
        times = [now] if self.shift.start is None else [now, self.shift.start]
        if self.drives:
            times.append(self.drives[-1].end + (self.place == DEPOT) * day.settings.rest_min)
        if self.fuellings:
            times.append(self.fuellings[-1].end)
        if self.pumping:
            times.append(now + 1)
        return max(times)

    def start(self, job: Job, now: int, day: Day) -> int | None:
        """When the vehicle could begin a job, or `None` if that would overrun its shift."""
        start = max(self.free(now, day) + day.travel[self.place][job.stand], job.earliest)
        home = start + job.service_min + day.travel[job.stand][DEPOT]
        return start if self.shift.end is None or home <= self.shift.end else None

    def run(self, now: int, until: int, jobs: Mapping[str, Job], day: Day) -> None:
        """Begin all that is to begin from `now` and before `until`, on the jobs as they stand."""
        while not self.pumping:
            if self.orders and self.orders[0].flight != REST:
                job = jobs[self.orders[0].flight]
                start = self.start(job, now, day)
                if start is None:
                    self.orders.clear()
                    continue
                if self.place == DEPOT:
                    start = put_off(
                        start, self.orders[0].not_before, job, self.shift.end, day.travel
                    )
                if (leave := start - day.travel[self.place][job.stand]) >= until:
                    return
                if self.place != job.stand:
                    self._drive(job.stand, leave, day)
                    self.orders[0] = replace(self.orders[0], under_way=True)
                else:
                    self._fuel(job, start, day)
            elif (home_at := self._leave_for_home(now, day)) is not None and home_at < until:
                self._drive(DEPOT, home_at, day)
                del self.orders[:1]
            else:
                return

    def works_between(self, start: int, end: float) -> bool:
        """Whether the vehicle fuels in this time, or sets off for a stand."""
        ends = [f.end for f in self.fuellings if f.start < end]
        pumps = self.pumping and self.fuellings[-1].start < end
        drives = (start <= d.start < end for d in self.drives if d.destination != DEPOT)
        return pumps or max(ends, default=start) > start or any(drives)

    def amend(self, fuelling: Fuelling, **changes: Any) -> None:
        self.fuellings[self.fuellings.index(fuelling)] = replace(fuelling, **changes)

    def undo(self, fuelling: Fuelling, now: int) -> None:
        """Forget a fuelling. If it was still going on, the vehicle is waiting to begin it."""
        if fuelling == self.fuellings[-1] and (self.pumping or fuelling.end > now):
            self.orders.insert(0, Order(fuelling.flight, fuelling.committed or 0, under_way=True))
            self.pumping = False
        self.fuellings.remove(fuelling)

    def release(self, flight: str) -> None:
        """Drop the order for a flight, if there is one, and those that were to follow it."""
        flights = [order.flight for order in self.orders]
        if flight in flights:
            del self.orders[flights.index(flight) :]

    def binding_order(self, now: int, jobs: Mapping[str, Job], day: Day) -> Order | None:
        """The order that a new plan must keep: one under way, unless its flight has slipped far."""
        if not self.orders or not self.orders[0].under_way:
            return None
        job = jobs[self.orders[0].flight]
        slipped = job.earliest > max(self.free(now, day), now + day.settings.slice_min)
        return None if slipped or self.start(job, now, day) is None else self.orders[0]

    def fueller(self, now: int, share: float, jobs: Mapping[str, Job], day: Day) -> Fueller:
        """The vehicle as a method sees it, when all that it has begun is done."""
        free = self.free(now, day)
        work_min = sum(fuelling.end - fuelling.start for fuelling in self.fuellings)
        overrun_min = free - self.fuellings[-1].end if self.pumping else 0
        trip = [f for f in self.fuellings if f.trip == self.trip and self.place != DEPOT]
        follow_until = None
        if trip:
            service_min = jobs[trip[-1].flight].service_min
            follow_until = trip[-1].latest + service_min + day.settings.max_wait_min
        return Fueller(
            self.shift.vehicle,
            free=free,
            place=self.place,
            trip_work_min=sum(fuelling.end - fuelling.start for fuelling in trip) + overrun_min,
            work_min=work_min + overrun_min,
            follow_until=follow_until,
            shift_end=self.shift.end,
            share=share,
        )

    def _leave_for_home(self, now: int, day: Day) -> int | None:
        """At once if told to or out of service; else just in time for the end of the shift."""
        if self.place == DEPOT:
            return None
        if self.orders or not self.in_service:
            return self.free(now, day)
        if self.shift.end is None:
            return None
        return max(self.free(now, day), self.shift.end - day.travel[self.place][DEPOT])

    def _drive(self, destination: str, start: int, day: Day) -> None:
        trip = self.trip + (self.place == DEPOT)
        end = start + day.travel[self.place][destination]
        self.drives.append(Drive(self.shift.vehicle, trip, self.place, destination, start, end))

    def _fuel(self, job: Job, start: int, day: Day) -> None:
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
                **window_of(job),
            )
        )
        self.pumping = day.settings.uplift == "actual"
