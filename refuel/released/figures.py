"""Figures that only the first release's chapters 05, 10 and 11 draw."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from refuel.figures.style import INK, MUTED, axes, colour, legend_below, literal, subplots

_LABELS = {
    "travel_min": "driving (min)",
    "workload_sd": "workload deviation (min)",
    "late_min": "lateness (min)",
    "late_flights": "late flights",
    "on_time": "flights on time (%)",
    "cost": "the day's cost",
    "vehicles": "vehicles",
    "slice_min": "Δ, time between plans (min)",
    "horizon_min": "t, horizon (min)",
    "trip_target_min": "C, fuelling that a trip aims for (min)",
}


def paired(differences: pd.DataFrame, summary: pd.DataFrame, baseline: str) -> Figure:
    """Each day's difference from a baseline, with the mean and its interval.

    `differences` has a row a day and the columns (measure, method). `summary` has those pairs
    as its index, and the columns ``mean``, ``low`` and ``high``.
    """
    measures = differences.columns.unique(0)
    figure, panels = subplots(1, len(measures), figsize=(11, 3.2), sharey=True, squeeze=False)
    spread = np.random.default_rng(0).uniform(-0.28, -0.08, len(differences))
    for ax, measure in zip(panels[0], measures, strict=True):
        days = differences.xs(measure, axis="columns")
        for row, method in enumerate(map(str, days)):
            mean, low, high = summary.xs((measure, method))[["mean", "low", "high"]]
            ax.scatter(days[method], row + spread, s=14, color=colour(method), alpha=0.6, lw=0)
            ax.plot([low, high], [row + 0.1] * 2, color=INK, lw=2)
            ax.plot(mean, row + 0.1, "D", color=INK, ms=5)
        ax.axvline(0, color=colour(baseline), lw=1.2)
        ax.set_yticks(range(days.shape[1]), map(literal, days))
        ax.set(xlabel=f"difference in {_LABELS[measure]}", ylim=(days.shape[1] - 0.5, -0.5))
    note = "a dot is a day, the bar is the mean's 95% interval, and left is better"
    return _titled(figure, f"Each method against {baseline}: {note}")


def response(
    table: pd.DataFrame, setting: str, measures: Sequence[str], title: str, mark: float
) -> Figure:
    """Each method's mean scores as a setting varies. A dotted line marks the study's value."""
    figure, panels = subplots(1, len(measures), figsize=(11, 3.4), squeeze=False)
    for ax, measure in zip(panels[0], measures, strict=True):
        for method, rows in table.groupby("method", sort=False):
            means = rows.groupby(setting)[measure].mean().astype(float)
            ax.plot(means, "o-", color=colour(str(method)), label=literal(method), ms=4)
        ax.axvline(mark, color=MUTED, ls=":")
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        ax.set(xlabel=_LABELS[setting], ylabel=_LABELS[measure])
    panels[0, 0].legend()
    return _titled(figure, title)


def grid(
    table: pd.DataFrame, rows: str, columns: str, measures: Sequence[str], title: str
) -> Figure:
    """Mean scores for each pair of two settings. Darker is worse."""
    figure, panels = subplots(1, len(measures), figsize=(11, 3), squeeze=False)
    for ax, measure in zip(panels[0], measures, strict=True):
        means = table.pivot_table(measure, rows, columns).astype(float)
        digits = ",.0f" if means.to_numpy().max() >= 100 else ".1f"
        sns.heatmap(means, ax=ax, annot=True, fmt=digits, cmap="Blues", cbar=False, linewidths=1)
        ax.set(xlabel=_LABELS[columns], ylabel=_LABELS[rows])
        ax.set_title(_LABELS[measure], fontweight="normal")
        ax.tick_params(labelrotation=0)
    return _titled(figure, title)


def trade_off(table: pd.DataFrame) -> Figure:
    """Mean driving against mean workload deviation, with each point's ``ratio`` beside it."""
    figure, ax = subplots(figsize=(8, 4.2))
    for method, rows in table.groupby("method", sort=False):
        means = rows.groupby("ratio")[["travel_min", "workload_sd"]].mean().astype(float)
        shade = colour(str(method))
        ax.plot(*means.to_numpy().T, "o-", color=shade, label=literal(method), ms=5, lw=1)
        for point, alike in means.reset_index().groupby(list(means.columns)):
            text = ", ".join(f"{ratio:.2g}" for ratio in alike["ratio"])
            ax.annotate(text, point, (5, 4), textcoords="offset points", color=shade, size=8)
    ax.set(xlabel=_LABELS["travel_min"], ylabel=_LABELS["workload_sd"])
    ax.margins(0.1)
    ax.legend()
    return _titled(figure, "Driving against balance; each point is labelled with λ₂ / λ₁")


def convergence(values: Sequence[float], bounds: Sequence[float], ax: Axes | None = None) -> Axes:
    """The restricted master's value and the Lagrangian bound, round by round."""
    ax = axes(ax, (8, 3.8))
    rounds = range(1, len(values) + 1)
    ax.plot(rounds, values, "o-", color=colour("branch_price"), label="restricted master")
    ax.plot(rounds, bounds, "s-", color=colour("hindsight"), label="lower bound")
    title = "Column generation closes in on the LP's optimum from both sides"
    ax.set(title=title, xlabel="round of pricing", ylabel="cost")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax)
    return ax


def _titled(figure: Figure, title: str) -> Figure:
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    return figure
