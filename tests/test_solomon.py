"""The engine against published optima."""

import csv
import json
import os
import subprocess
import sys
from itertools import pairwise, product
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
sys.path.insert(0, str(BENCHMARKS))
import solomon  # noqa: E402

FOLDER = Path(os.environ.get("REFUEL_OUTSIDE_DATA", "")) / "solomon"
pytestmark = pytest.mark.skipif(
    "REFUEL_OUTSIDE_DATA" not in os.environ, reason="REFUEL_OUTSIDE_DATA is not set"
)


def published(name, customers):
    with open(FOLDER / "optima.csv") as file:
        optima = {(row["instance"], int(row["customers"])): row for row in csv.DictReader(file)}
    return float(optima[name, customers]["optimum"])


NARROW = product(["C101", "R101", "RC101", "R105", "C201", "R201"], [25, 50])
WIDE = [("C104", 25), ("R111", 50), ("R202", 25), ("RC103", 25)]


@pytest.mark.parametrize(("name", "customers"), [*NARROW, *WIDE])
def test_proves_the_published_optimum(name, customers):
    instance = solomon.read_instance(FOLDER / f"{name}.txt", customers)
    result = solomon.run_engine(instance, time_limit=600)
    assert result["proven"]
    assert result["objective"] == result["bound"] == published(name, customers)
    assert sorted(c for route in result["routes"] for c in route) == [*range(1, customers + 1)]
    length = 0
    for route in result["routes"]:
        assert instance.demand[route].sum() <= instance.capacity
        time = 0
        for a, b in pairwise([0, *route, 0]):
            length += instance.distance[a, b]
            time = max(instance.ready[b], time + instance.service[a] + instance.distance[a, b])
            assert time <= instance.due[b]
    assert length / solomon.SCALE == result["objective"]


def test_the_command_ends_with_json():
    command = [sys.executable, BENCHMARKS / "solomon.py", FOLDER / "C101.txt", "--customers", "25"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    result = json.loads(printed.splitlines()[-1])
    assert set(result) == {"objective", "bound", "proven", "seconds", "routes"}
    assert result["objective"] == published("C101", 25)
