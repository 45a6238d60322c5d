"""What every chapter does: open its study, take another chapter's functions, and conclude."""

import re
import string
from collections.abc import Collection, Mapping
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from refuel.commands.pipeline import notebook_folder
from refuel.folders import shipped
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.notebook.kernel import PLACES, Watch, parameters
from refuel.study import Study
from refuel.study.edits import Edits
from refuel.study.saved import Saved

# An underscore within a word means nothing to Markdown, and must stay whole in `code`.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~#$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")


def open_study(
    namespace: Mapping[str, Any],
    *own: str,
    chapter: int | None = None,
    takes: Collection[str] = ("fuel_kg", "metres", "windows"),
) -> Study:
    """The study that a notebook's parameters describe, with the chapters' edits as last saved.

    papermill only warns of a parameter that it does not know. Here, every name assigned in the
    parameters cell must be an argument of `Study` or one of `own`.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``.
    *own
        Parameters that the notebook uses itself.
    chapter
        The notebook's number, so that it can tell when a function differs from the saved one.
    takes
        Beside older chapters that call `hand_on`: which of their tables to take.
    """
    pd.set_option("display.html.use_mathjax", False)  # A dollar sign in a table is only text.
    try:
        number = "" if chapter is None else f"{chapter:02d}"
        watch = Watch(notebook_folder(), number, namespace)
        given = parameters(watch.parameters, namespace, own)
        # papermill reads 20131115, or a folder named 2019, as a number.
        data, day, out, named = (v if v is None else str(v) for v in map(given.get, PLACES))
        settings = {n: v for n, v in given.items() if n not in (*PLACES, *own) and v is not None}
        study = Study(data, day, out, **settings)
        study.notebooks = Path(named).expanduser().absolute() if named else watch.folder
        study.edits = study.read_edits(study.notebooks, **given)
        is_home = Path.cwd() in (shipped("notebooks"), shipped("notebooks").parent)
        is_elsewhere = not (named or is_home) and study.notebooks == shipped("notebooks")
        if study.edits.unmarked or chapter is None:  # Its fellows may hand tables on.
            study = import_module("refuel.released.handing").handed_to(study, takes, is_elsewhere)
        where = " That is in the shipped chapters; the parameter `notebooks` names others."
        display(Markdown(f"*{study.edits.summary()}{where * is_elsewhere}*\n\n{_subject(study)}"))
    except InputError as error:  # IPython shows this in place of a traceback through our code.
        lines = [f"InputError: {error}"]
        error._render_traceback_ = lambda: lines  # type: ignore[attr-defined]
        raise
    (Watch(study.notebooks or watch.folder, number, namespace) if named else watch).start()
    return study


def changed_settings(study: Study) -> dict[str, Any]:
    usual = asdict(Settings())
    return {name: v for name, v in asdict(study.settings).items() if v != usual[name]}


def _subject(study: Study) -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in changed_settings(study).items())
    settings = (
        "The settings that are not the default: {}." if changed else "Every setting is the default."
    )
    return _Escaping().format(
        "The data is **{}**, and the day **{}**. " + settings, study.name, study.date, changed
    )


def _edits(study: Study | None) -> Edits:
    return study.edits if study and study.edits.book.chapters else Edits.read(notebook_folder())


def methods_of(chapter: int, study: Study | None = None) -> SimpleNamespace:
    """What a chapter imports, and what it defines in its cells tagged ``method``, as last saved."""
    return SimpleNamespace(**_edits(study).book.module(f"{chapter:02d}"))


def saved_method(study: Study, chapter: int, name: str) -> Saved:
    """A dispatcher of a chapter as last saved, in a form that can go to workers."""
    edits, number = _edits(study), f"{chapter:02d}"
    if number not in edits.book.chapters or name not in edits.book.chapters[number].names:
        raise InputError(
            f"Chapter {number} has no {name}. Define it in a cell tagged method, and save."
        )
    return edits.saved(number, name)


class _Escaping(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = re.sub(r"\s*[\r\n]\s*", " ", format(value, format_spec))
        text = _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", text)
        return text.replace("&#36;", "<span>&#36;</span>")  # MathJax does not look across tags.


def say(template: str, /, **values: Any) -> None:
    """Display Markdown. The `values` fill it as in `str.format`, and stay plain text."""
    display(Markdown(_Escaping().format(template, **values)))
