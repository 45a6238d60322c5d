"""Chapter 14's cells, run on airports that are small enough to staff by hand."""

import shutil
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import pytest
from airport import write_airport

from refuel import Study, figures
from refuel.folders import shipped
from refuel.notebook import say

FLIGHTS = """\
flight,stand,std,planned_fuel_kg,needs
Night,A,2024-03-01 00:20,3000,
Dry,B,2024-03-01 08:00,9000,
Wide,A,2024-03-01 08:05,6000,wide
Heavy,B,2024-03-01 15:00,15000,
Last,A,2024-03-01 23:59,3000,
"""
FLEET = """\
vehicle,tank_kg,skills,break_start,break_end
D,,wide,12:00,12:30
T1,12000,,,
T2,12000,,,
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run each cell so many times. Returns the chapter's names, and what it said."""

    def run(times=1, **parameters):
        names, said = {"In": []}, []
        monkeypatch.setattr(f"{say.__module__}.display", lambda text: said.append(text.data))
        given = {"data": str(tmp_path / "airport"), **parameters}
        for cell in nbformat.read(shipped("notebooks") / "14_real_fleet.ipynb", 4).cells:
            if "parameters" in cell.metadata.get("tags", ()):
                cell.source += "".join(f"\n{name} = {value!r}" for name, value in given.items())
                names["In"].append(cell.source)
            if cell.cell_type == "code":
                exec(f"{cell.source}\n" * times, names)
        return SimpleNamespace(**names, said="\n".join(said))

    return run


@pytest.fixture
def airport(tmp_path):
    return write_airport(tmp_path / "airport")


def test_a_plain_fleet_is_staffed_as_by_hand_and_checked_on_another_day(airport, run):
    with (airport / "flights.csv").open("a") as flights:
        flights.write("Charter,A,2024-03-03 22:00,6000\n")
    chapter = run(times=2)
    assert "These tankers are modelled" in chapter.said
    # One person is needed from 06:30, two from 07:00, and one still in the half hour from 11:00.
    assert chapter.hours["paid hours"].tolist() == [4 + 5] * 3
    assert "it saves no hours" in chapter.said
    # No one is on shift for the charter, which only the day for checking has.
    assert chapter.hours["late, checking"].tolist() == [1] * 3
    assert chapter.demand(chapter.calls).sum() * 30 == pytest.approx(4 * (20.5 * 4 / 3 + 3))


def test_the_shifts_of_a_mixed_fleet_can_be_given_back(airport, run, tmp_path):
    (airport / "flights.csv").write_text(FLIGHTS)
    (airport / "fleet.csv").write_text(FLEET)
    (airport / "stands.csv").write_text("stand,hydrant\nA,yes\nB,no\n")
    chapter = run(out=str(tmp_path / "out"), max_shift_min=200)
    assert "the data's own fleet" in chapter.said and "no other day" in chapter.said

    shutil.copy(tmp_path / "out" / "tables" / "fleet.csv", airport)
    staffed = Study(airport)
    assert staffed.day.shifts == chapter.shifts
    assert all(shift.end - shift.start <= 200 for shift in staffed.day.shifts)
    assert {(s.tank_kg, s.skills) for s in staffed.day.shifts} == {(None, ("wide",)), (12000, ())}
    assert staffed.comparison("lookahead")["late_min"].item() == 0


def test_a_job_that_no_shift_can_hold_is_named(airport, run):
    (airport / "flights.csv").write_text(FLIGHTS.replace("wide", "").replace("15000", "150000"))
    chapter = run()
    assert "No shift can hold Heavy" in chapter.said
    assert chapter.hours["late, choosing"].tolist() == [0] * 3


def test_a_tank_falls_at_the_stand_and_rises_at_the_depot(airport):
    (airport / "fleet.csv").write_text("vehicle,tank_kg\nT,8000\n")
    (airport / "flights.csv").write_text(
        "flight,stand,std,planned_fuel_kg\nF,A,2024-03-01 08:00,6000"
    )
    study = Study(airport)
    ax = figures.tank_levels(study.day, study.schedule("greedy"))
    (tank,) = (area for area in ax.collections if area.get_label().startswith("in the tank"))
    level = {}
    for minute, y in tank.get_paths()[0].vertices:
        level[minute] = max(level.get(minute, 0), round((0.4 - y) / 0.8 * 8000))
    # Fuelling takes from 06:50 to 07:10, the drive home a minute, and the refill twenty.
    minutes = [410, 420, 430, 431, 441, 451]
    assert [level[minute] for minute in minutes] == [8000, 5000, 2000, 2000, 5000, 8000]
    plt.close(ax.figure)
