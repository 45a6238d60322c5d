"""Each script in benchmarks/ runs on the example, and says what it should. No time is judged."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from refuel import Study
from refuel.folders import shipped

FOLDER = Path(__file__).parents[1] / "benchmarks"
EXAMPLE = shipped("data") / "example"
QUICK = {"forecast": "route_mean", "hindsight_effort": 0.05, "lookahead_effort": 0.05}
SET = [word for name, value in QUICK.items() for word in ("--set", f"{name}={value}")]

pytestmark = pytest.mark.slow


@pytest.fixture
def printed(monkeypatch, capsys):
    def printed(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        runpy.run_path(str(FOLDER / script), run_name="__main__")
        return capsys.readouterr().out

    return printed


def test_the_docs_tables_are_those_of_the_stored_results():
    for page, text in runpy.run_path(str(FOLDER / "page.py"))["filled_pages"]().items():
        assert page.read_text("utf-8") == text, "Run python benchmarks/page.py."


@pytest.mark.parametrize("part", ["days", "solvers", "agreement", "longer_drives", "shifts"])
def test_an_airports_part_scores_its_test_days(part):
    script = runpy.run_path(str(FOLDER / "airports.py"))
    airport = script["Airport"](EXAMPLE, (part,), test_days=2, settings=tuple(QUICK.items()))
    table = script["PARTS"][part][0](airport)
    # The roster was chosen on every second day.
    assert set(table["day"]) == {"2013-11-14", *([] if part == "shifts" else ["2013-11-13"])}
    assert {"savings", "lookahead"} <= set(table["method"])


def test_the_versions_are_chapter_10s():
    script = runpy.run_path(str(FOLDER / "airports.py"))
    airport = script["Airport"](EXAMPLE, (), test_days=2, settings=tuple(QUICK.items()))
    table = script["versions"](airport).set_index(["reading", "baseline"])
    days = [Study(EXAMPLE, day, **QUICK) for day in Study(EXAMPLE).dataset.days[-6:]]
    paper, savings = sum(day.comparison("branch_price", "savings")["travel_min"] for day in days)
    change = table.loc[("absolute, set C, rules, exact", "savings"), "travel_min"]
    assert change == pytest.approx(100 * (paper / savings - 1), abs=0.01)


def test_fleets(printed):
    assert "with tankers" in printed("fleets.py", "time", EXAMPLE, *SET)
    assert "hindsight drives" in printed("fleets.py", "pyvrp", EXAMPLE, *SET)


def test_hindsight(printed, tmp_path):
    cost = Study(EXAMPLE, **QUICK).comparison("hindsight")["cost"].item()
    assert f"cost {cost:.0f}, bound" in printed("hindsight.py", "gap", EXAMPLE, *SET)
    figure = tmp_path / "scaling.png"
    printed("hindsight.py", "scaling", EXAMPLE, *SET, "--time-limit", 0.3, "--figure", figure)
    assert figure.stat().st_size


def test_overruns(printed):
    text = printed("overruns.py", EXAMPLE, "--every", 7, "--forecast", "route_mean")
    assert "Means of 2 days" in text and "wait_min: " in text


def test_slices(printed):
    assert "no arc fixing" in printed("slices.py", EXAMPLE, "--every", 20, *SET)


def test_sweep(printed):
    result = json.loads(printed("sweep.py", EXAMPLE, "--days", 1).splitlines()[-1])
    assert (result["cases"], result["failed"], result["same_rows"]) == (3, 0, True)


def test_reading():
    """It starts processes, which must be able to import it."""
    command = [sys.executable, FOLDER / "reading.py", EXAMPLE / "flights.csv", "--repeats", "1"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert text.count("ten times the rows") == 2
