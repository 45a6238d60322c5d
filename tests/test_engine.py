"""The engine against brute force and the compact MIP, on random small slices."""

import _thread
import math
import random
import signal
import time
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from brute_force import best_cost
from days import line_travel, random_day

from refuel.dispatch import REST, Fueller, Situation
from refuel.engine import (
    Rules,
    Strategy,
    Task,
    VehicleClass,
    generation,
    make_problem,
    master,
    solve,
    tree,
    warm_up,
)
from refuel.engine.compact import solve_compact
from refuel.engine.problem import as_duty
from refuel.methods.assignment import slice_cost
from refuel.methods.branch_price import branch_price, slice_problem
from refuel.methods.savings import savings
from refuel.model.day import Job
from refuel.model.fleet import at_depot
from refuel.model.settings import Settings
from refuel.model.windows import final_jobs

SEEDS = range(120)
PLAIN = Strategy(pricers=("exact",), smoothing=0, cuts=False, dive=False, fix_arcs=False)
STRATEGIES = {
    "everything": Strategy(pricers=("insert/delete", "beam", "exact"), annealing_steps=20),
    "cuts": Strategy(dive=False),
    "plain": PLAIN,
}


@cache
def random_slice(seed, most_jobs=7):
    """Some fuellers are on a trip or resting, some have a shift, and often there are too few."""
    rng = random.Random(seed)
    settings = Settings(
        horizon_min=200,
        max_wait_min=rng.choice([5, 40]),
        rest_min=rng.choice([10, 40]),
        max_trip_work_min=rng.choice([35, 120]),
        trip_target_min=rng.choice([30, 45, 85]),
        late_penalty=rng.choice([1000, 1000, 12.5]),
        trip_power=2 if seed % 5 == 4 else 1,
    )
    stands = {f"S{k}": rng.randint(0, 6) for k in range(5)}
    jobs = []
    for k in range(rng.randint(4, most_jobs)):
        opens, stand = 600 + rng.randrange(60), rng.choice(list(stands))
        service_min, closes = rng.randint(4, 40 if k == 0 else 22), opens + rng.choice([10, 30])
        jobs.append(Job(f"F{k}", stand, "transit", 0, service_min, opens, closes, opens + 90))
    fuellers = [Fueller("0", 595)]
    for k in range(1, rng.randint(1, 5)):
        fueller = Fueller(str(k), rng.choice([595, 595, 620]), shift_end=rng.choice([None, 660]))
        if rng.random() < 0.3:
            trip = {"trip_work_min": rng.randint(5, 70), "follow_until": rng.randint(610, 680)}
            fueller = replace(fueller, place=rng.choice(list(stands)), **trip)
        fuellers.append(fueller)
    return Situation(595, tuple(jobs), tuple(fuellers), line_travel(**stands), settings)


@cache
def optimum(seed, most_jobs=7):
    s = random_slice(seed, most_jobs)
    return best_cost(
        s.jobs, s.fuellers, s.travel, s.settings, trip_weight=s.settings.balance_weight
    )


def problem_of(seed, most_jobs=7):
    return slice_problem(random_slice(seed, most_jobs)).problem


@pytest.mark.parametrize("name", STRATEGIES)
def test_equals_brute_force(name):
    for seed in SEEDS:
        solution = solve(problem_of(seed), STRATEGIES[name])
        assert solution.proven, seed
        assert solution.cost == pytest.approx(optimum(seed)), seed


def test_some_slices_branch_and_some_are_late():
    assert sum(len(solve(problem_of(seed), PLAIN).tree) > 1 for seed in SEEDS) >= 5
    on_time_costs_less_than = 3000
    assert sum(optimum(seed) > on_time_costs_less_than for seed in SEEDS) >= 10


def test_compact_mip_equals_brute_force():
    for seed in range(20):
        best = optimum(seed, most_jobs=4)
        result = solve_compact(problem_of(seed, most_jobs=4), at_most=2 * best)
        assert (result.cost, result.proven) == (pytest.approx(best, abs=0.1), True), seed
        assert solve(problem_of(seed, most_jobs=4)).cost == pytest.approx(best), seed


def test_the_method_keeps_the_optimum_when_it_staffs_the_trips():
    for seed in SEEDS:
        proposal = branch_price(random_slice(seed))
        assert proposal.proven
        assert slice_cost(random_slice(seed), proposal.duties) == pytest.approx(optimum(seed)), seed


def test_forgetful_labels_still_give_the_optimum(monkeypatch):
    monkeypatch.setattr(generation, "NEIGHBOURS", 2)
    for seed in SEEDS[::2]:
        solution = solve(problem_of(seed), STRATEGIES["cuts"])
        assert (solution.cost, solution.proven) == (pytest.approx(optimum(seed)), True), seed


@pytest.mark.parametrize(
    "strategy",
    [
        replace(PLAIN, nodes=1),
        replace(PLAIN, work=5e5),
        replace(PLAIN, seconds=0),
        replace(PLAIN, pricers=("insert/delete",)),
    ],
    ids=["nodes", "work", "seconds", "paper's pricing"],
)
def test_a_limit_gives_a_whole_plan_and_a_valid_bound(strategy):
    solutions = {seed: solve(problem_of(seed), strategy) for seed in SEEDS}
    for seed, solution in solutions.items():
        assert not solution.dropped
        assert solution.bound - 1e-6 <= optimum(seed) <= solution.cost + 1e-6, seed
    assert not all(solution.proven for solution in solutions.values())


def test_pricing_that_runs_out_of_labels_proves_nothing(monkeypatch):
    monkeypatch.setattr(generation, "MOST_LABELS", 24)
    solutions = {seed: solve(problem_of(seed), PLAIN) for seed in SEEDS}
    assert all(solution.bound <= optimum(seed) + 1e-6 for seed, solution in solutions.items())
    assert any(s.cost > optimum(seed) + 1e-6 for seed, s in solutions.items())


@pytest.mark.parametrize("good_solves", [0, 2, 5])
def test_an_lp_that_keeps_failing_gives_a_plan_and_a_valid_bound(monkeypatch, good_solves):
    class Failing(master.LP):
        def isOptimal(self):
            return next(solves) < good_solves

    warm_up()
    monkeypatch.setattr(master, "LP", Failing)
    proven = []
    for seed in range(20):
        solves = count()
        solution = solve(problem_of(seed), PLAIN)
        assert not solution.dropped
        assert solution.bound - 1e-6 <= optimum(seed) <= solution.cost + 1e-6, seed
        proven.append(solution.proven)
    assert not (any(proven) if good_solves == 0 else all(proven))


def test_the_same_problem_gives_the_same_solution():
    strategy = Strategy(annealing_steps=50, work=2e6)
    assert all(solve(problem_of(k), strategy) == solve(problem_of(k), strategy) for k in range(20))


def triangle(vehicles, **rules):
    """Three jobs and a depot, all 1 apart but for 10 to the depot; a vehicle can do two jobs."""
    travel = np.full((5, 5), 10)
    travel[:3, :3] = 1 - np.eye(3)
    travel[3:, 3:] = 0
    tasks = [Task(0, 100, service=1, load=1, deadline=100)] * 3
    return make_problem(tasks, [VehicleClass(vehicles)], travel, Rules(capacity=2, **rules))


def test_a_case_worked_by_hand():
    # Half of each of the three pairs costs 1.5 × 21. A whole plan is a pair and a single: 41.
    branching = solve(triangle(3), PLAIN)
    assert branching.tree[0].bound == pytest.approx(31.5, abs=1e-3)
    assert (branching.cost, branching.tree[0].outcome) == (41, "branched")
    cutting = solve(triangle(3), replace(PLAIN, cuts=True))
    assert (cutting.cost, cutting.proven, len(cutting.tree)) == (41, True, 1)


def test_half_a_trip_is_branched_on_before_any_arc(monkeypatch):
    monkeypatch.setattr(tree, "violated_cuts", lambda *given: [])
    solution = solve(triangle(3), replace(PLAIN, cuts=True))
    assert (solution.cost, solution.proven) == (41, True)
    assert [branch.arc for branch in solution.tree] == [None] * 3


def test_a_job_that_no_vehicle_can_take_is_reported():
    solution = solve(triangle(1, drop_penalty=500))
    assert (len(solution.dropped), solution.cost, solution.proven) == (1, 521, True)


def test_no_trip_is_so_dear_that_its_job_is_dropped():
    settings = Settings(late_penalty=0, trip_power=2, trip_target_min=150)
    job = Job("F1", "A", "transit", 0, 10, 600, 610, 700)
    situation = Situation(600, (job,), (Fueller("1", 600),), line_travel(A=1), settings)
    assert branch_price(situation).duties == {"1": ["F1"]}


def test_a_walk_that_breaks_a_rule_costs_infinity():
    assert as_duty(triangle(1), (3, 0, 1, 4)).cost == 21
    assert as_duty(triangle(1), (3, 0, 1, 2, 4)).cost == math.inf


def test_walks_and_duties_translate_both_ways():
    posed = slice_problem(random_slice(0))
    stops = ["F1", REST, "F0", "F2"]
    assert posed.stops(posed.walk(0, ["gone", *stops, REST])) == stops


def test_ctrl_c_ends_a_labelling_run(monkeypatch):
    def until_stopped(*arguments):
        stop = arguments[-1]
        time.sleep(0.2)
        _thread.interrupt_main()
        while not stop[0]:
            time.sleep(0.01)
        stopped.append(True)

    stopped = []
    warm_up()
    monkeypatch.setattr(generation, "label_duties", until_stopped)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs lack it.
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(triangle(3), PLAIN)
    finally:
        signal.signal(signal.SIGINT, before)
    assert stopped


def test_a_swamped_slice_plans_its_oldest_jobs_and_claims_no_proof():
    jobs = tuple(Job(f"F{k}", "A", "transit", 0, 10, k, k + 10, k + 60) for k in range(40))
    swamped = Situation(600, jobs, (Fueller("1", 600),), line_travel(A=1), Settings())
    proposal = branch_price(swamped)
    assert set(proposal.duties["1"]) - {REST} == {f"F{k}" for k in range(30)}
    assert proposal.proven is False
    assert "only the oldest" in proposal.note


def test_under_an_agreement_a_hard_slice_is_left_unproven_but_no_worse_than_savings():
    day = random_day(0, flights=40, vehicles=40, span_min=30, windows="agreement")
    fuellers = tuple(at_depot(shift, 380 + place) for place, shift in enumerate(day.shifts))
    settings = replace(day.settings, horizon_min=240)
    situation = Situation(380, final_jobs(day), fuellers, day.travel, settings)
    proposal = branch_price(situation)
    assert proposal.proven is False
    assert slice_cost(situation, proposal.duties) <= slice_cost(situation, savings(situation))
