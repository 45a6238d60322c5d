"""A study of how an airport should dispatch its refuelling vehicles. Start from `Study`."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from refuel import released

if TYPE_CHECKING:
    from refuel.dispatch import Dispatcher
    from refuel.model.errors import InputError
    from refuel.model.settings import Settings
    from refuel.study import Study

__all__ = ["Dispatcher", "InputError", "Settings", "Study"]

_HOMES = {
    "Dispatcher": "dispatch",
    "InputError": "model.errors",
    "Settings": "model.settings",
    "Study": "study",
}

sys.meta_path.append(released.Forwarder())  # type: ignore[arg-type]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a process that only solves does not load pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'refuel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"refuel.{_HOMES[name]}"), name)
