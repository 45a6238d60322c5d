"""Figures of a real fleet: what its tanks hold, and who is on shift."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from refuel.figures import style
from refuel.figures.style import axes, clock_axis, legend_below, literal
from refuel.figures.timelines import bars, extent
from refuel.model.day import DEPOT, Day, Shift
from refuel.model.schedule import Schedule


def tank_levels(day: Day, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw a row for each tanker, filled as high as its tank is at each minute."""
    tankers = [(shift, shift.tank_kg) for shift in day.shifts if shift.tank_kg]
    ax = axes(ax, (12, min(1.5 + 0.7 * len(tankers), 14)))
    first, last = extent(schedule)
    minutes = np.arange(first, last + day.settings.refill_min + 1)
    for row, (shift, tank_kg) in enumerate(tankers):
        visits = [visit for visit in schedule.fuellings if visit.vehicle == shift.vehicle]
        legs = [leg for leg in schedule.drives if leg.vehicle == shift.vehicle]
        home = {leg.trip: leg.end for leg in legs if leg.destination == DEPOT}
        level = np.full(len(minutes), float(tank_kg))
        for visit in visits:  # Each takes its fuel out, until the refill after its trip.
            back = home[visit.trip]
            times = [visit.start, visit.end, back, back + day.settings.refill_min]
            level -= np.interp(minutes, times, [0, 1, 1, 0]) * (visit.fuel_kg or 0)
        bars(ax, [(row, first, minutes[-1])], "_", 0.8, color=style.FAINT, lw=0)
        top = row + 0.4 - 0.8 * level / tank_kg
        label = "_" if row else "in the tank, from empty to full"
        ax.fill_between(minutes, top, row + 0.4, color=style.TRANSIT, lw=0, label=label)
    breaks = [(row, *span) for row, (shift, _) in enumerate(tankers) for span in shift.breaks]
    bars(ax, breaks, "break", 0.2, color=style.ORIGINATING, lw=0)
    names = [literal(f"{shift.vehicle}: {tank_kg:,.0f} kg") for shift, tank_kg in tankers]
    ax.set_yticks(range(len(names)), names)
    ax.set(ylim=(len(names) - 0.5, -0.5), ylabel="tanker")
    ax.set_title(literal(f"Each tank's level under {schedule.method}, {day.date}"))
    ax.grid(axis="y", visible=False)
    clock_axis(ax, first, minutes[-1])
    legend_below(ax)
    return ax


def staffing(demand: pd.Series, shifts: Sequence[Shift], ax: Axes | None = None) -> Axes:
    """Draw the fuellers on shift against the `demand` for them, which holds from each minute on."""
    ax = axes(ax, (12, 3.6))
    hours = [(shift.start or 0, shift.end or 0) for shift in shifts]
    minutes = np.arange(np.min(hours) - 1, np.max(hours) + 1)
    on_shift = sum((start <= minutes) & (minutes < end) for start, end in hours)
    ax.fill_between(demand.index, demand, step="post", color=style.TRANSIT, lw=0, label="demand")
    ax.step(minutes, on_shift, where="post", color=style.INK, label="on shift")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(title="The fuellers on shift, against the demand for them", ylabel="fuellers", ylim=0)
    clock_axis(ax, minutes[0], minutes[-1])
    legend_below(ax)
    return ax
