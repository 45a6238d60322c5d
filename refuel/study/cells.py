"""A chapter's module as last saved: its imports and its cells tagged ``method``.

The module is always run whole. Its text is compared only to say what is edited.
"""

import __future__

import ast
import json
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple, Self

from refuel.model.errors import InputError
from refuel.source import digest

_SLICED = 2
"""The format of the notebooks whose release ran only those lines that a function needed."""
_WRAPPING = ("time", "capture", "prun")
"""Magics that run the code that they are given."""
_UNFOLLOWED = ("run", "env", "set_env", "cd", "store")
"""Magics that change what later code does. The rest only show something, and are left out."""


class Statement(NamedTuple):
    """One statement at the top of a cell."""

    node: ast.stmt
    meaning: str
    """A hash that ignores comments, docstrings and layout."""
    names: frozenset[str]
    """What it defines, imports or assigns."""
    words: frozenset[str]
    is_inert: bool
    """Whether it can do nothing but give those names their values."""

    @property
    def is_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)


@cache
def statements(cell: str) -> tuple[Statement, ...]:
    """A cell's statements, with one import for each name."""
    found = []
    for node in _parse(cell):
        names, is_inert = _defined(node)
        words = (getattr(part, "id", None) or getattr(part, "attr", "") for part in ast.walk(node))
        if shape := _shape(node):
            found.append(Statement(node, digest(shape), names, frozenset(words), is_inert))
    return tuple(found)


def _parse(cell: str) -> Iterator[ast.stmt]:
    try:
        tree = ast.parse(cell)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        tree = ast.parse(TransformerManager().transform_cell(cell))
    for node in tree.body:
        match node:
            case ast.Import(names) | ast.ImportFrom(_, names):
                for name in names:
                    vars(single := copy(node))["names"] = [name]
                    yield single
            case ast.Expr(ast.Call(ast.Attribute(ast.Call(ast.Name("get_ipython")), kind), given)):
                magic, *_, code = ("", *given) if kind == "system" else map(ast.literal_eval, given)
                if magic in _UNFOLLOWED:
                    raise SyntaxError(
                        f"%{magic} needs a kernel, so write it in Python", ("", node.lineno, 1, "")
                    )
                yield from _parse(str(code)) if magic in _WRAPPING else ()
            case _:
                yield node


def _shape(node: Any) -> Any:
    if isinstance(node, list):
        return [each for each in map(_shape, node) if each != ()]
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ()
    if isinstance(node, ast.AST):  # Versions of Python differ in their empty fields.
        parts = ((name, _shape(value)) for name, value in ast.iter_fields(node))
        return type(node).__name__, [(name, part) for name, part in parts if part]
    return node


def _defined(node: ast.stmt) -> tuple[frozenset[str], bool]:
    def calls(*parts: ast.AST) -> bool:
        return any(isinstance(n, ast.Call | ast.NamedExpr) for p in parts for n in ast.walk(p))

    match node:
        case ast.Import([alias]) | ast.ImportFrom(_, [alias]):
            is_plain = alias.name != "*" and getattr(node, "module", "") != "__future__"
            return frozenset([alias.asname or alias.name.partition(".")[0]]), is_plain
        case ast.FunctionDef(name, arguments):
            return frozenset([name]), not (node.decorator_list or calls(arguments))
        case ast.ClassDef(name, bases, _, body):
            is_inert = all(_defined(part)[1] for part in body if _shape(part))
            return frozenset([name]), is_inert and not (node.decorator_list or calls(*bases))
        case ast.Assign() | ast.AnnAssign():
            stored = [n for n in ast.walk(node) if isinstance(getattr(n, "ctx", 0), ast.Store)]
            names = frozenset(n.id for n in stored if isinstance(n, ast.Name))
            is_plain = all(isinstance(n, ast.Name | ast.Tuple) for n in stored)
            return names, is_plain and not calls(node)
    return frozenset(), False


@cache
def _compiled(statement: Statement, place: str, flags: int) -> CodeType:
    return compile(ast.Module([statement.node], []), place, "exec", flags, dont_inherit=True)


class Cell(NamedTuple):
    number: int
    is_method: bool
    """If not, `text` has only the cell's imports."""
    text: str


@dataclass(frozen=True)
class Chapter:
    """The code that a notebook gives to the rest of the study. Reading it runs none of it."""

    file: str = ""
    cells: tuple[Cell, ...] = ()
    parameters: str = ""
    untagged: frozenset[str] = field(default=frozenset(), compare=False)
    """The names that its other cells define."""
    mark: int = 0
    """The ``refuel`` format in its metadata. The first two releases' notebooks have none."""

    @classmethod
    def read(cls, file: Path) -> Self:
        try:
            notebook = json.loads(file.read_bytes())
            code = [(n, c) for n, c in enumerate(notebook["cells"], 1) if c["cell_type"] == "code"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file} is not a notebook: {error}. Save it again.") from None
        cells, untagged, parameters = [], set(), ""
        for number, cell in code:
            tags, text = cell.get("metadata", {}).get("tags", []), "".join(cell["source"])
            try:
                own = statements(text)
            except SyntaxError as error:
                if "method" in tags:
                    place = f"{file.name}, cell {number}, line {error.lineno}"
                    raise InputError(f"{place}: {error.msg}. Mend the cell, and save.") from None
                continue
            parameters = text if "parameters" in tags else parameters
            if "method" not in tags:
                untagged |= {name for s in own if not s.is_import for name in s.names}
                text = "\n".join(ast.unparse(s.node) for s in own if s.is_import)
            cells += [Cell(number, "method" in tags, text)] * bool(text)
        mark = notebook.get("metadata", {}).get("refuel", {}).get("format", 0)
        return cls(file.name, tuple(cells), parameters, frozenset(untagged), mark)

    @property
    def statements(self) -> list[Statement]:
        return [statement for cell in self.cells for statement in statements(cell.text)]

    @property
    def names(self) -> set[str]:
        """What its method cells define."""
        return {name for s in self.statements if not s.is_import for name in s.names}

    @property
    def meanings(self) -> set[str]:
        return {statement.meaning for statement in self.statements}

    @property
    def lines(self) -> list[str]:
        return "\n\n".join(cell.text for cell in self.cells if cell.is_method).splitlines()

    def behind(self, names: set[str]) -> list[Statement]:
        """The statements that may bear on some names. In doubt, a statement does."""
        own, words, count = self.statements, set(names), -1
        while count < len(words):
            count, found = len(words), [s for s in own if s.names & words or not s.is_inert]
            words.update(*(s.words for s in found if not s.is_import))
        return found

    def run(self, names: dict[str, Any]) -> list[str]:
        """Run the module in a namespace, and return a remark for each line that had to be skipped.

        The other cells' names are not there. One release let a method cell mention them.
        """
        skipped, flags = [], 0
        for cell in self.cells:
            place = f"{self.file}, cell {cell.number}"
            for statement in statements(cell.text):
                code = _compiled(statement, place, flags)
                flags |= code.co_flags & __future__.annotations.compiler_flag
                try:
                    exec(code, names)
                except ImportError:  # If a method needs another cell's import, it will say so.
                    if cell.is_method:
                        raise
                except NameError as error:
                    if re.match(r"study\.show\(", ast.unparse(statement.node)):
                        continue
                    if self.mark != _SLICED:
                        raise
                    skipped.append(f"{place}, line {statement.node.lineno} was skipped: {error}.")
                    for name in statement.names:
                        names.pop(name, None)
        return skipped
