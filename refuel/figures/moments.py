"""One moment of a day: where the vehicles were, and what was known and planned."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refuel.apron import Apron
from refuel.day import DEPOT, Day, Job, clock
from refuel.figures import style
from refuel.figures.maps import apron_map, layout, path
from refuel.figures.timelines import bars, extent, gantt
from refuel.schedule import Schedule, Visit
from refuel.windows import job_of, jobs_at

BADGE = 0.08
"""How near to a vehicle, as a share of the map, a stand's name would be hidden by its badge."""


def moment(
    apron: Apron, day: Day, schedule: Schedule, now: int, span: tuple[int, int] | None = None
) -> Figure:
    """Draw the apron beside the Gantt chart (of the minutes in `span`), as they stood at `now`."""
    height = min(max(5, 2 + 0.2 * len(day.shifts)), 11)
    # A fixed layout draws faster, and holds still while a slider moves.
    frame = {"left": 0.01, "right": 0.99, "bottom": 1.15 / height, "top": 1 - 0.4 / height}
    figure, (left, right) = style.subplots(
        1, 2, figsize=(13, height), layout="none", width_ratios=(2, 3), gridspec_kw=frame
    )
    jobs = {job.flight: job for job in jobs_at(day, now if schedule.plans else None)}
    begun = {fuelling.flight for fuelling in schedule.fuellings if fuelling.start <= now}
    waiting = {flight: job for flight, job in jobs.items() if flight not in begun}
    planned = [(v, waiting[v.flight]) for v in _visits(schedule, now) if v.flight in waiting]

    heard = replace(day, messages=tuple(m for m in day.messages if m.time <= now))
    gantt(heard, _until(schedule, now), right, span or extent(schedule))
    _draw_plan(right, day, schedule, now, planned)
    _draw_windows_ahead(right, list(waiting.values()), len(day.shifts))
    style.legend_below(right)
    _draw_vehicles(left, apron, day, schedule, now, planned)
    return figure


def position(apron: Apron, schedule: Schedule, vehicle: str, now: int) -> np.ndarray | None:
    """Where a vehicle is on the apron's layout, or `None` if it is at the depot."""
    begun = [leg for leg in schedule.drives if leg.vehicle == vehicle and leg.start <= now]
    leg = max(begun, key=lambda leg: (leg.start, leg.end), default=None)
    if leg is None or (leg.destination == DEPOT and leg.end <= now):
        return None
    points = path(apron, layout(apron), leg.origin, leg.destination)
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    share = 1 if leg.end <= now else (now - leg.start) / (leg.end - leg.start)
    return np.array([np.interp(share * along[-1], along, axis) for axis in points.T])


def _until(schedule: Schedule, now: int) -> Schedule:
    """What had happened by `now`. A vehicle on the apron has its trip drawn up to `now`."""
    fuellings = [replace(f, end=min(f.end, now)) for f in schedule.fuellings if f.start <= now]
    drives = [replace(d, end=min(d.end, now)) for d in schedule.drives if d.start <= now]
    latest = {d.vehicle: d for d in sorted(drives, key=lambda drive: drive.start)}
    drives += [replace(d, start=now, end=now) for d in latest.values() if d.destination != DEPOT]
    return replace(schedule, fuellings=tuple(fuellings), drives=tuple(drives))


def _visits(schedule: Schedule, now: int) -> tuple[Visit, ...]:
    """The plan in force. Hindsight has but one, which is its schedule."""
    if not schedule.plans:
        return tuple(Visit(f.flight, f.vehicle, f.start, False, False) for f in schedule.fuellings)
    return next((plan.visits for plan in reversed(schedule.plans) if plan.time <= now), ())


def _draw_plan(
    ax: Axes, day: Day, schedule: Schedule, now: int, planned: list[tuple[Visit, Job]]
) -> None:
    row = {shift.vehicle: index for index, shift in enumerate(day.shifts)}
    forecast_min = {f.name: job_of(f, day.settings, {}).service_min for f in day.flights}
    spans = defaultdict(list)
    for busy in (f for f in schedule.fuellings if f.start <= now < f.end):
        expected_end = max(now, busy.start + forecast_min[busy.flight])
        spans["frozen"].append((row[busy.vehicle], now, expected_end))
    for visit, job in planned:
        state = "frozen" if visit.frozen else "provisional" if job.provisional else "planned"
        spans[state].append((row[visit.vehicle], visit.start, visit.start + job.service_min))
    shade = style.colour(schedule.method)
    bars(ax, spans["frozen"], "frozen", fc=(shade, 0.5), ec=shade, lw=1)
    bars(ax, spans["planned"], "planned", fc="white", ec=shade, lw=1.2)
    bars(ax, spans["provisional"], "provisional", fc="white", ec=shade, lw=0.8, ls=":")
    ax.axvline(now, color=style.INK, lw=1)
    ax.set_title(style.literal(f"Done and planned by {schedule.method}, {day.date}"))


def _draw_windows_ahead(ax: Axes, jobs: list[Job], rows: int) -> None:
    """Mark, above the vehicles, when each job that has not begun is expected to open."""
    y = -0.7 - rows / 30
    for label, fill, provisional in (("known", style.INK, False), ("expected", "none", True)):
        if opens := [job.earliest for job in jobs if job.provisional == provisional]:
            ax.scatter(
                opens, [y] * len(opens), 20, fill, marker="v", ec=style.MUTED, lw=0.6, label=label
            )
    ax.set_ylim(top=y - rows / 20)


def _draw_vehicles(
    ax: Axes, apron: Apron, day: Day, schedule: Schedule, now: int, planned: list[tuple[Visit, Job]]
) -> None:
    xy, shade = layout(apron), style.colour(schedule.method)
    places = {shift.vehicle: position(apron, schedule, shift.vehicle, now) for shift in day.shifts}
    out = [place for place in places.values() if place is not None]
    room = BADGE * np.ptp(xy.to_numpy(), axis=0).max()
    stands = (job.stand for _, job in planned if not job.provisional)
    apron_map(
        apron, [s for s in stands if all(math.dist((xy.x[s], xy.y[s]), p) > room for p in out)], ax
    )
    for vehicle, place in places.items():
        ahead = [(v.start, job.stand, v.new_trip) for v, job in planned if v.vehicle == vehicle]
        if ahead and min(ahead)[0] <= now + day.settings.horizon_min + day.settings.slice_min:
            _, stand, new_trip = min(ahead)
            origin = xy.loc[DEPOT].to_numpy() if place is None or new_trip else place
            arrow = {"arrowstyle": "-|>", "color": shade, "connectionstyle": "arc3,rad=0.15"}
            ax.annotate("", (xy.x[stand], xy.y[stand]), tuple(origin), arrowprops=arrow, zorder=4)
        if place is not None:
            busy = any(f.vehicle == vehicle and f.start <= now < f.end for f in schedule.fuellings)
            badge = {"boxstyle": "round,pad=0.3", "fc": shade if busy else "white", "ec": shade}
            text = ax.text(place[0], place[1], style.literal(vehicle), bbox=badge, zorder=5)
            text.set(
                color="white" if busy else shade,
                size=9 if len(day.shifts) < 30 else 6,
                weight="bold",
                ha="center",
                va="center",
            )
    ax.set_title(f"At {clock(now)}: {len(out)} of {len(day.shifts)} vehicles are out")
    key = "filled: fuelling    hollow: driving or waiting    arrow: next job"
    ax.text(0.5, -0.04, key, transform=ax.transAxes, ha="center", va="top", color=style.MUTED)
