"""What a method sees at a slice, and what it answers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from refuel.model.day import CRUMB_KG, DEPOT, Job, Shift, Travel
from refuel.model.settings import Settings
from refuel.model.windows import follow_until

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
    """The spans still to come in which they must be at the depot. The first ends an open trip."""
    margin_kg: float = 0
    """How much more the fuelling in hand may well take."""
    fuel_rate_kg_per_min: float | None = None
    """The rate of the fuelling in hand, if its flight has its own."""
    trip_drive_min: int = 0
    """What the open trip has driven since it left the depot."""

    def may_serve(self, job: Job) -> bool:
        """Whether the vehicle has the skills for a job, and on a trip of its own, the fuel."""
        if unfit(self, job):
            return False
        return self.tank_kg is None or job.fuel_kg <= self.tank_kg + CRUMB_KG

    def start(self, job: Job, travel: Travel) -> int | None:
        """When they could begin a job with no rest first, if vehicle, tank and hours allow it."""
        if (job.needs or not job.hydrant) and unfit(self, job):
            return None
        if self.tank_kg is not None and self.trip_kg + job.fuel_kg > self.tank_kg + CRUMB_KG:
            return None
        drive_min = travel[self.place][job.stand]
        start = max(self.free + drive_min, job.earliest)
        until_home_min = job.service_min + travel[job.stand][DEPOT]
        for begins, ends in self.breaks:
            if start + until_home_min > begins:
                if self.place != DEPOT:
                    return None
                start = max(start, ends + drive_min)
        if self.shift_end is not None and start + until_home_min > self.shift_end:
            return None
        return start

    def after(self, job: Job, start: int, settings: Settings, drive_min: int = 0) -> "Fueller":
        """The fueller once they have driven to one more job in their trip, and done it."""
        breaks = self.breaks
        if breaks:
            breaks = tuple((begins, ends) for begins, ends in breaks if ends > start)
        return self.but(
            free=start + job.service_min,
            place=job.stand,
            trip_work_min=self.trip_work_min + job.service_min,
            trip_drive_min=self.trip_drive_min + drive_min,
            work_min=self.work_min + job.service_min,
            follow_until=follow_until(job, job.service_min, settings),
            trip_kg=0 if self.tank_kg is None else self.trip_kg + job.fuel_kg,
            margin_kg=job.margin_kg,
            fuel_rate_kg_per_min=job.fuel_rate_kg_per_min,
            breaks=breaks,
        )

    def but(self, **changes: Any) -> "Fueller":
        """As `replace`, in a fraction of the time: a slice tries thousands of jobs."""
        changed = object.__new__(Fueller)
        object.__setattr__(changed, "__dict__", self.__dict__ | changes)
        return changed


def unfit(vehicle: Fueller | Shift, job: Job) -> str:
    """Why a vehicle may do no part of a job, or nothing if it may."""
    for need in job.needs:
        if need not in vehicle.skills:
            return f"lacks the skill {need!r}"
    if vehicle.tank_kg is None and not job.hydrant:
        return f"has no tank for stand {job.stand}, which has no hydrant"
    return ""


def stay_min(vehicle: Fueller | Shift, settings: Settings) -> int:
    """The least time at the depot between trips, in which a tanker is also refilled."""
    if vehicle.tank_kg is None:
        return settings.rest_min
    return max(settings.rest_min, settings.refill_min)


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
        """The fueller after ending their open trip, if they have one, resting and refilling."""
        if fueller.place == DEPOT:
            return fueller
        free = fueller.free + self.travel[fueller.place][DEPOT] + stay_min(fueller, self.settings)
        return fueller.but(
            free=free,
            place=DEPOT,
            trip_work_min=0,
            trip_drive_min=0,
            follow_until=None,
            trip_kg=0,
            margin_kg=0,
        )

    def attempt(self, fueller: Fueller, job: Job) -> Attempt | None:
        """Try a job on a fueller, by way of the depot if their open trip may not take it.

        Rule 5 or 6, the tank or a break may force that. A new trip waits for the end of a break
        that it would run into.

        Returns
        -------
        Attempt or None
            `None` if the vehicle may not serve the job, or would be home after its shift.
        """
        if fueller.follow_until is not None and (
            job.earliest > fueller.follow_until
            or fueller.trip_work_min + job.service_min > self.settings.max_trip_work_min
        ):
            fueller = self.rested(fueller)
        start = fueller.start(job, self.travel)
        if start is None and fueller.place != DEPOT and (fueller.breaks or fueller.trip_kg):
            fueller = self.rested(fueller)
            start = fueller.start(job, self.travel)
        if start is None:
            return None
        drive_min = self.travel[fueller.place][job.stand]
        after = fueller.after(job, start, self.settings, drive_min)
        late_min = max(0, start - job.latest)
        return Attempt(fueller.vehicle, start, drive_min, late_min, fueller.place == DEPOT, after)

    def attempts(self, fuellers: Iterable[Fueller], job: Job) -> list[Attempt]:
        """Try a job on each fueller, leaving out those whose vehicle or shift it does not fit."""
        tried = (self.attempt(fueller, job) for fueller in fuellers)
        return [attempt for attempt in tried if attempt is not None]


@dataclass(frozen=True)
class Proposal:
    """Duties, for a method that has more to say about them."""

    duties: Duties
    proven: bool | None = None
    columns: Sequence[Sequence[str]] = ()
    """Sequences of flights to be handed back at the next slice. They are saved with the state."""
    starts: Mapping[str, int] = field(default_factory=dict)
    """For a flight that opens a trip, a later start within its window, to wait less after it."""
    note: str = ""
    """Where the method gave up, such as "too many jobs, so savings planned them"."""


class Method(Protocol):
    """A way to dispatch: any function from a situation to duties."""

    def __call__(self, situation: Situation, /) -> Duties | Proposal: ...
