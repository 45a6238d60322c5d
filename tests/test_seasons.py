"""The committed seasons are not keyed on the package's code, so here they are held against it."""

import datetime as dt
import json
import random
from functools import cache

import pandas as pd
import pytest
from airport import TIMINGS

from refuel import Study
from refuel.folders import shipped
from refuel.methods import DISPATCHERS
from refuel.methods.branch_price_ahead import annealed_start
from refuel.methods.savings import untargeted_savings
from refuel.notebook import saved_method, season
from refuel.study.tables import SCORES

FILES = sorted((shipped("results") / "sweeps" / "seasons").glob("*.csv"))
CURE = "Raise MODEL_VERSION in refuel/notebook/season.py, and run make sweeps."


@cache
def opened(data):
    return Study(data)


def read(file):
    """A season's study, method, varied settings and rows."""
    about = json.loads(file.read_text().partition("\n")[0].lstrip("# "))
    study = opened(about["data"]).variant(**about["settings"])
    name = file.stem.rpartition("-")[0]
    unlisted = {f.__name__: f for f in (annealed_start, untargeted_savings)}
    own = about["chapter"] and saved_method(study, int(about["chapter"]), name)
    return study, own or unlisted.get(name, name), about["vary"], pd.read_csv(file, skiprows=1)


@pytest.fixture(scope="module")
def same_network():
    """Another processor may train a slightly different network, and so plan other days."""
    committed = pd.read_csv(shipped("results") / "reference" / "jobs.csv")["fuel_kg"]
    here = opened("jfk").table("jobs")["fuel_kg"]
    assert (here - committed).abs().mean() < 50, CURE
    if not here.equals(committed):
        pytest.skip("this machine trains a slightly different network")


def test_every_dispatcher_has_a_season():
    assert {file.stem.rpartition("-")[0] for file in FILES} >= set(DISPATCHERS) - {"manual"}


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_season_is_found_by_todays_chapters(file):
    study, method, vary, rows = read(file)
    days = [dt.date.fromisoformat(day) for day in rows["day"].unique()]
    assert season._name(study, days, method, vary) == f"seasons/{file.name}", "Run make sweeps."


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_day_of_a_season_replays_to_the_same_scores(file, same_network):
    study, method, vary, rows = read(file)
    row = rows.iloc[random.Random(file.name).randrange(len(rows))]
    changes = {name: next(v for v in values if v == row[name]) for name, values in vary.items()}
    (scores,) = study.variant(row["day"], **changes).comparison(method).to_dict("records")
    measures = [name for name in SCORES[1:] if name in row and name not in TIMINGS]
    stored = pytest.approx([row[name] for name in measures], nan_ok=True)
    assert [scores[name] for name in measures] == stored, CURE
