"""The chapters' functions, in a form that can be run anywhere and any number of times."""

import ast
import contextlib
import io
import re
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any

from refuel.model.errors import InputError
from refuel.source import digest
from refuel.study.cells import Chapter
from refuel.study.statements import Statement

_TAKING = re.compile(r"methods_of\((?:chapter=)?(\d+)")
_TODAYS_MODULES: ContextVar[dict[tuple["Book", str], dict[str, Any]]] = ContextVar("modules")


@contextlib.contextmanager
def one_day() -> Iterator[None]:
    """Run each module that is `taken` only once in this block, as a method asks at every slice."""
    token = _TODAYS_MODULES.set({})
    try:
        yield
    finally:
        _TODAYS_MODULES.reset(token)


@dataclass(frozen=True, eq=False)
class Book:
    """The chapters by number, with all else that their modules can see."""

    chapters: Mapping[str, Chapter] = field(default_factory=dict)
    folder: str = ""
    """Where a reader's own modules are."""
    opening: Mapping[str, Any] = field(default_factory=dict)
    """The arguments of the study that a method cell knows as `study`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """What the kernel's parameters cell set, which wins over a chapter's saved one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Book, (self.chapters, self.folder, self.opening, self.parameters)

    def meaning(self, number: str, names: set[str]) -> str:
        """A hash of the text behind some names, here and in the earlier chapters that it takes."""
        own = self._behind(number, names)
        return digest(
            sorted({statement.meaning for statement in own if statement.is_import}),
            [statement.meaning for statement in own if not statement.is_import],
            [self.meaning(other, _words(own)) for other in _taken_by(own, number)],
        )

    def behind(self, number: str, names: set[str]) -> Iterator[tuple[str, list[Statement]]]:
        """The statements of that text, with the number of the chapter that each lot is from."""
        own = self._behind(number, names)
        yield number, own
        for other in _taken_by(own, number):
            yield from self.behind(other, _words(own))

    def _behind(self, number: str, names: set[str]) -> list[Statement]:
        return self.chapters.get(number, Chapter()).behind(names)

    def taken(self, number: str) -> dict[str, Any]:
        """A chapter's `module` for another chapter. While a day is solved, it is run once."""
        modules = _TODAYS_MODULES.get({})
        if (self, number) not in modules:
            modules[self, number] = self.module(number)
        return modules[self, number]

    def module(self, number: str) -> dict[str, Any]:
        """The names that a chapter's module defines, in a run that shows nothing."""
        if self.folder and self.folder not in sys.path:
            sys.path.append(self.folder)
        chapter = self.chapters[number]
        names = {"__name__": "__main__", "display": _nothing}
        with _unseen():
            with contextlib.suppress(Exception):  # Opening that chapter says what is wrong.
                exec(chapter.parameters, names)
            names |= {**self.parameters, "study": self._study}
            skipped = chapter.run(names)
        for remark in skipped:
            warnings.warn(remark, stacklevel=1)
        return names

    @cached_property
    def _study(self) -> Any:
        study = import_module("refuel.study").Study(**self.opening)
        study.edits = replace(study.edits, book=self)
        study.show = _nothing
        return study


def _words(statements: list[Statement]) -> set[str]:
    return {word for statement in statements for word in statement.words}


def _taken_by(statements: list[Statement], number: str) -> list[str]:
    """The chapters before `number` whose functions these statements take."""
    calls = [ast.unparse(each.node) for each in statements if "methods_of" in each.words]
    taken = {other.zfill(2) for call in calls for other in _TAKING.findall(call)}
    return sorted(other for other in taken if other < number)


def _nothing(*_: object, **__: object) -> None:
    pass


@contextlib.contextmanager
def _unseen() -> Iterator[None]:
    """What a method cell prints or draws belongs in its own chapter."""
    from IPython.utils.capture import capture_output

    before = _open_figures()
    with capture_output(stdout=False, stderr=False), contextlib.redirect_stdout(io.StringIO()):
        yield
    for number in _open_figures() - before:
        sys.modules["matplotlib.pyplot"].close(number)


def _open_figures() -> set[int]:
    plt = sys.modules.get("matplotlib.pyplot")
    return set(plt.get_fignums()) if plt else set()


@dataclass(frozen=True)
class Saved:
    """A function of a chapter's module."""

    label: str
    """What it is called in results."""
    name: str
    number: str
    book: Book = field(repr=False)
    edited: bool
    """Whether its text is other than any release shipped. Its results are then never stored."""

    @property
    def __name__(self) -> str:
        return self.label

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._function(*arguments, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return Saved, (self.label, self.name, self.number, self.book, self.edited)

    @property
    def meaning(self) -> str:
        return self.book.meaning(self.number, {self.name})

    @contextlib.contextmanager
    def anew(self) -> Iterator["Saved"]:
        """The function from a fresh module, so that it carries nothing over. Faults are placed."""
        try:
            fresh = replace(self)
            _ = fresh._function  # Its imports are no part of a slice's time.
            yield fresh
        except Exception as error:
            if isinstance(error, InputError) or not self.edited:
                raise
            raise InputError(self._explained(error)) from error

    def _explained(self, error: Exception) -> str:
        """Where in the cells an error arose, what it was, and the cure."""
        place = ""
        for frame in traceback.extract_tb(error.__traceback__):
            if ", cell " in frame.filename:
                place = f"{frame.filename}, line {frame.lineno}: "
        cause = f"The edited {self.name} failed with {type(error).__name__}: {error}."
        if isinstance(error, NameError):
            return f"{place}{cause} Define that in a cell tagged method, and save."
        return f"{place}{cause} Mend it, and save."

    @cached_property
    def _function(self) -> Any:
        names = self.book.module(self.number)
        if self.name not in names:
            raise NameError(f"chapter {self.number} has no {self.name}")
        return names[self.name]
