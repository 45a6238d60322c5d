"""What exists only so that programs and notebooks written for earlier releases keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MODEL = "apron check day errors schedule score settings situation windows"
MODULES = {f"refuel.{name}": f"refuel.model.{name}" for name in _MODEL.split()} | {
    "refuel.cache": "refuel.study.cache",
    "refuel.cli": "refuel.commands.cli",
    "refuel.explore": "refuel.notebook.explore",
    "refuel.sweep": "refuel.study.sweep",
    "refuel.tables": "refuel.study.tables",
}
"""Each module that has moved, and where it is now."""


class Forwarder:
    """An import hook that answers to a module's old name with the module itself."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])
