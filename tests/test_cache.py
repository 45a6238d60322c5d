"""The cache returns only what was stored, and a run that waits for another says so."""

import random
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from days import random_day
from filelock import FileLock

from refuel import folders
from refuel.dispatch import run_method
from refuel.methods.manual import manual
from refuel.study import cache


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path))


def test_a_changed_bit_is_always_noticed(tiny, tmp_path, monkeypatch):
    schedule, solved, rng = cache.solve(tiny, "greedy"), [], random.Random(0)
    monkeypatch.setattr(cache, "run_method", lambda *_, **__: solved.append(1) or schedule)
    assert (cache.solve(tiny, "greedy"), solved) == (schedule, [])
    (file,) = tmp_path.rglob("*.jsonl")
    for _ in range(60):
        content = bytearray(file.read_bytes())
        content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        file.write_bytes(content)
        assert cache.solve(tiny, "greedy") == schedule
    assert len(solved) == 60


def test_a_stored_schedule_that_breaks_the_rules_is_solved_again(tiny, monkeypatch):
    sound = run_method(tiny, "greedy")
    with monkeypatch.context() as patch:
        patch.setattr(cache, "run_method", lambda *_, **__: replace(sound, drives=()))
        cache.solve(tiny, "greedy")
    assert cache.solve(tiny, "greedy") == sound


def test_waiting_for_another_run_is_announced(tmp_path, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    held, told, said = threading.Event(), threading.Event(), []

    def other_run():
        with FileLock(tmp_path / "schedules" / "work.lock"):
            held.set()
            told.wait(30)

    def say(text, file):
        said.append(text)
        told.set()

    monkeypatch.setattr(folders, "print", say, raising=False)
    threading.Thread(target=other_run).start()
    held.wait(30)
    with folders.taking_turns("work"):
        assert "Waiting for another run" in said[0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("refuel.methods.greedy.greedy", manual),
        ("refuel.model.situation.Situation.due", property(lambda situation: situation.jobs)),
    ],
)
def test_a_patched_method_neither_reads_nor_fills_the_cache(
    tiny, tmp_path, monkeypatch, name, value
):
    with monkeypatch.context() as patch:
        patch.setattr(name, value)
        with pytest.warns(UserWarning, match=f"Patched.*{name.rpartition('.')[2]}"):
            patched = cache.solve(tiny, "greedy")
        assert not list(tmp_path.rglob("*.jsonl"))
    assert patched != cache.solve(tiny, "greedy") == run_method(tiny, "greedy")


def test_a_solve_that_ran_out_of_time_is_not_kept(tmp_path):
    day = random_day(0, flights=40)
    day = replace(day, settings=replace(day.settings, time_limit_s=0.001, lookahead_effort=100))
    schedule = cache.solve(day, "lookahead")
    assert any("time_limit_s" in note for note in schedule.notes)
    assert not list(tmp_path.rglob("*.jsonl"))


CHANGED_FOR_A_WHILE = """
from pathlib import Path
from days import tiny_day
from refuel import solve

file = Path("refuel/methods/fair_greedy.py")
shipped = file.read_text()
file.write_text(shipped + "from refuel.methods.manual import manual as fair_greedy")
solve(tiny_day(), "fair_greedy")
file.write_text(shipped)
solve(tiny_day(), "fair_greedy")
"""


def test_a_method_whose_file_changed_before_it_was_loaded_is_not_cached(tmp_path, monkeypatch):
    tests = Path(__file__).parent
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(tests.parent / "refuel", tmp_path / "refuel", ignore=unwanted)
    monkeypatch.setenv("PYTHONPATH", str(tests))
    command = [sys.executable, "-c", CHANGED_FOR_A_WHILE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "no schedule is cached: refuel.methods.fair_greedy" in done.stderr
    assert not list(tmp_path.rglob("*.jsonl"))
