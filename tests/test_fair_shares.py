"""A day's work is shared by one day's hours, whichever other days' hours a shift holds."""

from dataclasses import replace

import pytest
from days import make_day, transit

from refuel import Study
from refuel.dispatch import run_method
from refuel.model.day import Flight, Shift
from refuel.model.fleet import fair_shares
from refuel.model.score import score

EARLY, LATE = Shift("early", 360, 840), Shift("late", 840, 1320)
THIRDS = pytest.approx([1 / 3] * 3)


def shares(shifts, flights):
    return list(fair_shares(make_day(flights, shifts=shifts)).values())


@pytest.mark.parametrize("windows", ["paper", "agreement"])
@pytest.mark.parametrize("meal_min", ["", "30"])
@pytest.mark.parametrize("night_begins", [21, 22, 23])
def test_three_shifts_with_equal_work_are_even(tmp_path, night_begins, meal_min, windows):
    """The first window opens before midnight, so the night shift holds two nights."""
    fleet = "fueller,vehicle,shift_start,shift_end,break_min\n"
    for name, hour in zip("NEL", range(night_begins, 48, 8), strict=False):
        fleet += f"{name},T,{hour % 24:02d}:00,{(hour + 8) % 24:02d}:00,{meal_min}\n"
    flights = "flight,stand,std,planned_fuel_kg\n"
    for number, time in enumerate(["00:20", "10:30", "18:30"]):
        flights += f"ZZ{number},A{number},2025-05-14 {time},3000\n"
    (tmp_path / "fleet.csv").write_text(fleet)
    (tmp_path / "flights.csv").write_text(flights)
    study = Study(tmp_path, forecast="route_mean", windows=windows)
    assert list(fair_shares(study.day).values()) == THIRDS
    assert score(study.day, study.schedule("greedy")).workload_sd == 0


@pytest.mark.parametrize("arrivals", [(600,), (-100, 600), (600, 1500), (-100, 1700)])
@pytest.mark.parametrize(
    "night",
    [
        Shift("night", -120, 360),
        Shift("night", 1320, 1800),
        Shift("night", -120, 1800, breaks=((360, 1320),)),
        Shift("night", -120, 3240, breaks=((360, 1320), (1800, 2760))),
    ],
)
def test_a_night_counts_once_wherever_the_windows_lie(night, arrivals):
    flights = [transit(f"F{sta}", "A", sta) for sta in arrivals]
    early_twice = replace(EARLY, end=2280, breaks=((840, 1800),))
    assert shares([EARLY, LATE, night], flights) == THIRDS
    assert shares([early_twice, LATE, night], flights) == THIRDS


@pytest.mark.parametrize(
    ("shift", "hours"),
    [
        (Shift("late, then early", 840, 2280, breaks=((1320, 1800),)), 8),
        (Shift("a night, then an evening", -120, 1320, breaks=((360, 1080),)), 6 + 4),
        (Shift("an evening, then a morning", -480, 720, breaks=((0, 480),)), 4),
        (Shift("split", 300, 1920, breaks=((480, 1020), (1200, 1740))), 3 + 3),
        (Shift("round the clock", -1080, 3240), 24),
    ],
)
def test_other_days_hours_count_only_where_they_fall_on_this_day(shift, hours):
    own, _ = shares([shift, EARLY], [transit("F", "A", 600)])
    assert own == pytest.approx(hours / (hours + 8))


def test_someone_who_is_there_only_for_a_late_flight_changes_no_score():
    day = make_day([transit("F", "A", 500), transit("G", "A", 900, 20)], shifts=[EARLY, LATE])
    with_reserve = replace(day, shifts=(*day.shifts, Shift("tomorrow", 1800, 2280)))
    for either in (day, with_reserve):
        result = score(either, run_method(either, "greedy"))
        assert (result.workload_sd, result.cost) == (5, 15 * 8 + 10 * (5 + 5))


def test_tomorrows_shift_has_a_share_if_the_timetable_reaches_it_but_not_if_a_delay_does():
    fleet = [EARLY, LATE, Shift("tomorrow", 1440, 1920)]
    assert shares(fleet, [Flight("F", "A", std=1600, fuel_kg=3000)]) == THIRDS
    delayed = Flight("F", "A", std=1200, fuel_kg=3000, etd=1600)
    assert shares(fleet, [delayed]) == pytest.approx([0.5, 0.5, 0], abs=1e-6)
