"""A chapter's module as last saved: its imports and its cells tagged ``method``.

The module is always run whole. Its text is compared only to say what is edited.
"""

import __future__

import ast
import json
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple, Self

from refuel.model.errors import InputError
from refuel.study.statements import Statement, defined_in, refuse_unfollowed, statements

OPENING = "open_study("
"""By this the cell is known that opens a chapter's study."""
_SLICED = 2
"""The format of the notebooks whose release ran only those lines that a function needed."""


class Cell(NamedTuple):
    number: int
    is_method: bool
    """If not, `text` has only the cell's imports."""
    text: str


class _CodeCell(NamedTuple):
    """A code cell as it stands in the file."""

    number: int
    tags: list[str]
    text: str


@dataclass(frozen=True)
class Chapter:
    """The code that a notebook gives to the rest of the study. Reading it runs none of it."""

    file: str = ""
    cells: tuple[Cell, ...] = ()
    parameters: str = ""
    untagged: frozenset[str] = field(default=frozenset(), compare=False)
    """The names that its other cells define."""
    is_numbered: bool = True
    """Whether it gives `open_study` its number, which the first two releases' chapters do not."""
    is_sliced: bool = False
    """Whether its method cells may mention the other cells' names, as one release allowed."""

    @classmethod
    def read(cls, file: Path) -> Self:
        """A notebook as it is saved."""
        code, metadata = _load(file)
        cells = []
        untagged: set[str] = set()
        for cell in code:
            _check(cell, file)
            if "method" in cell.tags:
                cells.append(Cell(cell.number, True, cell.text))
            else:
                cells.append(Cell(cell.number, False, _imports(cell.text)))
                untagged |= defined_in(cell.text)
        parameters = [cell.text for cell in code if "parameters" in cell.tags]
        openings = [cell.text for cell in code if OPENING in cell.text]
        return cls(
            file.name,
            tuple(cell for cell in cells if cell.text),
            parameters[-1] if parameters else "",
            frozenset(untagged),
            is_numbered=not openings or any(map(_gives_its_number, openings)),
            is_sliced=metadata.get("refuel", {}).get("format") == _SLICED,
        )

    @property
    def statements(self) -> list[Statement]:
        return [statement for cell in self.cells for statement in statements(cell.text)]

    @property
    def names(self) -> set[str]:
        """What its method cells define."""
        return {name for cell in self.cells for name in defined_in(cell.text)}

    @property
    def meanings(self) -> set[str]:
        return {statement.meaning for statement in self.statements}

    @property
    def lines(self) -> list[str]:
        """The text of its method cells."""
        return "\n\n".join(cell.text for cell in self.cells if cell.is_method).splitlines()

    def behind(self, names: set[str]) -> list[Statement]:
        """The statements that may bear on some names. In doubt, a statement does."""
        own = self.statements
        words = set(names)
        while True:
            found = [each for each in own if each.names & words or not each.is_inert]
            mentioned = {word for each in found for word in each.words}
            if mentioned <= words:
                return found
            words |= mentioned

    def run(self, names: dict[str, Any]) -> list[str]:
        """Run the module in a namespace, and return a remark for each line that had to be skipped.

        The other cells' names are not there.
        """
        skipped = []
        flags = 0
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
                    if ast.unparse(statement.node).startswith("study.show("):
                        continue
                    if not self.is_sliced:
                        raise
                    skipped.append(f"{place}, line {statement.node.lineno} was skipped: {error}.")
                    for name in statement.names:
                        names.pop(name, None)
        return skipped


def _load(file: Path) -> tuple[list[_CodeCell], dict[str, Any]]:
    """A notebook's code cells and its metadata."""
    try:
        notebook = json.loads(file.read_bytes())
        code = []
        for number, cell in enumerate(notebook["cells"], 1):
            if cell["cell_type"] == "code":
                tags = cell.get("metadata", {}).get("tags", [])
                code.append(_CodeCell(number, tags, "".join(cell["source"])))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is not a notebook: {error}. Save it again.") from None
    return code, notebook.get("metadata", {})


def _check(cell: _CodeCell, file: Path) -> None:
    """Refuse a cell that the module needs and cannot have. Any other may be as broken as it is."""
    try:
        if "method" in cell.tags:
            refuse_unfollowed(cell.text)
        elif OPENING in cell.text:  # It has the chapter's imports.
            statements(cell.text)
    except SyntaxError as error:
        place = f"{file.name}, cell {cell.number}, line {error.lineno}"
        raise InputError(f"{place}: {error.msg}. Mend the cell, and save.") from None


def _imports(cell: str) -> str:
    try:
        own = statements(cell)
    except SyntaxError:
        return ""
    return "\n".join(ast.unparse(statement.node) for statement in own if statement.is_import)


def _gives_its_number(opening: str) -> bool:
    parts = (part for statement in statements(opening) for part in ast.walk(statement.node))
    return any(isinstance(part, ast.keyword) and part.arg == "chapter" for part in parts)


@cache
def _compiled(statement: Statement, place: str, flags: int) -> CodeType:
    return compile(ast.Module([statement.node], []), place, "exec", flags, dont_inherit=True)
