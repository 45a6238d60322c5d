"""What every notebook does: open its study and state a conclusion."""

import re
import string
from collections.abc import Mapping
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

from refuel.errors import InputError
from refuel.settings import Settings, did_you_mean
from refuel.study import Study

# An underscore within a word means nothing to Markdown, and must stay whole in `code`.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~#$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)")


def open_study(namespace: Mapping[str, Any], *own: str) -> Study:
    """The study that a notebook's parameters describe.

    papermill only warns of a parameter that it does not know. Here, every name assigned in a
    cell that begins ``# Parameters`` must be `data`, `day`, `out`, a setting or one of `own`.

    Parameters
    ----------
    namespace
        The notebook's ``globals()``.
    *own
        Parameters that the notebook uses itself.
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
    return Study(data, day, out, **settings)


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
