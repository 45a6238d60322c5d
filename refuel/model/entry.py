"""One row of a record of who fuelled which flight when."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A visit to a flight, as it was written down."""

    flight: str
    vehicle: str
    """As in `Shift`: the person, where the fleet lists people."""
    start: int
    end: int | None = None
    trip: str = ""
    """Any label that the jobs of one trip share, if it is known."""
