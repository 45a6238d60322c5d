"""How `make` chooses a Python, tried with stand-ins that install nothing, and what it sweeps."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from refuel.folders import shipped
from refuel.study.cells import Chapter
from refuel.study.output.pipeline import STAGES
from refuel.study.statements import defined_in

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")

STAND_IN = """#!/bin/sh
case "$1 $2" in
-c*) exec "{real}" -c "import sys; sys.version_info = {version}; $2" ;;
"-m venv") [ "$3" = --clear ] && rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
"-m pip") echo "{version}" >> .venv/installs; touch .venv/bin/refuel ;;
esac
"""


@pytest.fixture
def make(tmp_path):
    """Runs ``make install`` with only the given Pythons, and lists those that ran pip."""
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)
    (tools := tmp_path / "tools").mkdir()
    for name in ("make", "rm", "mkdir", "cp", "touch", "echo"):
        (tools / name).symlink_to(shutil.which(name))
    for name in ("pyproject.toml", "requirements.lock"):
        (tmp_path / name).touch()

    def run(pythons, *arguments):
        for name, minor in pythons.items():
            (tools / name).write_text(STAND_IN.format(real=sys.executable, version=(3, minor)))
            (tools / name).chmod(0o755)
        options = {"cwd": tmp_path, "env": {"PATH": str(tools)}, "capture_output": True}
        done = subprocess.run(["make", "install", *arguments], text=True, **options)
        return done.stderr if done.returncode else (tmp_path / ".venv/installs").read_text()

    return run


@pytest.mark.parametrize("minor", [10, 14])
def test_a_python_that_does_not_suit_is_refused_at_once(make, minor, tmp_path):
    assert "3.11, 3.12 or 3.13" in make({"python3": minor})
    assert "3.11, 3.12 or 3.13" in make({"python3.12": 12}, "PYTHON=python3")
    assert not (tmp_path / ".venv").exists()


def test_one_that_suits_is_found_and_used_once(make):
    assert make({"python3": 14, "python3.12": 12}) == make({}) == "(3, 12)\n"


@pytest.mark.parametrize("lost", ["bin/refuel", "bin/python"])
def test_an_unfinished_or_broken_environment_is_built_again(make, lost, tmp_path):
    make({"python3": 11})
    (tmp_path / ".venv" / lost).unlink()
    assert make({"mine": 13}, "PYTHON=mine") == "(3, 13)\n"


@pytest.mark.parametrize(
    ("lost", "arguments"), [([], []), ([], ["PYTHON=mine"]), (["bin/refuel"], [])]
)
def test_an_environment_made_by_hand_is_completed_and_not_emptied(make, lost, arguments, tmp_path):
    make({"python3": 11})
    for name in (".installed", *lost):
        (tmp_path / ".venv" / name).unlink()
    assert make({"python3": 12, "mine": 13}, *arguments) == "(3, 11)\n" * 2


@pytest.mark.parametrize("works", [False, True])
def test_an_environment_of_a_later_python_is_replaced_unless_it_works(make, works, tmp_path):
    make({"python3": 11})
    (tmp_path / ".venv/bin/python").write_text(
        STAND_IN.format(real=sys.executable, version=(3, 14))
    )
    if not works:
        (tmp_path / ".venv/bin/refuel").unlink()
    assert ("Move .venv away" in make({})) == works
    assert (tmp_path / ".venv/installs").read_text() == "(3, 11)\n"


def test_sweeps_covers_every_chapter_that_has_a_full_size():
    chapters = shipped("notebooks").glob("*.ipynb")
    sized = {int(f.name[:2]) for f in chapters if "full" in defined_in(Chapter.read(f).parameters)}
    assert sized and sized <= set(STAGES["sweeps"])
