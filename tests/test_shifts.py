"""From the fleet's rows to one day's shifts: people, nights, meals and added vehicles."""

from itertools import combinations

import pandas as pd
import pytest
from exports import read

from refuel import InputError, Shift, Study, clock

DAY = "2019-08-27"
PEOPLE = "vehicle,fueller,shift\n"
MEALS = "vehicle,shift,break,break_min\n"


def flights(*turns):
    """A list of turns, each as its scheduled and its actual arrival, and its departure."""
    rows = (f"{DAY},F{n},{n},3000,{turn}" for n, turn in enumerate(turns))
    return "\n".join(["date,flight,stand,planned_fuel_kg,sta,ata,std", *rows])


NOON = flights("12:00,,13:00")


def test_each_person_has_their_own_shift_and_their_vehicles_kit(tmp_path):
    fleet = """vehicle,driver,shift,tank_kg,skills
        T1,Ann,06:00-14:00,9000,wide
        D1,Bo,06:00-10:00,,
        T1,Cy,14:00-22:00,,
        D1,Bo,12:00-16:00,,"""
    dataset = read(tmp_path, NOON, fleet=fleet)
    assert dataset.settings.vehicles == 2
    assert dataset.shifts_on(DAY) == (
        Shift("Ann", 360, 840, 9000, ("wide",), truck="T1"),
        Shift("Bo", 360, 960, breaks=((600, 720),), truck="D1"),
        Shift("Cy", 840, 1320, 9000, ("wide",), truck="T1"),
    )
    for vehicles, names in ((1, "Ann|Cy"), (3, "Ann|Bo|Cy|Ann (3)|Cy (3)")):
        shifts = read(tmp_path, NOON, settings={"vehicles": vehicles}).shifts_on(DAY)
        assert [shift.vehicle for shift in shifts] == names.split("|")
        assert len({shift.truck for shift in shifts}) == vehicles


def test_a_table_serves_as_a_fleet(tmp_path):
    rows = pd.DataFrame({"vehicle": "T", "fueller": ["Ann", "Bo"]})
    rows["shift"] = ["06:00-14:00", "14:00-22:00"]
    shifts = read(tmp_path, NOON).with_fleet(rows).shifts_on(DAY)
    assert shifts == (Shift("Ann", 360, 840, truck="T"), Shift("Bo", 840, 1320, truck="T"))


def test_people_alone_have_a_vehicle_each(tmp_path):
    shifts = read(tmp_path, NOON, fleet="fueller,shift\nAnn,06:00-14:00\nBo,off").shifts_on(DAY)
    assert shifts == (Shift("Ann", 360, 840, truck="Ann"),)


def test_a_person_may_change_vehicle_between_two_nights(tmp_path):
    fleet = """date,vehicle,fueller,shift,tank_kg
        2019-08-26,T1,Ann,22:00-06:00,9000
        2019-08-27,D1,Ann,22:00-06:00,"""
    dataset = read(tmp_path, fleet=fleet)
    assert dataset.shifts_on(DAY) == (
        Shift("Ann (T1)", -120, 360, 9000, truck="T1"),
        Shift("Ann", 1320, 1800, truck="D1"),
    )
    assert any("Ann changes vehicle" in note.text for note in dataset.notes_on(DAY))


def test_a_persons_dated_row_replaces_only_their_own_daily_one(tmp_path):
    fleet = "vehicle,fueller,shift,date\nT,Ann,06:00-14:00,\nT,Bo,14:00-22:00,\nT,{},08:00-14:00,"
    ann, bo = sorted(read(tmp_path, NOON, fleet=fleet.format("Ann") + DAY).shifts_on(DAY), key=str)
    assert (ann.start, bo.start) == (480, 840)
    with pytest.raises(InputError, match="rows 2 and 4: Ann and Cy would drive T at the same"):
        read(tmp_path, NOON, fleet=fleet.format("Cy") + DAY).shifts_on(DAY)


@pytest.mark.parametrize(
    ("turn", "hours", "who"),
    [
        ("04:00,,05:00", "06:00-14:00 14:00-22:00 22:00-06:00", "C"),
        ("21:00-1,,00:20", "06:00-14:00 14:00-22:00 22:00-06:00", "B"),
        ("22:50,00:30+1,23:50", "00:00-08:00 08:00-16:00 16:00-00:00", "A"),
        ("21:00,07:00+1,22:00", "06:00-14:00 14:00-22:00 22:00-06:00", "A"),
    ],
)
def test_daily_shifts_hold_before_and_after_the_day_too(tmp_path, turn, hours, who):
    rows = "".join(f"T,{name},{span}\n" for name, span in zip("ABC", hours.split(), strict=True))
    read(tmp_path, flights(turn), fleet=PEOPLE + rows)
    (visit,) = Study(tmp_path).schedule("greedy").fuellings
    assert (visit.vehicle, visit.late_min) == (who, 0)


def test_a_shift_that_the_days_work_does_not_reach_is_left_out(tmp_path):
    shifts = read(tmp_path, NOON, fleet="vehicle,shift\nA,05:00-14:00\nB,17:00-01:00").shifts_on(
        DAY
    )
    assert shifts == (Shift("A", 300, 840), Shift("B", 1020, 1500))


def test_a_meal_goes_where_the_timetable_is_quiet_whatever_really_happens(tmp_path):
    fleet, meals = MEALS + "A,06:00-14:00,09:00-12:00,30", set()
    for ata in ("", "10:30"):
        turns = (f"{hour}:{minute},{ata},13:00" for hour in ("09", "11") for minute in (10, 40))
        dataset = read(tmp_path, flights(*turns), fleet=fleet)
        meals |= set(dataset.shifts_on(DAY)[0].breaks)
    ((start, end),) = meals
    assert 600 <= start == end - 30 <= 640
    assert any(f"A at 10:{start - 600:02d}" in note.text for note in dataset.notes_on(DAY))


@pytest.mark.parametrize("row", ["09:30-11:30,30", "10:00-10:30,", ",30"])
def test_meals_are_staggered_also_on_added_vehicles(tmp_path, row):
    fleet = f"{MEALS}A,06:00-14:00,{row}"
    shifts = read(tmp_path, NOON, settings={"vehicles": 4}, fleet=fleet).shifts_on(DAY)
    meals = sorted(meal for shift in shifts for meal in shift.breaks)
    assert [end - start for start, end in meals] == [30] * 4
    assert all(one[1] <= other[0] for one, other in combinations(meals, 2))
    assert meals[0][0] >= 360 and meals[-1][1] <= 840


def test_the_only_tanker_eats_when_no_flight_needs_it(tmp_path):
    fleet = "vehicle,break,break_min,tank_kg\nT,09:00-10:30,30,9000\nD1,,,\nD2,,,\nD3,,,"
    turns = flights("09:05,,10:30", "10:05,,11:30", "10:05,,11:40")
    dataset = read(tmp_path, turns, fleet=fleet, stands="stand,hydrant\n0,no")
    assert dataset.shifts_on(DAY)[0].breaks[0][0] >= 570


TWO_SHIFTS = PEOPLE + "T,A,06:00-14:00\nT,B,14:00-22:00"
NEWS = "time,subject,field,value\n2019-08-27 17:00,F0,"


@pytest.mark.parametrize(
    ("turn", "news", "start"),
    [
        ("21:00,23:00,22:00", None, "06:00+1"),
        ("21:00,21:55,22:00", None, "06:00+1"),
        ("22:30,,23:30", None, "06:00+1"),
        ("18:00,,19:00", "eta,2019-08-28 04:30", "06:00+1"),
        ("18:00,,19:00", "eta,2019-08-28 15:00", "15:00+1"),
        ("18:00,,19:00", "eta,2019-08-28 23:00", "06:00+2"),
        (",,21:00", "etd,2019-08-28 01:00", "06:00+1"),
        ("21:30,,23:00", "fuel,30000", "06:00+1"),
    ],
)
def test_a_flight_after_the_last_shift_falls_to_the_next(tmp_path, turn, news, start):
    messages = {"messages": NEWS + news} if news else {}
    dataset = read(tmp_path, flights(turn), fleet=TWO_SHIFTS, **messages)
    schedule = Study(tmp_path).schedule("greedy")
    (visit,) = schedule.fuellings
    assert start in (clock(visit.start), clock(schedule.drives[0].start))
    assert any("too soon for F0" in note.text for note in dataset.notes_on(DAY))


def test_a_late_flight_waits_for_the_first_shift_that_suits_it(tmp_path):
    fleet = "vehicle,shift,tank_kg\nD,05:00-23:30,\nT,11:00-19:00,9000"
    read(tmp_path, flights("18:00,20:00,19:00"), fleet=fleet, stands="stand,hydrant\n0,no")
    study = Study(tmp_path)
    assert study.day.shifts[0] == Shift("D", 300, 1410)
    assert clock(study.schedule("greedy").drives[0].start) == "11:00+1"


@pytest.mark.parametrize(
    ("turn", "news"),
    [
        ("21:45,,22:30", "stand,0"),
        ("18:00,19:30,19:00", "stand,0"),
        ("21:00,23:00,22:00", "cancelled,"),
    ],
)
def test_the_next_morning_is_no_part_of_an_ordinary_day(tmp_path, turn, news):
    dataset = read(tmp_path, flights(turn), fleet=TWO_SHIFTS, messages=NEWS + news)
    assert [(shift.start, shift.end) for shift in dataset.shifts_on(DAY)] == [
        (360, 840),
        (840, 1320),
    ]


@pytest.mark.parametrize(("hours", "break_min"), [("06:00-14:00", 60), ("06:00-13:30", 45)])
def test_a_break_with_no_times_lies_in_the_middle_half(tmp_path, hours, break_min):
    fleet = f"{MEALS}A,{hours},,{break_min}"
    for shift in read(tmp_path, NOON, settings={"vehicles": 8}, fleet=fleet).shifts_on(DAY):
        ((start, end),) = shift.breaks
        quarter = (shift.end - shift.start) / 4
        assert shift.start + quarter <= start == end - break_min
        assert end <= shift.end - quarter


def test_a_break_longer_than_half_the_shift_is_centred(tmp_path):
    (shift,) = read(tmp_path, NOON, fleet=f"{MEALS}A,06:00-14:00,,300").shifts_on(DAY)
    assert shift.breaks == ((450, 750),)
