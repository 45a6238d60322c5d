"""Flights in order of window, each to the nearest vehicle that can make it."""

from refuel.methods.choosing import best_attempt
from refuel.model.day import Job
from refuel.model.situation import Duties, Fueller, Situation


def greedy(situation: Situation) -> Duties:
    """Give each due job to whoever is least late, then nearest, then least worked."""
    fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
    duties: dict[str, list[str]] = {vehicle: [] for vehicle in fuellers}
    for job in situation.due:
        if best := best_attempt(situation, fuellers, job, _drive_then_workload):
            duties[best.vehicle].append(job.flight)
            fuellers[best.vehicle] = best.after
    return duties


def _drive_then_workload(
    fueller: Fueller, job: Job, drive_min: int, new_trip: bool
) -> tuple[int, float]:
    return drive_min, (fueller.work_min + job.service_min) / fueller.share
