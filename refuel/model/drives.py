"""The drives that a day's fuellings need, if no one drives in vain or sets out too soon."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from refuel.model.day import DEPOT, Day
from refuel.model.schedule import Drive, Fuelling


def drives_for(day: Day, fuellings: Iterable[Fuelling]) -> tuple[Drive, ...]:
    """Arrive just in time for each visit, and go home straight after a trip's last."""
    trips = defaultdict(list)
    for visit in fuellings:
        trips[visit.vehicle, visit.trip].append(visit)
    drives = []
    for (vehicle, trip), visits in trips.items():
        place = DEPOT
        for visit in sorted(visits, key=attrgetter("start")):
            if visit.stand != place:
                leave = visit.start - day.travel[place][visit.stand]
                drives.append(Drive(vehicle, trip, place, visit.stand, leave, visit.start))
            place = visit.stand
        home = visit.end + day.travel[place][DEPOT]
        drives.append(Drive(vehicle, trip, place, DEPOT, visit.end, home))
    return tuple(sorted(drives, key=attrgetter("start")))
