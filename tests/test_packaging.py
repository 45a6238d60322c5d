"""What the wheel holds, and what it asks for."""

import ast
import re
import shutil
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WANTED = {
    "refuel/__init__.py": "refuel/__init__.py",
    "refuel/study/unedited.json": "refuel/study/unedited.json",
    "notebooks/03_stand_distances.ipynb": "refuel/notebooks/03_stand_distances.ipynb",
    "data/example/flights.csv": "refuel/data/example/flights.csv",
    "results/sweeps/seasons/savings-1.csv": "refuel/results/sweeps/seasons/savings-1.csv",
    "results/sweeps/tables/14_levers.csv": "refuel/results/sweeps/tables/14_levers.csv",
    "results/sweeps/tables/14_hours.csv": "refuel/results/sweeps/tables/14_hours.csv",
}
LEFT_BESIDE_THEM = [
    "notebooks/.ipynb_checkpoints/03_stand_distances-checkpoint.ipynb",
    "notebooks/03_stand_distances-Copy1.ipynb",
    "notebooks/results/run/notebooks/01_flights.ipynb",
    "notebooks/Untitled.ipynb",
    "data/example/.ipynb_checkpoints/flights-checkpoint.csv",
    "results/sweeps/figures/10_paired.png",
    "results/reference/jobs.csv",
]


def test_the_wheel_has_what_the_chapters_read_and_nothing_that_was_left_lying(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel", reason="needs the dev extra")
    for name in ("pyproject.toml", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path)
    for name in (*WANTED, *LEFT_BESIDE_THEM):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    files = wheel.WheelBuilder(str(tmp_path)).recurse_included_files()
    assert {Path(file.distribution_path).as_posix() for file in files} == set(WANTED.values())


def plain(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def test_every_package_that_we_import_is_asked_for():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    asked = {plain(re.match(r"[\w.-]+", line)[0]) for line in project["dependencies"]}
    modules = set()
    for file in (ROOT / "refuel").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module.partition(".")[0])
    modules -= {*sys.stdlib_module_names, "refuel", "distributed"}  # The last is an extra.
    homes = packages_distributions()
    assert {name for name in modules if asked.isdisjoint(map(plain, homes[name]))} == set()
