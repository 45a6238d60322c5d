"""roster.xlsx, against days that are small enough to work out by hand."""

from dataclasses import replace

import openpyxl
import pytest
from airport import write_airport

from refuel import Study, solve
from refuel.commands.roster import write_roster

FLIGHTS = """\
flight,stand,aircraft,sta,ata,std,planned_fuel_kg,before_departure_min
Late,B,B738,2024-03-01 15:00,2024-03-01 15:40,2024-03-01 16:00,6000,25
Early,A,A320,2024-03-01 07:00,,2024-03-01 08:00,3000,
"""
FLEET = """\
vehicle,fueller,shift,break
T1,Bo,14:00-22:00,
T1,Ann,06:00-14:00,10:00-10:30
T2,Idle,10:00-12:00,
"""


@pytest.fixture
def study(tmp_path):
    folder = write_airport(tmp_path / "airport")
    (folder / "flights.csv").write_text(FLIGHTS)
    (folder / "fleet.csv").write_text(FLEET)
    return Study(folder, "2024-03-01")


def workbook(study, file):
    write_roster(study.day, study.schedule("greedy"), file, study.flights)
    return openpyxl.load_workbook(file)


def columns(sheet, *names):
    header, *rows = sheet.values
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    return [tuple(row[name] for name in names) for row in rows if row["flight"]]


def test_the_first_sheet_has_the_whole_day_by_time(study, tmp_path):
    book = workbook(study.variant(windows="agreement"), tmp_path / "roster.xlsx")
    assert book.sheetnames == ["All jobs", "Bo", "Ann", "Idle"]
    names = "start", "fueller", "vehicle", "aircraft", "fuel_kg", "deadline", "departure"
    assert columns(book.worksheets[0], *names) == [
        ("07:05", "Ann", "T1", "A320", 3000, "07:50", "08:00"),
        ("15:45", "Bo", "T1", "B738", 6000, "16:00", "16:25"),  # It needs 45 minutes on the ground.
    ]


def test_a_persons_sheet_has_their_shift_and_only_their_jobs(study, tmp_path):
    book = workbook(study, tmp_path / "roster.xlsx")
    beside = {row[-2:] for row in book["Ann"].values}
    assert beside >= {("vehicle", "T1"), ("shift", "06:00 to 14:00"), ("break", "10:00 to 10:30")}
    # Under the paper's rule it may start up to ten minutes after the arrival, and takes ten.
    assert columns(book["Ann"], "flight", "aircraft", "deadline") == [("Early", "A320", "07:20")]
    assert columns(book["Idle"], "flight") == []
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight) == (1, 0)


def test_two_nights_are_two_shifts_and_not_one_long_break(study, tmp_path):
    (study.data / "fleet.csv").write_text("fueller,shift\nAnn,15:00-08:00")
    sheet = workbook(study, tmp_path / "roster.xlsx")["Ann"]
    shifts = [row[-1] for row in sheet.values if row[-2] == "shift"]
    assert shifts == ["15:00-1 to 08:00", "15:00 to 08:00+1"]
    assert ("off shift", "08:00", "15:00") in {row[2:5] for row in sheet.values}


def test_a_day_with_no_jobs_has_empty_sheets(study, tmp_path):
    day = replace(study.day, flights=(), messages=(), shifts=study.day.shifts[:1])
    write_roster(day, solve(day, "greedy"), tmp_path / "roster.xlsx")
    assert columns(openpyxl.load_workbook(tmp_path / "roster.xlsx")["All jobs"], "flight") == []
