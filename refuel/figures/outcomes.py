"""Figures of what the methods achieve."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refuel.figures.activities import who
from refuel.figures.style import INK, axes, colour, inches, legend_below, literal, subplots
from refuel.model import score
from refuel.model.day import Day
from refuel.model.schedule import Schedule

_PANELS = {
    "travel_min": "Driving (min)",
    "wait_min": "Waiting (min)",
    "workload_sd": "Deviation σ (min)",
    "late_min": "Lateness (min)",
    "delay_min": "Avoidable delay (min)",
    "cost": "The day's cost",
}
_WIDTHS = {"workload_sd": 1.2, "delay_min": 1.5, "cost": 1.5}  # For long titles and labels
_CHARACTERS_AN_INCH = 16  # Of the names under the bars, of which only some show if they are many.


def workloads(day: Day, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw each fueller's minutes of fuelling above or below their fair share."""
    day = schedule.day_for(day)
    ax = axes(ax, (10, 3.2))
    work = pd.Series(score.workloads(day, schedule))
    fair = pd.Series(score.fair_shares(day))[work.index] * work.sum()
    ax.bar(range(len(work)), work - fair, 0.7, color=colour(schedule.method), lw=0)
    ax.axhline(0, color=INK, ls="--", lw=1.1, label="fair share")
    characters = len(work) * (max(work.index.str.len()) + 1)
    step = 1 + int(characters / (_CHARACTERS_AN_INCH * inches(ax)[0]))
    names = [literal(name) for name in work.index[::step]]
    ax.set_xticks(range(0, len(work), step), names, size=8)
    deviation = score.score(day, schedule).workload_sd
    ax.set_title(literal(f"{schedule.method}: σ = {deviation:.1f} min"))
    ax.set(xlabel=who(day), ylabel="above a fair share (min)", xmargin=0.01)
    ax.grid(axis="x", visible=False)
    legend_below(ax)
    return ax


def headline(comparison: pd.DataFrame, title: str = "") -> Figure:
    """Draw each method's driving, waiting, workload deviation, lateness, delay and cost."""
    table = comparison.set_index("method") if "method" in comparison else comparison
    measures = [name for name in _PANELS if _is_worth_a_panel(table, name)]
    figure, (panels,) = subplots(
        1,
        len(measures),
        figsize=(max(11, 2.4 * len(measures)), 1.3 + 0.4 * len(table)),
        sharey=True,
        squeeze=False,
        width_ratios=[_WIDTHS.get(name, 1) for name in measures],
    )
    for ax, name in zip(panels, measures, strict=True):
        _draw_panel(ax, table, name)
    methods = [literal(method) for method in table.index]
    for row, count in enumerate(table.get("breaches", ())):
        if count:
            methods[row] += f"\n(breaches: {count})"
    panels[0].set_yticks(range(len(table)), methods, size=10.5)
    panels[0].invert_yaxis()
    if title:
        figure.suptitle(literal(title), x=0.005, ha="left", size=13)
    return figure


def _is_worth_a_panel(table: pd.DataFrame, measure: str) -> bool:
    """A table from an earlier release lacks some measures, and one of all zeros says nothing."""
    if measure == "cost":
        return True
    return measure in table and bool(table[measure].any())


def _draw_panel(ax: Axes, table: pd.DataFrame, measure: str) -> None:
    """A bar for each method, with its value. The cost is also measured from the bound."""
    values = table[measure]
    decimals = 1 if measure == "workload_sd" else 0
    labels = [f"{value:,.{decimals}f}" for value in values]
    bound = table["bound"].astype(float).max()
    if measure == "cost" and bound > 0:
        labels = [f"{cost:,.0f}  ({cost / bound - 1:+z.0%})" for cost in values]
        ax.axvline(bound, color=INK, ls="--", lw=1.1)
        ax.set_xlabel(f"dashed: the hindsight bound, {bound:,.0f}", loc="left")
    shades = [colour(method) for method in table.index]
    drawn = ax.barh(range(len(table)), values, 0.66, color=shades, lw=0)
    ax.bar_label(drawn, labels, padding=4, size=9.5)
    room_for_labels = 1.65 if measure == "cost" else 1.35
    right = room_for_labels * values.max()
    ax.set(title=_PANELS[measure], xticks=[], xlim=(0, right or 1))
    ax.spines["bottom"].set_visible(False)
    ax.grid(visible=False)
