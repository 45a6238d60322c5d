"""Flights in order of window, each to the nearest vehicle that can make it."""

from refuel.model.situation import Duties, Situation


def greedy(situation: Situation) -> Duties:
    """Give each due job to whoever is least late, then nearest, then least worked."""
    fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
    duties: dict[str, list[str]] = {vehicle: [] for vehicle in fuellers}
    for job in situation.due:
        if attempts := situation.attempts(fuellers.values(), job):
            best = min(
                attempts, key=lambda a: (a.late_min, a.travel_min, a.after.work_min / a.after.share)
            )
            duties[best.vehicle].append(job.flight)
            fuellers[best.vehicle] = best.after
    return duties
