"""How sure a difference between methods is, when they have been replayed on the same days."""

import math
from collections.abc import Hashable

import pandas as pd

ENOUGH_DAYS = 10
"""Fewer give no verdict."""


def paired(
    scores: pd.DataFrame, measure: str, base: Hashable, *, by: str = "method", percent: bool = True
) -> pd.DataFrame:
    """Each method's mean change from a baseline on the same day, and the margin of that mean.

    Parameters
    ----------
    scores
        A row for each `day` and method, as a sweep gives them.
    measure
        The column to compare.
    base
        The method that the others are set against.
    by
        The column that tells the cases apart, if it is a setting and not `method`.
    percent
        Whether to give per cent of the baseline's mean, or the measure's own unit.

    Returns
    -------
    DataFrame
        For each method, the `mean` and the `margin` of its 95% interval, by Student's t. A single
        day has no margin, and nothing is a per cent of zero.
    """
    from scipy.stats import t  # It loads slowly, and planning one day does not need it.

    by_day = scores.pivot(index="day", columns=by, values=measure).astype(float)
    gaps = by_day.sub(by_day[base], axis="index")
    if percent:
        gaps = 100 * gaps / (by_day[base].mean() or math.nan)
    margin = t.ppf(0.975, gaps.count() - 1) * gaps.sem()
    return pd.DataFrame({"mean": gaps.mean(), "margin": margin})
