"""The strongest simple rule: greedy, with a price on being ahead of one's fair share."""

from refuel.model.day import Job
from refuel.model.situation import Attempt, Duties, Situation

NEW_TRIP_MIN = 2
"""Opening a trip counts as this much more driving, for the way home."""
AHEAD = 0.1
"""The part of a job that counts as unfair, for a fueller who is ahead by all their work to come."""
LEAST_LEFT_MIN = 20


def fair_greedy(situation: Situation) -> Duties:
    """Give each due job to whoever is least late, then cheapest in driving and unfairness.

    A lead costs little while there is work left to even it out. Work beyond one's share of the
    whole day can never be evened out, and costs in full.
    """
    settings, fuellers = situation.settings, {f.vehicle: f for f in situation.fuellers}
    duties: dict[str, list[str]] = {vehicle: [] for vehicle in fuellers}
    so_far_min = situation.work_min + sum(job.service_min for job in situation.due)
    left_min = sum(job.service_min for job in situation.jobs)

    def price(attempt: Attempt, job: Job) -> tuple[int, float]:
        work_min, share = attempt.after.work_min, attempt.after.share
        lead = (work_min - share * so_far_min) / max(left_min / len(fuellers), LEAST_LEFT_MIN)
        beyond_min = max(0, work_min - share * (situation.work_min + left_min))
        unfair_min = AHEAD * lead * job.service_min + min(beyond_min, job.service_min)
        drive_min = attempt.travel_min + NEW_TRIP_MIN * attempt.new_trip
        cost = settings.travel_weight * drive_min + settings.balance_weight * unfair_min
        return attempt.late_min, cost

    for job in situation.due:
        if attempts := situation.attempts(fuellers.values(), job):
            best = min(attempts, key=lambda attempt: price(attempt, job))
            duties[best.vehicle].append(job.flight)
            fuellers[best.vehicle] = best.after
    return duties
