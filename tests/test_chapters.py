"""The methods in the chapters' cells, held against the package and against cases worked by hand."""

import random
import shutil
from dataclasses import replace
from itertools import combinations

import nbformat
import numpy as np
import pandas as pd
import pytest
from days import line_travel, random_day, with_real_fleet
from scipy import stats
from scipy.sparse.csgraph import floyd_warshall

from refuel import Settings, Study
from refuel.dispatch import Fueller, Situation, run_method
from refuel.folders import shipped
from refuel.methods.assignment import slice_cost
from refuel.methods.branch_price import branch_price
from refuel.model.day import Flight, Job
from refuel.model.windows import final_jobs, job_of
from refuel.notebook import methods_of
from refuel.study.output.execute import execute

EXAMPLE = shipped("data") / "example"
QUICK = {"forecast": "route_mean", "hindsight_effort": 0.01, "lookahead_effort": 0.01}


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
    found = methods_of(3).along_roads(roads, [7, 0, 3])
    assert (found.to_numpy() == floyd_warshall(direct)[np.ix_([7, 0, 3], [7, 0, 3])]).all()


@pytest.mark.parametrize("changes", [{}, {"hookup_min": 4, "max_turn_min": 70}])
def test_the_windows_are_the_packages(jfk, changes):
    window, settings = methods_of(4).window, Settings(**changes)
    odd = [Flight("F", "A", 480, 0), Flight("G", "A", 480, 900, service_min=7, etd=500)]
    stated = [{"earliest": 300}, {"latest": 310}, {"earliest": 320, "latest": 310}]
    odd += [Flight("H", "A", 480, 900, sta, **own) for sta in (None, 420) for own in stated]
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
    chapter, branched = methods_of(5), 0
    for seed in range(120):
        situation = random_slice(seed)
        result, engines = chapter.solve(chapter.Costs(situation)), branch_price(situation)
        assert engines.proven
        assert slice_cost(situation, result.duties) == slice_cost(situation, engines.duties), seed
        branched += bool(result.branches)
    assert branched >= 5


def test_scip_finds_the_engines_cost_at_every_slice_of_the_default_day(jfk):
    chapter, costs = methods_of(5), []

    def on_scip(situation):
        result = chapter.solve(chapter.Costs(situation))
        costs.append((round(result.cost), slice_cost(situation, branch_price(situation).duties)))
        return result.duties

    run_method(jfk.day, on_scip)
    assert len(costs) > 100
    assert [ours for ours, _ in costs] == [engines for _, engines in costs]


def test_scip_follows_a_changed_trip_cost_and_reports_its_faults():
    chapter, situation = methods_of(5), random_slice(3)
    names, costs = chapter.solve.__globals__, chapter.Costs(situation)
    names["trip_cost"] = lambda drive_min, fuel_min, settings: 15 * drive_min
    alike = replace(situation, settings=replace(situation.settings, balance_weight=0))
    best = slice_cost(alike, branch_price(alike).duties)
    assert chapter.solve(costs).cost == pytest.approx(best)
    with pytest.raises(TimeoutError):
        chapter.solve(costs, most_tries=5)
    names["trip_cost"] = lambda drive_min, fuel_min, settings: 1 / (fuel_min <= 30)
    with pytest.raises(ZeroDivisionError):
        chapter.solve(costs)


def test_scip_is_exact_on_waiting_and_workloads_too():
    """Against every way to share out and order the jobs, with a rest or none before each."""
    chapter = methods_of(5)

    class Mended(chapter.Costs):
        def waiting(self, minutes):
            return 4 * minutes

        def workload(self, fueller):
            return 3 * abs(fueller.work_min - 20 * int(fueller.vehicle))

        def kind(self, fueller):
            return fueller

    def cheapest(costs, duty, jobs):
        longer = (
            (chapter.extend(costs, duty, job, rest), jobs - {job})
            for job in jobs
            for rest in (False, True)
        )
        others = (cheapest(costs, duty, left) for duty, left in longer if duty)
        return min(others, default=np.inf) if jobs else duty.cost

    for seed in range(25):
        situation = random_slice(seed)
        pair = [replace(fueller, shift_end=None) for fueller in situation.fuellers[:2]]
        costs = Mended(replace(situation, jobs=situation.jobs[:4], fuellers=tuple(pair)))
        jobs = set(costs.situation.due)
        first, second = (chapter.idle(costs, fueller) for fueller in pair)
        best = min(
            cheapest(costs, first, set(own)) + cheapest(costs, second, jobs - set(own))
            for size in range(len(jobs) + 1)
            for own in combinations(jobs, size)
        )
        assert chapter.solve(costs).cost == pytest.approx(best), seed


def test_the_solver_says_where_it_gave_up_and_forgets_it_the_next_day():
    chapter, day = methods_of(5), random_day(1, flights=10)
    chapter.on_scip.__globals__["MOST_JOBS"] = 1
    first, second = (run_method(day, chapter.on_scip) for _ in range(2))
    given_up = sum(plan.proven is False for plan in first.plans)
    assert first == second
    assert 0 < given_up < len(first.plans)
    assert any(f"at {given_up} of" in note and "savings planned" in note for note in first.notes)


@pytest.mark.parametrize(
    ("chapter", "name", "packaged"),
    [(7, "fair_greedy", "fair_greedy"), (8, "plan_ahead", "branch_price_ahead")],
)
def test_the_package_can_stand_in_for_a_chapters_dispatcher(chapter, name, packaged):
    for seed in range(4):
        day = random_day(seed, flights=14, rough=seed % 2, span_min=240 if seed < 3 else 600)
        hurried = [replace(f, std=f.std - 45) if f.sta else f for f in day.flights]
        day = replace(day, flights=tuple(hurried)) if seed > 1 else day
        ours = run_method(day, getattr(methods_of(chapter), name))
        assert ours.fuellings == run_method(day, packaged).fuellings


def test_the_rolling_horizon_makes_the_packages_day(jfk):
    chapter = methods_of(6)
    for day in (jfk.day, *(random_day(seed, flights=10, rough=seed % 2) for seed in range(4))):
        day = replace(day, settings=replace(day.settings, uplift="forecast"))
        ours, theirs = chapter.rolling_horizon(day, "greedy"), run_method(day, "greedy")
        assert (ours.fuellings, ours.drives) == (theirs.fuellings, theirs.drives)


def test_the_adaptive_method_plans_each_slice_on_scip_as_cheaply_as_the_engine(jfk):
    chapter, carried = methods_of(6, jfk), []
    chapter.adaptive.__globals__["method"] = None  # So it cannot turn to the engine.

    def checked(situation):
        if not situation.due:
            return {}
        ours, theirs = chapter.adaptive(situation), branch_price(replace(situation, columns=()))
        assert slice_cost(situation, ours.duties) == slice_cost(situation, theirs.duties)
        carried.extend(chapter.carry(situation.columns, situation))
        return ours

    run_method(jfk.day, checked)
    assert len(carried) > 300


@pytest.mark.parametrize("pricing", ["exact", "paper"])
def test_carried_columns_start_the_master(pricing):
    chapter, rounds = methods_of(5), np.zeros(2)
    for seed in range(20):
        situation = random_slice(seed)
        settings = replace(situation.settings, pricing=pricing)
        costs = chapter.Costs(replace(situation, settings=settings))
        cold = chapter.solve(costs)
        warm = chapter.solve(costs, carried=cold.columns)
        assert warm.cost <= cold.cost + 1e-6
        assert pricing == "exact" or {each.search for each in cold.rounds} == {"insert/delete"}
        rounds += len(cold.rounds), len(warm.rounds)
    assert rounds[1] < 0.6 * rounds[0]


def test_the_adaptive_method_counts_the_slices_that_go_to_the_engine():
    chapter = methods_of(6)
    chapter.solver.solve.__globals__["MOST_JOBS"] = 1
    schedule = run_method(random_day(1, flights=10), chapter.adaptive)
    handed = sum("the engine planned" in plan.note for plan in schedule.plans)
    assert 0 < handed < sum(plan.proven is not None for plan in schedule.plans)
    assert any(f"at {handed} of" in note for note in schedule.notes)


def test_no_trip_of_a_whole_day_passes_the_batterys_range(jfk):
    chapter = methods_of(5)

    def longest_drive_min(method):
        drives = pd.DataFrame(run_method(jfk.day, method).drives).eval("minutes = end - start")
        return drives.groupby(["vehicle", "trip"])["minutes"].sum().max()

    assert longest_drive_min(chapter.on_battery) == 7 < longest_drive_min("branch_price")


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
    day = random_day(seed, flights=10, rough=True)
    day = with_real_fleet(day, seed) if seed % 2 else day
    named = {5: "on_scip", 6: "adaptive", 7: "clarke_wright", 8: "look_ahead"}
    for method in (getattr(methods_of(number), name) for number, name in named.items()):
        fuelled = {fuelling.flight for fuelling in run_method(day, method).fuellings}
        assert fuelled >= {job.flight for job in final_jobs(day)}


def test_each_trip_term_is_what_its_name_says():
    """A target that no trip reaches is a flat fee. The one-sided terms are sums of the others."""
    chapter, disagreements = methods_of(7), 0
    names = ["no_term", "the_target", "flat_fee", "shortfall_alone", "overshoot_alone"]
    models = [{"balance_weight": 0}, {}, {"trip_target_min": 1000, "balance_weight": 0.85}]
    mixes = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0.5, 0.5], [1, 0.5, -0.5]]
    for seed in range(40):
        situation = random_slice(seed)
        plans = [getattr(chapter, name)(situation).duties for name in names]
        posed = [replace(situation, settings=situation.settings.updated(m)) for m in models]
        plans += [branch_price(each).duties for each in posed]
        costs = np.array([[slice_cost(each, plan) for plan in plans] for each in posed])
        if costs.max() < 1e9:  # Every flight is fuelled.
            by_term = np.array(mixes) @ costs
            assert by_term.diagonal() == pytest.approx(by_term.min(axis=1)), seed
            disagreements += by_term[1, 2] > by_term[1, 1]
    assert disagreements >= 3


def test_only_the_lot_passes_over_the_least_worked():
    chapter, takers = methods_of(7), {"the_target": set(), "target_by_lot": set()}
    fuellers = tuple(Fueller(name, 0, work_min=w) for name, w in {"1": 50, "2": 9, "3": 70}.items())
    for now in range(15):
        situation = Situation(now, (job("F", "A", 20, 20),), fuellers, line_travel(A=2), Settings())
        for name, seen in takers.items():
            seen.update(getattr(chapter, name)(situation).duties)
    assert takers == {"the_target": {"2"}, "target_by_lot": {"1", "2", "3"}}


def executed(out, number, edit=None, **parameters):
    """Run a chapter on the example. Returns what it said, and a reader of its tables."""
    shared = shutil.copytree(shipped("notebooks"), out / "shared")
    file = next(shared.glob(f"{number:02d}_*"))
    if edit:
        text = file.read_text("utf-8")
        assert edit[0] in text
        file.write_text(text.replace(*edit), "utf-8")
    execute({file: {"data": str(EXAMPLE), **QUICK, **parameters}}, out, shared, at_once=1)
    cells = nbformat.read(out / "notebooks" / file.name, 4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    said = "\n".join(data.get("text/markdown", "") for data in shown)
    return said, lambda name, index=0: pd.read_csv(out / "tables" / f"{name}.csv", index_col=index)


def paired(first, second):
    """The mean difference and its 95% margin."""
    low, high = stats.ttest_rel(first, second).confidence_interval()
    return pytest.approx([(low + high) / 2, (high - low) / 2], abs=0.051)


@pytest.mark.slow
def test_a_harmless_edit_of_the_solver_equals_its_control(tmp_path):
    _, table = executed(tmp_path, 5, edit=("TRIES = 60_000", "TRIES = 60_001"))
    rows = table("05_day").drop(columns="seconds").T
    assert rows["branch_price_edited"].equals(rows["branch_price_unedited"])
    assert rows["branch_price_edited"].equals(rows["on_scip"])
    assert not table("05_enumeration").any(axis=None)
    orders = table("05_dominance")
    assert orders["free at"].tolist() == ["10:34", "10:36", "10:48", "10:38"]
    assert orders["cost"].tolist() == [15 * drive + 10 * (85 - 30) for drive in (8, 10, 8, 10)]
    assert orders["grown further"].tolist() == [True, False, True, True]


@pytest.mark.slow
def test_enumeration_catches_a_price_of_waiting_that_breaks_the_dominance(tmp_path):
    edit = (
        'minutes):\\n",\n    "        return 0',
        'minutes):\\n",\n    "        return 500 * (minutes > 5)',
    )
    said, table = executed(tmp_path, 5, edit)
    assert table("05_enumeration").loc["Costs"].any()
    assert "no longer exact" in said


@pytest.mark.slow
def test_the_experiment_on_the_target_can_fail(tmp_path):
    """With the fee's variant made the target itself, nothing is left to blame on the kink."""
    edit = "lambda fuel_min, c: c)", "lambda fuel_min, c: abs(fuel_min - c))"
    said, table = executed(tmp_path, 7, edit, full=True)
    study, chapter = Study(EXAMPLE, **QUICK), methods_of(7)
    days = [study.variant(day) for day in study.dataset.days]
    target, none = (
        [day.comparison(method)["travel_min"][0] for day in days]
        for method in (chapter.the_target, chapter.no_term)
    )
    tests = table("07_trip_tests")
    assert tests.iloc[0, :2].tolist() == paired(target, none)
    assert tests.iloc[1].tolist() == [0, 0, "not shown"]
    assert "Over 14 days" in said
    assert "not the main cause" not in said


@pytest.mark.slow
def test_a_short_fleet_is_judged_by_paired_days(tmp_path):
    said, table = executed(tmp_path, 11, full=True)
    study = Study(EXAMPLE, **QUICK, vehicles=2)
    days = [study.variant(day).comparison("branch_price", "savings") for day in study.dataset.days]
    paper, savings = np.array([day["late_min"] for day in days]).T
    row = table("11_short_fleet", [0, 1, 2]).loc["late_min", "branch_price", 2]
    assert row.iloc[:2].tolist() == paired(paper, savings)
    wins = stats.ttest_rel(paper, savings, alternative="less").pvalue < 0.025
    assert ("of 2, **the paper's method beats savings" in said) == wins
    assert "past_departure with 2" in table("11_late_min")
