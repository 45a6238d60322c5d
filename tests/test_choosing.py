"""Passing over fuellers must change no choice: each is held against trying everyone."""

import pytest
from days import apron_day, random_day, with_real_fleet

from refuel.dispatch import replay
from refuel.methods import assignment, choosing, savings
from refuel.methods.assignment import drive, staff
from refuel.methods.greedy import greedy


@pytest.fixture(scope="module")
def situations():
    """The slices of days with people and contracts, and of days with too few vehicles."""
    seen = []

    def watched(situation):
        seen.append(situation)
        return greedy(situation)

    for seed in range(8):
        replay(apron_day(seed), watched)
        replay(with_real_fleet(random_day(seed, flights=14, vehicles=5), seed), watched)
    return [situation for situation in seen if situation.due]


def try_everyone(candidates, floor, trial):
    tried = filter(None, map(trial, candidates))
    return min(tried, key=lambda pair: pair[0], default=(None, None))[1]


def test_the_best_attempt_is_the_best_of_all_attempts(situations):
    def price(fueller, job, drive_min, new_trip):
        return drive_min + 2 * new_trip + fueller.work_min // 20

    was_late = set()
    for situation in situations:
        fuellers = {fueller.vehicle: fueller for fueller in situation.fuellers}
        for job in situation.due:
            ranked = [
                (a.late_min, price(fuellers[a.vehicle], job, a.travel_min, a.new_trip), place, a)
                for place, a in enumerate(situation.attempts(situation.fuellers, job))
            ]
            expected = min(ranked)[-1] if ranked else None
            assert choosing.best_attempt(situation, fuellers, job, price) == expected
            was_late.add(bool(expected and expected.late_min))
    assert was_late == {False, True}


def test_a_trip_goes_to_the_best_of_all_fuellers(situations):
    def rank(trip):
        return -len(trip.jobs), trip.late_min, trip.fueller.work_min / trip.fueller.share

    compared = 0
    for situation in situations:
        jobs = situation.due[:3]
        best = min(
            (drive(situation, situation.rested(f), jobs) for f in situation.fuellers), key=rank
        )
        if best.jobs:
            assert best in staff(situation, {}, [jobs])
            compared += len(jobs) > 1
    assert compared > 100


def test_savings_plans_as_if_it_tried_everyone(situations, monkeypatch):
    quick = [savings.savings(situation) for situation in situations]
    monkeypatch.setattr(assignment, "cheapest", try_everyone)
    monkeypatch.setattr(savings, "cheapest", try_everyone)
    monkeypatch.setattr(savings, "_has_no_room", lambda *_: False)
    assert [savings.savings(situation) for situation in situations] == quick
