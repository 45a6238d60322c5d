"""One moment of a day: where the vehicles were, and what was known and planned."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from refuel.figures import style
from refuel.figures.activities import Span, rows_of
from refuel.figures.lettering import Lettering
from refuel.figures.maps import draw_apron, layout, path
from refuel.figures.outlook import (
    Intention,
    intentions,
    known_jobs,
    last_drive,
    next_of_each,
    under_way,
)
from refuel.figures.timelines import bars, draw_rows, extent, name_bars
from refuel.model.apron import Apron
from refuel.model.day import DEPOT, Day, Job, clock
from refuel.model.schedule import Schedule

_KEY = "filled: fuelling    hollow: not fuelling    arrow: next job, if soon"


def moment(
    apron: Apron, day: Day, schedule: Schedule, now: int, span: tuple[int, int] | None = None
) -> Figure:
    """Draw the apron beside the Gantt chart (of the minutes in `span`), as they stood at `now`."""
    height = float(np.clip(2.2 + 0.26 * len(day.shifts), 5.2, 11))
    # A fixed layout draws faster, and holds still while a slider moves.
    frame = {"left": 0.01, "right": 0.99, "bottom": 1.3 / height, "top": 1 - 0.4 / height}
    figure, (left, right) = style.subplots(
        1, 2, figsize=(13, height), layout="none", width_ratios=(2, 3), gridspec_kw=frame
    )
    jobs = known_jobs(day, schedule, now)
    intended = intentions(schedule, jobs, now)
    begun = {fuelling.flight for fuelling in schedule.fuellings if fuelling.start <= now}
    to_come = [job for job in jobs.values() if job.flight not in begun]

    draw_rows(right, day, schedule, span or extent(schedule), now)
    _draw_plan(right, day, schedule, now, jobs, intended)
    _draw_windows_ahead(right, to_come, len(day.shifts))
    right.axvline(now, color=style.INK, lw=1)
    right.set_title(style.literal(f"Done and planned by {schedule.method}, {day.date}"))
    style.legend_below(right)
    _draw_vehicles(left, apron, day, schedule, now, intended)
    return figure


def position(apron: Apron, schedule: Schedule, vehicle: str, now: int) -> np.ndarray | None:
    """Where a vehicle is on the apron's layout, or `None` if it is at the depot."""
    leg = last_drive(schedule, vehicle, now)
    if leg is None or (leg.destination == DEPOT and leg.end <= now):
        return None
    points = path(apron, layout(apron), leg.origin, leg.destination)
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    along = np.append(0, lengths.cumsum())
    share = 1 if leg.end <= now else (now - leg.start) / (leg.end - leg.start)
    return np.array([np.interp(share * along[-1], along, axis) for axis in points.T])


def _draw_plan(
    ax: Axes,
    day: Day,
    schedule: Schedule,
    now: int,
    jobs: dict[str, Job],
    intended: list[Intention],
) -> None:
    """Draw what is left of the jobs under way, and those that are meant to follow."""
    row = rows_of(day)
    spans = defaultdict(list)
    for vehicle, fuelling in under_way(schedule, now).items():
        if job := jobs.get(fuelling.flight):
            spans["frozen"].append(Span(row[vehicle], now, fuelling.start + job.service_min))
    stands = []
    for each in intended:
        span = Span(row[each.vehicle], each.start, each.start + each.job.service_min)
        spans[each.firmness].append(span)
        stands.append((span, each.job.stand))
    shade = style.colour(schedule.method)
    bars(ax, spans["frozen"], "frozen", fc=style.tint(shade), ec=shade, lw=1.2)
    bars(ax, spans["planned"], "planned", fc="white", ec=shade, lw=1.2)
    bars(ax, spans["provisional"], "provisional", fc="white", ec=shade, lw=0.8, ls=":")
    name_bars(ax, stands, style.INK)


def _draw_windows_ahead(ax: Axes, jobs: list[Job], rows: int) -> None:
    """Mark, above the vehicles, when each job that has not begun is expected to open."""
    y = -0.7 - rows / 30
    known = [job.earliest for job in jobs if not job.provisional]
    expected = [job.earliest for job in jobs if job.provisional]
    for label, opens, fill in (("known", known, style.INK), ("expected", expected, "none")):
        if opens:
            heights = np.full(len(opens), y)
            ax.scatter(opens, heights, 20, fill, marker="v", ec=style.MUTED, lw=0.6, label=label)
    ax.set_ylim(top=y - rows / 20)


def _draw_vehicles(
    ax: Axes, apron: Apron, day: Day, schedule: Schedule, now: int, intended: list[Intention]
) -> None:
    """Give a badge to each vehicle that is out or soon wanted, and an arrow from it to its job."""
    soon = now + day.settings.horizon_min + day.settings.slice_min
    coming = next_of_each([each for each in intended if each.start <= soon])
    places = {}
    for shift in day.shifts:
        place = position(apron, schedule, shift.vehicle, now)
        if place is not None:
            places[shift.vehicle] = place
    fleet = {shift.truck or shift.vehicle for shift in day.shifts}
    title = f"At {clock(now)}: {len(places)} of {len(fleet)} vehicles are out"

    lettering = draw_apron(apron, ax)
    for vehicle in coming:
        places.setdefault(vehicle, lettering.xy.loc[DEPOT].to_numpy())
    shade = style.colour(schedule.method)
    size = 9 if len(day.shifts) < 30 else 6
    busy = under_way(schedule, now)
    bound_for = defaultdict(list)
    for vehicle, place in places.items():
        fill = style.tint(shade) if vehicle in busy else "white"
        badge = lettering.badge(vehicle, place, size, fill, shade)
        if vehicle in coming:
            stand = coming[vehicle].job.stand
            _draw_arrow(lettering, badge, stand, shade)
            bound_for[stand].append(vehicle)
    # Arrows cross, so each head also says whose it is.
    lettering.name({stand: f"{', '.join(who)} → {stand}" for stand, who in bound_for.items()})
    ax.set_title(title)
    ax.text(0.5, -0.06, _KEY, transform=ax.transAxes, ha="center", va="top", color=style.MUTED)


def _draw_arrow(lettering: Lettering, badge: Text, stand: str, shade: str) -> None:
    look = {
        "arrowstyle": "-|>",
        "color": shade,
        "connectionstyle": "arc3,rad=0.15",
        "patchA": badge.get_bbox_patch(),
    }
    x, y = lettering.xy.loc[stand]
    lettering.ax.annotate("", (x, y), badge.get_position(), arrowprops=look, zorder=6)
