"""What was known, planned and under way at one minute of a day."""

from dataclasses import dataclass, replace

import pandas as pd

from refuel.figures.activities import activities
from refuel.model.day import Day, Job, clock
from refuel.model.schedule import Drive, Fuelling, Schedule, Visit
from refuel.model.windows import jobs_at, service_for


@dataclass(frozen=True)
class Intention:
    """A job that is still to come, with its place in the plan in force."""

    vehicle: str
    start: int
    job: Job
    firmness: str
    """One of ``frozen``, ``planned`` and ``provisional``."""


def known_jobs(day: Day, schedule: Schedule, now: int) -> dict[str, Job]:
    """Each flight's job as it was then known. A schedule without plans knew it all."""
    known = jobs_at(day, now if schedule.plans else None)
    return {job.flight: _remainder(day, schedule, job, now) for job in known}


def intentions(schedule: Schedule, jobs: dict[str, Job], now: int) -> list[Intention]:
    """What the plan in force has still to begin, in order of start."""
    found = []
    for visit in sorted(_visits(schedule, now), key=lambda visit: visit.start):
        if job := jobs.get(visit.flight):
            found.append(Intention(visit.vehicle, visit.start, job, _firmness(visit, job)))
    return found


def next_of_each(intended: list[Intention]) -> dict[str, Intention]:
    """Each vehicle's first intention, if it has any."""
    first: dict[str, Intention] = {}
    for intention in intended:
        first.setdefault(intention.vehicle, intention)
    return first


def under_way(schedule: Schedule, now: int) -> dict[str, Fuelling]:
    """What each vehicle is fuelling, if anything."""
    return {f.vehicle: f for f in schedule.fuellings if f.start <= now < f.end}


def last_drive(schedule: Schedule, vehicle: str, now: int) -> Drive | None:
    """The drive that a vehicle is on, or else its last one, if it has made any."""
    begun = [leg for leg in schedule.drives if leg.vehicle == vehicle and leg.start <= now]
    return max(begun, key=lambda leg: (leg.start, leg.end), default=None)


def who_goes_where(day: Day, schedule: Schedule, now: int) -> pd.DataFrame:
    """A row for each fueller, with what they are doing and the job that is meant for them next."""
    states = _states(day, schedule, now)
    coming = next_of_each(intentions(schedule, known_jobs(day, schedule, now), now))
    rows = []
    for shift in day.shifts:
        row = {"fueller": shift.vehicle} if shift.truck else {}
        row["vehicle"] = shift.truck or shift.vehicle
        row["state"] = states.get(shift.vehicle, "free at the depot")
        if intention := coming.get(shift.vehicle):
            row |= _described(intention)
        rows.append(row)
    columns = ["vehicle", "state", "next flight", "stand", "start", "window", "plan"]
    if any(shift.truck for shift in day.shifts):
        columns.insert(0, "fueller")
    return pd.DataFrame(rows, columns=columns, dtype=object).fillna("")


def _described(intention: Intention) -> dict[str, str]:
    job = intention.job
    return {
        "next flight": job.flight,
        "stand": job.stand,
        "start": clock(intention.start),
        "window": f"{clock(job.earliest)} to {clock(job.latest)}",
        "plan": intention.firmness,
    }


def _states(day: Day, schedule: Schedule, now: int) -> dict[str, str]:
    """What each fueller who is not free is doing, in a few words."""
    states: dict[str, str] = {}
    for activity, spans in activities(day, schedule, now).items():
        for row, start, end in spans:
            vehicle = day.shifts[row].vehicle
            if start <= now < end and vehicle not in states:
                states[vehicle] = _in_words(activity, schedule, vehicle, now, int(end))
    return states


def _in_words(activity: str, schedule: Schedule, vehicle: str, now: int, end: int) -> str:
    """Only a stay at the depot is told with its end, as no other was known at the time."""
    drive = last_drive(schedule, vehicle, now)
    match activity:
        case "fuelling" | "late":
            fuelling = under_way(schedule, now)[vehicle]
            words = f"fuelling {fuelling.flight} at {fuelling.stand}"
            return f"{words}, late" if activity == "late" else words
        case "driving" if drive:
            return f"driving to {drive.destination}"
        case "waiting" if drive:
            return f"waiting at {drive.destination}"
        case "break":
            return f"on a break until {clock(end)}"
        case "resting" | "refilling":
            return f"{activity} until {clock(end)}"
    return activity


def _remainder(day: Day, schedule: Schedule, job: Job, now: int) -> Job:
    """The job less what earlier visits have put in, as for a top-up or after a breakdown."""
    over = [f for f in schedule.fuellings if f.flight == job.flight and f.end <= now]
    put_kg = sum(fuelling.fuel_kg or 0 for fuelling in over)
    owed_kg = max(0, job.fuel_kg - put_kg)
    return replace(job, service_min=service_for(day.by_name[job.flight], owed_kg, day.settings))


def _visits(schedule: Schedule, now: int) -> list[Visit]:
    """What is still to come of the plan in force. Hindsight's one plan is its schedule."""
    if not schedule.plans:
        ahead = [fuelling for fuelling in schedule.fuellings if fuelling.start > now]
        return [Visit(f.flight, f.vehicle, f.start, new_trip=False, frozen=False) for f in ahead]
    made = [plan for plan in schedule.plans if plan.time <= now]
    if not made:
        return []
    plan = made[-1]
    begun = {f.flight for f in schedule.fuellings if plan.time <= f.start <= now}
    return [visit for visit in plan.visits if visit.flight not in begun]


def _firmness(visit: Visit, job: Job) -> str:
    if visit.frozen:
        return "frozen"
    return "provisional" if job.provisional else "planned"
