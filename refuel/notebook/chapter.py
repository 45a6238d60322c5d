"""What every chapter does: open its study, take another chapter's functions, and conclude."""

import re
import string
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from refuel.folders import shipped
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.notebook import kernel
from refuel.notebook.parameters import PLACES, parameters, set_elsewhere
from refuel.study import Study
from refuel.study.edits import Edits
from refuel.study.output.pipeline import notebook_folder, readers_folder
from refuel.study.releases import shipped_parameters
from refuel.study.saved import Saved

# An underscore within a word means nothing to Markdown, and must stay whole in `code`.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~#$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")
_LOST = f"No chapters were found here, so only the shipped ones count. {kernel.TO_YOUR_FOLDER}"
_SET_ELSEWHERE = "Not taken, as it is set outside the parameters cell: {}."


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
        Parameters that the notebook uses itself. Each is checked, and converted in `namespace`
        to the kind of its default: a switch, a number or a list.
    chapter
        The notebook's number, so that it can tell when a function differs from the saved one.
    takes
        Beside older chapters that call `hand_on`: which of their tables to take.
    """
    pd.set_option("display.html.use_mathjax", False)  # A dollar sign in a table is only text.
    number = "" if chapter is None else f"{chapter:02d}"
    found = readers_folder(*kernel.starting_places(namespace))
    watch = kernel.Watch(found or shipped("notebooks"), number, namespace, own, is_lost=not found)
    given = parameters(watch.parameters, namespace, own, shipped_parameters(number))
    if isinstance(namespace, MutableMapping):
        namespace.update({name: given[name] for name in own if name in given})
    if given["notebooks"]:
        named = Path(str(given["notebooks"])).expanduser().absolute()
        watch = kernel.Watch(named, number, namespace, own)

    study = _study_of(given, own, watch.folder)
    if study.edits.unmarked or chapter is None:  # Its fellows may hand tables on.
        study = import_module("refuel.released.handing").handed_to(study, takes, watch.is_lost)
    _introduce(study, watch)
    watch.start()
    return study


def _study_of(given: Mapping[str, Any], own: Collection[str], folder: Path) -> Study:
    chosen = {name: value for name, value in given.items() if value is not None}
    # papermill reads 20131115, or a folder named 2019, as a number.
    places = {name: str(chosen[name]) for name in ("data", "day", "out") if name in chosen}
    settings = {name: chosen[name] for name in chosen if name not in (*PLACES, *own)}
    study = Study(**places, **settings)
    study.notebooks = folder
    study.edits = study.read_edits(folder, **given)
    return study


def _introduce(study: Study, watch: kernel.Watch) -> None:
    """Say what is studied, after any remark on what is edited or not taken."""
    remarks = [study.edits.remarks()]
    if names := set_elsewhere(watch.history, watch.parameters):
        remarks.append(_SET_ELSEWHERE.format(", ".join(f"`{name}`" for name in names)))
    if watch.is_lost:
        remarks.append(_LOST)
        if kernel.is_unattended():
            kernel.tell_the_terminal(_LOST)
    text = _subject(study)
    if remark := " ".join(remarks).strip():
        text = f"*{remark}*\n\n{text}"
    display(Markdown(text))


def changed_settings(study: Study) -> dict[str, Any]:
    usual = asdict(Settings())
    return {name: value for name, value in asdict(study.settings).items() if value != usual[name]}


def _subject(study: Study) -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in changed_settings(study).items())
    template = "The data is **{data}**, and the day **{day}**. "
    if changed:
        template += "The settings that are not the default: {changed}."
    else:
        template += "Every setting is the default."
    return _Escaping().format(template, data=study.name, day=study.date, changed=changed)


def _edits(study: Study | None) -> Edits:
    if study and study.edits.book.chapters:
        return study.edits
    watch = kernel.Watch.current()
    return Edits.read(watch.folder if watch else notebook_folder())


def methods_of(chapter: int, study: Study | None = None) -> SimpleNamespace:
    """What a chapter imports, and what it defines in its cells tagged ``method``, as last saved.

    The cells are run at each call. While a day is being solved, they are run only at the first.
    """
    return SimpleNamespace(**_edits(study).book.taken(f"{chapter:02d}"))


def saved_method(study: Study, chapter: int, name: str) -> Saved:
    """A dispatcher of a chapter as last saved, in a form that can go to workers."""
    edits = _edits(study)
    number = f"{chapter:02d}"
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
