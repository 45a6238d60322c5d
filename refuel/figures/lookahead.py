"""How driving and imbalance build up through a day."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from refuel.figures.style import clock_axis, colour, literal, subplots
from refuel.model.day import Day
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.score import fair_shares


def build_up(day: Day, schedules: Iterable[Schedule]) -> Figure:
    """Each method's driving so far, and its workloads' deviation so far."""
    figure, (driving, spread) = subplots(1, 2, figsize=(11, 3.8))
    schedules = list(schedules)
    drives = [drive for schedule in schedules for drive in schedule.drives]
    first = min(drive.start for drive in drives)
    last = max(drive.end for drive in drives)
    times = np.arange(first, last + 1)
    for schedule in schedules:
        shade = colour(schedule.method)
        driven = _minutes_so_far(schedule.drives, times)
        driving.plot(times, driven, color=shade, label=literal(schedule.method))
        spread.plot(times, _deviation_so_far(day, schedule, times), color=shade)
    driving.set(title="Driving so far", ylabel="minutes")
    spread.set(title="Deviation of the workloads so far", ylabel="σ, minutes")
    for ax in (driving, spread):
        clock_axis(ax, first, last)
    driving.legend()
    return figure


def _minutes_so_far(steps: Iterable[Drive | Fuelling], times: np.ndarray) -> np.ndarray:
    """How much of these steps is done by each of the times."""
    done = np.zeros(len(times))
    for step in steps:
        done += (times - step.start).clip(0, step.end - step.start)
    return done


def _deviation_so_far(day: Day, schedule: Schedule, times: np.ndarray) -> np.ndarray:
    total = _minutes_so_far(schedule.fuellings, times)
    gaps = []
    for vehicle, share in fair_shares(day).items():
        own = [fuelling for fuelling in schedule.fuellings if fuelling.vehicle == vehicle]
        gaps.append(_minutes_so_far(own, times) - share * total)
    return np.std(gaps, axis=0)
