"""The assignment of fuellers, greedy and savings, on single slices."""

from itertools import permutations, product

import pytest
from days import line_travel, random_day

from refuel.dispatch import REST, Fueller, Situation, replay
from refuel.methods.assignment import UNPLANNED, assign, slice_cost, staff
from refuel.methods.greedy import greedy
from refuel.methods.savings import CROWD, savings
from refuel.model.day import Job
from refuel.model.settings import Settings


def job(name, stand, earliest, minutes):
    return Job(name, stand, "transit", 300 * minutes, minutes, earliest, earliest + 10, 999)


def slice_of(jobs, fuellers, **settings):
    return Situation(0, (*jobs,), (*fuellers,), line_travel(A=2, B=3, C=6), Settings(**settings))


F, G = job("F", "A", 10, 15), job("G", "B", 28, 20)


@pytest.mark.parametrize(
    ("other", "chosen"),
    [
        (Fueller("2", 0, work_min=50), "2"),
        (Fueller("2", 18, work_min=50), "2"),
        (Fueller("2", 19, work_min=50), "1"),
        (Fueller("2", 0, work_min=50, share=0.4), "1"),
        (Fueller("2", 0, work_min=50, shift_end=26), "1"),
    ],
)
def test_a_trip_goes_to_the_least_late_and_then_the_least_worked(other, chosen):
    situation = slice_of([F], [Fueller("1", 0, work_min=100), other])
    assert assign(situation, {}, [[F]]) == {chosen: ["F"]}


def test_trips_are_staffed_in_order_of_start_with_rests_between():
    situation = slice_of([F, G], [Fueller("1", 0, "C", 30, 30, follow_until=99)])
    assert assign(situation, {}, [[G], [F]]) == {"1": [REST, "F", REST, "G"]}
    assert assign(situation, {"1": [F]}, [[G]]) == {"1": ["F", REST, "G"]}


def test_a_trip_that_fits_no_one_shift_is_split():
    situation = slice_of([F, G], [Fueller("1", 0, shift_end=30), Fueller("2", 200, shift_end=230)])
    assert assign(situation, {}, [[F, G]]) == {"1": ["F"], "2": ["G"]}


def test_the_slice_cost_is_the_one_worked_by_hand():
    fuellers = [Fueller("1", 20, "C", 30, 30, follow_until=99), Fueller("2", 0)]
    situation = slice_of([F, G], fuellers)
    going_home = 15 * 6 + 10 * (85 - 30)
    assert slice_cost(situation, {"2": ["F", "G"]}) == going_home + 15 * 6 + 10 * (85 - 35)
    late = 15 * (4 + 1 + 3) + 10 * (85 - 65) + 1000 * (4 + 2)
    assert slice_cost(situation, {"1": ["F", "G"]}) == late
    assert slice_cost(situation, {}) == going_home + 2 * UNPLANNED


def test_greedy_takes_the_nearest_who_can_make_it():
    fuellers = [Fueller("far", 0, "C"), Fueller("near", 0, "B"), Fueller("nearest", 21, "A")]
    assert greedy(slice_of([F], fuellers)) == {"far": [], "near": ["F"], "nearest": []}


def test_savings_merges_at_a_loss_only_when_fuellers_are_short():
    jobs = [job("F", "A", 5, 20), job("G", "A", 12, 20)]
    assert savings(slice_of(jobs, [Fueller("1", 0), Fueller("2", 0)])) == {"1": ["F"], "2": ["G"]}
    assert savings(slice_of(jobs, [Fueller("1", 0), Fueller("2", 30)])) == {"1": ["F", "G"]}


def test_savings_clears_a_backlog_quickest_first():
    jobs = [job(f"F{n}", "A", -100 + n, 40 - n) for n in range(CROWD + 5)]
    duty = savings(slice_of(jobs, [Fueller("1", 0)]))["1"]
    assert [step for step in duty if step != REST] == [job.flight for job in reversed(jobs)]


def slices(count):
    found = []
    for seed in range(count):
        replay(
            random_day(seed, flights=10, rough=seed % 2), lambda s: found.append(s) or savings(s)
        )
    return found


def test_the_cost_of_trips_and_of_their_duties_agree():
    for situation in slices(8):
        trips = [situation.due[n : n + 2] for n in range(0, len(situation.due), 2)]
        staffed = staff(situation, {}, trips)
        left_out = len(situation.due) - sum(len(trip.jobs) for trip in staffed)
        expected = sum(trip.cost for trip in staffed) + UNPLANNED * left_out
        assert slice_cost(situation, assign(situation, {}, trips)) == expected


def cheapest(situation):
    """Brute force: every order of the due jobs, with every choice of vehicles and rests."""
    steps = list(product([fueller.vehicle for fueller in situation.fuellers], ([], [REST])))
    costs = []
    for jobs in permutations(situation.due):
        for choice in product(steps, repeat=len(jobs)):
            duties = {}
            for one, (vehicle, rest) in zip(jobs, choice, strict=True):
                duties.setdefault(vehicle, []).extend([*rest, one.flight])
            costs.append(slice_cost(situation, duties))
    return min(costs)


def test_savings_mostly_finds_the_best_plan_for_a_small_slice():
    small = [situation for situation in slices(8) if 2 <= len(situation.due) <= 3][::2]
    gaps = [slice_cost(situation, savings(situation)) - cheapest(situation) for situation in small]
    assert len(gaps) >= 20 and min(gaps) >= 0
    assert gaps.count(0) > len(gaps) * 2 / 3
