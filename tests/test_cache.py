"""The cache returns only what was stored, and a run that waits for another says so."""

import random
import threading
from dataclasses import replace

import pytest
from filelock import FileLock

from refuel import folders
from refuel.dispatch import run_method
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
