"""The names that earlier releases had. What they stand for is imported only when asked for."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODEL = ("apron", "check", "day", "errors", "schedule", "score", "settings", "situation")
MODULES = {f"refuel.{name}": f"refuel.model.{name}" for name in _MODEL} | {
    "refuel.cache": "refuel.study.cache",
    "refuel.cli": "refuel.commands.cli",
    "refuel.commands.book": "refuel.study.output.book",
    "refuel.commands.execute": "refuel.study.output.execute",
    "refuel.commands.pipeline": "refuel.study.output.pipeline",
    "refuel.commands.report": "refuel.study.output.report",
    "refuel.commands.results": "refuel.study.results",
    "refuel.commands.roster": "refuel.study.output.roster",
    "refuel.commands.workers": "refuel.study.workers",
    "refuel.explore": "refuel.notebook.explore",
    "refuel.figures.sweeps": "refuel.released.figures",
    "refuel.sweep": "refuel.study.sweep",
    "refuel.tables": "refuel.study.tables",
    "refuel.windows": "refuel.released.windows",
}
"""Each module that has moved, and where it is now."""
NAMES = {
    "refuel.figures.engine.convergence": "refuel.released.figures",
    "refuel.methods.run_method": "refuel.dispatch",
    "refuel.notebook.hand_on": "refuel.released.handing",
    "refuel.study.shipped": "refuel.folders",
    "refuel.study.tables.roster_table": "refuel.study.output.roster",
}
"""Each name that has moved, and the module that has it now."""


class Forwarder:
    """An import hook that answers to a module's old name with the module itself."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


def name_in(module: str, name: str) -> Any:
    """What a module's ``__getattr__`` answers for a name that it no longer has."""
    old = f"{module}.{name}"
    if old in MODULES:
        return import_module(old)
    if old in NAMES:
        return getattr(import_module(NAMES[old]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
