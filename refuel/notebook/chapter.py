"""What every notebook does: open its study, hand a result on, replay days, and conclude."""

import hashlib
import os
import re
import string
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from IPython.display import Markdown, display

from refuel.commands.pipeline import MAP, notebook_folder
from refuel.dispatch.build import WINDOW_COLUMNS, build_day
from refuel.folders import cache_folder, shipped
from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean
from refuel.model.situation import Method
from refuel.study import Study, handing
from refuel.study.sweep import sweep

# An underscore within a word means nothing to Markdown, and must stay whole in `code`.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~#$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")


def open_study(
    namespace: Mapping[str, Any], *own: str, takes: Collection[str] = handing.CHAPTERS
) -> Study:
    """The study that a notebook's parameters describe, with what earlier chapters handed on.

    papermill only warns of a parameter that it does not know. Here, every name assigned in a
    cell that begins ``# Parameters`` must be `data`, `day`, `out`, a setting or one of `own`.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``.
    *own
        Parameters that the notebook uses itself.
    takes
        Which results to take. A chapter that hands one on must not take its own.
    """
    given = {name: namespace.get(name) for name in ("data", "day", "out")}
    for cell in _parameter_cells(namespace.get("In", [])):
        exec(cell, dict(namespace), given)
    data, day, out = (given.pop(name) for name in ("data", "day", "out"))
    for name in given.keys() - {*own, *vars(Settings())}:
        hint = did_you_mean(name, ["data", "day", "out", *own, *vars(Settings())])
        raise InputError(f"Parameters: there is no parameter or setting {name!r}.{hint}")
    settings = {name: v for name, v in given.items() if name not in own and v is not None}
    pd.set_option("display.html.use_mathjax", False)  # A dollar sign in a table is only text.
    # papermill reads 20131115, or a folder named 2019, as a number.
    data, day, out = (None if value is None else str(value) for value in (data, day, out))
    study = Study(data, day, out, **settings)
    study.take_over(handing.load(_shared_folder(), study.dataset, takes))
    makers = {name: handing.CHAPTERS[name] for name in study.handed}
    sources = ", ".join(f"`{name}` from {makers.get(name, 'the package')}" for name in takes)
    why = " The package stands in for a chapter that has not run on this data, day and settings."
    if takes:
        say(f"*This chapter uses {sources}.{why * (len(makers) < len(takes))}*")
    return study


def hand_on(study: Study, **results: pd.Series | pd.DataFrame) -> Study:
    """Give the later chapters `fuel_kg`, `metres` or `windows`, and return the study they see."""
    flights, places = pd.Index(study.flights["flight"]), study.dataset.apron.distances.index
    tables = {}
    for name, result in results.items():
        table = result if isinstance(result, pd.DataFrame) else pd.Series(result).to_frame(name)
        if name == "fuel_kg":
            tables[name] = handing.vetted(name, table, flights, pd.Index([name]))
        elif name == "metres":  # Staying at a stand is no drive, whatever was added to all cells.
            tables[name] = handing.vetted(name, table, places, places) * (1 - np.eye(len(places)))
        elif name == "windows":
            build_day(study.dataset, study.date, study.forecast["fuel_kg"], table)  # It vets them.
            fuel_kg = study.forecast["fuel_kg"].set_axis(flights)
            tables[name] = table[WINDOW_COLUMNS].astype(float).assign(fuel_kg=fuel_kg)
        else:
            raise InputError(f"{name} cannot be handed on, only {', '.join(handing.CHAPTERS)}.")
        try:
            handing.store(_shared_folder(), study.dataset, name, tables[name])
        except OSError as error:
            say("**`{name}` cannot reach other chapters:** {error}", name=name, error=error)
    later = study.variant()
    later.take_over(study.handed | tables)
    return later


def methods_of(chapter: int) -> SimpleNamespace:
    """What a chapter imports, and what it defines in its cells tagged ``method``, as last saved."""
    folders = notebook_folder(), shipped("notebooks")
    file = next(
        file for folder in folders for file in sorted(folder.glob(f"{chapter:02d}_*.ipynb"))
    )
    names = {"__name__": "__main__"}
    for cell in nbformat.read(file, 4).cells:
        imports, opens, _ = cell.source.partition("study = open_study(")
        if cell.cell_type == "code" and (opens or "method" in cell.metadata.get("tags", [])):
            exec(imports, names)
    return SimpleNamespace(**names)


def replays(
    study: Study,
    days: Iterable[Any],
    methods: Iterable[str | Method],
    parallel: bool = False,
    **vary: Iterable[Any],
) -> pd.DataFrame:
    """A `sweep` that is fair to compare: a day on which any case failed is named and left out."""
    table = sweep(study, days, vary, methods, workers=None if parallel else 1)
    failed = table[table["error"] != ""].groupby("day")["error"].first()
    if len(failed) == table["day"].nunique():
        raise InputError(f"No day could be replayed in every case. The first: {failed.iloc[0]}")
    for day, error in failed.items():
        say("{day} is left out, as a case failed: {error}", day=day, error=error)
    table = table[~table["day"].isin(failed.index)].drop(columns=["error", "bound"])
    return table.astype(dict.fromkeys(table.select_dtypes("Int64"), int))


def _shared_folder() -> Path:
    """That of the run in progress, or else one for each folder of notebooks."""
    home = Path("notebooks" if Path("notebooks", MAP).is_file() else ".").resolve()
    own = cache_folder() / "handed" / hashlib.sha256(os.fsencode(home)).hexdigest()[:32]
    return Path(os.environ.get(handing.FOLDER_VARIABLE) or own)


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
