"""Code as a fact about a result: the package's own, and that of the chapters' saved cells."""

import ast
import hashlib
import re
import symtable
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from refuel.model.errors import InputError

PLANNING = ("model", "engine", "methods", "dispatch")
"""The folders whose code decides a day's schedule."""
_PLAIN = (str, int, float, tuple)
_LIBRARIES = {"refuel", "numpy", "pandas", "scipy", "pyscipopt", "keras", "tensorflow"}
_READS_A_FILE = re.compile(r"\b(open|load|loadtxt|genfromtxt|(read|load)_\w+)$")


def digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def shape(node: Any) -> Any:
    """What code means, without its layout, comments and docstrings, in any version of Python."""
    if isinstance(node, list):
        return [each for each in map(shape, node) if each is not None]
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return None
    if isinstance(node, ast.AST):
        parts = ((name, shape(value)) for name, value in ast.iter_fields(node))
        return type(node).__name__, [(name, part) for name, part in parts if part]
    return node


def globals_read(source: str) -> set[str]:
    """The names that some code looks up outside its own functions."""

    def within(scope: symtable.SymbolTable) -> Iterator[str]:
        yield from (
            s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()
        )
        for inner in scope.get_children():
            yield from within(inner)

    # From Python 3.12 on, a comprehension's variables show in the scope around it.
    top = symtable.symtable(source, "cell", "exec")
    loops = (
        node.target for node in ast.walk(ast.parse(source)) if isinstance(node, ast.comprehension)
    )
    counters = {name.id for loop in loops for name in ast.walk(loop) if isinstance(name, ast.Name)}
    return set(within(top)) - counters.intersection(
        s.get_name() for s in top.get_symbols() if s.is_assigned()
    )


@dataclass(frozen=True)
class Saved:
    """A function of a chapter, as source text, which can be hashed and sent to a worker."""

    label: str
    """What it is called in results."""
    name: str
    source: str
    """The function's definition, and all that it needs."""
    edited: bool = False
    train: "Saved | None" = None
    """The network's training, which is kept apart so that it need be done only once."""

    @property
    def __name__(self) -> str:
        return self.label

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._function(*arguments, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return Saved, (self.label, self.name, self.source, self.edited, self.train)

    @contextmanager
    def anew(self) -> Iterator["Saved"]:
        """The function defined afresh, so that it carries nothing over. Its faults are named."""
        try:
            yield replace(self)
        except Exception as error:
            if isinstance(error, InputError) or not self.edited:
                raise
            cause = f"{type(error).__name__}: {error}"
            raise InputError(
                f"The edited {self.name} failed with {cause}. Mend it, and save."
            ) from error

    @property
    def meaning(self) -> str:
        return digest(self.label, shape(ast.parse(self.source)))

    @property
    def is_whole(self) -> bool:
        """Whether it rests on no module or file of the reader's. Only then are results cached."""
        nodes = list(ast.walk(ast.parse(self.source)))
        if any(_READS_A_FILE.search(ast.unparse(n.func)) for n in nodes if isinstance(n, ast.Call)):
            return False
        modules = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        return {name.partition(".")[0] for name in modules} <= _LIBRARIES | sys.stdlib_module_names

    @cached_property
    def _function(self) -> Any:
        names = {"__name__": "__main__", "train": self.train}
        exec(compile(self.source, f"<the method cells of {self.name}>", "exec"), names)
        return names[self.name]


def as_it_stands(function: Any) -> tuple[Any, ...]:
    """A key that changes when a name that a kernel's function uses, at any depth, is set anew."""
    found, names = [function], getattr(function, "__globals__", {})
    for each in found:
        code = each.__code__ if getattr(each, "__globals__", None) is names else each
        if isinstance(code, CodeType):
            parts = [*code.co_consts, *map(names.get, code.co_names)]
            found += [part for part in parts if all(part is not known for known in found)]
    return tuple(
        each if callable(each) else repr(each) if isinstance(each, _PLAIN) else id(each)
        for each in found
    )


def package_files(folders: Iterable[str]) -> list[Path]:
    files = (file for name in folders for file in (Path(__file__).parent / name).glob("*.py"))
    return sorted(files, key=Path.as_posix)


@cache
def planning_digest() -> str:
    """A hash of what the forecasting and planning code means. The settings count by value."""
    files = package_files([*PLANNING, "forecast"])
    trees = (ast.parse(f.read_bytes()) for f in files if f.stem not in ("settings", "errors"))
    return digest(*map(shape, trees))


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
