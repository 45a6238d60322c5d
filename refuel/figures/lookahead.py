"""How driving and imbalance build up through a day."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from refuel.figures.style import clock_axis, colour, literal, subplots
from refuel.model.day import Day
from refuel.model.schedule import Schedule
from refuel.model.score import fair_shares


def build_up(day: Day, schedules: Iterable[Schedule]) -> Figure:
    """Each method's driving so far, and its workloads' deviation so far."""
    figure, (driving, spread) = subplots(1, 2, figsize=(11, 3.8))
    shares, schedules = fair_shares(day), list(schedules)
    drives = [drive for schedule in schedules for drive in schedule.drives]
    times = np.arange(min(d.start for d in drives), max(d.end for d in drives) + 1)
    for schedule in schedules:
        driven = sum((times - d.start).clip(0, d.end - d.start) for d in schedule.drives)
        work = {vehicle: np.zeros(len(times)) for vehicle in shares}
        for f in schedule.fuellings:
            work[f.vehicle] += (times - f.start).clip(0, f.end - f.start)
        total = sum(work.values())
        deviation = np.std([work[v] - share * total for v, share in shares.items()], axis=0)
        driving.plot(times, driven, color=colour(schedule.method), label=literal(schedule.method))
        spread.plot(times, deviation, color=colour(schedule.method))
    driving.set(title="Driving so far", ylabel="minutes")
    spread.set(title="Deviation of the workloads so far", ylabel="σ, minutes")
    for ax in (driving, spread):
        clock_axis(ax, times[0], times[-1])
    driving.legend()
    return figure
