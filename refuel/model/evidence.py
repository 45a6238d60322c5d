"""A day and a schedule, sorted as the rule checker needs them."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from refuel.model.day import Day, Message, Shift
from refuel.model.facts import Facts, is_usable
from refuel.model.schedule import Drive, Fuelling, Schedule, Visit

Step = Drive | Fuelling


@dataclass(frozen=True)
class Trip:
    """The steps of one of a fueller's trips, in order."""

    shift: Shift
    steps: list[Step]

    @property
    def number(self) -> int:
        return self.steps[0].trip

    @property
    def start(self) -> int:
        return self.steps[0].start

    @property
    def end(self) -> int:
        return self.steps[-1].end

    @property
    def visits(self) -> list[Fuelling]:
        return [step for step in self.steps if isinstance(step, Fuelling)]

    @property
    def label(self) -> str:
        return f"trip {self.number} of {self.shift.label}"


class Evidence:
    """What was said of each flight and vehicle, and what each fueller did."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self.day = day
        self.schedule = schedule
        self.told = _by_subject(day)
        self.breakdowns = [message for message in day.messages if message.field == "out_of_service"]
        self.flights = {
            flight.name: Facts(day, flight, self.told[flight.name], []) for flight in day.flights
        }
        for fuelling in sorted(schedule.fuellings, key=lambda fuelling: fuelling.start):
            self.flights[fuelling.flight].visits.append(fuelling)
        self.trips = _trips_by_vehicle(day, schedule)

    def is_confirmed(self, visit: Fuelling) -> bool:
        return self.flights[visit.flight].is_confirmed(visit)

    def amounts_kg(self, trip: Trip) -> dict[Fuelling, float]:
        return {visit: self.flights[visit.flight].put_kg(visit) for visit in trip.visits}

    def was_a_remainder(self, job: Fuelling, time: float) -> bool:
        """Whether a job was then only the rest of another's visit, which a late breakdown undid."""
        broken = {
            message.subject
            for message in self.breakdowns
            if message.time < time < message.heard <= job.start
        }
        if not broken:
            return False
        others = {
            shift.vehicle for shift in self.day.shifts if {shift.vehicle, shift.truck} & broken
        }
        others.discard(job.vehicle)
        frozen = (visit for plan in self.schedule.plans for visit in plan.visits if visit.frozen)
        return any(
            visit.flight == job.flight and visit.vehicle in others and visit.start < time
            for visit in frozen
        )

    def may_have_lost_a_job(self, since: int | None, step: Step) -> bool:
        """Whether late news can have undone a job that a vehicle got between a time and a step."""
        done = [
            fuelling for fuelling in self.schedule.fuellings if fuelling.vehicle == step.vehicle
        ]
        for plan in self.schedule.plans:
            if plan.time > step.start or (since is not None and plan.time < since):
                continue
            kept = {
                fuelling.flight
                for fuelling in done
                if (fuelling.committed or 0) <= plan.time <= fuelling.start
            }
            for visit in plan.visits:
                is_lost = (
                    visit.frozen and visit.vehicle == step.vehicle and visit.flight not in kept
                )
                if is_lost and self._has_late_news(visit, plan.time, step.start):
                    return True
        return False

    def _has_late_news(self, visit: Visit, planned: int, until: int) -> bool:
        """Only news of a visit's own flight can undo it, or news of a breakdown."""
        for message in self.day.messages:
            if message.subject != visit.flight and message.field != "out_of_service":
                continue
            if message.time <= until and max(message.time, planned) < message.heard:
                return True
            if message.field == "eta" and visit.start < message.time:  # Whenever it is stamped.
                return True
        return False


def _by_subject(day: Day) -> defaultdict[str, list[Message]]:
    told = defaultdict(list)
    for message in sorted(day.messages, key=lambda message: (message.time, message.heard)):
        if is_usable(message, day):
            told[message.subject].append(message)
    return told


def _trips_by_vehicle(day: Day, schedule: Schedule) -> dict[str, list[Trip]]:
    steps: list[Step] = [*schedule.drives, *schedule.fuellings]
    own = defaultdict(list)
    for step in sorted(steps, key=lambda step: (step.trip, step.start, step.end)):
        own[step.vehicle].append(step)
    trips = {}
    for shift in day.shifts:
        by_number = groupby(own[shift.vehicle], key=lambda step: step.trip)
        trips[shift.vehicle] = [Trip(shift, list(trip)) for _, trip in by_number]
    return trips
