"""What every chapter does: open its study, take another chapter's functions, and conclude."""

import contextlib
import re
import string
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import Markdown, display

from refuel.commands.pipeline import notebook_folder
from refuel.folders import shipped
from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean
from refuel.released import handing
from refuel.source import Saved
from refuel.study import Study
from refuel.study.cells import Chapter, statements
from refuel.study.edits import Edits, chapter_files

_PLACES = ("data", "day", "out", "notebooks")
# An underscore within a word means nothing to Markdown, and must stay whole in `code`.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~#$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")


def open_study(
    namespace: Mapping[str, Any],
    *own: str,
    chapter: int | None = None,
    takes: Collection[str] = handing.CHAPTERS,
) -> Study:
    """The study that a notebook's parameters describe, with the chapters' edits as last saved.

    papermill only warns of a parameter that it does not know. Here, every name assigned in a
    cell that begins ``# Parameters`` must be an argument of `Study` or one of `own`.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``.
    *own
        Parameters that the notebook uses itself.
    chapter
        The notebook's number, so that it can tell when a function differs from the saved one.
    takes
        For notebooks of release 0.1: which of the tables that they hand on to take.
    """
    given = {name: namespace.get(name) for name in _PLACES}
    for cell in _parameter_cells(namespace.get("In", [])):
        exec(cell, dict(namespace), given)
    # papermill reads 20131115, or a folder named 2019, as a number.
    data, day, out, folder = (v if v is None else str(v) for v in map(given.pop, _PLACES))
    for name in given.keys() - {*own, *vars(Settings())}:
        hint = did_you_mean(name, [*_PLACES, *own, *vars(Settings())])
        raise InputError(f"Parameters: there is no parameter or setting {name!r}.{hint}")
    settings = {name: v for name, v in given.items() if name not in own and v is not None}
    pd.set_option("display.html.use_mathjax", False)  # A dollar sign in a table is only text.
    study = Study(data, day, out, notebooks=folder or notebook_folder(), **settings)
    if is_elsewhere := not folder and study.notebooks == shipped("notebooks"):
        is_elsewhere = Path.cwd() not in (shipped("notebooks"), shipped("notebooks").parent)
    if is_elsewhere:  # Its own chapters may hand on, whatever the shipped ones do.
        study.edits = replace(study.edits, chapters={})
    study = handing.handed_to(study, takes)
    where = " That is in the shipped chapters; the parameter `notebooks` names others."
    display(Markdown(f"*{study.edits.summary()}{where * is_elsewhere}*"))
    if shell := get_ipython():
        for earlier in [
            c for c in shell.events.callbacks["post_run_cell"] if isinstance(c, Unsaved)
        ]:
            shell.events.unregister("post_run_cell", earlier)
        shell.events.register("post_run_cell", Unsaved(study, chapter))
    return study


class Unsaved:
    """Says after a cell has run if the study does not have the functions that the reader sees."""

    def __init__(self, study: Study, chapter: int | None) -> None:
        self.folder, self.number = study.notebooks or notebook_folder(), f"{chapter or 0:02d}"
        self.edits, self.saved_at = Edits.read(self.folder), self._times()

    def __call__(self, result: Any) -> None:
        if result.success:
            with contextlib.suppress(SyntaxError, InputError):  # Whoever uses that cell will say.
                self._compare(result.info.raw_cell)

    def _compare(self, cell: str) -> None:
        if self._times() != self.saved_at:
            before, self.saved_at = self.edits.functions, self._times()
            self.edits = Edits.read(self.folder)
            if self.edits.functions != before:
                say("*An edit has been saved since `study` was opened. Run All to use it.*")
        if chapter := self.edits.chapters.get(self.number):
            saved = {statement.meaning for statement in chapter.code}
            own = {name for s in chapter.code if not s.is_import for name in s.binds}
            ran = (s for s in statements(cell) if s.meaning not in saved)
            if names := sorted(own & {name for s in ran for name in s.sets}):
                say(
                    "*Changed here, but not saved in a cell tagged `method`: {names}. "
                    "Other chapters and the results use the saved version.*",
                    names=", ".join(names),
                )

    def _times(self) -> list[int]:
        return [file.stat().st_mtime_ns for file in chapter_files(self.folder).values()]


def _chapter(number: int, study: Study | None) -> Chapter:
    folder = (study and study.notebooks) or notebook_folder()
    return Chapter.read(
        (chapter_files(shipped("notebooks")) | chapter_files(folder))[f"{number:02d}"]
    )


def methods_of(chapter: int, study: Study | None = None) -> SimpleNamespace:
    """What a chapter imports, and what it defines in its cells tagged ``method``, as last saved."""
    saved, names = _chapter(chapter, study), {"__name__": "__main__"}
    exec(saved.source_of(*(name for name in saved.meanings if not saved.lacks(name))), names)
    return SimpleNamespace(**names)


def saved_method(study: Study, chapter: int, name: str) -> Saved:
    """A dispatcher of a chapter as last saved, in a form that is cached and can go to workers."""
    edited = (method for method in study.edits.dispatchers if method.name == name)
    return next(edited, None) or Saved(name, name, _chapter(chapter, study).source_of(name))


def _parameter_cells(history: list[str]) -> list[str]:
    """The notebook's own parameters cell as it last ran, then papermill's if that followed."""
    cells: list[str] = []
    for cell in history:
        if cell.startswith("# Parameters\n"):
            cells = [*cells[:1], cell]
        elif cell.startswith("# Parameters"):
            cells = [cell]
    return cells


class _Escaping(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = re.sub(r"\s*[\r\n]\s*", " ", format(value, format_spec))
        text = _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", text)
        return text.replace("&#36;", "<span>&#36;</span>")  # MathJax does not look across tags.


def say(template: str, /, **values: Any) -> None:
    """Display Markdown. The `values` fill it as in `str.format`, and stay plain text."""
    display(Markdown(_Escaping().format(template, **values)))
