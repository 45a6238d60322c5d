"""What a method sees at a slice, and what it answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

from refuel.model.day import DEPOT, Job, Travel
from refuel.model.settings import Settings

REST = "<rest>"
"""In a duty: go back to the depot and rest before the next flight."""

Duties = Mapping[str, Sequence[str]]
"""For each vehicle, its next flights in order, with `REST` wherever a trip should end."""


@dataclass(frozen=True)
class Fueller:
    """A fueller and their vehicle, as they will be when their frozen jobs are done."""

    vehicle: str
    free: int
    """When they can next drive off. At the depot, that is after the rest and within the shift."""
    place: str = DEPOT
    trip_work_min: int = 0
    work_min: int = 0
    follow_until: int | None = None
    """Rule 6: the open trip can only take a job whose `earliest` is no later than this.

    `None` if the trip has no job yet: at the depot, or where a cancellation left the vehicle.
    """
    shift_end: int | None = None
    """When they must be back at the depot."""
    share: float = 1.0
    """Their fair part of the day's fuelling. The shares of the whole fleet add up to 1."""
    tank_kg: float | None = None
    trip_kg: float = 0
    """What a tanker has put in since it last left the depot."""
    skills: tuple[str, ...] = ()
    breaks: tuple[tuple[int, int], ...] = ()
    """The spans still to come in which they must be at the depot."""

    def may_serve(self, job: Job) -> bool:
        """Whether the vehicle has the skills for a job, and on a trip of its own, the fuel."""
        has_fuel = job.hydrant if self.tank_kg is None else job.fuel_kg <= self.tank_kg
        return has_fuel and all(need in self.skills for need in job.needs)

    def after(self, job: Job, start: int, settings: Settings) -> "Fueller":
        """The fueller once they have done one more job in their trip."""
        return Fueller(
            self.vehicle,
            free=start + job.service_min,
            place=job.stand,
            trip_work_min=self.trip_work_min + job.service_min,
            work_min=self.work_min + job.service_min,
            follow_until=job.latest + job.service_min + settings.max_wait_min,
            shift_end=self.shift_end,
            share=self.share,
        )


@dataclass(frozen=True)
class Attempt:
    """What would happen if a fueller took a job next."""

    vehicle: str
    start: int
    travel_min: int
    """The drive to the stand, which is from the depot if the job opens a new trip."""
    late_min: int
    new_trip: bool
    after: Fueller
    """The fueller when the job is done."""


@dataclass(frozen=True)
class Situation:
    """All that is known at one slice."""

    now: int
    jobs: tuple[Job, ...]
    """Every job of the day that is not yet frozen, provisional ones too, in order of window."""
    fuellers: tuple[Fueller, ...]
    """Those who are in service and whose shift is not over."""
    travel: Travel
    settings: Settings
    previous: Duties = field(default_factory=dict)
    """The last slice's duties, less the flights that are no longer in `jobs`."""
    columns: Sequence[Sequence[str]] = ()
    """What the method asked to keep at the last slice."""
    work_min: int = 0
    """The fuelling done or frozen so far, also by those who are no longer among `fuellers`."""

    @cached_property
    def by_flight(self) -> Mapping[str, Job]:
        return {job.flight: job for job in self.jobs}

    @property
    def due(self) -> tuple[Job, ...]:
        """The paper's horizon: the announced jobs whose window opens within `horizon_min`."""
        limit = self.now + self.settings.horizon_min
        return tuple(job for job in self.jobs if not job.provisional and job.earliest <= limit)

    def rested(self, fueller: Fueller) -> Fueller:
        """The fueller after ending their open trip, if they have one, and resting."""
        if fueller.place == DEPOT:
            return fueller
        free = fueller.free + self.travel[fueller.place][DEPOT] + self.settings.rest_min
        return replace(fueller, free=free, place=DEPOT, trip_work_min=0, follow_until=None)

    def attempt(self, fueller: Fueller, job: Job) -> Attempt | None:
        """Try a job on a fueller, with a rest first if their open trip may not take it.

        Returns
        -------
        Attempt or None
            `None` if the fueller could not be back at the depot by the end of their shift.
        """
        if fueller.follow_until is not None and (
            job.earliest > fueller.follow_until
            or fueller.trip_work_min + job.service_min > self.settings.max_trip_work_min
        ):
            fueller = self.rested(fueller)
        drive_min = self.travel[fueller.place][job.stand]
        start = max(fueller.free + drive_min, job.earliest)
        after = fueller.after(job, start, self.settings)
        home = after.free + self.travel[job.stand][DEPOT]
        if fueller.shift_end is not None and home > fueller.shift_end:
            return None
        late_min = max(0, start - job.latest)
        return Attempt(fueller.vehicle, start, drive_min, late_min, fueller.place == DEPOT, after)

    def attempts(self, fuellers: Iterable[Fueller], job: Job) -> list[Attempt]:
        """Try a job on each fueller, leaving out those whose shift it does not fit."""
        return [attempt for fueller in fuellers if (attempt := self.attempt(fueller, job))]


@dataclass(frozen=True)
class Proposal:
    """Duties, for a method that has more to say about them."""

    duties: Duties
    proven: bool | None = None
    columns: Sequence[Sequence[str]] = ()
    """Sequences of flights to be handed back at the next slice. They are saved with the state."""
    starts: Mapping[str, int] = field(default_factory=dict)
    """For a flight that opens a trip, a later start within its window, to wait less after it."""


class Method(Protocol):
    """A way to dispatch: any function from a situation to duties."""

    def __call__(self, situation: Situation, /) -> Duties | Proposal: ...
