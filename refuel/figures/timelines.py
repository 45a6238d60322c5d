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
from refuel.model.score import workloads

_NAMES_AN_INCH = 7
_KINDS = {"transit": style.TRANSIT, "originating": style.ORIGINATING}


def windows(jobs: Sequence[Job], ax: Axes | None = None) -> Axes:
    """Draw when each job may start, how long it may then last, and its flight's departure."""
    ax = axes(ax, (10, min(1.7 + 0.2 * len(jobs), 8)))
    # No rule for windows moves a departure, so two rules' charts have their flights in one order.
    jobs = sorted(jobs, key=lambda job: (job.departure, job.flight))
    rows = list(enumerate(jobs))
    for kind, shade in _KINDS.items():
        spans = [Span(row, job.earliest, job.latest) for row, job in rows if job.kind == kind]
        bars(ax, spans, f"{kind} window", color=shade)
    spans = [Span(row, job.latest, job.latest + job.service_min) for row, job in rows]
    bars(ax, spans, "fuelling from the latest start", 0.3, color="#b8c0c8")
    departures = [job.departure for job in jobs]
    ax.scatter(departures, range(len(rows)), 14, style.INK, marker=">", lw=0, label="departure")
    _name_rows(ax, [job.flight for job in jobs], "flight")
    first, last = ax.dataLim.intervalx if jobs else (0, 1440)
    clock_axis(ax, first, last)
    ax.set_title("When fuelling may start")
    legend_below(ax)
    return ax


def demand(jobs: Sequence[Job], shifts: Sequence[Shift], ax: Axes | None = None) -> Axes:
    """Draw how many aircraft want fuel at each minute, against the vehicles on shift."""
    ax = axes(ax, (10, 3.6))
    first = min((job.earliest for job in jobs), default=0)
    last = max((job.latest + job.service_min for job in jobs), default=1440)
    minutes = np.arange(first, last + 1)
    eager = at_once([(job.earliest, job.earliest + job.service_min) for job in jobs], minutes)
    certain = at_once([(job.latest, job.earliest + job.service_min) for job in jobs], minutes)
    on_shift = at_once([hours(shift, first, last + 1) for shift in shifts], minutes)
    on_break = at_once([pause for shift in shifts for pause in shift.breaks], minutes)
    fleet = on_shift - on_break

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
    day = schedule.day_for(day)
    workloads(day, schedule)  # It refuses a schedule of vehicles that the day lacks.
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
    inches_a_minute = width / (last - first)
    inches_a_row = height / np.ptp(ax.get_ylim())
    if inches_a_row <= 0.16:  # Lower than a line of text.
        return
    size = 8 if inches_a_minute > 0.025 else 6
    inches_a_character = size / 115
    for span, name in named:
        start, end = max(span.start, first), min(span.end, last)
        if (end - start) * inches_a_minute > len(name) * inches_a_character + 0.01:
            text = ax.text((start + end) / 2, span.row, literal(name), ha="center", va="center")
            text.set(color=colour, size=size, clip_on=True, in_layout=False)


def extent(schedule: Schedule) -> tuple[int, int]:
    """From the first vehicle's setting off to the last one's return."""
    first = min((drive.start for drive in schedule.drives), default=0)
    last = max((drive.end for drive in schedule.drives), default=1440)
    return first, last


def at_once(spans: Iterable[tuple[int, int]], minutes: np.ndarray) -> np.ndarray:
    """How many of the spans cover each of the minutes."""
    counts = np.zeros_like(minutes)
    for start, end in spans:
        counts += (start <= minutes) & (minutes < end)
    return counts


def bars(ax: Axes, spans: Sequence[Span], label: str, height: float = 0.7, **look: Any) -> None:
    """Draw spans as one artist, which stays quick with thousands of them."""
    boxes = []
    for row, start, end in spans:
        if start < end:
            top = row - height / 2
            bottom = row + height / 2
            boxes.append([(start, top), (start, bottom), (end, bottom), (end, top)])
    if boxes:
        look.setdefault("lw", 0.5)
        ax.add_collection(PolyCollection(boxes, label=label, snap=False, **look))


def _until(now: int | None, span: Span) -> Span:
    return span if now is None else span._replace(end=min(span.end, now))


def _name_rows(ax: Axes, names: Sequence[str], what: str) -> None:
    """Name each row, or every few if they are too many."""
    step = 1 + int(len(names) / (_NAMES_AN_INCH * inches(ax)[1]))
    shown = [literal(name) for name in names[::step]]
    ax.set_yticks(range(0, len(names), step), shown, size=8)
    ax.set(ylim=(len(names) - 0.3, -0.7), ylabel=what)
    ax.grid(axis="y", visible=False)
