"""What a method did with a day."""

from dataclasses import dataclass, field

from refuel.model.day import Day

TIMED_OUT = "the search was stopped by time_limit_s"


def is_excused_rests(method: str, custom: bool = False) -> bool:
    """Whether a method may do without rule 4's rests, as long as it keeps to one flight a trip.

    Only the built-in `manual` may, since a rest after every flight would make it trivial to beat.
    """
    return method == "manual" and not custom


@dataclass(frozen=True)
class Fuelling:
    """One visit to a flight. The window is the one that held when fuelling began."""

    flight: str
    stand: str
    vehicle: str
    trip: int
    """Counts the vehicle's trips from 1."""
    start: int
    end: int
    earliest: int
    latest: int
    departure: int
    committed: int | None = None
    """The slice that froze the job. `None` in hindsight, which has no slices."""
    late_reason: str = ""
    knock_on_min: int = 0
    """As in `Job`."""
    fuel_kg: float | None = None
    """What this visit put in. `None` stands for all of the flight's fuel."""
    interrupted: bool = False
    """The vehicle went out of service at `end`, and left the rest to another visit."""
    owed_kg: float = 0
    """What it left to another visit because a tank holds no more."""

    @property
    def late_min(self) -> int:
        return max(0, self.start - self.latest)

    @property
    def past_departure(self) -> bool:
        """Whether fuelling held the flight up."""
        return self.end > self.departure + self.knock_on_min


@dataclass(frozen=True)
class Drive:
    """One leg between two places, also one that a cancellation made pointless."""

    vehicle: str
    trip: int
    origin: str
    destination: str
    start: int
    end: int


@dataclass(frozen=True)
class Visit:
    """A job's place in a plan."""

    flight: str
    vehicle: str
    start: int
    new_trip: bool
    frozen: bool


@dataclass(frozen=True)
class Plan:
    """What a dispatcher intended at one slice."""

    time: int
    visits: tuple[Visit, ...]
    proven: bool | None = None
    """Whether the slice was solved to proven optimality. `None` if the method makes no claim."""
    seconds: float = field(default=0.0, compare=False)
    note: str = ""
    """Where the method gave up, or ran out of time."""


@dataclass(frozen=True)
class Schedule:
    """A method's whole day."""

    method: str
    fuellings: tuple[Fuelling, ...]
    drives: tuple[Drive, ...]
    plans: tuple[Plan, ...] = ()
    notes: tuple[str, ...] = ()
    """Messages that were set aside or came out of order, and where the method fell short."""
    bound: float | None = None
    """A proven lower bound on the day's cost, from `hindsight`."""
    seconds: float = field(default=0.0, compare=False)
    """The processor time that planning took."""
    custom: bool = field(default=False, compare=False)
    """The method is not the built-in one of this name."""
    timed_out: bool = False
    """A search was stopped by `time_limit_s`, so another run may differ."""

    def day_for(self, day: Day) -> Day:
        """The day to judge it on. A record brings its own vehicles and lengths of jobs to it."""
        return day
