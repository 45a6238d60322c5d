"""Figures along the clock: windows, demand, and who did what when."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from refuel.figures import style
from refuel.figures.activities import Span, activities, hours, rows_of, who
from refuel.figures.style import axes, clock_axis, inches, legend_below, literal
from refuel.model.day import Day, Job, Shift
from refuel.model.schedule import Schedule

_KINDS = {"transit": style.TRANSIT, "originating": style.ORIGINATING}


def windows(jobs: Sequence[Job], ax: Axes | None = None) -> Axes:
    """Draw when each job may start, how long it may then last, and its flight's departure."""
    ax = axes(ax, (10, min(1.7 + 0.2 * len(jobs), 8)))
    # No rule for windows moves a departure, so two rules' charts have their flights in one order.
    rows = list(enumerate(sorted(jobs, key=lambda job: (job.departure, job.flight))))
    for kind, shade in _KINDS.items():
        spans = [Span(row, job.earliest, job.latest) for row, job in rows if job.kind == kind]
        bars(ax, spans, f"{kind} window", color=shade)
    spans = [Span(row, job.latest, job.latest + job.service_min) for row, job in rows]
    bars(ax, spans, "fuelling from the latest start", 0.3, color="#b8c0c8")
    departures = [job.departure for _, job in rows]
    ax.scatter(departures, range(len(rows)), 14, style.INK, marker=">", lw=0, label="departure")
    _name_rows(ax, [job.flight for _, job in rows], "flight")
    clock_axis(ax, *(ax.dataLim.intervalx if jobs else (0, 1440)))
    ax.set_title("When fuelling may start")
    legend_below(ax)
    return ax


def demand(jobs: Sequence[Job], shifts: Sequence[Shift], ax: Axes | None = None) -> Axes:
    """Draw how many aircraft want fuel at each minute, against the vehicles on shift."""
    ax = axes(ax, (10, 3.6))
    first = min((job.earliest for job in jobs), default=0)
    last = max((job.latest + job.service_min for job in jobs), default=1440)
    minutes = np.arange(first, last + 1)

    def count(spans: list[tuple[int, int]]) -> np.ndarray:
        return sum(((start <= minutes) & (minutes < end) for start, end in spans), 0 * minutes)

    eager = count([(job.earliest, job.earliest + job.service_min) for job in jobs])
    certain = count([(job.latest, job.earliest + job.service_min) for job in jobs])
    fleet = count([hours(shift, first, last + 1) for shift in shifts])
    fleet -= count([pause for shift in shifts for pause in shift.breaks])
    area: dict[str, Any] = {"step": "post", "lw": 0, "color": style.TRANSIT}
    ax.fill_between(minutes, eager, alpha=0.3, label="if every job starts at its earliest", **area)
    ax.fill_between(minutes, certain, label="at least, if none is late", **area)
    ax.step(minutes, fleet, where="post", color=style.INK, ls="--", label="vehicles on shift")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(title="Aircraft being fuelled at once, against the fleet", ylabel="vehicles", ylim=0)
    clock_axis(ax, first, last)
    legend_below(ax)
    return ax


def gantt(
    day: Day, schedule: Schedule, ax: Axes | None = None, span: tuple[int, int] | None = None
) -> Axes:
    """Draw each vehicle's day, or the minutes in `span`: at work, waiting or at the depot."""
    ax = axes(ax, (12, min(1.7 + 0.3 * len(day.shifts), 14)))
    draw_rows(ax, day, schedule, span or extent(schedule))
    ax.set_title(literal(f"Each {who(day)}'s day under {schedule.method}, {day.date}"))
    legend_below(ax)
    return ax


def draw_rows(
    ax: Axes, day: Day, schedule: Schedule, span: tuple[int, int], now: int | None = None
) -> None:
    """Draw a Gantt chart's bars for the minutes in `span`. With `now`, the work stops there."""
    spans = activities(day, schedule, now)
    for work in ("fuelling", "late", "driving", "waiting"):
        spans[work] = [_until(now, each) for each in spans[work]]
    away = spans["off shift"] + spans["out of service"]

    # The four kinds of work differ in lightness, so they are told apart under any method's colour.
    shade = style.colour(schedule.method)
    bars(ax, spans["fuelling"], "fuelling, at stand", fc=style.tint(shade), ec="white")
    bars(ax, spans["late"], "late", fc=style.LATE, ec="white")
    bars(ax, spans["driving"], "driving", color=style.INK, lw=0)
    bars(ax, spans["waiting"], "waiting", color=style.tint(shade, 0.91), lw=0)
    bars(ax, spans["resting"], "resting", 0.16, color="#aab3bc", lw=0)
    bars(ax, spans["refilling"], "refilling", 0.4, color="#6b7785", lw=0)
    bars(ax, spans["break"], "break", 1, fc="#e9e4f3", ec="#c3b8dc", hatch="....", zorder=0.8)
    bars(ax, away, "away", 1, fc="#f1f3f5", ec="#ccd2d8", hatch="////", zorder=0.8)

    row = rows_of(day)
    _name_rows(ax, list(row), who(day))
    clock_axis(ax, *span)
    for job in schedule.fuellings:
        bar = _until(now, Span(row[job.vehicle], job.start, job.end))
        name_bars(ax, [(bar, job.stand)], "white" if job.late_min else style.INK)


def name_bars(ax: Axes, named: Iterable[tuple[Span, str]], colour: str) -> None:
    """Write each name in the part of its bar that is in sight, if it fits."""
    first, last = ax.get_xlim()
    width, height = inches(ax)
    minute_in = width / (last - first)
    row_in = height / np.ptp(ax.get_ylim())
    size = 8 if minute_in > 0.025 else 6
    for span, name in named:
        start, end = max(span.start, first), min(span.end, last)
        needs_in = size / 115 * len(name) + 0.01
        if (end - start) * minute_in > needs_in and row_in > 0.16:
            text = ax.text((start + end) / 2, span.row, literal(name), ha="center", va="center")
            text.set(color=colour, size=size, clip_on=True, in_layout=False)


def extent(schedule: Schedule) -> tuple[int, int]:
    """From the first vehicle's setting off to the last one's return."""
    first = min((drive.start for drive in schedule.drives), default=0)
    return first, max((drive.end for drive in schedule.drives), default=1440)


def bars(ax: Axes, spans: Sequence[Span], label: str, height: float = 0.7, **look: Any) -> None:
    """Draw spans as one artist, which stays quick with thousands of them."""
    half = height / 2
    boxes = [
        [(a, y - half), (a, y + half), (b, y + half), (b, y - half)] for y, a, b in spans if a < b
    ]
    if boxes:
        ax.add_collection(PolyCollection(boxes, label=label, snap=False, **{"lw": 0.5, **look}))


def _until(now: int | None, span: Span) -> Span:
    return span if now is None else span._replace(end=min(span.end, now))


def _name_rows(ax: Axes, names: Sequence[str], what: str) -> None:
    step = 1 + int(len(names) / (7 * inches(ax)[1]))
    ax.set_yticks(range(0, len(names), step), [literal(name) for name in names[::step]], size=8)
    ax.set(ylim=(len(names) - 0.3, -0.7), ylabel=what)
    ax.grid(axis="y", visible=False)
