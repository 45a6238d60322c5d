"""Schedules kept on disk under a hash of everything that decides them, so none can be stale."""

import contextlib
import hashlib
import sys
import warnings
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
from refuel.source import PLANNING_DIGEST, digest, patches
from refuel.study.saved import Saved, one_day
from refuel.study.tracebacks import from_the_readers_code

_SOLVERS = ("pyscipopt", "numba", "scipy", "numpy")
FINGERPRINT = digest(*map(version, _SOLVERS), PLANNING_DIGEST)
"""A hash of the source that plans a day, and of its solvers' versions."""


def shipped_as(method: str | Method) -> str:
    """What tells a method of the package or of the shipped cells apart. A reader's has nothing."""
    if isinstance(method, Saved):
        return "" if method.edited else f"{method.label} {method.meaning}"
    if isinstance(method, str):
        return method
    module = str(getattr(method, "__module__", ""))
    name = getattr(method, "__name__", "")
    is_ours = module.startswith("refuel.") and getattr(sys.modules[module], name, None) is method
    return name if is_ours else ""


def case_key(day: Day, method: str | Method) -> str:
    """A hash of the day with its settings and of the code, or nothing if that is a reader's."""
    name = shipped_as(method)
    if _is_patched() or not name:
        return ""
    parts = {field.name: getattr(day, field.name) for field in fields(day)}
    parts["travel"] = {place: dict(row) for place, row in day.travel.items()}
    return digest(FINGERPRINT, name, parts)


def may_be_kept(schedule: Schedule) -> bool:
    """Whether a schedule follows from its `case_key` alone, and not from the clock or a patch.

    A method is loaded only when it is first run, so its file may have changed since the key.
    """
    return not (schedule.timed_out or _is_patched())


def _is_patched() -> bool:
    if patched := patches():
        warnings.warn(f"Patched, so no schedule is cached: {', '.join(patched)}.", stacklevel=1)
    return bool(patched)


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
    key = case_key(day, method)
    if not key:
        return afresh(day, method, progress)
    with taking_turns(key):
        schedule = _stored(key, day)
        if schedule is None:
            schedule = afresh(day, method, progress)
            if may_be_kept(schedule):
                _store(key, schedule)
    return schedule


def afresh(day: Day, method: str | Method, progress: bool = False) -> Schedule:
    """Solve a day. A chapter's function is defined anew, so it carries nothing from day to day."""
    with one_day():
        if isinstance(method, Saved):
            with method.anew() as fresh:
                return run_method(day, fresh, progress=progress)
        if shipped_as(method):
            return run_method(day, method, progress=progress)
        with from_the_readers_code():
            return run_method(day, method, progress=progress)


def _stored(key: str, day: Day) -> Schedule | None:
    """The schedule under a key, unless it is missing, damaged or against the rules."""
    with contextlib.suppress(OSError, ValueError):
        checksum, _, text = _file(key).read_bytes().partition(b"\n")
        if checksum == _checksum(key, text):
            schedule = TypeAdapter(Schedule).validate_json(text)
            if not breaches(day, schedule):
                return schedule
    return None


def _store(key: str, schedule: Schedule) -> None:
    text = as_json(schedule)
    with contextlib.suppress(OSError):
        _file(key).write_bytes(_checksum(key, text) + b"\n" + text)


def _file(key: str) -> Path:
    return cache_folder() / "schedules" / f"{key}.jsonl"


def _checksum(key: str, text: bytes) -> bytes:
    return as_json(hashlib.sha256(key.encode() + text).hexdigest())
