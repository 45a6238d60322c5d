"""What an older chapter passes to `hand_on` is used where it holds, and nowhere else."""

import pandas as pd
import pytest
from airport import DAYS, write_airport

from refuel import InputError, Study, notebook
from refuel.notebook import hand_on
from refuel.study.sweep import sweep

FLIGHTS = ["F1", "F2", "F3", "F4"]
FUEL = pd.Series(9000.0, FLIGHTS)
WINDOWS = pd.DataFrame({"service_min": 7, "earliest": 300, "latest": 333}, ["F1"])
ALL = {"fuel_kg", "metres", "windows"}


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    """Opens a study as a notebook does. What it said is in `chapter.said`."""
    monkeypatch.chdir(tmp_path)
    write_airport(tmp_path / "airport")

    def open_study(**changes):
        lines = [f"{name} = {value!r}" for name, value in ({"data": "airport"} | changes).items()]
        return notebook.open_study({"In": ["\n".join(["# Parameters.", *lines])]})

    open_study.said = []
    monkeypatch.setattr(notebook.chapter, "display", lambda text: open_study.said.append(text.data))
    return open_study


@pytest.fixture
def edited(chapter):
    study = chapter()
    hand_on(study, fuel_kg=FUEL, metres=2 * study.dataset.apron.distances)
    hand_on(chapter(), windows=WINDOWS)
    return chapter()


def test_a_later_chapter_uses_the_edits_and_says_so(chapter, edited):
    first, second, *_ = edited.jobs
    assert (first.flight, first.service_min, first.earliest, first.latest) == ("F1", 7, 300, 333)
    assert (second.fuel_kg, second.service_min) == (9000, 30)
    assert edited.comparison("manual")["travel_min"].item() == 24
    assert set(edited.forecast["source"]) == {"chapter 02"}
    assert "from chapter" not in chapter.said[0]
    assert "`metres` from chapter 03" in chapter.said[-1]


def test_nothing_else_meets_them(chapter, edited, tmp_path, monkeypatch):
    assert Study("airport").jobs[0].fuel_kg == 6000
    assert not chapter(day=DAYS[1]).edits.names
    assert not chapter(rest_min=41).edits.names
    monkeypatch.chdir("airport")
    assert not chapter(data=".").edits.names
    monkeypatch.chdir(tmp_path)
    assert chapter(rest_min=40).edits.names == ["forecast_fuel", "shortest_drives", "windows_of"]
    write_airport(tmp_path / "airport", first="G1")
    assert not chapter().edits.names


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"vehicles": 3, "speed_m_per_min": 100, "forecast": "median", "day": DAYS[0]}, ALL),
        ({"hookup_min": 2}, {"fuel_kg", "metres"}),
        ({"transit_window_min": 20}, {"fuel_kg", "metres"}),
        ({"forecast": "upper"}, {"metres"}),
        ({"day": DAYS[1]}, {"metres"}),
        ({"fuel_unit": "lb"}, set()),
    ],
)
def test_a_variant_keeps_what_its_changes_leave_true(edited, changes, kept):
    variant = edited.variant(**changes)
    assert set(edited.handed) == ALL
    assert (variant.day.flights[0].fuel_kg == 9000) == ("fuel_kg" in kept)
    assert (variant.day.metres["depot"]["A"] == 600) == ("metres" in kept)
    assert (variant.jobs[0].latest == 333) == ("windows" in kept)


def test_a_sweep_drives_the_edited_roads_on_every_day(edited):
    assert sweep(edited, DAYS, methods=["manual"], workers=1)["travel_min"].tolist() == [24] * 3


def test_windows_lapse_while_the_fuel_is_not_what_they_were_made_from(chapter, edited):
    hand_on(edited, fuel_kg=FUEL + 300)
    assert chapter().jobs[0].service_min == 31
    hand_on(edited, fuel_kg=FUEL)
    assert chapter().jobs[0].service_min == 7


def test_the_order_of_a_settings_table_makes_no_difference(chapter):
    hand_on(chapter(columns={"std": "std", "flight": "flight"}), fuel_kg=FUEL)
    assert chapter(columns={"flight": "flight", "std": "std"}).jobs[0].fuel_kg == 9000


def test_handing_on_the_usual_table_ends_an_edit(chapter, edited):
    hand_on(edited, metres=edited.as_read.apron.distances)
    assert "shortest_drives" not in chapter().edits.names


def test_a_chapter_runs_on_if_the_cache_cannot_be_written(chapter, monkeypatch, capsys):
    monkeypatch.setenv("REFUEL_CACHE", "airport/roads.csv")
    assert hand_on(chapter(), fuel_kg=FUEL).jobs[0].fuel_kg == 9000
    assert "cannot reach other chapters" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("fuel_kg", FUEL[:3], "'F4' is missing"),
        ("fuel_kg", pd.concat([FUEL, FUEL[:1]]), "'F1' is missing, unknown or there twice"),
        ("fuel_kg", FUEL.mask(FUEL.index == "F2"), "give 'F2' finite numbers"),
        ("fuel_kg", -FUEL, "give 'F1' finite numbers"),
        ("fuel_kg", FUEL.to_numpy(), "Keep the labels"),
        ("fuel_kg", 5000, "Keep the labels"),
        ("metres", pd.DataFrame(1, ["depot", "A"], ["depot", "A"]), "'B' is missing"),
        ("windows", WINDOWS.assign(latest=0), "'F1' of windows"),
        ("litres", FUEL, "only fuel_kg, metres, windows"),
    ],
)
def test_what_cannot_be_used_is_refused_at_once(chapter, name, value, message):
    with pytest.raises(InputError, match=message):
        hand_on(chapter(), **{name: value})
    assert not chapter().edits.names
