"""A chapter's code as last saved: its imports, and its cells tagged ``method``."""

import ast
import builtins
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Self

from refuel.model.errors import InputError
from refuel.source import digest, globals_read, shape

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_SHOWING = {"study", "figures", "pd", "sns", "plt"}
"""A bare call on one of these only shows something."""


@dataclass(frozen=True)
class Statement:
    """One statement at the top of a cell."""

    source: str
    meaning: str
    """A hash that ignores comments and layout."""
    is_import: bool
    binds: frozenset[str]
    sets: frozenset[str]
    """The names that it binds, and those whose values it may change."""
    effects: frozenset[str]
    """For a function, the names outside it that a call may change."""

    @classmethod
    def of(cls, node: ast.stmt) -> Self:
        binds, changes = frozenset(_bound(node)), frozenset(_changed(node))
        is_definition, source = isinstance(node, _DEFINITIONS), ast.unparse(node)
        declared = {
            n for part in ast.walk(node) if isinstance(part, ast.Global) for n in part.names
        }
        effects = changes & globals_read(source) | declared if is_definition else frozenset()
        sets = binds if is_definition else binds | changes
        is_import = isinstance(node, ast.Import | ast.ImportFrom)
        return cls(source, digest(shape(node)), is_import, binds, sets, effects)

    @cached_property
    def reads(self) -> set[str]:
        return globals_read(self.source)


@cache
def statements(cell: str) -> tuple[Statement, ...]:
    """A cell's statements, with one import for each name. A magic counts as the code it times."""
    from IPython.core.inputtransformer2 import TransformerManager

    found: list[Statement] = []
    for node in ast.parse(TransformerManager().transform_cell(cell)).body:
        match node:
            case ast.Import(names=names):
                found += [Statement.of(ast.Import([name])) for name in names]
            case ast.ImportFrom(module=module, names=names, level=level):
                found += [Statement.of(ast.ImportFrom(module, [name], level)) for name in names]
            case ast.Expr(ast.Call(ast.Attribute(attr="run_cell_magic" | "run_line_magic"), given)):
                magic, *_, code = map(ast.literal_eval, given)
                if magic == "run":
                    raise SyntaxError("%run cannot be followed, so import the file", ("", 1, 1, ""))
                found += statements(code) if magic in ("time", "capture", "prun") else ()
            case _:
                found.append(Statement.of(node))
    return tuple(found)


def _bound(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.alias(name=name, asname=alias):
            yield alias or name.partition(".")[0]
        case ast.Name(id=name, ctx=ast.Store() | ast.Del()):
            yield name
        case _ if isinstance(node, _DEFINITIONS):
            yield node.name
        case _ if not isinstance(node, ast.comprehension):
            for child in ast.iter_child_nodes(node):
                yield from _bound(child)


def _changed(statement: ast.AST) -> Iterator[str]:
    """The names whose values it alters in place, as in ``a[0] = 1`` or ``a.append(1)``."""
    for node in ast.walk(statement):
        match node:
            case ast.Expr(
                ast.Call(ast.Name("setattr"), [owner, *_]) | ast.Call(ast.Attribute(owner))
            ):
                pass
            case ast.Attribute(owner, _, ctx) | ast.Subscript(owner, _, ctx) if not isinstance(
                ctx, ast.Load
            ):
                pass
            case _:
                continue
        while isinstance(owner, ast.Attribute | ast.Subscript):
            owner = owner.value
        if isinstance(owner, ast.Name) and owner.id not in _SHOWING:
            yield owner.id


@dataclass(frozen=True)
class Chapter:
    """The code that a notebook gives to the rest of the study. Reading it runs none of it."""

    file: str
    code: tuple[Statement, ...]
    untagged: frozenset[str]
    """The names that its other cells bind."""
    is_current: bool
    """Whether its functions are the study's source. Those of release 0.1 are not."""

    @classmethod
    def read(cls, file: Path) -> Self:
        try:
            notebook = json.loads(file.read_bytes())
            cells, is_current = notebook["cells"], "refuel" in notebook["metadata"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file} is not a notebook: {error}. Save it again.") from None
        code: list[Statement] = []
        untagged: set[str] = set()
        for number, cell in enumerate(cells, start=1):
            is_method = "method" in cell.get("metadata", {}).get("tags", [])
            try:
                own = statements("".join(cell["source"])) if cell["cell_type"] == "code" else ()
            except SyntaxError as error:
                if is_method:
                    place = f"{file.name}, cell {number}, line {error.lineno}"
                    raise InputError(f"{place}: {error.msg}. Mend the cell, and save.") from None
                continue
            for new in own:
                if is_method and new.source.startswith(("def ", "class ", "@")):
                    code.append(new)
                elif is_method:  # It changes whatever the functions that it calls change.
                    effects = (s.effects for s in code if s.effects and s.binds & new.reads)
                    code.append(replace(new, sets=new.sets.union(*effects)))
                elif not new.is_import:
                    untagged |= new.binds
                elif "*" not in new.binds and not any(new.binds & s.binds for s in code):
                    code.append(new)
        return cls(file.name, tuple(code), frozenset(untagged), is_current)

    @property
    def meanings(self) -> dict[str, str]:
        """For each name, a hash of the statements that set it. An import counts once."""
        setters: dict[str, list[str]] = {}
        for statement in self.code:
            for name in statement.sets:
                if not (statement.is_import and statement.meaning in setters.get(name, [])):
                    setters.setdefault(name, []).append(statement.meaning)
        return {name: digest(*setters[name])[:10] for name in sorted(setters)}

    def needs(self, name: str, given: Collection[str] = ()) -> set[str]:
        """A name, and all that its value is made from, short of those that are `given`."""
        needed, count = {name, "*"}, 0
        while len(needed) > count:
            count = len(needed)
            needed |= {n for s in self.code if s.sets & needed for n in s.reads if n not in given}
        return needed

    def lacks(self, name: str, given: Collection[str] = ()) -> set[str]:
        """What a name needs that only the chapter's other cells have, or none."""
        bound = {each for statement in self.code for each in statement.binds}
        return set() if "*" in bound else self.needs(name, given) - {"*", *bound, *vars(builtins)}

    def source_of(self, *names: str, given: Collection[str] = ()) -> str:
        """The statements that make some names, in their order."""
        for name in names:
            if missing := self.lacks(name, given):
                raise InputError(
                    f"{self.file}: {name} needs {min(missing)}, which no cell tagged method "
                    "defines. Define it in such a cell, or take it from the function's arguments."
                )
        needed = {each for name in names for each in self.needs(name, given)}
        return "\n".join(statement.source for statement in self.code if statement.sets & needed)
