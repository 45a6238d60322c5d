"""Figures of a real fleet: what its tanks hold, and who is on shift."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from refuel.figures import style
from refuel.figures.activities import Span, hours
from refuel.figures.style import axes, clock_axis, legend_below, literal
from refuel.figures.timelines import at_once, bars, extent
from refuel.model.day import DEPOT, Day, Shift
from refuel.model.hours import stints
from refuel.model.schedule import Schedule
from refuel.model.windows import real_uplift_kg

_TANK_HEIGHT = 0.8  # Of a row's.


def tank_levels(day: Day, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw a row for each tanker, filled as high as its tank is at each minute."""
    crews = defaultdict(list)
    for shift in day.shifts:
        if shift.tank_kg:
            crews[shift.truck or shift.vehicle, shift.tank_kg].append(shift)
    ax = axes(ax, (12, min(1.5 + 0.7 * len(crews), 14)))
    first, last = extent(schedule)
    minutes = np.arange(first, last + day.settings.refill_min + 1)

    breaks = []
    for row, ((_, tank_kg), crew) in enumerate(crews.items()):
        fullness = 1 - _drawn_kg(day, schedule, crew, minutes) / tank_kg
        bottom = row + _TANK_HEIGHT / 2  # The rows run downwards.
        top = bottom - _TANK_HEIGHT * fullness
        label = "in the tank, from empty to full" if row == 0 else "_"
        bars(ax, [Span(row, first, minutes[-1])], "_", _TANK_HEIGHT, color=style.FAINT, lw=0)
        ax.fill_between(minutes, top, bottom, color=style.TRANSIT, lw=0, label=label)
        for stint in _all_stints(crew):
            breaks += [Span(row, *pause) for pause in stint.breaks]
    bars(ax, breaks, "break", 0.2, color=style.ORIGINATING, lw=0)

    names = [literal(f"{tanker}: {tank_kg:,.0f} kg") for tanker, tank_kg in crews]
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
    at_work = [hours(stint, 0, 1440) for stint in _all_stints(shifts)]
    minutes = np.arange(np.min(at_work) - 1, np.max(at_work) + 1)
    on_shift = at_once(at_work, minutes)
    ax.fill_between(demand.index, demand, step="post", color=style.TRANSIT, lw=0, label="demand")
    ax.step(minutes, on_shift, where="post", color=style.INK, label="on shift")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(title="The fuellers on shift, against the demand for them", ylabel="fuellers", ylim=0)
    clock_axis(ax, minutes[0], minutes[-1])
    legend_below(ax)
    return ax


def _drawn_kg(day: Day, schedule: Schedule, crew: list[Shift], minutes: np.ndarray) -> np.ndarray:
    """What a tank lacks at each minute. Each visit takes fuel, until the refill after its trip."""
    drivers = {shift.vehicle for shift in crew}
    whole_kg = real_uplift_kg(day)
    home = {(leg.vehicle, leg.trip): leg.end for leg in schedule.drives if leg.destination == DEPOT}
    drawn_kg = np.zeros(len(minutes))
    for visit in schedule.fuellings:
        if visit.vehicle in drivers:
            back = home[visit.vehicle, visit.trip]
            times = [visit.start, visit.end, back, back + day.settings.refill_min]
            fuel_kg = whole_kg[visit.flight] if visit.fuel_kg is None else visit.fuel_kg
            drawn_kg += fuel_kg * np.interp(minutes, times, [0, 1, 1, 0])
    return drawn_kg


def _all_stints(shifts: Sequence[Shift]) -> list[Shift]:
    return [stint for shift in shifts for stint in stints(shift)]
