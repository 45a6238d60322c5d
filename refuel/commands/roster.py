"""roster.xlsx: the day's jobs by time, and a sheet of all that each fueller does."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from refuel.model.day import DEPOT, Day, Shift, clock
from refuel.model.hours import stints
from refuel.model.schedule import Fuelling, Schedule
from refuel.model.windows import final_jobs, real_uplift_kg
from refuel.study.tables import score_row, with_clock

_COLOURS = {"fuel": "DDEBF7", "wait": "FFF2CC", "rest": "EDEDED"}
_COLOURS |= {"refill": "E2EFDA", "break": "D9D2E9"}
_FILLS = {activity: PatternFill("solid", colour) for activity, colour in _COLOURS.items()}
_STEP = ["vehicle", "trip", "activity", "start", "end", "place", "flight", "late_min"]
_JOB = ["aircraft", "fuel_kg", "deadline", "departure"]
_TOTALS = "flights", "travel_min", "travel_km", "wait_min", "longest_trip_min", "longest_day_min"


def write_roster(
    day: Day, schedule: Schedule, file: Path, flights: pd.DataFrame | None = None
) -> None:
    """Write a schedule as a workbook to print, in which every piece of text stays text.

    Each job's aircraft is taken from `flights`, the day's rows of the flight list.
    """
    steps = with_clock(day, roster_table(day, schedule))
    steps = steps.astype(object)  # An empty column would have no type to merge on.
    steps["who"] = steps["fueller"].where(steps["fueller"].notna(), steps["vehicle"])
    jobs = _jobs(day, schedule, flights)
    steps = steps.merge(jobs, how="left", on=["who", "flight", "start"])
    about = [("date", str(day.date)), ("planned by", schedule.method)]

    book = Workbook()
    book.remove(book.worksheets[0])
    people = ["fueller"] * any(shift.truck for shift in day.shifts)
    by_time = jobs[["who", "flight", "start"]].merge(steps).rename(columns={"place": "stand"})
    columns = ["start", "end", "flight", "stand", *people, "vehicle", *_JOB, "late_min"]
    _fill(book.create_sheet("All jobs"), by_time[columns], about)
    for shift in day.shifts:
        # Excel limits a sheet's name; openpyxl numbers those that come out alike.
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]'\x00-\x1f]", "_", shift.vehicle)[:27])
        home = [clock(stint.end or 0) for stint in stints(shift)[:-1]]
        own = steps.loc[steps["who"] == shift.vehicle, _STEP + _JOB]
        own.loc[(own["activity"] == "break") & own["start"].isin(home), "activity"] = "off shift"
        _fill(sheet, own, [*_terms(shift), *about, *_totals(day, schedule, shift.vehicle)])
    book.save(file)


def roster_table(day: Day, schedule: Schedule) -> pd.DataFrame:
    """Each fueller's day in order: drives, fuellings, waits, rests, refills and breaks."""
    steps: list[dict[str, Any]] = [
        asdict(drive) | {"activity": "drive", "place": drive.destination}
        for drive in schedule.drives
        if drive.end > drive.start
    ]
    steps += [
        asdict(job) | {"activity": "fuel", "place": job.stand, "late_min": job.late_min}
        for job in schedule.fuellings
    ]
    rows: list[dict[str, Any]] = []
    for shift in day.shifts:
        own = sorted((s for s in steps if s["vehicle"] == shift.vehicle), key=itemgetter("start"))
        pauses = [pause for pair in pairwise(own) for pause in _pauses(day, shift, *pair)]
        first, last = (own[0]["start"], own[-1]["end"]) if own else (math.inf, math.inf)
        pauses += [
            {"activity": "break", "place": DEPOT, "start": start, "end": end}
            for begins, end in shift.breaks
            if (start := begins if end <= first else max(begins, last)) < end
        ]
        who = {"vehicle": shift.truck or shift.vehicle, "fueller": shift.truck and shift.vehicle}
        rows += [step | who for step in sorted(own + pauses, key=itemgetter("start"))]
    table = pd.DataFrame(rows, columns=[*_STEP, "fueller"])
    for time in ("start", "end"):
        table[time] = pd.Timestamp(day.date) + pd.to_timedelta(table[time].astype(int), "min")
    return table.astype({"trip": "Int64", "late_min": "Int64"})


def _pauses(
    day: Day, shift: Shift, last: dict[str, Any], following: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """What fills the time between two steps. A refill is shown in the first minutes off break."""
    gap = range(last["end"], following["start"])
    doing = dict.fromkeys(gap, "wait" if last["trip"] == following["trip"] else "rest")
    if last["trip"] != following["trip"]:
        doing |= {t: "break" for start, end in shift.breaks for t in gap if start <= t < end}
        refill_min = 0 if shift.tank_kg is None else day.settings.refill_min
        doing |= dict.fromkeys([t for t in gap if doing[t] == "rest"][:refill_min], "refill")
    for activity, run in groupby(gap, doing.get):
        minutes, trip = list(run), last["trip"] if activity == "wait" else None
        span = {"start": minutes[0], "end": minutes[-1] + 1}
        yield span | {"activity": activity, "place": last["place"], "trip": trip}


def _jobs(day: Day, schedule: Schedule, flights: pd.DataFrame | None) -> pd.DataFrame:
    """What a fueller must know of each visit, in order of time."""
    aircraft = {} if flights is None else flights.set_index("flight")["aircraft"].to_dict()
    whole_kg = real_uplift_kg(day)
    planned_min = {job.flight: job.service_min for job in final_jobs(day)}
    rows = [
        (
            visit.vehicle,
            visit.flight,
            clock(visit.start),
            aircraft.get(visit.flight) or None,
            round(whole_kg[visit.flight] if visit.fuel_kg is None else visit.fuel_kg),
            clock(_deadline(day, visit, planned_min.get(visit.flight, visit.end - visit.start))),
            clock(visit.departure + visit.knock_on_min),
        )
        for visit in sorted(schedule.fuellings, key=lambda visit: (visit.start, visit.flight))
    ]
    return pd.DataFrame(rows, columns=["who", "flight", "start", *_JOB], dtype=object)


def _deadline(day: Day, visit: Fuelling, planned_min: int) -> int:
    """When fuelling should end: as agreed, or else as it would from its latest start."""
    flight = day.by_name[visit.flight]
    if day.settings.windows == "agreement" and flight.latest is None and not flight.window:
        leaves = visit.departure + visit.knock_on_min
        return leaves - flight.term("before_departure_min", day.settings)
    return visit.latest + planned_min


def _terms(shift: Shift) -> Iterator[tuple[str, Any]]:
    """Who works, on what, and when."""
    if shift.truck:
        yield "fueller", shift.vehicle
    yield "vehicle", shift.truck or shift.vehicle
    for stint in stints(shift):
        start, end = ("open" if time is None else clock(time) for time in (stint.start, stint.end))
        yield "shift", "all day" if start == end == "open" else f"{start} to {end}"
        yield from (("break", f"{clock(left)} to {clock(back)}") for left, back in stint.breaks)


def _totals(day: Day, schedule: Schedule, vehicle: str) -> list[tuple[str, Any]]:
    drives = tuple(drive for drive in schedule.drives if drive.vehicle == vehicle)
    fuellings = tuple(job for job in schedule.fuellings if job.vehicle == vehicle)
    own = score_row(day, replace(schedule, drives=drives, fuellings=fuellings))
    return [(name, own[name]) for name in _TOTALS]


def _fill(sheet: Worksheet, table: pd.DataFrame, beside: Iterable[tuple[str, Any]]) -> None:
    """Lay out a table with some named values beside it, to print on one page's width."""

    def put(row: int, column: int, value: Any, bold: bool = False) -> None:
        cell = sheet.cell(row, column)
        cell.font, cell.alignment = Font(bold=bold), Alignment(horizontal="left")
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
            cell.data_type = "s"  # Or "=..." would be stored as a formula.
        elif pd.notna(value):
            cell.value = value

    for column, name in enumerate(table.columns, start=1):
        put(1, column, name, bold=True)
    for row, step in enumerate(table.to_dict("records"), start=2):
        for column, value in enumerate(step.values(), start=1):
            put(row, column, value)
            sheet.cell(row, column).fill = _FILLS.get(step.get("activity", ""), PatternFill())
    for row, (name, value) in enumerate(beside, start=2):
        put(row, len(table.columns) + 2, name, bold=True)
        put(row, len(table.columns) + 3, value)
    for column, cells in enumerate(sheet.iter_cols(values_only=True), start=1):
        width = max(len(str(value or "")) for value in cells) + 2
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
