"""A cell's statements, each with what it defines and a hash by which an edit can be told."""

import ast
from collections.abc import Iterator
from copy import copy
from functools import cache
from typing import Any, NamedTuple

from refuel.source import digest

_WRAPPING = ("time", "capture", "prun")
"""Magics that run the code that they are given."""
_UNFOLLOWED = ("run", "env", "set_env", "cd", "store")
"""Magics that change what later code does. The rest only show something."""


class Statement(NamedTuple):
    """One statement at the top of a cell."""

    node: ast.stmt
    meaning: str
    """A hash that ignores comments, docstrings and layout."""
    names: frozenset[str]
    """What it defines, imports or assigns."""
    words: frozenset[str]
    """Every name and attribute that it mentions."""
    is_inert: bool
    """Whether it can do nothing but give its `names` their values."""

    @property
    def is_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)


class _Magic(NamedTuple):
    """A line or a cell that only IPython can run. A shell command has no name."""

    name: str
    code: str


@cache
def statements(cell: str) -> tuple[Statement, ...]:
    """A cell's Python statements, with one import for each name. Magics are left out."""
    found = []
    for node in _nodes(cell):
        shape = _shape(node)
        if shape and not _magic(node):
            names, is_inert = _defined(node)
            found.append(Statement(node, digest(shape), names, _words(node), is_inert))
    return tuple(found)


def defined_in(cell: str) -> set[str]:
    """The names that a cell defines or assigns, beside its imports. A broken cell has none."""
    try:
        own = statements(cell)
    except SyntaxError:
        return set()
    return {name for statement in own if not statement.is_import for name in statement.names}


def refuse_unfollowed(cell: str) -> None:
    """Raise SyntaxError if the cell would do something else without its magics."""
    for node in _nodes(cell):
        magic = _magic(node)
        if magic and magic.name in _UNFOLLOWED:
            cause = f"%{magic.name} needs a kernel, so write it in Python"
            raise SyntaxError(cause, ("", node.lineno, 1, ""))


def _nodes(cell: str) -> Iterator[ast.stmt]:
    for node in _parse(cell).body:
        magic = _magic(node)
        if magic and magic.name in _WRAPPING:
            yield from _nodes(magic.code)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                single = copy(node)
                single.names = [alias]
                yield single
        else:
            yield node


def _parse(cell: str) -> ast.Module:
    try:
        return ast.parse(cell)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        return ast.parse(TransformerManager().transform_cell(cell))


def _magic(node: ast.stmt) -> _Magic | None:
    """The magic that a statement stands for, which IPython has turned into a call to itself."""
    match node:
        case ast.Expr(ast.Call(ast.Attribute(ast.Call(ast.Name("get_ipython"))), arguments)):
            match arguments:
                case [ast.Constant(str(name)), *_, ast.Constant(str(code))]:
                    return _Magic(name, code)
            return _Magic("", "")
    return None


def _words(node: ast.stmt) -> frozenset[str]:
    parts = list(ast.walk(node))
    names = [part.id for part in parts if isinstance(part, ast.Name)]
    attributes = [part.attr for part in parts if isinstance(part, ast.Attribute)]
    return frozenset(names + attributes)


def _shape(node: Any) -> Any:
    """A syntax tree as plain values, without its docstrings and its places in the text."""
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
    """The names that a statement gives values to, and whether that is all that it can do."""
    match node:
        case ast.Import([alias]) | ast.ImportFrom(_, [alias]):
            name = alias.asname or alias.name.partition(".")[0]
            is_plain = alias.name != "*" and getattr(node, "module", "") != "__future__"
            return frozenset([name]), is_plain
        case ast.FunctionDef(name, arguments):
            return frozenset([name]), not (node.decorator_list or _calls(arguments))
        case ast.ClassDef(name, bases, _, body):
            has_inert_body = all(_defined(part)[1] for part in body if _shape(part))
            has_inert_head = not (node.decorator_list or _calls(*bases))
            return frozenset([name]), has_inert_body and has_inert_head
        case ast.Assign() | ast.AnnAssign():
            targets = [part for part in ast.walk(node) if _is_target(part)]
            names = frozenset(part.id for part in targets if isinstance(part, ast.Name))
            is_plain = all(isinstance(part, ast.Name | ast.Tuple) for part in targets)
            return names, is_plain and not _calls(node)
    return frozenset(), False


def _is_target(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Store)


def _calls(*nodes: ast.AST) -> bool:
    parts = (part for node in nodes for part in ast.walk(node))
    return any(isinstance(part, ast.Call | ast.NamedExpr) for part in parts)
