"""What a method sees at a slice, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from refuel.day import DEPOT, Job, Travel
from refuel.settings import Settings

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
    """Rule 6: the open trip can only take a job whose `earliest` is no later than this."""
    shift_end: int | None = None
    share: float = 1.0
    """Their fair part of the day's fuelling. The shares of the whole fleet add up to 1."""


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

    @property
    def due(self) -> tuple[Job, ...]:
        """The paper's horizon: the announced jobs whose window opens within `horizon_min`."""
        limit = self.now + self.settings.horizon_min
        return tuple(job for job in self.jobs if not job.provisional and job.earliest <= limit)


@dataclass(frozen=True)
class Proposal:
    """Duties, for a method that has more to say about them."""

    duties: Duties
    proven: bool | None = None
    columns: Sequence[Sequence[str]] = ()
    """Sequences of flights to be handed back at the next slice. They are saved with the state."""


class Method(Protocol):
    """A way to dispatch: any function from a situation to duties."""

    def __call__(self, situation: Situation, /) -> Duties | Proposal: ...
