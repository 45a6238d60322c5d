"""roster.xlsx, against days that are small enough to work out by hand."""

import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest
from airport import write_airport
from days import make_day, transit

from refuel import Study, solve
from refuel.inputs import Note
from refuel.model.day import Shift
from refuel.study.output.roster import write_roster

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


def shown(sheet):
    """The rows of a sheet's table, less what is hidden. Headings are as they are stored."""
    width = [cell.value for cell in sheet[1]].index(None)
    return [
        [cell.value for cell in row if not sheet.column_dimensions[cell.column_letter].hidden]
        for row in sheet.iter_rows(max_col=width)
        if not sheet.row_dimensions[row[0].row].hidden and any(cell.value for cell in row)
    ]


def test_short_drives_and_empty_columns_are_kept_but_not_shown(tmp_path):
    # The drives take 3, 3 and 6 minutes. No flight is late, and no aircraft is known.
    day = make_day([transit("F1", "B", 400), transit("F2", "C", 425)], shifts=1)
    write_roster(day, solve(day, "greedy"), tmp_path / "roster.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "roster.xlsx")["1"]
    header, *rows = shown(sheet)
    assert {cell.value for cell in sheet[1]} - {*header} == {
        "vehicle",
        "late_min",
        "aircraft",
        None,
    }
    assert [row[1:4] for row in rows] == [
        ["drive", "06:37", "06:40"],
        ["fuel", "06:40", "06:50"],
        ["wait", "06:50", "07:02"],
        ["fuel", "07:05", "07:15"],
        ["drive", "07:15", "07:21"],
    ]
    (hidden,) = (row for row in sheet if sheet.row_dimensions[row[0].row].hidden)
    assert [cell.value for cell in hidden[2:5]] == ["drive", "07:02", "07:05"]
    assert [cell.value for cell in hidden[-2:]] == [None, None]


def test_each_fuellers_totals_add_up_to_the_days(tmp_path):
    study = Study(write_airport(tmp_path / "airport"))
    _, *sheets = workbook(study, tmp_path / "roster.xlsx")
    totals = [dict(row[-2:] for row in sheet.values) for sheet in sheets]
    whole = study.comparison("greedy").iloc[0]
    for name in ("flights", "travel_min", "travel_km", "wait_min"):
        assert sum(own[name] for own in totals) == pytest.approx(whole[name])
    for name in ("longest_trip_min", "longest_day_min"):
        assert max(own[name] for own in totals) == whole[name]


def test_every_sheet_has_a_name_that_excel_allows(tmp_path):
    names = ["HISTORY", "all jobs", "'a/b'", "x" * 40, "x" * 41]
    day = make_day([transit("F1", "B", 400)], shifts=[Shift(name) for name in names])
    write_roster(day, solve(day, "greedy"), tmp_path / "roster.xlsx")
    assert openpyxl.load_workbook(tmp_path / "roster.xlsx").sheetnames == [
        *("All jobs", "HISTORY_", "all jobs1", "_a_b_"),
        *("x" * 27, "x" * 27 + "1"),
    ]


def test_every_sheet_says_when_the_clocks_change(study, tmp_path):
    warning = "The clocks go back 60 min on this day, and every time here is on the new clock."
    notes = [
        Note("flights.csv", None, study.date, "clocks", warning),
        Note("flights.csv", None, None, "assumption", "Something else."),
    ]
    write_roster(study.day, study.schedule("greedy"), tmp_path / "roster.xlsx", notes=notes)
    for sheet in openpyxl.load_workbook(tmp_path / "roster.xlsx"):
        assert sheet.oddFooter.left.text == warning
        assert " ".join(str(row[-1]) for row in sheet.values if row[-1]).endswith(warning)


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftotext")),
    reason="needs LibreOffice and pdftotext",
)
def test_a_printed_page_has_a_title_a_number_and_plain_headings(study, tmp_path):
    (study.data / "fleet.csv").write_text("fueller,vehicle\nR&D,T1\n")
    workbook(study, tmp_path / "roster.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    to_pdf = ["soffice", profile, "--headless", "--convert-to", "pdf", "roster.xlsx"]
    subprocess.run(to_pdf, cwd=tmp_path, check=True, capture_output=True)
    to_text = ["pdftotext", "-f", "2", "roster.pdf", "-"]
    page = subprocess.check_output(to_text, cwd=tmp_path, text=True)
    for words in ("Roster for 2024-03-01: R&D", "Page 2 of 2", "Fuel (kg)", "Driving (min)"):
        assert words in page
    assert "_" not in page


@pytest.mark.parametrize(
    ("sta", "std", "zone", "said"),
    [
        ("2025-10-26T02:40+02:00", "2025-10-26T02:25+01:00", None, "60 min later"),
        ("2025-03-30T01:40+01:00", "2025-03-30T03:25+02:00", None, "60 min earlier"),
        ("2025-10-25T23:40Z", "2025-10-26T00:25Z", "Europe/Paris", "60 min later"),
        ("2025-10-27T01:40Z", "2025-10-27T02:25Z", "Europe/Paris", None),
        ("2025-10-26 01:10", "2025-10-26 01:55", "Europe/Paris", None),  # It is the wall clock.
    ],
)
def test_a_plan_on_a_day_when_the_clocks_change_says_so(tmp_path, sta, std, zone, said):
    file = tmp_path / "flights.csv"
    file.write_text(f"flight,stand,sta,std,planned_fuel_kg\nF1,A1,{sta},{std},3000\n")
    settings = {"timezone": zone} if zone else {}
    out = Study(file, out=tmp_path / "plan", **settings).plan("greedy")
    footnote = openpyxl.load_workbook(out / "roster.xlsx")["1"].oddFooter.left.text
    assert footnote.endswith(f"{said}.") if said else not footnote
