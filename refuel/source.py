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


def _source_in(*folders: str) -> dict[Path, str]:
    package = Path(__file__).parent
    files = [file for name in folders for file in (package / name).rglob("[!.]*.py")]
    files = [file for file in files if file.parent.name != ".ipynb_checkpoints"]
    return {file: file.read_text("utf-8") for file in sorted(files, key=Path.as_posix)}


def code_digest(*folders: str) -> str:
    """A hash of the source in some of the package's folders."""
    return digest(*_source_in(*folders).values())


_AT_THE_START = _source_in(*PLANNING)
PLANNING_DIGEST = digest(*_AT_THE_START.values())
"""A hash of the planning code as it was before this process loaded any of it."""


class Watcher(SourceFileLoader):
    """An import hook that notes what the planning modules hold, so that a patch can be told."""

    as_loaded: dict[tuple[Any, str], Any] = {}  # noqa: RUF012
    """The first value of each name of a module or a class."""
    rewritten: set[str] = set()  # noqa: RUF012
    """The modules that were loaded from other text than `PLANNING_DIGEST` stands for."""

    @classmethod
    def find_spec(cls, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        package, _, within = name.partition(".")
        if package != "refuel" or within.partition(".")[0] not in PLANNING:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = cls(name, spec.loader.path)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file = Path(self.path)
        if file.read_text("utf-8") != _AT_THE_START.get(file):
            self.rewritten.add(module.__name__)
        super().exec_module(module)
        if not self.is_package(module.__name__):  # A package gains its modules as they load.
            self._note_names(module)

    def _note_names(self, module: ModuleType) -> None:
        classes = [value for value in vars(module).values() if isinstance(value, type)]
        own_classes = [each for each in classes if each.__module__ == module.__name__]
        for owner in (module, *own_classes):
            for name, value in vars(owner).items():
                if not name.startswith("__"):
                    self.as_loaded.setdefault((owner, name), value)


def patches() -> list[str]:
    """The planning code that is not, in this process, what `PLANNING_DIGEST` stands for."""
    found = sorted(Watcher.rewritten)
    for (owner, name), first_value in list(Watcher.as_loaded.items()):
        if vars(owner).get(name) is not first_value:
            found.append(f"{owner.__name__}.{name}")
    return found
