from dataclasses import replace
from functools import cache

import pytest
from brute_force import best_cost
from days import make_day, random_day, transit, with_real_fleet

from refuel.dispatch import Fueller, run_method
from refuel.engine import Strategy, solve
from refuel.engine.assignment import assignment_bound
from refuel.engine.compact import solve_compact
from refuel.methods import hindsight
from refuel.methods.hindsight import whole_day
from refuel.model.day import Flight, Message, Shift
from refuel.model.errors import InputError
from refuel.model.fleet import at_depot
from refuel.model.score import fair_shares, score
from refuel.model.windows import final_jobs


def small_day(seed, flights=7):
    """From a rush that forces lateness to a slow day that needs rests; every third has shifts."""
    span_min, vehicles = (60, 150, 300, 400)[seed % 4], 2 + seed % 5 // 3
    settings = {
        "max_trip_work_min": (60, 120)[seed % 7 % 2],
        "wait_weight": (1, 5, 0)[seed // 4 % 3],
    }
    day = random_day(seed, flights, vehicles, span_min, **settings)
    if seed % 3 == 0:
        day = replace(day, shifts=(*day.shifts[:-1], Shift("short", 420, 420 + span_min)))
    return day


@cache
def optimum(seed, flights=7):
    day = small_day(seed, flights)
    jobs, shares = final_jobs(day), fair_shares(day)
    total = sum(job.service_min for job in jobs)
    fuellers = [Fueller(s.vehicle, s.start or 0, shift_end=s.end) for s in day.shifts]
    targets = {vehicle: share * total for vehicle, share in shares.items()}
    return best_cost(jobs, fuellers, day.travel, day.settings, targets=targets)


def test_equals_brute_force():
    late = rested = waited = 0
    for seed in range(30):
        day = small_day(seed)
        best, result = optimum(seed), score(day, run_method(day, "hindsight"))
        assert (result.cost, result.bound) == pytest.approx((best, best)), seed
        # Annealing alone solves such days, so check the exact search without its help.
        unaided = solve(whole_day(day).problem, Strategy(dive=False))
        assert (unaided.cost, unaided.proven) == (pytest.approx(best), True), seed
        late += result.late_min > 0
        rested += result.trips > len(day.shifts)
        waited += result.wait_min * day.settings.wait_weight > 0
    assert min(late, rested, waited) >= 5


def test_a_trip_begins_late_in_its_window_to_wait_less():
    # F1 may start from 400 to 410 and takes 10 min. F2 is at the same stand from 430.
    day = make_day([transit("F1", "C", 400), transit("F2", "C", 430)])
    for method in ("hindsight", "lookahead"):
        schedule = run_method(day, method)
        assert [fuelling.start for fuelling in schedule.fuellings] == [410, 430]
        assert score(day, schedule).cost == 15 * 12 + 10


def test_a_late_start_that_shortens_a_wait_is_not_charged_twice():
    # Two jobs at A leave 11 min of waiting for the one at C, if the second is 15 min late.
    flights = [
        Flight(name, stand, 800, 0, service_min=20, earliest=earliest, latest=latest)
        for name, stand, earliest, latest in [
            ("a", "A", 610, 610),
            ("b", "A", 610, 615),
            ("c", "C", 665, 665),
        ]
    ]
    day = make_day(flights, late_penalty=2)
    result = score(day, run_method(day, "hindsight"))
    assert result.bound == result.cost == 15 * 12 + 2 * 15 + 11


def test_the_first_bound_is_valid_when_lateness_is_cheap():
    for seed in range(150):
        day = random_day(seed, 4, 1 + seed % 2, 120, late_penalty=1 + seed % 4, balance_weight=0)
        fuellers = [Fueller(shift.vehicle, 0) for shift in day.shifts]
        targets = {shift.vehicle: 0 for shift in day.shifts}
        best = best_cost(final_jobs(day), fuellers, day.travel, day.settings, targets=targets)
        assert assignment_bound(whole_day(day).problem) <= best, seed


def test_the_bound_from_trips_is_valid_and_not_zero(monkeypatch):
    monkeypatch.setattr(hindsight, "SMALL_DAY", 0)
    shares = []
    for seed in range(30):
        bound = run_method(small_day(seed), "hindsight").bound
        assert 0 < bound <= optimum(seed) + 1e-6, seed
        shares.append(bound / optimum(seed))
    assert max(shares) > 0.95


@pytest.mark.parametrize("limit", [{"hindsight_effort": 0.001}, {"time_limit_s": 0.001}])
def test_the_bound_is_not_zero_with_no_time_to_think(limit):
    day = random_day(0, flights=40, vehicles=8, span_min=500, **limit)
    result = score(day, run_method(day, "hindsight"))
    assert 0 < result.bound <= result.cost


def test_compact_mip_agrees():
    for seed in range(8):
        day = small_day(seed, flights=5)
        best = optimum(seed, flights=5)
        result = solve_compact(whole_day(day).problem, at_most=2 * best)
        assert result.cost == pytest.approx(best, abs=0.1), seed


@pytest.mark.parametrize("seed", range(8))
def test_no_method_that_rests_beats_the_bound(seed):
    settings = {"hindsight_effort": 0.02, "wait_weight": (1, 0, 8, 2000)[seed // 2]}
    day = random_day(seed, flights=16, vehicles=3 + seed % 2, span_min=400, **settings)
    bound = run_method(day, "hindsight").bound
    assert bound > 0
    for method in ("greedy", "savings", "branch_price", "lookahead"):
        assert bound <= score(day, run_method(day, method)).cost + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_rough_days_pass_the_checker(seed):
    day = random_day(seed, flights=7, rough=True)
    result = score(day, run_method(day, "hindsight"))
    assert result.flights == len(final_jobs(day))
    assert result.bound <= result.cost + 1e-6


def test_a_flight_outside_every_shift_is_named():
    day = make_day([Flight("F9", "A", std=900, fuel_kg=3000)], shifts=[Shift("1", 300, 600)])
    with pytest.raises(InputError, match="F9"):
        run_method(day, "hindsight")


def test_real_fleets_equal_brute_force():
    for seed in range(16):
        day = with_real_fleet(random_day(seed, 5, 2 + seed % 2, 200), seed)
        # The brute force knows no split uplifts.
        flights = tuple(replace(flight, fuel_kg=flight.fuel_kg * 0.65) for flight in day.flights)
        day = replace(day, flights=flights)
        jobs, shares = final_jobs(day), fair_shares(day)
        total = sum(job.service_min for job in jobs)
        targets = {vehicle: share * total for vehicle, share in shares.items()}
        fuellers = [at_depot(shift, 0) for shift in day.shifts]
        best = best_cost(jobs, fuellers, day.travel, day.settings, targets=targets, hold=True)
        result = score(day, run_method(day, "hindsight"))
        assert (result.cost, result.bound) == pytest.approx((best, best), abs=0.01), seed


def test_a_further_visit_follows_the_first_wherever_that_falls():
    """Both tankers come on shift after the window has closed, so the first visit is late."""
    shifts = [Shift(name, 520, tank_kg=6000) for name in "12"]
    day = make_day([transit("F", "A", 500, 30)], shifts=shifts)
    schedule = run_method(day, "hindsight")
    found = [(f.start, f.end, f.fuel_kg, f.late_min) for f in schedule.fuellings]
    assert (found, schedule.notes) == ([(522, 542, 6000, 12), (542, 552, 3000, 0)], ())


def out(vehicle, start, end=None):
    back = [Message(end, vehicle, "in_service")] if end else []
    return [Message(start, vehicle, "out_of_service"), *back]


@pytest.mark.parametrize(
    ("news", "shifts", "expected"),
    [
        (out("1", 520), 1, [(500, 520)]),  # It drives home out of service.
        (out("1", 480, 494), 1, [(500, 520)]),  # It needs no rest, as it has not been out.
        # No one can do it in one visit.
        (out("1", 515), [Shift("1"), Shift("2", 515, 540)], [(500, 515), (526, 531)]),
    ],
)
def test_an_outage_costs_no_more_than_it_must(news, shifts, expected):
    day = make_day([transit("F", "C", 500, 20)], news, shifts)
    assert [(f.start, f.end) for f in run_method(day, "hindsight").fuellings] == expected


def test_no_dispatcher_wins_through_an_outage():
    for seed in range(4):
        day = random_day(seed, 5, 2, 120)
        day = replace(day, messages=(*day.messages, *out("1", 440 + 15 * seed, 500 + 10 * seed)))
        best = score(day, run_method(day, "hindsight"))
        for method in ("greedy", "savings", "lookahead"):
            assert best.bound <= best.cost <= score(day, run_method(day, method)).cost, seed
