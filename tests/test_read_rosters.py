"""Rosters as people write them: only those who are there get a shift."""

import datetime as dt

import pytest
from exports import follow, notes, offers, read

from refuel import InputError, Message, Shift
from refuel.model.day import Day, clock
from refuel.model.news import fault
from refuel.model.settings import Settings

WEDNESDAY = "2025-05-14"
FLIGHT = f"flight,stand,std,planned_fuel_kg\nQX1,A1,{WEDNESDAY} 10:00,3000"
EARLY = "06:00-14:00"


def at_work(dataset):
    shifts = dataset.shifts_on(WEDNESDAY)
    return ", ".join(f"{s.vehicle} {clock(s.start)}-{clock(s.end)}" for s in shifts)


def roster(folder, fleet, *choices):
    fleet = fleet.replace(" / ", "\n") if isinstance(fleet, str) else fleet
    return at_work(follow(folder, FLIGHT, *choices, day=WEDNESDAY, fleet=fleet))


@pytest.mark.parametrize(
    "headers",
    [
        "Tue,Wed,Thu",
        "TUESDAY,WEDNESDAY,THURSDAY",
        "Di.,Mi.,Do.",
        "mardi,mercredi,jeudi",
        "mar,mié,jue",
        "вт,ср,чт",
        "周二,周三,周四",
        "火曜日,水曜日,木曜日",
        "Sat-Tue,Wed-Thu,Fri",
        "2025-05-13,2025-05-14,2025-05-15",
        "13.05.2025,14.05.2025,15.05.2025",
        "5/13,5/14,5/15",
        "13-May,14-May,15-May",
        "Tue 13/05,Wed 14/05,Thu 15/05",
        "Di 13.05.,Mi 14.05.,Do 15.05.",
        "Tue 13,Wed 14,Thu 15",
        "13,14,15",
        "45790,45791,45792",
    ],
)
def test_a_grid_with_a_column_for_each_day(tmp_path, headers):
    rows = f"A,T,{EARLY},OFF,{EARLY} / B,T,,07:00-15:00, / C,U,{EARLY},,{EARLY}"
    assert roster(tmp_path, f"fueller,vehicle,{headers} / {rows}") == "B 07:00-15:00"


def test_a_grid_in_a_workbook(tmp_path):
    dates = [dt.date(2025, 5, day) for day in (13, 14)]
    fleet = [["Week 20"], [], ["Driver", *dates], ["A", EARLY, "Sick"], ["B", None, "6-14"]]
    assert roster(tmp_path, fleet) == f"B {EARLY}"


@pytest.mark.parametrize("cell", ["off", "-", "Leave", "sick", "frei", "Repos", "休", "Rest day"])
def test_words_for_a_day_off(tmp_path, cell):
    assert roster(tmp_path, f"fueller,Tue,Wed / A,{EARLY},{cell} / B,,{EARLY}") == f"B {EARLY}"


@pytest.mark.parametrize(("works", "rests"), [("x", ""), ("1", "0"), ("Y", "N"), ("", "OFF")])
@pytest.mark.parametrize(("headers", "hours"), [("start,end", "06:00,14:00"), ("shift", EARLY)])
def test_a_grid_of_marks_beside_the_hours(tmp_path, works, rests, headers, hours):
    fleet = f"fueller,{headers},Tue,Wed / A,{hours},{works},{rests} / B,{hours},{rests},{works}"
    assert roster(tmp_path, fleet) == f"B {EARLY}"


def test_a_grid_of_named_shifts_asks_for_each_name_once(tmp_path):
    fleet = "fueller,Tue,Wed / A,E,AL / B,N,E"
    choices = f"HOURS := {EARLY}", "HOURS := 22:00-06:00", "HOURS := off"
    assert roster(tmp_path, fleet, *choices) == f"B {EARLY}"


@pytest.mark.parametrize("headers", ["M,T,W,T,F", "1,2,3,4,5", "Ma,Ti,Ke,To,Pe", ",,,,"])
def test_a_grid_under_unknown_headers_is_asked_about(tmp_path, headers):
    with pytest.raises(InputError, match="may hold hours"):
        roster(tmp_path, f"fueller,{headers} / A,{EARLY},{EARLY},,{EARLY},{EARLY}")


@pytest.mark.parametrize(
    ("works", "rests"),
    [
        ("Mon-Fri", "Sat-Sun"),
        ("Sat–Wed", "Thu-Tue"),
        ("Mon to Thu", "Fri through Mon"),
        ("Mon-Wed, Sat", "Mon-Tue, Thu-Fri"),
        ("Mon/Wed/Fri", "Sat & Sun"),
        ("weekdays", "Weekends"),
        ("", "daily except Wed"),
        ("Mo bis Fr", "Sa+So"),
        ("lunes a viernes", "sábado y domingo"),
        ("du lundi au vendredi", "sam-dim"),
        ("周一至周五", "周六、周日"),
        ("MTWTF--", "MT-T-SS"),
        ("12345", "67"),
    ],
)
def test_a_column_of_weekdays(tmp_path, works, rests):
    fleet = f"fueller;vehicle;Days;shift\nA;T;{rests};14:00-22:00\nB;T;{works};{EARLY}"
    assert roster(tmp_path, fleet) == f"B {EARLY}"


@pytest.mark.parametrize(
    ("header", "who", "choices"),
    [
        ("Day", "B", ()),
        ("Weekday", "B", ()),
        ("Working days", "B", ()),
        ("Tage", "B", ()),
        ("Days off", "A", ()),
        ("Rest days", "A", ()),
        ("Jours de repos", "A", ()),
        ("Pattern", "B", ("weekdays=",)),
        ("Vapaat", "A", ("days_off",)),
    ],
)
def test_the_header_tells_days_of_work_from_days_off(tmp_path, header, who, choices):
    fleet = f"fueller,{header},shift / A,Sun,{EARLY} / B,Wed,{EARLY}"
    assert roster(tmp_path, fleet, *choices) == f"{who} {EARLY}"


def test_a_night_belongs_to_the_day_on_which_it_begins(tmp_path):
    fleet = f"fueller,Days,shift / A,Tue,22:00-11:00 / B,Wed,22:00-06:00 / C,Thu,{EARLY}"
    assert roster(tmp_path, fleet) == "A 22:00-1-11:00, B 22:00-06:00+1"


@pytest.mark.parametrize(("header", "day"), [("date", WEDNESDAY), ("Days", "Wed")])
def test_a_day_off_overrules_the_row_for_every_day(tmp_path, header, day):
    fleet = f"fueller,{header},shift / A,,{EARLY} / B,,{EARLY} / A,{day},off"
    assert roster(tmp_path, fleet) == f"B {EARLY}"


@pytest.mark.parametrize(("header", "day"), [("date", WEDNESDAY), ("Days", "Wed")])
@pytest.mark.parametrize(("vehicle", "shift"), [("", "off"), ("", "sick"), ("OFF", "")])
def test_a_day_off_needs_no_vehicle(tmp_path, header, day, vehicle, shift):
    usual = f"fueller,vehicle,shift,{header} / Ann Lee,T,{EARLY}, / B,U,{EARLY},"
    fleet = f"{usual} / ann lee,{vehicle},{shift},{day} / Printed by the office"
    assert roster(tmp_path, fleet) == f"B {EARLY}"


def test_a_person_with_no_hours_is_noted(tmp_path):
    dataset = read(tmp_path, FLIGHT, fleet=f"fueller,shift\nA,-\nB,{EARLY}")
    assert [note.row for note in notes(dataset, "no hours")] == [2]


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        (f"fueller,vehicle,shift / A,T,{EARLY} / A,,15:00-18:00", "row 3: vehicle is empty"),
        (f"fueller,vehicle,Tue,Wed / A,T,{EARLY},{EARLY} / A,,,sick", "row 3: vehicle is empty"),
        (f"fueller,vehicle,Tue,Wed / A,T,,{EARLY} / B,T,{EARLY},{EARLY}", "row 3: vehicle 'T'"),
        (f"fueller,Days,shift / A,Sun,22:00-07:00 / A,Mon-Wed,{EARLY}", "row 2: fueller 'A'"),
        (f"fueller,Days,shift / A,Mon-Wed,{EARLY} / B,odd,{EARLY}", "row 3: Days 'odd' names no"),
        (f"fueller,Mon,Thu / A,{EARLY},{EARLY}", "no one is on shift on 2025-05-14"),
        (f"fueller,vehicle,shift / P1,T1,{EARLY} / p1,t1,{EARLY}", "row 3: .* listed twice"),
        (f"fueller,shift,break_min / A,{EARLY},0.5", "under a minute"),
    ],
)
def test_a_roster_that_makes_no_sense(tmp_path, fleet, message):
    with pytest.raises(InputError, match=message):
        roster(tmp_path, fleet)


@pytest.mark.parametrize(
    ("header", "away", "there"),
    [
        ("Status", "Sick", "Working"),
        ("Notes", "on leave until Friday", ""),
        ("Truck state", "Out of service", "OK"),
        ("Bemerkung", "in der Werkstatt", ""),
        ("Available", "no", "yes"),
        ("In service", "0", "1"),
        ("Absent", "x", ""),
        ("Sick", "since Monday", "no"),
        ("Comment", "Wed off", "Sat off"),
        ("Leave on", WEDNESDAY, "2025-05-20"),
    ],
)
def test_an_unread_column_of_absences_is_asked_about(tmp_path, header, away, there):
    fleet = f"fueller,shift,{header} / A,{EARLY},{away} / B,{EARLY},{there}"
    assert roster(tmp_path, fleet, "drop.fleet") == f"B {EARLY}"
    assert roster(tmp_path, fleet, "accept") == f"A {EARLY}, B {EARLY}"


def test_leave_that_takes_in_the_day_is_asked_about(tmp_path):
    rows = f"A,{EARLY},2025-05-12,2025-05-16 / B,{EARLY},2025-05-19,2025-05-23"
    fleet = f"fueller,shift,Leave from,Leave to / {rows}"
    assert roster(tmp_path, fleet, "drop.fleet") == f"B {EARLY}"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Last maintenance", "2025-03-01"),
        ("Last maintenance,Next maintenance", "2025-03-01,2025-09-01"),
        ("Maintenance done,Maintenance due", "2025-03-01,2025-09-01"),
        ("Phone", "555-0101"),
        ("Hours per day", "8"),
        ("状态", "正常"),
    ],
)
def test_other_unread_columns_are_no_question(tmp_path, header, cell):
    assert roster(tmp_path, f"fueller,shift,{header} / A,{EARLY},{cell}") == f"A {EARLY}"


def test_a_tank_holds_though_only_someone_who_is_off_states_it(tmp_path):
    fleet = f"fueller,vehicle,shift,tank_kg\nA,T,off,9000\nB,T,{EARLY},"
    assert read(tmp_path, FLIGHT, fleet=fleet).shifts_on(WEDNESDAY)[0].tank_kg == 9000


@pytest.mark.parametrize(
    ("headers", "cells", "hours"),
    [
        ("shift", "7-3", "07:00-15:00"),
        ("shift", "9:00 to 5:00", "09:00-17:00"),
        ("shift", "7-7", "07:00-19:00"),
        ("shift", "3-11pm", "15:00-23:00"),
        ("start,end", "9:00,5:00", "09:00-17:00"),
        ("start,end", "09:00,05:00", "09:00-17:00"),
        ("start,end", "8,4", "08:00-16:00"),
    ],
)
def test_a_clock_of_twelve_hours_is_asked_about(tmp_path, headers, cells, hours):
    assert roster(tmp_path, f"fueller,{headers} / A,{cells}", "values") == f"A {hours}"


def test_three_shifts_round_a_clock_of_twelve_hours(tmp_path):
    fleet = "fueller,vehicle,shift / A,T,7-3 / B,U,3-11 / C,V,11-7"
    found = roster(tmp_path, fleet, "07:00-15:00", "23:00-07:00", "15:00-23:00")
    assert found == "A 07:00-15:00, B 15:00-23:00, C 23:00-07:00+1"


def test_an_early_shift_is_no_question_on_a_clock_of_24_hours(tmp_path):
    assert roster(tmp_path, "fueller,shift / A,4-12 / B,12-20") == "A 04:00-12:00, B 12:00-20:00"


@pytest.mark.parametrize("cell", ["7am-3pm", "7-15", "7h-15h", "0700-1500", "7-15 Uhr"])
def test_hours_that_leave_no_doubt(tmp_path, cell):
    assert roster(tmp_path, f"fueller,shift / A,{cell}") == "A 07:00-15:00"


def test_a_vehicles_long_hours_are_only_noted(tmp_path):
    dataset = read(tmp_path, FLIGHT, fleet="vehicle,shift\nT,05:00-01:00")
    assert at_work(dataset) == "T 05:00-01:00+1"
    assert any("a shift of 20 hours" in note.text for note in dataset.notes)


@pytest.mark.parametrize("header", ["break_min", "Break", "Break duration"])
@pytest.mark.parametrize("cell", ["0:45", "00:45:00", "0h45", "45 min", dt.time(0, 45)])
def test_the_length_of_a_break(tmp_path, header, cell):
    fleet = [["fueller", "shift", header], ["A", EARLY, cell]]
    ((start, end),) = read(tmp_path, FLIGHT, fleet=fleet).shifts_on(WEDNESDAY)[0].breaks
    assert end - start == 45


def test_letter_case_makes_no_second_person_or_truck(tmp_path):
    fleet = "fueller,vehicle,shift\nP1,T1,06:00-10:00\np1,t 1,10:00-14:00"
    dataset = read(tmp_path, FLIGHT, fleet=fleet)
    assert dataset.shifts_on(WEDNESDAY) == (Shift("P1", 360, 840, truck="T1"),)
    assert [note.row for note in notes(dataset, "name")] == [3, 3]


def test_a_message_about_a_person_and_a_truck_of_one_name(tmp_path):
    fleet = f"fueller,vehicle,shift\n1,2,{EARLY}\n2,1,{EARLY}\n3,3,{EARLY}"
    news = "time,subject,field\n07:00,3,out_of_service\n07:00,1,out_of_service"
    with pytest.raises(InputError, match="row 3: '1' is both a person and a vehicle") as asked:
        read(tmp_path, FLIGHT, fleet=fleet, messages=news)
    assert offers(asked.value) == [["--set values.fueller.1=P1", "--set values.vehicle.1=V1"]]
    shifts = read(tmp_path, FLIGHT, settings={"values.fueller.1": "P1"}).shifts_on(WEDNESDAY)
    assert [shift.vehicle for shift in shifts if "1" in (shift.vehicle, shift.truck)] == ["2"]


def test_a_live_message_about_such_a_name_is_set_aside():
    shifts = Shift("1", truck="2"), Shift("2", truck="1"), Shift("3", truck="3")
    day = Day(dt.date(2025, 5, 14), (), shifts, {}, Settings())
    assert "also of someone else's vehicle" in fault(Message(0, "1", "out_of_service"), day)
    assert not fault(Message(0, "3", "out_of_service"), day)
