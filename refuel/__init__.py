"""A study of how an airport should dispatch its refuelling vehicles. Start from `Study`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from refuel.dispatch import Dispatcher
    from refuel.errors import InputError
    from refuel.settings import Settings
    from refuel.study import Study

__all__ = ["Dispatcher", "InputError", "Settings", "Study"]

_HOMES = {
    "Dispatcher": "dispatch",
    "InputError": "errors",
    "Settings": "settings",
    "Study": "study",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a process that only solves does not load pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'refuel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"refuel.{_HOMES[name]}"), name)
