"""A study of how an airport should dispatch its refuelling vehicles. Start from `Study`."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from refuel import moved, source

if TYPE_CHECKING:
    from refuel.dispatch import Dispatcher
    from refuel.model.check import breaches
    from refuel.model.day import DEPOT, Day, Flight, Job, Message, Shift, clock
    from refuel.model.errors import InputError
    from refuel.model.settings import Settings
    from refuel.model.situation import REST, Fueller, Proposal, Situation
    from refuel.study import Study, solve

__all__ = [  # noqa: RUF022
    "Study", "Settings", "InputError", "Dispatcher", "solve", "breaches",
    "Day", "Flight", "Job", "Shift", "Message", "DEPOT", "clock",
    "Situation", "Fueller", "Proposal", "REST",
]  # fmt: skip
_HOMES = ("model.day", "model.settings", "model.situation", "model.check", "dispatch", "study")

sys.meta_path[:0] = [source.Watcher, moved.Forwarder()]  # type: ignore[list-item]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a process that only solves does not load pandas.
    if name in __all__:
        for home in _HOMES:
            names = vars(import_module(f"refuel.{home}"))
            if name in names:
                return names[name]
    return moved.name_in(__name__, name)
