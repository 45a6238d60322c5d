"""roster.xlsx: the day's jobs by time, and a sheet of all that each fueller does."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

from refuel.inputs import Note
from refuel.model.day import DEPOT, Day, Shift, clock
from refuel.model.hours import stints
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.windows import final_jobs, real_uplift_kg
from refuel.study.output.sheets import Fact, Sheet, workbook
from refuel.study.tables import score_row

Step = dict[str, Any]
"""One thing that a fueller does, from a start to an end in minutes."""

SHORT_DRIVE_MIN = 5
"""A shorter drive is not printed, as the rows before and after it say all that is needed."""

_NOTE_WIDTH = 36  # Characters in a line of a note beside the table.
_STEP = ["vehicle", "trip", "activity", "start", "end", "place", "flight", "late_min"]
_JOB = ["aircraft", "fuel_kg", "deadline", "departure"]
_TOTALS = "flights", "travel_min", "travel_km", "wait_min", "longest_trip_min", "longest_day_min"


def write_roster(
    day: Day,
    schedule: Schedule,
    file: Path,
    flights: pd.DataFrame | None = None,
    notes: Iterable[Note] = (),
) -> None:
    """Write a schedule as a workbook to print.

    Parameters
    ----------
    day, schedule, file
        What to write, and where.
    flights
        The day's rows of the flight list, which give each job's aircraft.
    notes
        The reader's notes on the day. One that says that the clocks change goes on every page.
    """
    own_schedules = _by_fueller(day, schedule)
    details = _job_details(day, schedule, flights)
    steps = {}
    for shift in day.shifts:
        own = _steps(day, shift, own_schedules[shift.vehicle])
        steps[shift.vehicle] = [step | details.get(step.get("visit"), {}) for step in own]

    about: list[Fact] = [("date", str(day.date)), ("planned by", schedule.method)]
    sheets = [_jobs_sheet(day, steps.values(), about)]
    for shift in day.shifts:
        totals = _totals(day, shift, own_schedules[shift.vehicle])
        beside = [*_terms(shift), *about, *totals]
        sheets.append(_fuellers_sheet(day, shift, steps[shift.vehicle], beside))

    if warning := " ".join(note.text for note in notes if note.kind == "clocks"):
        sheets = [_with_warning(sheet, warning) for sheet in sheets]
    workbook(sheets).save(file)


def roster_table(day: Day, schedule: Schedule) -> pd.DataFrame:
    """Each fueller's day in order: drives, fuellings, waits, rests, refills and breaks."""
    own_schedules = _by_fueller(day, schedule)
    rows = []
    for shift in day.shifts:
        rows += _steps(day, shift, own_schedules[shift.vehicle])
    table = pd.DataFrame(rows, columns=[*_STEP, "fueller"])
    for time in ("start", "end"):
        table[time] = pd.Timestamp(day.date) + pd.to_timedelta(table[time].astype(int), "min")
    return table.astype({"trip": "Int64", "late_min": "Int64"})


def _by_fueller(day: Day, schedule: Schedule) -> dict[str, Schedule]:
    """Each fueller's part of a schedule."""
    fuellings = defaultdict(list)
    for fuelling in schedule.fuellings:
        fuellings[fuelling.vehicle].append(fuelling)
    drives = defaultdict(list)
    for drive in schedule.drives:
        drives[drive.vehicle].append(drive)
    names = [shift.vehicle for shift in day.shifts]
    return {
        name: Schedule(schedule.method, tuple(fuellings[name]), tuple(drives[name]))
        for name in names
    }


def _steps(day: Day, shift: Shift, own: Schedule) -> list[Step]:
    """All that one fueller does, in order."""
    work = [_driving(drive) for drive in own.drives if drive.end > drive.start]
    work += [_fuelling(visit) for visit in own.fuellings]
    work.sort(key=itemgetter("start"))
    steps = list(work)
    for last, following in pairwise(work):
        steps += _pauses(day, shift, last, following)
    steps += _outer_breaks(shift, work)
    steps.sort(key=itemgetter("start"))
    who = {
        "vehicle": shift.truck or shift.vehicle,
        "fueller": shift.vehicle if shift.truck else None,
    }
    return [step | who for step in steps]


def _driving(drive: Drive) -> Step:
    return {
        "activity": "drive",
        "trip": drive.trip,
        "start": drive.start,
        "end": drive.end,
        "place": drive.destination,
    }


def _fuelling(visit: Fuelling) -> Step:
    return {
        "activity": "fuel",
        "trip": visit.trip,
        "start": visit.start,
        "end": visit.end,
        "place": visit.stand,
        "flight": visit.flight,
        "late_min": visit.late_min,
        "visit": visit,
    }


def _pauses(day: Day, shift: Shift, last: Step, following: Step) -> Iterator[Step]:
    """What fills the time between two steps."""
    gap = range(last["end"], following["start"])
    if last["trip"] == following["trip"]:
        trip = last["trip"]
        doing = dict.fromkeys(gap, "wait")
    else:
        trip = None
        doing = _at_depot(day, shift, gap)
    for activity, run in groupby(gap, doing.get):
        minutes = list(run)
        yield {
            "activity": activity,
            "trip": trip,
            "start": minutes[0],
            "end": minutes[-1] + 1,
            "place": last["place"],
        }


def _at_depot(day: Day, shift: Shift, gap: range) -> dict[int, str]:
    """What is done in each minute between two trips. A refill takes the first ones off break."""
    refill_min = 0 if shift.tank_kg is None else day.settings.refill_min
    doing = {}
    for minute in gap:
        if any(start <= minute < end for start, end in shift.breaks):
            doing[minute] = "break"
        elif refill_min > 0:
            doing[minute] = "refill"
            refill_min -= 1
        else:
            doing[minute] = "rest"
    return doing


def _outer_breaks(shift: Shift, work: list[Step]) -> Iterator[Step]:
    """The breaks before the first step of work, and after the last."""
    first = work[0]["start"] if work else math.inf
    for start, end in shift.breaks:
        if end > first:
            start = max(start, work[-1]["end"])
        if start < end:
            yield {"activity": "break", "start": start, "end": end, "place": DEPOT}


def _job_details(day: Day, schedule: Schedule, flights: pd.DataFrame | None) -> dict[Any, Step]:
    """What a fueller must know of each visit."""
    aircraft = {}
    if flights is not None:
        aircraft = flights.set_index("flight")["aircraft"].dropna().to_dict()
    whole_kg = real_uplift_kg(day)
    planned_min = {job.flight: job.service_min for job in final_jobs(day)}
    details = {}
    for visit in schedule.fuellings:
        fuel_kg = whole_kg[visit.flight] if visit.fuel_kg is None else visit.fuel_kg
        service_min = planned_min.get(visit.flight, visit.end - visit.start)
        details[visit] = {
            "aircraft": aircraft.get(visit.flight) or None,
            "fuel_kg": round(fuel_kg),
            "deadline": clock(_deadline(day, visit, service_min)),
            "departure": clock(visit.departure + visit.knock_on_min),
        }
    return details


def _deadline(day: Day, visit: Fuelling, planned_min: int) -> int:
    """When fuelling should end: as agreed, or else as it would from its latest start."""
    flight = day.by_name[visit.flight]
    if day.settings.windows == "agreement" and flight.latest is None and not flight.window:
        leaves = visit.departure + visit.knock_on_min
        return leaves - flight.term("before_departure_min", day.settings)
    return visit.latest + planned_min


def _jobs_sheet(day: Day, everyones: Iterable[list[Step]], beside: list[Fact]) -> Sheet:
    """All of the day's jobs, by time."""
    jobs = [step for own in everyones for step in own if step["activity"] == "fuel"]
    jobs.sort(key=itemgetter("start", "flight"))
    # The rows are all of one activity, so they need no colour.
    rows = [_on_the_clock(job) | {"stand": job["place"], "activity": None} for job in jobs]
    has_people = any(shift.truck for shift in day.shifts)
    who = ["fueller", "vehicle"] if has_people else ["vehicle"]
    columns = ["start", "end", "flight", "stand", *who, *_JOB, "late_min"]
    return Sheet("All jobs", f"Roster for {day.date}: all jobs", columns, rows, beside)


def _fuellers_sheet(day: Day, shift: Shift, steps: list[Step], beside: list[Fact]) -> Sheet:
    """One fueller's day."""
    goes_home = [stint.end for stint in stints(shift)[:-1]]
    rows = []
    for step in steps:
        if step["activity"] == "break" and step["start"] in goes_home:
            step = step | {"activity": "off shift"}
        rows.append(_on_the_clock(step))
    who = shift.vehicle if shift.truck else f"vehicle {shift.vehicle}"
    return Sheet(
        name=shift.vehicle,
        title=f"Roster for {day.date}: {who}",
        columns=_STEP + _JOB,
        rows=rows,
        beside=beside,
        hidden_columns=["vehicle"],  # It stands beside the table.
        hidden_rows=_short_drives(steps),
    )


def _short_drives(steps: list[Step]) -> set[int]:
    """The places of the drives that need no row. The first says when to set off, so it stays."""
    drives = [place for place, step in enumerate(steps) if step["activity"] == "drive"]
    return {
        place
        for place in drives[1:]
        if steps[place]["end"] - steps[place]["start"] < SHORT_DRIVE_MIN
    }


def _on_the_clock(step: Step) -> Step:
    return step | {"start": clock(step["start"]), "end": clock(step["end"])}


def _terms(shift: Shift) -> Iterator[Fact]:
    """Who works, on what, and when."""
    if shift.truck:
        yield "fueller", shift.vehicle
    yield "vehicle", shift.truck or shift.vehicle
    for stint in stints(shift):
        yield "shift", _hours(stint)
        for left, back in stint.breaks:
            yield "break", f"{clock(left)} to {clock(back)}"


def _hours(stint: Shift) -> str:
    if stint.start is None and stint.end is None:
        return "all day"
    start = "open" if stint.start is None else clock(stint.start)
    end = "open" if stint.end is None else clock(stint.end)
    return f"{start} to {end}"


def _totals(day: Day, shift: Shift, own: Schedule) -> list[Fact]:
    """A fueller's scores. None needs the flights or the other fuellers, which would take long."""
    alone = replace(day, shifts=(shift,), flights=(), messages=())
    scores = score_row(alone, own)
    return [(name, scores[name]) for name in _TOTALS]


def _with_warning(sheet: Sheet, warning: str) -> Sheet:
    """The sheet with a warning beside its table, and at the foot of each page."""
    first, *others = textwrap.wrap(warning, _NOTE_WIDTH)
    lines = [("note", first), *(("", line) for line in others)]
    return replace(sheet, beside=[*sheet.beside, *lines], footnote=warning)
