"""A notebook's parameters: which cells gave them, and their values, checked and converted."""

import ast
import contextlib
import re
from collections.abc import Collection, Mapping, Sequence
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean
from refuel.study.cells import OPENING
from refuel.study.statements import Statement, defined_in, statements

PLACES = ("data", "day", "out", "notebooks")
INPUT_PATH = "PAPERMILL_INPUT_PATH"
_INJECTED_PATHS = {INPUT_PATH, "PAPERMILL_OUTPUT_PATH"}
_MEANT = {"date": "day", "dataset": "data", "airport": "data", "output": "out", "fleet": "vehicles"}
_OUR_COMMENT = re.compile(r"^# Parameters\.", re.MULTILINE)
_PAPERMILLS_COMMENT = "# Parameters\n"
_BARE_DATE = re.compile(r"^day *= *(\d+[-/.]\d+[-/.]\d+)", re.MULTILINE)
_WORD = re.compile(r"""[^\s,'"\[\]()]+""")


class _Kind(NamedTuple):
    """What one of a chapter's own parameters must be."""

    adapter: TypeAdapter
    in_words: str
    is_list: bool = False


_SWITCH = _Kind(TypeAdapter(bool), "True or False")
_NUMBER = _Kind(TypeAdapter(int | FiniteFloat), "a number")
_NUMBERS = _Kind(TypeAdapter(list[int | FiniteFloat]), "a list of numbers", is_list=True)
_LIST = _Kind(TypeAdapter(list), "a list", is_list=True)


def known_names(own: Collection[str]) -> list[str]:
    """All that a notebook with these parameters of its own may be given."""
    return [*PLACES, *own, *vars(Settings())]


def parameter_cells(history: Sequence[str], saved: str, own: Collection[str] = ()) -> list[str]:
    """The notebook's parameters cell as it last ran, then the cells that added to it.

    Those are papermill's, and one of nothing but parameters between it and `open_study`.
    """
    known = set(known_names(own))
    cells: list[str] = []
    befores = ["", *history]
    afters = [*history[1:], ""]
    for before, cell, after in zip(befores, history, afters, strict=False):
        if OPENING in cell:
            continue
        is_whole = _is_parameters_cell(cell, saved)
        follows_on = before in cells
        if cell.startswith(_PAPERMILLS_COMMENT) and (follows_on or not is_whole):
            cells = [*cells[:1], cell]
        elif is_whole:
            cells = [cell]
        elif follows_on and OPENING in after and _sets_only(cell, known):
            cells.append(cell)
    return cells


def _sets_only(cell: str, known: set[str]) -> bool:
    names = defined_in(cell)
    return bool(names) and names <= known


def _is_parameters_cell(cell: str, saved: str) -> bool:
    """A kernel is not told a cell's tags, so the cell must be known by its text."""
    if _OUR_COMMENT.search(cell) or (saved and cell.strip() == saved.strip()):
        return True
    return {"data", "day"} <= _plain_values(cell).keys()


def _plain_values(cell: str) -> dict[str, Any]:
    """The names to which a cell gives a value that is written out, such as ``None`` or ``[1]``."""
    values: dict[str, Any] = {}
    with contextlib.suppress(SyntaxError):
        for statement in statements(cell):
            if isinstance(statement.node, ast.Assign | ast.AnnAssign) and statement.node.value:
                with contextlib.suppress(ValueError, TypeError):
                    values |= dict.fromkeys(statement.names, ast.literal_eval(statement.node.value))
    return values


def parameters(
    cells: Sequence[str], namespace: Mapping[str, Any], own: Collection[str], shipped: str
) -> dict[str, Any]:
    """The values that those cells give. With no cell, as in a script, those of the namespace.

    `shipped` is the chapter's parameters cell as we ship it, which has the defaults.
    """
    known = known_names(own)
    if cells:
        scope = _run(cells, namespace, shipped)
        names = _defined_by(cells) - _INJECTED_PATHS
        _refuse_unknown(names, known)
    else:
        scope = dict(namespace)
        names = {name for name in known if name in scope and _is_value(scope[name])}
    values = {name: _as_table(scope.get(name)) for name in sorted({*names, *PLACES})}

    defaults = _plain_values(cells[0] if cells else "")
    defaults = {name: value for name, value in defaults.items() if value is not None}
    defaults |= _plain_values(shipped)
    for name in names.intersection(own):
        value = namespace.get(name, scope[name])  # This is the one that the chapter will use.
        values[name] = _converted(name, value, defaults[name]) if name in defaults else value
    return values


def set_elsewhere(history: Sequence[str], cells: Sequence[str]) -> list[str]:
    """The parameters that were set just before `open_study`, but in a cell that does not count."""
    if not cells:
        return []
    places = set(PLACES) & _defined_by(cells)  # Any other place is taken from the namespace.
    latest = [cell for cell in history[-2:] if cell not in cells]
    return sorted(_defined_by(latest) & {*places, *vars(Settings())})


def _defined_by(cells: Sequence[str]) -> set[str]:
    return {name for cell in cells for name in defined_in(cell)}


def _run(cells: Sequence[str], namespace: Mapping[str, Any], shipped: str) -> dict[str, Any]:
    """The names as the cells left them, which later cells may since have used for other things."""
    scope = dict(namespace)
    for cell in cells:
        if date := _BARE_DATE.search(cell):
            raise InputError(f'Parameters: a date needs quotes. Write day = "{date[1]}".')
        try:
            _refuse_idle_lines(cell)
            _refuse_twice(cell, shipped)
            exec(cell, scope)
        except (NameError, SyntaxError) as error:
            raise InputError(f"Parameters: {error}. Text needs quotes.") from None
    return scope


def _refuse_idle_lines(cell: str) -> None:
    """Python takes ``vehicles: 3`` and ``vehicles == 3`` without complaint, and does nothing."""
    for statement in statements(cell):
        match statement.node:
            case ast.AnnAssign(value=None) | ast.Expr(ast.Compare()) as line:
                raise InputError(
                    f"Parameters: line {line.lineno} sets nothing. Write it as: name = value"
                )


def _refuse_twice(cell: str, shipped: str) -> None:
    """Stop if a value that the reader has written is lost to a later line of the same cell."""
    defaults = {statement.meaning for statement in statements(shipped)}
    chosen: dict[str, Statement] = {}
    for statement in statements(cell):
        for name in statement.names & chosen.keys():
            if statement.meaning != chosen[name].meaning and not _reads(statement, name):
                first, second = chosen[name].node.lineno, statement.node.lineno
                raise InputError(
                    f"Parameters: {name} is set twice, in lines {first} and {second}. Keep one."
                )
        is_default = statement.meaning in defaults or ast.unparse(statement.node).endswith("= None")
        if not (is_default or statement.is_import):
            chosen |= dict.fromkeys(statement.names, statement)


def _reads(statement: Statement, name: str) -> bool:
    names = (part for part in ast.walk(statement.node) if isinstance(part, ast.Name))
    return any(part.id == name and isinstance(part.ctx, ast.Load) for part in names)


def _refuse_unknown(names: set[str], known: list[str]) -> None:
    if unknown := names.difference(known):
        name = min(unknown)
        hint = did_you_mean(_MEANT.get(name, name), known)
        hint = hint or " To add one of your own, name it in open_study(globals(), ...)."
        raise InputError(f"Parameters: there is no parameter or setting {name!r}.{hint}")


def _is_value(thing: object) -> bool:
    """A script may well have a function or a module that is called as a setting is."""
    return not (callable(thing) or isinstance(thing, ModuleType))


def _as_table(value: Any) -> Any:
    """papermill writes ``columns.stand = "Bay"`` as it is given, so such a table is an object."""
    if isinstance(value, SimpleNamespace):
        return vars(value) or None
    return value


def _converted(name: str, value: Any, default: Any) -> Any:
    """A value as the kind of its default. papermill passes ``false`` and ``[0,1]`` as text."""
    kind = _kind_of(default)
    if kind is None or (value is None and default is None):
        return value
    try:
        return kind.adapter.validate_python(_as_list(value) if kind.is_list else value)
    except ValidationError:
        raise InputError(f"Parameters: {name} must be {kind.in_words}, not {value!r}.") from None


def _kind_of(default: Any) -> _Kind | None:
    """``None`` stands for a list that the chapter fills in itself. Text is left to the chapter."""
    if isinstance(default, bool):
        return _SWITCH
    if isinstance(default, int | float):
        return _NUMBER
    if isinstance(default, list) and default and all(_kind_of(n) is _NUMBER for n in default):
        return _NUMBERS
    if isinstance(default, list) or default is None:
        return _LIST
    return None


def _as_list(value: Any) -> Any:
    """Text as its words and numbers, and a single number as a list of one."""
    if isinstance(value, str):
        return [_as_number(word) for word in _WORD.findall(value)]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [value]
    return value


def _as_number(word: str) -> Any:
    try:
        return _NUMBER.adapter.validate_python(word)
    except ValidationError:
        return word
