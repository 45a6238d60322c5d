"""The vocabulary of one day on the apron.

Times are whole minutes after the day's midnight, so they may be negative or above 1440.
"""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

from refuel.model.settings import Settings

DEPOT = "depot"
FLIGHT_FIELDS = ("eta", "etd", "stand", "cancelled", "fuel", "added", "fuelled", "delayed")
VEHICLE_FIELDS = ("out_of_service", "in_service")
DENIALS = "0 false f no n off falsch faux falso onwaar nein nee non não nao нет 否 正常"
"""The values that say no. Any other text is taken for a reason, such as "flat tyre"."""
TERMS = ("after_arrival_min", "opens_before_min", "before_departure_min", "fuel_rate_kg_per_min")
"""The settings of which a flight may have its own value."""
CRUMB_KG = 1e-6
"""Fuel that is owed, or lacking, only by rounding."""

Travel = Mapping[str, Mapping[str, int]]
"""Minutes of driving, as ``travel[origin][destination]``, between stands and the depot."""


@dataclass(frozen=True)
class Flight:
    """A departure as the timetable has it, with the fuel to plan on. Its name is unique."""

    name: str
    stand: str
    std: int
    fuel_kg: float
    sta: int | None = None
    # Another ground service gives these directly, in place of the paper's formulas.
    service_min: int | None = None
    earliest: int | None = None
    latest: int | None = None
    etd: int | None = None
    """An estimate of the departure that is known from the start of the day."""
    window: tuple[int, int] | None = None
    """The timetable's earliest and latest start, which news moves as it would the formulas'."""
    needs: tuple[str, ...] = ()
    """Words in lower case that must all be among the vehicle's `skills`."""
    margin_kg: float = 0
    """How far above `fuel_kg` the forecast's range reaches."""
    planned_min: int | None = None
    """How long `fuel_kg` takes, in place of the formula. It makes `service_min` a forecast."""
    # The terms of its airline's contract, where they differ from the settings of these names.
    after_arrival_min: int | None = None
    opens_before_min: int | None = None
    before_departure_min: int | None = None
    fuel_rate_kg_per_min: float | None = None

    @property
    def is_timed(self) -> bool:
        """Whether its job takes `service_min`, whatever the real uplift."""
        return bool(self.service_min and not self.planned_min)

    def term(self, name: str, settings: Settings) -> Any:
        """One of `TERMS`: the flight's own value, or else the setting."""
        own = getattr(self, name)
        return getattr(settings, name) if own is None else own


@dataclass(frozen=True)
class Job:
    """The fuelling of one flight, which should start between `earliest` and `latest`."""

    flight: str
    stand: str
    kind: Literal["transit", "originating"]
    fuel_kg: float
    service_min: int
    earliest: int
    latest: int
    departure: int
    provisional: bool = False
    """The window waits for an arrival to be announced. The job may be planned, not committed."""
    knock_on_min: int = 0
    """How far past `departure` a late arrival keeps the flight, however prompt its fuelling."""
    needs: tuple[str, ...] = ()
    hydrant: bool = True
    """Whether the stand has one. If not, only a tanker can do the job."""
    margin_kg: float = 0
    """How much more than `fuel_kg` it may well turn out to take."""
    fuel_rate_kg_per_min: float | None = None
    """The flight's own rate, if it has one."""


@dataclass(frozen=True)
class Shift:
    """A vehicle, and when its fueller is at work. `None` leaves that end open."""

    vehicle: str
    start: int | None = None
    end: int | None = None
    tank_kg: float | None = None
    """What a tanker holds. `None` is a dispenser, which draws from the stand's hydrant."""
    skills: tuple[str, ...] = ()
    breaks: tuple[tuple[int, int], ...] = ()
    """In order, the spans spent at the depot: fixed breaks, and the gaps of a split shift."""
    truck: str | None = None
    """Where the fleet lists people, `vehicle` names the person, and this what they drive."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "vehicle", str(self.vehicle))
        if self.truck is not None:
            object.__setattr__(self, "truck", str(self.truck))

    @property
    def label(self) -> str:
        """How a message names it: ``vehicle 3``, or with the person, ``vehicle 3 (early)``."""
        return f"vehicle {self.truck} ({self.vehicle})" if self.truck else f"vehicle {self.vehicle}"

    @property
    def spans(self) -> list[tuple[float, float]]:
        """When the fueller is at work: the shift less its breaks. An open end is infinite."""
        first = -math.inf if self.start is None else self.start
        last = math.inf if self.end is None else self.end
        starts = [first, *(max(first, end) for _, end in self.breaks)]
        ends = [*(min(last, start) for start, _ in self.breaks), last]
        return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


@dataclass(frozen=True)
class Message:
    """News about a flight or a vehicle, which holds from `time` on.

    `field` is one of ``eta`` and ``etd`` (the value is a time), ``stand``, ``cancelled`` (the
    value ``False`` reinstates the flight), ``fuel`` (a revised order in kg), ``added`` (the flight
    was unknown until now), ``fuelled`` (fuelling has ended; the value is the uplift in kg),
    ``delayed`` (the aircraft is not in, and its first ``eta`` will follow), ``out_of_service`` and
    ``in_service``.
    """

    time: int
    subject: str
    field: str
    value: bool | int | float | str | None = None
    received: int | None = None
    """When it reached the dispatcher, if that was after `time`."""

    def __post_init__(self) -> None:
        # What a saved state would give back, so that resuming changes nothing.
        for name in ("subject", "field"):
            if isinstance(getattr(self, name), Real):
                object.__setattr__(self, name, str(getattr(self, name)))
        if isinstance(self.value, Real) and not isinstance(self.value, Integral):
            object.__setattr__(self, "value", float(self.value))
        if str(self.value).strip().casefold() in DENIALS.split():
            if self.field == "cancelled":
                object.__setattr__(self, "value", False)
            elif self.field in VEHICLE_FIELDS:
                opposite = "in_service" if self.field == "out_of_service" else "out_of_service"
                object.__setattr__(self, "field", opposite)
                object.__setattr__(self, "value", None)

    @property
    def heard(self) -> int:
        """When a dispatcher can first act on it."""
        return self.time if self.received is None else max(self.time, self.received)


@dataclass(frozen=True)
class Day:
    """All that a replay needs. `messages` and `uplift_kg` are the future, hidden from planners."""

    date: dt.date
    flights: tuple[Flight, ...]
    shifts: tuple[Shift, ...]
    travel: Travel
    settings: Settings
    messages: tuple[Message, ...] = ()
    uplift_kg: Mapping[str, float] = field(default_factory=dict)
    metres: Mapping[str, Mapping[str, float]] | None = None
    """The length of each drive in `travel`, if it is known. Only the score uses it."""
    no_hydrant: tuple[str, ...] = ()
    """The stands that only a tanker can serve."""

    @cached_property
    def by_name(self) -> Mapping[str, Flight]:
        return {flight.name: flight for flight in self.flights}

    def mates(self, shift: Shift) -> list[Shift]:
        """The other people who drive a fueller's truck."""
        if not shift.truck:
            return []
        return [other for other in self.shifts if other.truck == shift.truck and other != shift]


def service_minutes(fuel_kg: float, settings: Settings, rate: float | None = None) -> int:
    """How long an uplift takes: at least a minute, as even a top-up needs a visit."""
    return max(1, pumping_minutes(fuel_kg, settings, rate) + settings.hookup_min)


def pumping_minutes(fuel_kg: float, settings: Settings, rate: float | None = None) -> int:
    """How long fuel flows, at a flight's own rate in kg a minute or else at the setting's."""
    return math.ceil(round(fuel_kg / (rate or settings.fuel_rate_kg_per_min), 9))


def service_for(flight: Flight, fuel_kg: float, settings: Settings) -> int:
    """How long a visit takes to put in this much. A flight's own minutes count in proportion."""
    own_min = flight.service_min or flight.planned_min
    if not own_min:
        return service_minutes(fuel_kg, settings, flight.fuel_rate_kg_per_min)
    share = fuel_kg / flight.fuel_kg if flight.fuel_kg > 0 else 1
    return max(1, math.ceil(round(own_min * share, 9)))


def pumped_kg(flight: Flight, minutes: int, settings: Settings) -> float:
    """What a visit has put in after so many minutes."""
    if own_min := flight.service_min or flight.planned_min:
        return flight.fuel_kg * minutes / own_min
    return max(0, minutes - settings.hookup_min) * flight.term("fuel_rate_kg_per_min", settings)


def clock(minute: int) -> str:
    """A time as people read it: ``06:35``, or ``00:20+1`` on the next day."""
    days, within = divmod(minute, 1440)
    time = f"{within // 60:02d}:{within % 60:02d}"
    return f"{time}{days:+d}" if days else time
