"""Figures of the fuel forecast."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from scipy.cluster import hierarchy

from refuel.figures.style import INK, MUTED, axes, legend_below, literal

COLOURS = {
    "route mean": MUTED,
    "yesterday": "#c9a66b",
    "exponential smoothing": "#c76fa5",
    "LSTM": "#1f6f8b",
}


def route(
    backtest: pd.DataFrame,
    destination: str,
    aircraft: str,
    ax: Axes | None = None,
    name: str = "LSTM",
) -> Axes:
    """One route's real uplifts, with what the network of this `name` forecast for each day."""
    ax = axes(ax, (10, 4))
    flights = backtest[(backtest.destination == destination) & (backtest.aircraft == aircraft)]
    days = flights.groupby("date").first()
    lstm = COLOURS["LSTM"]
    ax.plot(flights.date, flights.fuel_kg, ".", color=INK, markersize=4, label="a flight")
    ax.plot(days.route_mean_kg, "--", color=COLOURS["route mean"], label="route mean")
    ax.plot(days.median_kg, color=lstm, label=f"{name} median")
    ax.fill_between(
        days.index, days.low_kg, days.high_kg, color=lstm, alpha=0.2, lw=0, label="10 to 90%"
    )
    title = literal(f"Uplift to {destination} ({aircraft}), each day forecast from the days before")
    ax.set(title=title, ylabel="uplift (kg)")
    legend_below(ax)
    return ax


def together(daily: pd.DataFrame, likeness: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The routes' daily deviations, with routes that move alike next to each other."""
    if len(likeness) > 1:
        tree = hierarchy.linkage(likeness, "average", optimal_ordering=True)
        in_order = likeness.index[hierarchy.leaves_list(tree)]
        daily = daily[in_order]
    ax = axes(ax, (10, 1.8 + 0.14 * daily.shape[1]))
    rows = np.arange(daily.shape[1])
    colours = sns.color_palette("vlag", as_cmap=True).with_extremes(bad="#8d9298")
    mesh = ax.pcolormesh(daily.index, rows, daily.T, cmap=colours, vmin=-3, vmax=3)
    ax.figure.colorbar(mesh, ax=ax, label="deviation u", shrink=0.7, pad=0.02)
    ax.set_yticks(rows, [literal(name) for name in daily], fontsize=7.5)
    ax.set(title="Each route's uplift against its mean, day by day", ylabel="destination")
    ax.grid(False)
    return ax


def monthly_errors(errors: pd.DataFrame, dates: pd.Series, ax: Axes | None = None) -> Axes:
    """Each forecaster's mean absolute error, month by month and over all the days."""
    ax = axes(ax, (10, 3.6))
    table = errors.groupby(dates.dt.to_period("M")).mean()
    table = table.rename(index=lambda month: month.strftime("%B %Y"))
    table.loc["all"] = errors.mean()
    colours: Any = [COLOURS.get(str(name), COLOURS["LSTM"]) for name in table]
    table.plot.bar(ax=ax, color=colours, rot=0, width=0.8, xlabel="")
    for bars in ax.containers:
        ax.bar_label(bars, fmt="%.0f", padding=2)  # type: ignore[arg-type]
    ax.set(title="Forecast error on held-out days", ylabel="mean absolute error (kg)")
    ax.grid(False, axis="x")
    ax.margins(y=0.1)
    legend_below(ax)
    return ax
