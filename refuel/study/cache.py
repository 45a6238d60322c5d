"""Schedules kept on disk under a hash of everything that decides them, so none can be stale."""

import contextlib
import hashlib
import sys
import warnings
from dataclasses import fields
from importlib.metadata import version

from pydantic import TypeAdapter

from refuel.dispatch import run_method
from refuel.dispatch.state import as_json
from refuel.folders import cache_folder, taking_turns
from refuel.model.check import breaches
from refuel.model.day import Day
from refuel.model.schedule import Schedule
from refuel.model.situation import Method
from refuel.source import PLANNING, code_digest, digest, patches
from refuel.study.saved import Saved

FINGERPRINT = digest(
    *map(version, ("pyscipopt", "numba", "scipy", "numpy")), code_digest(*PLANNING)
)
"""A hash of the source that plans a day, and of its solvers' versions."""


def shipped_as(method: str | Method) -> str:
    """What tells a method of the package or of the shipped cells apart. A reader's has nothing."""
    if isinstance(method, Saved):
        return "" if method.edited else f"{method.label} {method.meaning}"
    if isinstance(method, str):
        return method
    module, name = str(getattr(method, "__module__", "")), getattr(method, "__name__", "")
    is_ours = module.startswith("refuel.") and getattr(sys.modules[module], name, None) is method
    return name if is_ours else ""


def case_key(day: Day, method: str | Method) -> str:
    """A hash of the day with its settings and of the code, or nothing if that is a reader's."""
    if patched := patches():
        warnings.warn(f"Patched, so no schedule is cached: {', '.join(patched)}.", stacklevel=1)
    if patched or not (name := shipped_as(method)):
        return ""
    parts = {field.name: getattr(day, field.name) for field in fields(day)}
    parts["travel"] = {place: dict(row) for place, row in day.travel.items()}
    return digest(FINGERPRINT, name, parts)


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
    if not (key := case_key(day, method)):
        return afresh(day, method, progress)
    file = cache_folder() / "schedules" / f"{key}.jsonl"
    with taking_turns(key):
        # A schedule that is missing, damaged or against the rules is simply made again.
        with contextlib.suppress(OSError, ValueError):
            checksum, _, text = file.read_bytes().partition(b"\n")
            if checksum == _checksum(key, text):
                schedule = TypeAdapter(Schedule).validate_json(text)
                if not breaches(day, schedule):
                    return schedule
        schedule = afresh(day, method, progress)
        if not schedule.timed_out:  # That would depend on the clock.
            with contextlib.suppress(OSError):
                text = as_json(schedule)
                file.write_bytes(_checksum(key, text) + b"\n" + text)
    return schedule


def afresh(day: Day, method: str | Method, progress: bool = False) -> Schedule:
    """Solve a day. A chapter's function is defined anew, so it carries nothing from day to day."""
    with method.anew() if isinstance(method, Saved) else contextlib.nullcontext(method) as own:
        return run_method(day, own, progress=progress)


def _checksum(key: str, text: bytes) -> bytes:
    return as_json(hashlib.sha256(key.encode() + text).hexdigest())
