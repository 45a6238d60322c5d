"""Figures of what the methods achieve."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refuel import score
from refuel.day import Day
from refuel.figures.style import (
    INK,
    LATE,
    MUTED,
    axes,
    colour,
    inches,
    legend_below,
    literal,
    subplots,
)
from refuel.schedule import Schedule

_ROLES = {
    "manual": "one flight a trip, no rests",
    "greedy": "the nearest vehicle",
    "savings": "the paper's baseline",
    "branch_price": "the paper's method",
    "lookahead": "our method",
    "hindsight": "knowing the whole day",
}


def workloads(day: Day, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw each fueller's minutes of fuelling, against their fair share."""
    ax = axes(ax, (10, 3.2))
    work = pd.Series(score.workloads(day, schedule))
    fair = pd.Series(score.fair_shares(day))[work.index] * work.sum()
    ax.bar(range(len(work)), work, 0.7, color=colour(schedule.method), lw=0)
    edges = np.arange(len(work) + 1) - 0.5
    ax.stairs(fair, edges, baseline=None, color=INK, ls="--", lw=1.1, label="fair share")
    step = 1 + int(len(work) * max(work.index.str.len()) / (6 * inches(ax)[0]))
    ax.set_xticks(range(0, len(work), step), [literal(name) for name in work.index[::step]], size=8)
    deviation = score.score(day, schedule).workload_sd
    ax.set_title(literal(f"{schedule.method}: σ = {deviation:.1f} min"))
    ax.set(xlabel="vehicle", ylabel="fuelling (min)", xmargin=0.01)
    ax.grid(axis="x", visible=False)
    legend_below(ax)
    return ax


def headline(comparison: pd.DataFrame, title: str = "") -> Figure:
    """Draw each method's driving, workload deviation and cost, from the comparison table."""
    table = comparison.set_index("method") if "method" in comparison else comparison
    figure, panels = subplots(1, 3, figsize=(11, 1.3 + 0.46 * len(table)), sharey=True)
    bound, shades = table["bound"].astype(float).max(), [colour(name) for name in table.index]

    def panel(ax: Axes, column: str, name: str, label: Callable[[float], str], room: float) -> None:
        drawn = ax.barh(range(len(table)), table[column], 0.66, color=shades, lw=0)
        ax.bar_label(drawn, [label(value) for value in table[column]], padding=4, size=9.5)
        ax.set(title=name, xticks=[], xlim=(0, room * table[column].max() or 1))
        ax.spines["bottom"].set_visible(False)
        ax.grid(visible=False)

    def cost_label(cost: float) -> str:
        return f"{cost:,.0f}" + (f"  ({cost / bound - 1:+z.0%})" if bound > 0 else "")

    panel(panels[0], "travel_min", "Driving (min)", "{:,.0f}".format, 1.2)
    panel(panels[1], "workload_sd", "Workload deviation (min)", "{:.1f}".format, 1.2)
    panel(panels[2], "cost", "The day's cost", cost_label, 1.65)
    if bound > 0:
        panels[2].axvline(bound, color=INK, ls="--", lw=1.1)
        panels[2].set_xlabel(f"dashed: the hindsight bound, {bound:,.0f}", loc="left")
    for row, late_min in enumerate(table["late_min"]):
        if late_min:
            beside = panels[2].get_yaxis_transform()
            panels[2].text(1, row, f" {late_min:,} min late", c=LATE, va="center", transform=beside)
    panels[0].set_yticks(
        range(len(table)), [literal(method) for method in table.index], size=10.5, va="baseline"
    )
    for row, method in enumerate(table.index):
        role = panels[0].annotate(
            _ROLES.get(method, ""), (0, row), (-9, -8), textcoords="offset points"
        )
        role.set(ha="right", va="center", size=7.5, color=MUTED)
    panels[0].invert_yaxis()
    if title:
        figure.suptitle(literal(title), x=0.005, ha="left", size=13, weight="bold")
    return figure
