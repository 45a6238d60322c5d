"""The strongest simple rule: greedy, with a price on being ahead of one's fair share."""

from refuel.model.situation import Attempt, Duties, Situation

AHEAD = 0.1
"""The price of a minute's work beyond one's fair share, over `balance_weight`."""


def fair_greedy(situation: Situation) -> Duties:
    """Give each due job to whoever is least late, then cheapest in driving and workload."""
    settings = situation.settings
    fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
    duties: dict[str, list[str]] = {vehicle: [] for vehicle in fuellers}
    total_min = situation.work_min + sum(job.service_min for job in situation.due)

    def price(attempt: Attempt) -> tuple[int, float]:
        ahead_min = attempt.after.work_min - attempt.after.share * total_min
        driving = settings.travel_weight * attempt.travel_min
        return attempt.late_min, driving + AHEAD * settings.balance_weight * ahead_min

    for job in situation.due:
        if attempts := situation.attempts(fuellers.values(), job):
            best = min(attempts, key=price)
            duties[best.vehicle].append(job.flight)
            fuellers[best.vehicle] = best.after
    return duties
