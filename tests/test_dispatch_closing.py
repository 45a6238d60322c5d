"""The dispatcher steps in before the last shift ends, so that no method loses a flight to it."""

from dataclasses import replace

import pytest
from brute_force import can_be_fuelled
from days import closing_day, make_day, with_next_morning

from refuel.dispatch import run_method
from refuel.dispatch.closing import OVERRULED
from refuel.methods import METHODS
from refuel.model.day import Flight, Shift
from refuel.model.fleet import UnfuelledError
from refuel.model.windows import final_jobs

FIRST = Shift("first", 360, 780, tank_kg=20000, truck="T")
LAST = Shift("last", 780, 815, tank_kg=20000, truck="T")
FLIGHTS = [
    Flight("F", "A", std=893, fuel_kg=1500, earliest=770),
    Flight("G", "B", std=898, fuel_kg=6000, earliest=778),
]
"""The last fueller can do both. If the first does F, the tanker is full again too late for G."""


def starts(schedule):
    return {fuelling.flight: fuelling.start for fuelling in schedule.fuellings}


def is_planned(day, method):
    try:
        run_method(day, method)
    except UnfuelledError:
        return False
    return True


@pytest.mark.parametrize("method", METHODS)
def test_a_tanker_is_not_emptied_just_before_it_is_handed_over(method):
    day = make_day(FLIGHTS, shifts=[FIRST, LAST])
    if method == "manual":  # It would have to refill between the two.
        assert not is_planned(day, method)
    else:
        assert [f.vehicle for f in run_method(day, method).fuellings] == ["last", "last"]


@pytest.mark.parametrize(
    "fleet",
    [
        [replace(FIRST, end=2220, breaks=((780, 1800),)), LAST],
        [FIRST, LAST, replace(FIRST, vehicle="tomorrow", start=1800, end=2220)],
    ],
)
def test_no_flight_is_left_for_tomorrow_that_can_be_fuelled_today(fleet):
    after_hours = Flight("H", "A", std=1400, fuel_kg=3000)
    schedule = run_method(make_day([*FLIGHTS, after_hours], shifts=fleet), "greedy")
    assert starts(schedule) == {"F": 782, "G": 788, "H": 1802}
    assert OVERRULED in schedule.notes[-1]


def test_a_method_that_loses_no_flight_is_left_alone():
    schedule = run_method(make_day(FLIGHTS, shifts=[FIRST, replace(LAST, end=830)]), "greedy")
    assert (starts(schedule), schedule.notes) == ({"F": 770, "G": 800}, ())


@pytest.mark.parametrize(
    ("method", "seeds"), [("manual", 40), ("greedy", 110), ("savings", 110), ("lookahead", 30)]
)
def test_every_small_day_that_can_be_fuelled_is(method, seeds):
    possible = 0
    for day in map(closing_day, range(seeds)):
        rules = day.settings
        if method == "manual":
            rules = replace(rules, rest_min=0, max_trip_work_min=1)
        if can_be_fuelled(final_jobs(day), day.shifts, day.travel, rules):
            possible += 1
            assert is_planned(day, method)
    assert seeds / 3 < possible < seeds


@pytest.mark.parametrize("method", ["manual", "greedy", "fair_greedy", "savings", "lookahead"])
def test_a_flight_that_comes_after_the_last_shift_falls_to_the_next_days_first(method):
    for seed in range(8):
        today = closing_day(seed, surprises=seed % 2 == 1)
        schedule = run_method(with_next_morning(today, seed), method)
        assert starts(schedule)["overdue"] >= 1800
