"""Figures along the clock: windows, demand, and who did what when."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from refuel.figures import style
from refuel.figures.style import axes, clock_axis, inches, legend_below, literal
from refuel.model.day import Day, Job, Shift
from refuel.model.hours import stints
from refuel.model.news import outages
from refuel.model.schedule import Schedule

Span = tuple[int, float, float]
"""A row of a chart, a start and an end."""

_KINDS = {"transit": style.TRANSIT, "originating": style.ORIGINATING}


def windows(jobs: Sequence[Job], ax: Axes | None = None) -> Axes:
    """Draw when each job may start, how long it may then last, and its flight's departure."""
    ax = axes(ax, (10, min(1.7 + 0.2 * len(jobs), 8)))
    rows = list(enumerate(sorted(jobs, key=lambda job: job.earliest)))
    for kind, shade in _KINDS.items():
        spans = [(row, job.earliest, job.latest) for row, job in rows if job.kind == kind]
        bars(ax, spans, f"{kind} window", color=shade)
    spans = [(row, job.latest, job.latest + job.service_min) for row, job in rows]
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
    fleet = count([_hours(shift, first, last + 1) for shift in shifts])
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
    row = {shift.vehicle: index for index, shift in enumerate(day.shifts)}
    drives = [(row[leg.vehicle], leg.start, leg.end) for leg in schedule.drives]
    trips: dict[tuple[int, int], list[int]] = {}
    for leg in schedule.drives:
        trips.setdefault((row[leg.vehicle], leg.trip), []).extend([leg.start, leg.end])
    outings = sorted((index, min(times), max(times)) for (index, _), times in trips.items())
    stays = [(i, end, again) for (i, _, end), (other, again, _) in pairwise(outings) if i == other]
    rest_min = day.settings.rest_min if schedule.custom or schedule.method != "manual" else 0
    rests = [(index, end, min(again, end + rest_min)) for index, end, again in stays]
    refill_min = [day.settings.refill_min if shift.tank_kg else 0 for shift in day.shifts]
    refills = [(index, end, end + refill_min[index]) for index, end, _ in stays]
    parts = [stint for shift in day.shifts for stint in stints(shift)]
    breaks = [(row[shift.vehicle], *pause) for shift in parts for pause in shift.breaks]
    first, last = span or extent(schedule)
    shade = style.colour(schedule.method)
    jobs = [((row[job.vehicle], job.start, job.end), job) for job in schedule.fuellings]
    punctual = [span for span, job in jobs if not job.late_min]
    bars(ax, punctual, "fuelling, at stand", fc=shade, ec="white")
    bars(ax, [span for span, job in jobs if job.late_min], "late", fc=style.LATE, ec="white")
    bars(ax, drives, "driving", color=style.INK, lw=0)
    bars(ax, outings, "waiting", color=shade, alpha=0.2, lw=0, zorder=0.9)
    bars(ax, rests, "resting", 0.16, color="#aab3bc", lw=0)
    bars(ax, refills, "refilling", 0.4, color="#6b7785", lw=0)
    bars(ax, breaks, "break", 1, fc="#e9e4f3", ec="#c3b8dc", hatch="....", zorder=0.8)
    bars(ax, list(_absences(day)), "away", 1, fc="#f1f3f5", ec="#ccd2d8", hatch="////", zorder=0.8)
    who = "fueller" if any(shift.truck for shift in day.shifts) else "vehicle"
    _name_rows(ax, list(row), who)
    clock_axis(ax, first, last)
    room = inches(ax) / (last - first + 1, len(row))  # inches a minute, and a row
    size = 8 if room[0] > 0.025 else 6
    for (index, start, end), job in jobs:
        if (end - start) * room[0] > size / 115 * len(job.stand) + 0.01 and room[1] > 0.18:
            text = ax.text((start + end) / 2, index, literal(job.stand), ha="center", va="center")
            text.set(color="white", size=size, clip_on=True, in_layout=False)
    ax.set_title(literal(f"Each {who}'s day under {schedule.method}, {day.date}"))
    legend_below(ax)
    return ax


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


def _hours(shift: Shift, first: int, last: int) -> tuple[int, int]:
    return first if shift.start is None else shift.start, last if shift.end is None else shift.end


def _absences(day: Day) -> Iterator[Span]:
    """When vehicles are off shift or out of service."""
    first, last, out = -2880, 4320, outages(day)
    for row, shift in enumerate(day.shifts):
        start, end = _hours(shift, first, last)
        home = [(one.end or 0, other.start) for one, other in pairwise(stints(shift))]
        for left, back in [(first, start), *home, (end, last), *out[shift.vehicle]]:
            yield row, left, last if back is None else back


def _name_rows(ax: Axes, names: Sequence[str], what: str) -> None:
    step = 1 + int(len(names) / (7 * inches(ax)[1]))
    ax.set_yticks(range(0, len(names), step), [literal(name) for name in names[::step]], size=8)
    ax.set(ylim=(len(names) - 0.3, -0.7), ylabel=what)
    ax.grid(axis="y", visible=False)
