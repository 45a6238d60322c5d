"""Tankers, skills, breaks and split shifts, and the stands and flights that call for them."""

import pytest
from exports import notes, read

from refuel.model.day import Shift
from refuel.model.errors import InputError

DAY = "2019-08-27"
TIMES = "vehicle,shift_start,shift_end,break_start,break_end\n"
PEOPLE = "vehicle,fueller,shift\n"


def test_the_parts_of_a_shift_are_one_shift(tmp_path):
    fleet = """Truck,Shift start,Shift end,Break from,Break to,Tank (litres),Skills
        T1,16:00,20:00,16:00,16:30,,
        D1,22:00,06:00,01:00,01:45,,
        T1,06:00,10:00,08:00,08:15,"40,000","Wide, overwing"
        T2,,10:00,,,12 t,
        T2,10:00,,,,12000 kg,"""
    dataset = read(tmp_path, fleet=fleet)
    assert dataset.settings.vehicles == 3
    assert dataset.shifts_on(DAY) == (
        Shift("T1", 360, 1200, 32_000, ("overwing", "wide"), ((480, 495), (600, 990))),
        Shift("D1", -120, 1800, breaks=((60, 105), (360, 1320), (1500, 1545))),
        Shift("T2", tank_kg=12_000),
    )


@pytest.mark.parametrize("headers", ["shift_strat,shift_end", "Clocks in,Clocks off"])
def test_unread_hours_are_asked_about(tmp_path, headers):
    start, end = headers.split(",")
    fleet = f"vehicle,{headers}\nT1,14:00,23:50"
    with pytest.raises(InputError, match=f"columns.shift_start=.?{start}"):
        read(tmp_path, fleet=fleet)
    answers = {"columns.shift_start": start, "columns.shift_end": end}
    assert read(tmp_path, settings=answers).shifts_on(DAY) == (Shift("T1", 840, 1430),)


@pytest.mark.parametrize("hours", ["0500,1300", "5,13", "5h00,13h00"])
def test_two_columns_of_bare_hours_are_asked_about(tmp_path, hours):
    with pytest.raises(InputError, match="Clocks in holds times"):
        read(tmp_path, fleet=f"vehicle,Clocks in,Clocks off\nT1,{hours}")


def test_a_time_stamp_is_no_shift(tmp_path):
    assert read(tmp_path, fleet="vehicle,washed\nT,2019-08-01 10:00").shifts_on(DAY) == (
        Shift("T"),
    )


def test_a_tank_in_cubic_metres(tmp_path):
    assert read(tmp_path, fleet="vehicle,Tank (m³)\nT1,40").shifts_on(DAY)[0].tank_kg == 32_000


def test_a_break_in_one_column_is_no_shift(tmp_path):
    shifts = read(tmp_path, fleet="vehicle,Break\nT1,12:00-12:30\nT2,").shifts_on(DAY)
    assert shifts == (Shift("T1", breaks=((720, 750),)), Shift("T2"))


def test_a_fleet_pasted_with_its_fence_and_a_full_stop(tmp_path):
    shifts = read(tmp_path, fleet="```csv\nvehicle,skills\nT1,wide.\n```\n").shifts_on(DAY)
    assert shifts == (Shift("T1", skills=("wide",)),)


def test_last_nights_shift_is_a_part_of_todays(tmp_path):
    fleet = TIMES + "N,2019-08-26 22:00,06:00,,\nN,2019-08-27 22:00,06:00,,"
    shifts = read(tmp_path, fleet=fleet).shifts_on(DAY)
    assert shifts == (Shift("N", -120, 1800, breaks=((360, 1320),)),)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        (TIMES + "T,06:00,10:00,,\nT,09:59,12:00,,", "row 3: vehicle 'T' .* overlap"),
        (TIMES + "T,06:00,,,\nT,14:00,18:00,,", "row 3: vehicle 'T' .* overlap"),
        (TIMES + "T,05:00,09:00,,\nT,22:00,06:00,,", "row 3: vehicle 'T' .* overlap"),
        (TIMES + "T,2019-08-26 22:00,06:00,,\nT,2019-08-27 05:00,09:00,,", "row 3: .* overlap"),
        ("vehicle\nT\nT", "row 3: vehicle 'T' is listed twice"),
        (TIMES + "T,06:00,15:00,12:00,", "row 2: break_start '12:00' has no end"),
        (TIMES + "T,,,13:00,12:00", "row 2: break_end '12:00' is not in the 12 hours"),
        (TIMES + "T,06:00,15:00,14:30,15:30", "row 2: .* not inside this row's shift"),
        (TIMES + "T,06:00,15:00,05:00,07:00", "row 2: .* not inside this row's shift"),
        ('vehicle,shift\nT,"05:00-09:00, 16:00-20:00"', "row 2: .* has several parts"),
        ("vehicle,break\nT,08:00-08:15 11:00-11:30", "row 2: break holds times, and is not read"),
        ("vehicle,start,end,start 2\nT,05:00,09:00,16:00", "row 2: start 2 holds times"),
        (PEOPLE + "T,Ann,06:00-14:00\nT,Bo,13:30-22:00", "row 3: vehicle 'T' .* One person"),
        (PEOPLE + "T,Ann,06:00-14:00\nT,Bo,22:00-06:30", "row 3: vehicle 'T' .* One person"),
        (PEOPLE + "T,Ann,06:00-14:00\nU,Ann,13:30-22:00", "row 3: fueller 'Ann' .* overlap"),
        (PEOPLE + "T,Ann,06:00-14:00\nU,,14:00-22:00", "row 3: fueller is empty"),
        ("vehicle,break,break_min\nT,09:00-09:20,30", "row 2: break_min '30' is longer"),
        ("vehicle,shift,break_min\nT,09:00-09:20,30", "row 2: break_min '30' fills"),
        ("vehicle,tank_kg\nT,0", "row 2: tank_kg '0' is too small"),
        (
            "vehicle,shift,tank_kg\nT,06:00-09:00,900\nT,12:00-15:00,800",
            "row 3: tank_kg .* differs",
        ),
        ("vehicle,shift,skills\nT,06:00-09:00,a\nT,12:00-15:00,b", "row 3: skills 'b' differs"),
    ],
)
def test_a_fleet_that_makes_no_sense(tmp_path, fleet, message):
    with pytest.raises(InputError, match=f"fleet.csv, {message}"):
        read(tmp_path, fleet=fleet)


def test_an_aircraft_needs_all_that_its_rows_need(tmp_path):
    text = 'flight,stand,std,needs\nQX1,1,07:00,"Wide, a1"\nZY1,1,07:00,tall\nQX2,2,08:00,'
    assert list(read(tmp_path, text, DAY).flights["needs"]) == ["a1 tall wide", ""]


@pytest.mark.parametrize("apron", [{}, {"roads": "from,to,metres\ndepot,007,9\n007,12,9\n12,A3,9"}])
def test_stands_without_a_hydrant_take_the_aprons_names(tmp_path, apron):
    dataset = read(tmp_path, stands="stand,hydrant\n7,No\na3,0\n12,\nR9,no", **apron)
    assert dataset.no_hydrant == ("007", "A3")
    assert "R9" in notes(dataset, "stand")[0].text
    for rows, message in (("7,pit", "neither yes nor no"), ("7,no\n007,yes", "both with")):
        with pytest.raises(InputError, match=f"stands.csv, row .*{message}"):
            read(tmp_path, stands=f"stand,hydrant\n{rows}", **apron)


def test_several_names_for_one_vehicle_are_asked_about(tmp_path):
    fleet = "Name,Truck,From,To\nEarly,D1,05:00,13:00\nLate,D1,13:00,22:00"
    with pytest.raises(InputError, match=r"(?s)row 2: Name is not read.*columns\.fueller"):
        read(tmp_path, fleet=fleet)
    (tmp_path / "settings.toml").write_text("columns.fueller = 'Name'")
    dataset = read(tmp_path, fleet=fleet)
    shifts = dataset.shifts_on(dataset.default_day)
    assert [(shift.vehicle, shift.truck) for shift in shifts] == [("Early", "D1"), ("Late", "D1")]
