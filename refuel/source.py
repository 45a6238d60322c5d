"""The package's own code, as a fact about a result."""

import hashlib
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

PLANNING = ("model", "engine", "methods", "dispatch")
"""The folders whose code decides a day's schedule."""


def digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def code_digest(*folders: str) -> str:
    """A hash of the source in some of the package's folders."""
    files = (file for name in folders for file in (Path(__file__).parent / name).glob("*.py"))
    return digest(*(file.read_text("utf-8") for file in sorted(files, key=Path.as_posix)))


class Watcher(SourceFileLoader):
    """An import hook that notes what the planning modules hold, so that a patch can be told."""

    as_loaded: dict[tuple[Any, str], Any] = {}  # noqa: RUF012

    @classmethod
    def find_spec(cls, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        watched = name.startswith(tuple(f"refuel.{folder}." for folder in PLANNING))
        spec = PathFinder.find_spec(name, path) if watched else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = cls(name, spec.loader.path)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        classes = [value for value in vars(module).values() if isinstance(value, type)]
        for owner in (module, *(each for each in classes if each.__module__ == module.__name__)):
            for name, value in vars(owner).items():
                if not name.startswith("__"):
                    self.as_loaded.setdefault((owner, name), value)


def patches() -> list[str]:
    """The names in the planning code that have been given other values in this process."""
    loaded = list(Watcher.as_loaded.items())
    return [f"{o.__name__}.{name}" for (o, name), was in loaded if vars(o).get(name) is not was]
