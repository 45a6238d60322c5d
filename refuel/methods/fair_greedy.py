"""The strongest simple rule: greedy, with a price on being ahead of one's fair share."""

from refuel.methods.choosing import best_attempt
from refuel.model.day import Job
from refuel.model.situation import Duties, Fueller, Situation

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
    settings = situation.settings
    fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
    duties: dict[str, list[str]] = {vehicle: [] for vehicle in fuellers}
    so_far_min = situation.work_min + sum(job.service_min for job in situation.due)
    left_min = sum(job.service_min for job in situation.jobs)
    whole_day_min = situation.work_min + left_min
    each_left_min = max(left_min / max(1, len(fuellers)), LEAST_LEFT_MIN)

    def price(fueller: Fueller, job: Job, drive_min: int, new_trip: bool) -> float:
        work_min = fueller.work_min + job.service_min
        lead = (work_min - fueller.share * so_far_min) / each_left_min
        unfair_min = AHEAD * lead * job.service_min
        beyond_min = work_min - fueller.share * whole_day_min
        if beyond_min > 0:
            unfair_min += min(beyond_min, job.service_min)
        if new_trip:
            drive_min += NEW_TRIP_MIN
        return settings.travel_weight * drive_min + settings.balance_weight * unfair_min

    for job in situation.due:
        if best := best_attempt(situation, fuellers, job, price):
            duties[best.vehicle].append(job.flight)
            fuellers[best.vehicle] = best.after
    return duties
