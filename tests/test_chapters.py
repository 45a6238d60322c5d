"""The methods in the chapters' cells, held against the package and against cases worked by hand."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from days import line_travel, random_day
from scipy.sparse.csgraph import floyd_warshall

from refuel import Settings, Study
from refuel.dispatch import Fueller, Situation, run_method
from refuel.methods.assignment import slice_cost
from refuel.methods.branch_price import branch_price
from refuel.model.day import Flight, Job
from refuel.model.windows import final_jobs, job_of
from refuel.notebook import methods_of


@pytest.fixture(scope="module")
def jfk():
    return Study()


def job(name, stand, earliest, minutes):
    return Job(name, stand, "transit", 300 * minutes, minutes, earliest, earliest + 10, 999)


def test_shortest_drives_equal_floyd_and_warshalls():
    rng = np.random.default_rng(0)
    rows = [(n, (n + 1) % 9, 500, True) for n in range(9)]
    rows += [(*rng.choice(9, 2, False), rng.integers(1, 400), n % 2 == 0) for n in range(25)]
    direct = np.full((9, 9), np.inf)
    for a, b, metres, oneway in rows:
        for ends in [(a, b)] if oneway else [(a, b), (b, a)]:
            direct[ends] = min(direct[ends], metres)
    roads = pd.DataFrame(rows, columns=["from", "to", "metres", "oneway"])
    found = methods_of(3).shortest_drives(roads, [7, 0, 3])
    assert (found.to_numpy() == floyd_warshall(direct)[np.ix_([7, 0, 3], [7, 0, 3])]).all()


@pytest.mark.parametrize("changes", [{}, {"hookup_min": 4, "max_turn_min": 70}])
def test_the_windows_are_the_packages(jfk, changes):
    window, settings = methods_of(4).window, Settings(**changes)
    odd = [Flight("F", "A", 480, 0), Flight("G", "A", 480, 900, service_min=7, etd=500)]
    for flight in (*jfk.day.flights, *odd):
        usual = job_of(flight, settings, {})
        assert window(flight, settings) == (usual.service_min, usual.earliest, usual.latest)


def random_slice(seed):
    """A few jobs, and fuellers who may be too few, out on a trip or near the end of a shift."""
    rng = random.Random(seed)
    jobs = [
        job(f"F{n}", rng.choice("ABC"), rng.randint(-5, 45), rng.randint(5, 40))
        for n in range(rng.randint(3, 7))
    ]
    fuellers = []
    for name in "12345"[: rng.randint(2, 5)]:
        fueller = Fueller(name, rng.choice([0, 0, 20]), shift_end=rng.choice([None] * 4 + [60]))
        if rng.random() < 0.4:
            place, work_min, until = rng.choice("ABC"), rng.randint(10, 100), rng.randint(10, 60)
            fueller = replace(fueller, place=place, trip_work_min=work_min, follow_until=until)
        fuellers.append(fueller)
    settings = Settings(horizon_min=60, rest_min=rng.choice([5, 40]))
    jobs.sort(key=lambda job: job.earliest)
    return Situation(0, (*jobs,), (*fuellers,), line_travel(A=2, B=3, C=6), settings)


def test_scip_finds_the_engines_cost_on_random_slices():
    solve, branched = methods_of(5).solve, 0
    for seed in range(120):
        situation = random_slice(seed)
        result, engines = solve(situation), branch_price(situation)
        assert engines.proven
        assert slice_cost(situation, result.duties) == slice_cost(situation, engines.duties), seed
        branched += bool(result.branches)
    assert branched >= 5


def test_scip_finds_the_engines_cost_at_every_slice_of_the_default_day(jfk):
    solve, costs = methods_of(5).solve, []

    def on_scip(situation):
        result = solve(situation)
        costs.append((round(result.cost), slice_cost(situation, branch_price(situation).duties)))
        return result.duties

    run_method(jfk.day, on_scip)
    assert len(costs) > 100
    assert [ours for ours, _ in costs] == [engines for _, engines in costs]


def test_scip_follows_a_changed_trip_cost_and_reports_its_faults():
    chapter = methods_of(5)
    names = chapter.solve.__globals__
    names["trip_cost"] = lambda drive_min, fuel_min, settings: drive_min
    alike = replace(
        chapter.toy, settings=Settings(horizon_min=60, travel_weight=1, balance_weight=0)
    )
    best = slice_cost(alike, branch_price(alike).duties)
    assert chapter.solve(chapter.toy).cost == pytest.approx(best)
    with pytest.raises(TimeoutError):
        chapter.solve(chapter.toy, patience=5)
    names["trip_cost"] = lambda drive_min, fuel_min, settings: 1 / (fuel_min <= 30)
    with pytest.raises(ZeroDivisionError):
        chapter.solve(chapter.toy)


def test_the_rolling_horizon_makes_the_packages_day(jfk):
    chapter = methods_of(6)
    for day in (jfk.day, *(random_day(seed, flights=10, rough=seed % 2) for seed in range(4))):
        day = replace(day, settings=replace(day.settings, uplift="forecast"))
        ours, theirs = chapter.rolling_horizon(day, "greedy"), run_method(day, "greedy")
        assert (ours.fuellings, ours.drives) == (theirs.fuellings, theirs.drives)


def test_the_adaptive_method_plans_each_slice_as_cheaply_as_the_packages(jfk):
    chapter, carried = methods_of(6), []

    def checked(situation):
        ours, theirs = chapter.adaptive(situation), branch_price(situation)
        assert slice_cost(situation, ours.duties) == slice_cost(situation, theirs.duties)
        carried.extend(chapter.carry(situation.columns, situation))
        return ours

    run_method(jfk.day, checked)
    assert len(carried) > 50


@pytest.mark.parametrize(
    ("first", "settings", "expected"),
    [
        (Fueller("1", 0), {}, {"1": ["F", "G"], "2": ["H"]}),
        (Fueller("1", 0), {"max_trip_work_min": 35}, {"1": ["F", "H"], "2": ["G"]}),
        (Fueller("1", 10, "C", 20, 20, follow_until=60), {}, {"1": ["F", "G"], "2": ["H"]}),
        (Fueller("1", 30, "C", 20, 20, follow_until=60), {}, {"1": ["G"], "2": ["F", "H"]}),
    ],
)
def test_clarke_and_wright_join_the_greatest_saving_that_keeps_the_rules(first, settings, expected):
    jobs = job("F", "C", 6, 20), job("G", "B", 28, 20), job("H", "A", 28, 10)
    travel = line_travel(A=2, B=3, C=6)
    fuellers = (first, Fueller("2", 0))
    situation = Situation(0, jobs, fuellers, travel, Settings(**settings))
    duties = methods_of(7).clarke_wright(situation)
    assert sorted(duties.values()) == sorted(expected.values())


@pytest.mark.parametrize("seed", range(4))
def test_the_chapters_methods_pass_the_checker_on_rough_days(seed):
    day, solve = random_day(seed, flights=10, rough=True), methods_of(5).solve
    for method in (methods_of(7).clarke_wright, methods_of(6).adaptive, lambda s: solve(s).duties):
        fuelled = {fuelling.flight for fuelling in run_method(day, method).fuellings}
        assert fuelled >= {job.flight for job in final_jobs(day)}
