"""The committed benchmark says what its plans really cost, and its script keeps only the best."""

import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from airport import contents

from refuel import Study, breaches
from refuel.model.score import score

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "results" / "benchmark"
TABLE = pd.read_csv(FOLDER / "table.csv", index_col="day")


@pytest.fixture
def script(tmp_path):
    """The script's names, at work on an empty folder."""
    names = runpy.run_path(str(ROOT / "benchmarks" / "best_days.py"))["main"].__globals__
    names["FOLDER"] = tmp_path
    names["STEPS"] = 2000
    return names


@pytest.mark.parametrize("name", TABLE.index)
def test_a_plan_has_its_cost_and_no_breach(name):
    study = Study(FOLDER / "days" / name)
    record = study.record(FOLDER / "plans" / f"{name}.csv")
    assert record.day == study.day and not breaches(study.day, record)
    row = TABLE.loc[name]
    scores = score(study.day, record)
    assert (scores.cost, scores.delay_min) == (pytest.approx(row["cost"]), row["delay_min"])
    assert row["bound"] <= row["cost"] <= min(row["lookahead_cost"], row["savings_cost"])

    # What the manual says of the bound rests on these.
    assert study.dataset.has_fleet and set(study.forecast["source"]) == {"given"}
    least_kg = min(shift.tank_kg or float("inf") for shift in study.day.shifts)
    assert all(job.fuel_kg <= least_kg for job in study.jobs)
    opens = {job.flight: job.earliest for job in study.jobs}
    assert all(
        news.time < opens[news.subject] for news in study.day.messages if news.subject in opens
    )


def test_the_page_shows_the_table_of_every_day(script):
    assert list(TABLE.index) == list(script["DAYS"])
    assert (FOLDER / "README.md").read_text("utf-8") == script["page"](TABLE)
    assert sum(map(len, contents(FOLDER).values())) < 2e6


def test_a_day_is_cut_from_the_shipped_data_as_it_is_committed(script, tmp_path):
    script["pose"]("small-tankers")
    assert contents(tmp_path / "days/small-tankers") == contents(FOLDER / "days/small-tankers")


def test_a_plan_or_bound_is_only_replaced_by_a_better_one(script, tmp_path):
    shutil.copytree(FOLDER / "days/small", tmp_path / "days/small")
    study = script["study_of"]("small")
    savings = study.schedule("savings")
    script["offer_plan"](study, savings)
    script["dispatch"](study)
    script["search"](study, 1, 0)
    assert script["read_table"]().at["small", "cost"] < score(study.day, savings).cost
    script["prove"](study, 1, 0)
    assert list(script["read_table"]().loc["small"]) == list(TABLE.loc["small"])

    before = contents(tmp_path)
    script["offer_plan"](study, savings)
    script["offer_plan"](study, replace(savings, fuellings=savings.fuellings[:1]))
    script["offer_bound"](study, 1)
    assert contents(tmp_path) == before
