"""The chapters' functions, in a form that can be run anywhere and any number of times."""

import ast
import contextlib
import io
import re
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Any

from refuel.model.errors import InputError
from refuel.source import digest
from refuel.study.cells import Chapter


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
        behind = self.chapters[number].behind(names) if number in self.chapters else []
        text = "\n".join(ast.unparse(s.node) for s in behind if "methods_of" in s.words)
        taken = sorted({n.zfill(2) for n in re.findall(r"methods_of\((\d+)", text)})
        words = {word for statement in behind for word in statement.words}
        return digest(
            sorted({s.meaning for s in behind if s.is_import}),
            [s.meaning for s in behind if not s.is_import],
            [self.meaning(other, words) for other in taken if other < number],
        )

    def module(self, number: str) -> dict[str, Any]:
        """The names that a chapter's module defines, in a run that shows nothing."""
        if self.folder and self.folder not in sys.path:
            sys.path.append(self.folder)
        chapter, names = self.chapters[number], {"__name__": "__main__", "display": _nothing}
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
        study.edits, study.show = replace(study.edits, book=self), _nothing
        return study


def _nothing(*_: object, **__: object) -> None:
    pass


@contextlib.contextmanager
def _unseen() -> Iterator[None]:
    """What a method cell prints or draws belongs in its own chapter."""
    from IPython.utils.capture import capture_output

    def figures() -> set[int]:
        return set(plt.get_fignums()) if (plt := sys.modules.get("matplotlib.pyplot")) else set()

    before = figures()
    with capture_output(stdout=False, stderr=False), contextlib.redirect_stdout(io.StringIO()):
        yield
    for number in figures() - before:
        sys.modules["matplotlib.pyplot"].close(number)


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
            frames = traceback.extract_tb(error.__traceback__)
            places = [f"{f.filename}, line {f.lineno}: " for f in frames if ", cell " in f.filename]
            cure = "Mend it, and save."
            if isinstance(error, NameError):
                cure = "Define that in a cell tagged method, and save."
            cause = f"{self.name} failed with {type(error).__name__}: {error}"
            raise InputError(f"{''.join(places[-1:])}The edited {cause}. {cure}") from error

    @cached_property
    def _function(self) -> Any:
        if self.name not in (names := self.book.module(self.number)):
            raise NameError(f"chapter {self.number} has no {self.name}")
        return names[self.name]
