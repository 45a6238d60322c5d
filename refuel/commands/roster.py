"""roster.xlsx: a sheet of drives, jobs, waits, rests, refills and breaks for each fueller."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font, PatternFill

from refuel.model.day import Day
from refuel.model.schedule import Schedule
from refuel.study.tables import roster_table, score_row, with_clock

_COLOURS = {"fuel": "DDEBF7", "wait": "FFF2CC", "rest": "EDEDED"}
_COLOURS |= {"refill": "E2EFDA", "break": "D9D2E9"}
_FILLS = {activity: PatternFill("solid", colour) for activity, colour in _COLOURS.items()}


def write_roster(day: Day, schedule: Schedule, file: Path) -> None:
    """Write a schedule as a workbook, in which every piece of text stays text."""
    table = with_clock(day, roster_table(day, schedule))
    book = Workbook()
    book.remove(book.worksheets[0])
    for shift in day.shifts:
        # Excel limits a sheet's name; openpyxl numbers those that come out alike.
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]'\x00-\x1f]", "_", shift.vehicle)[:27])
        steps = table[table["vehicle"] == shift.vehicle]
        sheet.append([*steps.columns, None, f"{day.date}, planned by {schedule.method}"])
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = 12
        for row, (_, step) in enumerate(steps.iterrows(), start=2):
            for column, value in enumerate(step, start=1):
                cell = sheet.cell(row, column)
                cell.fill = _FILLS.get(step["activity"], PatternFill())
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
                    cell.data_type = "s"  # Or "=..." would be stored as a formula.
                elif pd.notna(value):
                    cell.value = value
        for row, (name, value) in enumerate(_totals(day, schedule, shift.vehicle), start=2):
            sheet.cell(row, len(steps.columns) + 2, name)
            sheet.cell(row, len(steps.columns) + 4, value)
        sheet.freeze_panes = "A2"
    book.save(file)


def _totals(day: Day, schedule: Schedule, vehicle: str) -> list[tuple[str, float | None]]:
    drives = tuple(drive for drive in schedule.drives if drive.vehicle == vehicle)
    fuellings = tuple(job for job in schedule.fuellings if job.vehicle == vehicle)
    own = score_row(day, replace(schedule, drives=drives, fuellings=fuellings))
    names = "flights", "travel_min", "travel_km", "wait_min", "longest_trip_min", "longest_day_min"
    return [(name, own[name]) for name in names]
