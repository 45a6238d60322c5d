"""Chapter 14's cells, run on airports that are small enough to staff by hand."""

import shutil
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from airport import write_airport
from editing import wrap

from refuel import Study, figures
from refuel.folders import shipped
from refuel.notebook import methods_of, say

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


def mornings(days, *others):
    """Three flights in three minutes on each morning, which only three people can fuel in time."""
    rows = [
        f"F{n},A,2024-03-{day:02d} 08:0{n},9000" for day in range(1, days + 1) for n in range(3)
    ]
    return "\n".join(["flight,stand,std,planned_fuel_kg", *rows, *others])


def test_a_plain_fleet_is_staffed_as_by_hand(airport, run):
    (airport / "flights.csv").write_text(mornings(2))
    chapter = run(times=2, late_cover_min=0, vehicles=3)
    assert "These tankers are modelled" in chapter.said
    assert "show stored results" in chapter.said
    assert chapter.checks[["paid hours", "vehicles"]].values.tolist() == [[3 * 6, 3]] * 3
    assert set(chapter.checks["serves"]) == {"yes"}
    assert chapter.roster["break_min"].tolist() == [30] * 3
    # Each job takes half an hour, a quarter of a rest of 40, and a minute's drive each way.
    (need,) = chapter.needs.values()
    assert need.demand.sum() * 30 == pytest.approx(3 * (30 + 10 + 2))


def test_an_unfuelled_flight_is_not_merely_late(airport, run):
    (airport / "flights.csv").write_text(mornings(2, "Charter,A,2024-03-02 15:00,3000"))
    (airport / "fleet.csv").write_text("fueller,shift,date\nAnn,05:00-12:00,2024-03-02")
    with (airport / "fleet.csv").open("a") as fleet:
        fleet.write("\nAnn,05:00-12:00,2024-03-01")
    chapter = run(in_time=0.01, day="2024-03-02")
    own = chapter.checks.loc["the data's own"]
    assert own[["paid hours", "unfuelled", "serves"]].values.tolist() == [[7, 1, "no"]] * 3
    # Eight hours of cover for a late morning flight reach the charter, which was never seen.
    assert chapter.checks.loc["this chapter's", "unfuelled"].tolist() == [0] * 3


def test_the_shifts_of_a_mixed_fleet_can_be_given_back(airport, run, tmp_path):
    (airport / "flights.csv").write_text(FLIGHTS)
    (airport / "fleet.csv").write_text(FLEET)
    (airport / "stands.csv").write_text("stand,hydrant\nA,yes\nB,no\n")
    chapter = run(out=str(tmp_path / "out"), max_shift_min=200)
    assert "the data's own fleet" in chapter.said and "no other day" in chapter.said
    assert all(turn.length <= 200 for turn in chapter.turns)

    shutil.copy(tmp_path / "out" / "tables" / "fleet.csv", airport)
    staffed = Study(airport)
    (replayed,) = chapter.staffed(chapter.study, chapter.roster, [staffed.date])
    assert staffed.day.shifts == replayed.shifts
    assert {(s.tank_kg, s.skills) for s in staffed.day.shifts} == {(None, ("wide",)), (12000, ())}
    assert staffed.comparison("lookahead")["late_min"].item() == 0


def test_a_job_that_no_shift_can_hold_is_named(airport, run):
    (airport / "flights.csv").write_text(FLIGHTS.replace("wide", "").replace("15000", "150000"))
    chapter = run(more_methods=["greedy"])
    assert "No shift can hold Heavy" in chapter.said and "It leaves out 1" in chapter.said
    assert chapter.checks["flights"].tolist() == [4] * 4


def test_an_edited_dispatcher_is_tried_or_else_named(airport, run, tmp_path, monkeypatch):
    shutil.copytree(shipped("notebooks"), tmp_path / "notebooks")
    monkeypatch.chdir(tmp_path)
    wrap(7, "fair_greedy")
    wrap(6, "adaptive")
    chapter = run()
    assert "fair_greedy_edited" in chapter.checks.index.unique("method")
    assert "does not try adaptive_edited" in chapter.said


@pytest.mark.slow
def test_the_curves_are_what_they_would_be_by_hand(airport, run):
    """With one person, the three jobs of 30 minutes follow each other from 06:40."""
    (airport / "flights.csv").write_text(mornings(20))
    runs = run(full=True, late_cover_min=0, vehicles=3, meal_min=0).runs
    assert sorted(set(runs["day"]))[0].day == 7  # The six days before drew up the rosters.
    alone = runs.query("`paid hours` < 12").groupby("lever")["delay_min"].mean()
    assert 8 <= alone["none"] <= 10  # The last ends at 08:10, and should have left by 08:02.
    assert alone["windows = agreement"] == 0  # It may begin at 06:00.


def test_hours_are_read_off_at_equal_delay(airport, run):
    """Delay falls tenfold with every ten hours, and a lever is ten hours ahead of that."""
    (airport / "flights.csv").write_text(mornings(2))
    chapter = run(late_cover_min=0, vehicles=3)
    rows = [
        {"lever": lever, "paid hours": hours, "day": day, "delay_min": 10 ** (log - hours / 10)}
        for lever, log in {"none": 10, "better": 9, "out of reach": 14}.items()
        for hours in (50, 70, 90, 100)
        for day in range(14)
    ]
    runs = pd.DataFrame(rows).assign(flights=100, delayed=3)
    table = chapter.savings_at(runs, standard=1)
    assert table.loc["none"].tolist() == pytest.approx([80, 0, 0, 0, 3])
    assert table.loc["better"].tolist() == pytest.approx([70, 12.5, 12.5, 12.5, 3])
    assert table.loc["out of reach"].isna().all()


def test_an_interrupted_search_for_shifts_gives_no_answer():
    chapter = methods_of(14)

    class Interrupted(chapter.Model):
        def getStatus(self):
            return "userinterrupt"

    with pytest.raises(KeyboardInterrupt):
        chapter.minimise(Interrupted(), chapter.quicksum([]))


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
