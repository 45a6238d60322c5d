"""From the names that a user gives to the methods that are scored."""

from collections.abc import Sequence
from typing import Any, TypeVar

from refuel.methods import METHODS
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.settings import did_you_mean
from refuel.model.situation import Method
from refuel.study.edits import Edits
from refuel.study.saved import Saved

PAPER_METHODS = ("manual", "greedy", "savings", "branch_price")
Scored = str | Method | Schedule
"""What a study scores: a method or its name, or a schedule such as a record."""
Asked = TypeVar("Asked", bound=Scored)


def chosen_methods(asked: Sequence[Asked], edits: Edits) -> tuple[Asked | str | Method, ...]:
    """Each method once, in the order asked for. See `Study.methods`."""
    chosen: list[Any] = []
    entries: Sequence[Scored] = asked or ("paper", *edits.dispatchers)
    for entry in entries:
        methods = _named(entry, edits) if isinstance(entry, str) else [entry]
        for method in methods:
            for each in (method, *_companions(method, edits)):
                if each not in chosen:  # A reader's callable need not be hashable.
                    chosen.append(each)
    return tuple(chosen)


def _named(name: str, edits: Edits) -> Sequence[str | Method]:
    """The methods that a name stands for."""
    groups: dict[str, Sequence[str | Method]] = {"paper": PAPER_METHODS, "all": METHODS}
    groups |= {method: [method] for method in METHODS}
    groups |= {saved.label: [saved] for saved in edits.dispatchers}
    if name in groups:
        return groups[name]
    if saved := edits.named(name):
        return [saved]
    raise InputError(f"There is no method {name!r}.{_hint(name, list(groups), edits)}")


def _companions(method: Scored, edits: Edits) -> list[Saved]:
    """The pair that stands beside a method of the package, or the control of an edited cell."""
    if isinstance(method, str):
        return [saved for saved, beside in edits.dispatchers.items() if beside == method]
    if isinstance(method, Saved) and method.edited and method in edits.dispatchers:
        return [saved for saved in edits.dispatchers if saved.name == method.name]
    return []


def _hint(name: str, known: list[str], edits: Edits) -> str:
    if name.endswith(("_edited", "_unedited")):
        return " Edit it in its chapter, save, and name the folder with --notebooks."
    in_cells = [own for chapter in edits.book.chapters.values() for own in chapter.names]
    return did_you_mean(name, known + in_cells) or (
        f" Choose from {', '.join(known)}. For a function of your own, save it in a cell tagged"
        " method, and name the folder with --notebooks."
    )
