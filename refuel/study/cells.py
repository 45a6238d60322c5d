"""A chapter's code as last saved: its imports, and its cells tagged ``method``."""

import ast
import builtins
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from refuel.model.errors import InputError
from refuel.source import digest, globals_read, shape

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)


@dataclass(frozen=True)
class Statement:
    """One statement at the top of a cell."""

    source: str
    meaning: str
    """A hash that ignores comments and layout."""
    sets: frozenset[str]
    """The names that it binds, or whose values it may change."""
    is_import: bool

    @classmethod
    def of(cls, node: ast.stmt) -> Self:
        names = frozenset(_names_set(node))
        return cls(ast.unparse(node), digest(shape(node)), names, isinstance(node, _IMPORTS))

    @cached_property
    def reads(self) -> set[str]:
        return globals_read(self.source)


def statements(cell: str) -> list[Statement]:
    """A cell's statements, with one import for each name. A magic counts as the code it times."""
    from IPython.core.inputtransformer2 import TransformerManager

    found: list[Statement] = []
    for node in ast.parse(TransformerManager().transform_cell(cell)).body:
        match node:
            case ast.Import(names=names):
                found += [Statement.of(ast.Import([name])) for name in names]
            case ast.ImportFrom(module=module, names=names, level=level):
                found += [Statement.of(ast.ImportFrom(module, [name], level)) for name in names]
            case ast.Expr(
                ast.Call(ast.Attribute(attr=call), [first, *_, ast.Constant(str(code))])
            ) if call in ("run_cell_magic", "run_line_magic"):
                wraps = call == "run_cell_magic" or ast.literal_eval(first) == "time"
                found += statements(code) if wraps else []
            case _:
                found.append(Statement.of(node))
    return found


def _names_set(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.alias(name=name, asname=alias):
            yield alias or name.partition(".")[0]
        case ast.Name(id=name, ctx=ast.Store() | ast.Del()):
            yield name
        case (
            ast.Attribute(value=owner, ctx=ast.Store())
            | ast.Subscript(value=owner, ctx=ast.Store())
        ):
            yield from _root(owner)
        case ast.Expr(ast.Call(ast.Name("setattr"), [owner, *_]) | ast.Call(ast.Attribute(owner))):
            yield from _root(owner)
        case _ if isinstance(node, _DEFINITIONS):
            yield node.name
        case _ if not isinstance(node, ast.comprehension):
            for child in ast.iter_child_nodes(node):
                yield from _names_set(child)


def _root(node: ast.expr) -> list[str]:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return [node.id] if isinstance(node, ast.Name) else []


@dataclass(frozen=True)
class Chapter:
    """The code that a notebook gives to the rest of the study. Reading it runs none of it."""

    file: str
    code: tuple[Statement, ...]
    is_current: bool
    """Whether its functions are the study's source. Those of release 0.1 are not."""

    @classmethod
    def read(cls, file: Path) -> Self:
        try:
            notebook = json.loads(file.read_bytes())
            cells, is_current = notebook["cells"], "refuel" in notebook["metadata"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file} is not a notebook: {error}. Save it again.") from None
        code = []
        for number, cell in enumerate(cells, start=1):
            is_method = "method" in cell.get("metadata", {}).get("tags", [])
            try:
                own = statements("".join(cell["source"])) if cell["cell_type"] == "code" else []
            except SyntaxError as error:
                if is_method:
                    place = f"{file.name}, cell {number}, line {error.lineno}"
                    raise InputError(f"{place}: {error.msg}. Mend the cell, and save.") from None
                continue
            code += [statement for statement in own if is_method or statement.is_import]
        return cls(file.name, tuple(code), is_current)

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

    def source_of(self, name: str, given: Collection[str] = ()) -> str:
        """The statements that make a function, in their order."""
        needed, known = self.needs(name, given), self.meanings
        if "*" not in known and (missing := needed - {"*", *known, *vars(builtins)}):
            raise InputError(
                f"{self.file}: {name} needs {min(missing)}, which no cell tagged method defines. "
                "Define it in such a cell, or take it from the function's arguments."
            )
        return "\n".join(statement.source for statement in self.code if statement.sets & needed)
