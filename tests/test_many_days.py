"""Chapters 08 to 12 on the example, with their tables held against the package's own scores."""

import shutil

import nbformat
import pandas as pd
import pytest
from days import random_day, with_real_fleet
from scipy import stats

from refuel import Study
from refuel.dispatch import run_method
from refuel.folders import shipped
from refuel.methods.savings import untargeted_savings
from refuel.model.errors import InputError
from refuel.model.windows import final_jobs
from refuel.notebook import Season, method, methods_of, replays, slice_cost, solve_slice
from refuel.study.output.execute import execute

EXAMPLE = shipped("data") / "example"
SETTINGS = {"forecast": "route_mean", "hindsight_effort": 0.2, "lookahead_effort": 0.3}
SIMPLE = {"greedy", "savings", "untargeted_savings"}


def run(out, numbers, **parameters):
    files = [next(shipped("notebooks").glob(f"{number:02d}_*.ipynb")) for number in numbers]
    given = {"data": str(EXAMPLE), **SETTINGS, **parameters}
    shared = shutil.copytree(shipped("notebooks"), out / "shared")
    execute(dict.fromkeys(files, given), out, shared, at_once=1)
    return out


def said(out, number):
    cells = nbformat.read(next(out.glob(f"notebooks/{number}_*")), 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)


def table(out, name):
    return pd.read_csv(out / "tables" / f"{name}.csv", index_col=0)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return run(tmp_path_factory.mktemp("small"), range(8, 13))


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    parameters = {"full": True, "season_days": 10, "wait_weights": [0], "reading_step": 10}
    parameters["own_methods"] = ["insert_day"]
    return run(tmp_path_factory.mktemp("season"), [10], **parameters)


@pytest.mark.slow
def test_the_bad_day_makes_flights_late(small):
    late_min = table(small, "09_bad_day")["late_min"]
    assert late_min["greedy"] > 0
    assert table(small, "09_reasons").sum().to_dict() == late_min[late_min > 0].to_dict()


@pytest.mark.parametrize("name", ["09_bad_day", "10_means", "11_late_min"])
@pytest.mark.slow
def test_the_simple_rules_are_in_every_comparison(small, name):
    assert set(table(small, name).index) >= SIMPLE | {"fair_greedy"}
    assert set(table(small, "12_cleaning").index) >= {"fair_greedy", "savings"}


@pytest.mark.slow
def test_a_few_days_give_no_verdict(small):
    assert "cannot say" in said(small, 10)
    assert "too little to choose" in said(small, 11)
    assert "each of 5 methods cleans" in said(small, 12)


@pytest.mark.slow
def test_a_season_is_compared_at_equal_waiting(season):
    (wait_0, drive_0), (wait_1, drive_1) = table(season, "10_wait_weights")[
        ["wait_min", "travel_min"]
    ].to_numpy()
    assert wait_1 < wait_0
    equal = table(season, "10_equal_waiting")
    assert set(equal.index) == {*SIMPLE, "clarke_wright", "fair_greedy"}
    savings = equal.loc["savings"]
    share = min(1, (savings["wait_min"] - wait_1) / (wait_0 - wait_1))
    assert savings["lookahead"] == pytest.approx(drive_1 + share * (drive_0 - drive_1), abs=0.2)
    cost = table(season, "10_days").pivot(columns="method", values="cost")
    won = (cost["lookahead"] < cost[equal.index].min(axis="columns")).sum()
    assert f"`lookahead` is **cheaper than every simple rule on {won} of 10" in said(season, 10)


@pytest.mark.slow
def test_an_own_dispatcher_is_scored_against_savings_over_the_season(season):
    cost = table(season, "10_days").pivot(columns="method", values="cost")
    study = Study(EXAMPLE, cost.index[0], **SETTINGS)
    assert cost["insert_day"].iloc[0] == study.comparison(methods_of(8).insert_day)["cost"].item()
    low, high = stats.ttest_rel(cost["insert_day"], cost["savings"]).confidence_interval()
    mean, margin = (100 * each / 2 / cost["savings"].mean() for each in (high + low, high - low))
    shown = table(season, "10_answer").loc["insert_day", "cost against savings"].lstrip("'")
    assert shown == f"{mean:+.1f} ± {margin:.1f}".replace("-", "−")
    assert "insert_day" in table(season, "10_agreement").index


@pytest.mark.slow
def test_a_reading_is_what_its_name_says(season):
    readings = table(season, "10_readings").set_index("baseline", append=True)
    assert len(readings) == 2**5
    other = {"trip_power": 2, "balance_weight": 10 / 85, "pricing": "paper"}
    other |= {"max_trip_work_min": 999, "max_wait_min": 999}
    study = Study(EXAMPLE, table(season, "10_days").index[0], **SETTINGS, **other)
    paper, plain = study.comparison("branch_price", methods_of(7).clarke_wright)["travel_min"]
    change = readings.loc[("squared, set C, no rules, paper", "clarke_wright"), "travel_min"]
    assert change == pytest.approx(100 * (paper / plain - 1), abs=0.06)


@pytest.mark.slow
def test_a_step_has_the_same_cost_in_each_table_of_chapter_08(small):
    steps, season = table(small, "08_steps")["cost"], table(small, "08_season")["cost"]
    names = ["branch_price", "no_target", "days_cost", "with_timetable", "plan_ahead"]
    assert list(steps) == list(season[names])
    assert table(small, "08_terms").loc["savings", "all"] == pytest.approx(
        season["savings"] - season["plan_ahead"], abs=0.6
    )
    assert list(table(small, "08_w")["sent"]) == ["at the next stand"] * 2 + ["at the depot"] * 2


@pytest.mark.slow
def test_the_forecasts_worth_is_that_of_planning_on_it(tmp_path):
    out = run(tmp_path, [9], full=True, forecast="median", lookahead_effort=0.01)
    days = table(out, "09_forecast_days").set_index(["forecast", "day"], append=True)
    short = days.xs(days.index.unique("case")[1])
    vehicles = int(days.index.unique("case")[1].split()[1])
    date = short.index.unique("day")[-1]
    study = Study(EXAMPLE, date, vehicles=vehicles, uplift="actual", forecast="route_mean")
    (scores,) = study.comparison("savings")[list(short)].to_numpy().tolist()
    assert short.loc["route_mean", date].tolist() == scores
    assert not short.loc["smoothing"].equals(short.loc["route_mean"])
    assert not short.loc["smoothing"].equals(short.loc["median"])


@pytest.mark.parametrize("seed", range(4))
def test_every_solver_fuels_a_rough_day_on_every_question(seed):
    day, eight, ten = random_day(seed, flights=10, rough=True), methods_of(8), methods_of(10)
    day = with_real_fleet(day, seed) if seed % 2 else day
    cells = [getattr(eight, name) for name in eight.SOLVERS["insertion"] + ["anneal_trips"]]
    for cell in (*cells, ten.exact_so_far, ten.insert_all_day):
        fuelled = {fuelling.flight for fuelling in run_method(day, cell).fuellings}
        assert fuelled >= {job.flight for job in final_jobs(day)}


def test_the_exact_solver_on_the_papers_question_is_the_papers_method():
    chapter, costs = methods_of(8), []

    def checked(situation):
        theirs = method("branch_price")(situation)
        plans = [chapter.as_in_the_paper(s, situation) for s in (solve_slice, chapter.insertion)]
        costs.append([slice_cost(situation, duties) for duties in (theirs.duties, *plans)])
        return theirs

    for seed in range(3):
        run_method(random_day(seed, flights=12), checked)
    assert all(paper == pytest.approx(exact) for paper, exact, _ in costs)
    assert all(paper <= inserted + 1e-6 for paper, _, inserted in costs)
    assert sum(paper == pytest.approx(inserted) for paper, _, inserted in costs) > 0.9 * len(costs)


def test_untargeted_savings_plans_as_if_balance_had_no_weight():
    study = Study(EXAMPLE, **SETTINGS)
    untargeted = study.schedule(untargeted_savings).fuellings
    assert untargeted == study.variant(balance_weight=0).schedule("savings").fuellings
    assert untargeted != study.schedule("savings").fuellings


def test_a_day_that_fails_is_left_out_for_every_method(capsys):
    study = Study(EXAMPLE, **SETTINGS)
    rows = replays(study, [study.date, "1999-01-01"], ["greedy", "savings"])
    assert rows["day"].tolist() == [str(study.date)] * 2
    assert "Markdown" in capsys.readouterr().out
    with pytest.raises(InputError, match="No day could be replayed"):
        replays(study, ["1999-01-01"], ["greedy"])


@pytest.mark.slow
def test_a_committed_season_is_shown_only_where_it_holds(season, monkeypatch, tmp_path):
    (tmp_path / "sweeps").symlink_to(season)
    monkeypatch.setattr("refuel.notebook.season.shipped", lambda name: tmp_path)
    study = Study(EXAMPLE, **SETTINGS)

    def days(study, method="savings"):
        return Season(study, length=10).scores([method])["day"].nunique()

    stored = Season(study, length=10).scores(["savings"]).set_index("day")["cost"]
    assert stored.iloc[-1] == study.variant(stored.index[-1]).comparison("savings")["cost"].item()
    assert days(study) == 10
    assert days(study.variant(rest_min=39)) == days(study, "manual") == 1
    assert days(study, lambda situation: methods_of(7).fair_greedy(situation)) == 1
    monkeypatch.setattr("refuel.notebook.season.MODEL_VERSION", "another")
    assert days(study) == 1
