"""Schedules kept on disk under a hash of everything that decides them, so none can be stale."""

import contextlib
import hashlib
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter

from refuel.dispatch import run_method
from refuel.dispatch.state import as_json
from refuel.folders import cache_folder, taking_turns
from refuel.model.check import breaches
from refuel.model.day import Day
from refuel.model.schedule import Schedule
from refuel.model.situation import Method


def _fingerprint() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(" ".join(map(version, ("pyscipopt", "numba", "scipy"))).encode())
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        if file.relative_to(package).parts[0] not in ("figures", "data"):
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


FINGERPRINT = _fingerprint()
"""A hash of this package's source and of its solvers' versions."""


def case_key(day: Day, method: str) -> str:
    """A hash of the day with its settings, of the method's name and of the code."""
    parts = {field.name: getattr(day, field.name) for field in fields(day)}
    parts["travel"] = {place: dict(row) for place, row in day.travel.items()}
    return hashlib.sha256(repr((FINGERPRINT, method, parts)).encode()).hexdigest()[:32]


def solve(day: Day, method: str | Method, progress: bool = False) -> Schedule:
    """A method's checked schedule for a day.

    Parameters
    ----------
    day
        Any day, also one that you have built or changed.
    method
        The name of a built-in method, whose schedule is cached, or a function of your own,
        which is run afresh every time.
    progress
        Whether to show a progress bar.
    """
    if not isinstance(method, str):
        return run_method(day, method, progress=progress)
    key = case_key(day, method)
    file = cache_folder() / "schedules" / f"{key}.jsonl"
    with taking_turns(key):
        # A schedule that is missing, damaged or against the rules is simply made again.
        with contextlib.suppress(OSError, ValueError):
            checksum, _, text = file.read_bytes().partition(b"\n")
            if checksum == _checksum(key, text):
                schedule = TypeAdapter(Schedule).validate_json(text)
                if not breaches(day, schedule):
                    return schedule
        schedule = run_method(day, method, progress=progress)
        with contextlib.suppress(OSError):
            text = as_json(schedule)
            file.write_bytes(_checksum(key, text) + b"\n" + text)
    return schedule


def _checksum(key: str, text: bytes) -> bytes:
    return as_json(hashlib.sha256(key.encode() + text).hexdigest())
