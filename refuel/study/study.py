"""The way in for users: a case that can also show, write and run itself."""

from pathlib import Path
from typing import Any

import pandas as pd

from refuel.folders import shipped
from refuel.model.errors import InputError
from refuel.model.situation import Method
from refuel.study.case import PAPER_METHODS, Case, choose_methods
from refuel.study.tables import write_csv

__all__ = ["Study", "shipped"]  # Notebooks that users hold import `shipped` from here.


class Study(Case):
    """A day at an airport. Each result is computed when it is first asked for.

    Parameters
    ----------
    data
        A data folder, a flight list or a DataFrame of one. By default, the shipped year at JFK.
    day
        The day to plan. By default, the data set's own choice.
    out
        The folder that `plan`, `run` and `show` write to.
    **settings
        Any setting, such as ``vehicles=9``. These win over the data set's ``settings.toml``.

    Examples
    --------
    >>> study = Study(day="2013-11-15", vehicles=9)
    >>> study.comparison("savings", "branch_price")  # doctest: +SKIP
    """

    def show(self, result: Any, name: str) -> None:
        """Display a figure, axes or table in a notebook, and save it as `name` if `out` is set."""
        import matplotlib.pyplot as plt  # Planning alone should not wait for these two.
        from IPython.display import display

        is_table = isinstance(result, pd.DataFrame)
        if self.out is not None:
            if (self.out / "manifest.json").exists():
                raise InputError(f"{self.out} holds a finished run. Choose another `out`.")
            folder = self.out / ("tables" if is_table else "figures")
            folder.mkdir(parents=True, exist_ok=True)
            if is_table:
                write_csv(result, folder / f"{name}.csv")
            else:
                result.figure.savefig(folder / f"{name}.png", dpi=110, bbox_inches="tight")
        if is_table:
            gaps = result.columns[result.isna().any()]
            display(result.astype(dict.fromkeys(gaps, object)).fillna(dict.fromkeys(gaps, "")))
        else:
            display(result.figure)
            plt.close(result.figure)

    def plan(self, *methods: str | Method) -> Path:
        """Write the result tables, as ``refuel plan`` does, and return their folder.

        With no methods given, it plans with the paper's four.
        """
        from refuel.commands import pipeline

        return pipeline.plan(self, choose_methods(methods or PAPER_METHODS))

    def run(self, stages: str = "all") -> Path:
        """Run the notebooks, as ``refuel run`` does, and return the folder of results.

        The study then uses what the chapters handed on, so it agrees with those results.

        Parameters
        ----------
        stages
            ``"all"``, or ``"core"`` for the paper's chapters alone.
        """
        from refuel.commands import pipeline

        return pipeline.run(self, stages)
