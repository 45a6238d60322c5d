"""One moment of a day: where the vehicles were, and what was known and planned."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refuel.figures import style
from refuel.figures.maps import apron_map, layout, path
from refuel.figures.timelines import bars, extent, gantt
from refuel.model.apron import Apron
from refuel.model.day import DEPOT, Day, Job, clock
from refuel.model.schedule import Plan, Schedule, Visit
from refuel.model.windows import jobs_at, service_for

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
    known = jobs_at(day, now if schedule.plans else None)
    jobs = {job.flight: _remainder(day, schedule, job, now) for job in known}
    planned = [(v, jobs[v.flight]) for v in _visits(schedule, now) if v.flight in jobs]
    begun = {fuelling.flight for fuelling in schedule.fuellings if fuelling.start <= now}

    heard = replace(day, messages=tuple(m for m in day.messages if m.heard <= now))
    gantt(heard, _until(schedule, now), right, span or extent(schedule))
    _draw_plan(right, day, schedule, now, jobs)
    _draw_windows_ahead(right, [job for job in known if job.flight not in begun], len(day.shifts))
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


def _remainder(day: Day, schedule: Schedule, job: Job, now: int) -> Job:
    """The job less what earlier visits have put in, as for a top-up or after a breakdown."""
    over = (f for f in schedule.fuellings if f.flight == job.flight and f.end <= now)
    owed_kg = max(0, job.fuel_kg - sum(fuelling.fuel_kg or 0 for fuelling in over))
    return replace(job, service_min=service_for(day.by_name[job.flight], owed_kg, day.settings))


def _visits(schedule: Schedule, now: int) -> list[Visit]:
    """What is still to come of the plan in force. Hindsight's one plan is its schedule."""
    if not schedule.plans:
        ahead = (f for f in schedule.fuellings if f.start > now)
        return [Visit(f.flight, f.vehicle, f.start, False, False) for f in ahead]
    plan = next((plan for plan in reversed(schedule.plans) if plan.time <= now), Plan(now, ()))
    begun = {f.flight for f in schedule.fuellings if plan.time <= f.start <= now}
    return [visit for visit in plan.visits if visit.flight not in begun]


def _draw_plan(ax: Axes, day: Day, schedule: Schedule, now: int, jobs: dict[str, Job]) -> None:
    row = {shift.vehicle: index for index, shift in enumerate(day.shifts)}
    spans = defaultdict(list)
    for busy in schedule.fuellings:
        if busy.start <= now < busy.end and (job := jobs.get(busy.flight)):
            spans["frozen"].append((row[busy.vehicle], now, busy.start + job.service_min))
    for visit in _visits(schedule, now):
        if job := jobs.get(visit.flight):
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
    clear = [s for s in stands if all(math.dist((xy.x[s], xy.y[s]), p) > room for p in out)]
    apron_map(apron, clear, ax)
    size = 9 if len(day.shifts) < 30 else 6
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
            text.set(color="white" if busy else shade, size=size, ha="center", va="center")
    fleet = {shift.truck or shift.vehicle for shift in day.shifts}
    ax.set_title(f"At {clock(now)}: {len(out)} of {len(fleet)} vehicles are out")
    key = "filled: fuelling    hollow: driving or waiting    arrow: next job"
    ax.text(0.5, -0.04, key, transform=ax.transAxes, ha="center", va="top", color=style.MUTED)
