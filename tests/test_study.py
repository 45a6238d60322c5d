import json

import openpyxl
import pandas as pd
import pytest
from airport import DAYS, TIMINGS, write_airport
from days import make_day, transit

from refuel import InputError, Study, notebook
from refuel.dispatch import run_method
from refuel.methods.greedy import greedy
from refuel.model.day import Message
from refuel.study import cache, tables
from refuel.study.output.roster import roster_table, write_roster
from refuel.study.sweep import sweep


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "cache"))
    return write_airport(tmp_path / "airport")


@pytest.fixture
def solved(monkeypatch):
    """The methods that were really run, and not found in the cache."""
    calls, run_method = [], cache.run_method

    def counted(day, method, **options):
        calls.append(method)
        return run_method(day, method, **options)

    monkeypatch.setattr(cache, "run_method", counted)
    return calls


def test_manual_scores_are_those_worked_by_hand(data):
    row = Study(data).comparison("manual").iloc[0]
    # Four round trips: two to A, a minute away, and two to B, two minutes away.
    assert (row.flights, row.trips, row.travel_min, row.late_min) == (4, 4, 12, 0)


def test_studies_share_a_schedule(data, solved):
    assert Study(data).schedule("savings") == Study(data).schedule("savings")
    assert solved == ["savings"]


def test_no_change_reuses_a_schedule(data, solved, monkeypatch):
    Study(data).schedule("greedy")
    Study(data, rest_min=41).schedule("greedy")
    Study(data, DAYS[1]).schedule("greedy")
    (data / "roads.csv").write_text("from,to,metres\ndepot,A,900\nA,B,300\n")
    Study(data).schedule("greedy")
    write_airport(data, first="G1")
    Study(data).schedule("greedy")
    monkeypatch.setattr(cache, "FINGERPRINT", "other code")
    Study(data).schedule("greedy")
    assert len(solved) == 6


def test_a_damaged_or_unwritable_cache_does_no_harm(data, monkeypatch):
    schedule = Study(data).schedule("greedy")
    (file,) = cache.cache_folder().rglob("*.jsonl")
    file.write_bytes(file.read_bytes()[:50])
    assert Study(data).schedule("greedy") == schedule
    monkeypatch.setenv("REFUEL_CACHE", str(data / "roads.csv"))
    assert Study(data).schedule("greedy") == schedule


def test_a_users_method_is_compared_and_never_cached(data, solved):
    def mine(situation):
        return greedy(situation)

    table = Study(data).comparison("greedy", mine).set_index("method").drop(columns=TIMINGS)
    pd.testing.assert_series_equal(table.loc["mine"], table.loc["greedy"], check_names=False)
    Study(data).schedule(mine)
    assert solved.count(mine) == 2


@pytest.mark.parametrize("changes", [{"vehicles": 1}, {"hookup_min": "5"}, {"fuel_unit": "lb"}])
def test_a_variant_equals_a_fresh_study(data, changes):
    study = Study(data, rest_min=30)
    assert study.variant(DAYS[2], **changes).day == Study(data, DAYS[2], rest_min=30, **changes).day
    assert str(study.date) == DAYS[0]


def test_a_frame_is_studied_as_its_file_is(data, tmp_path):
    frame, file = pd.read_csv(data / "flights.csv"), Study(data / "flights.csv")
    study = Study(frame, out=tmp_path / "out")
    frame["stand"] = "A"  # The study keeps the frame as it was given.
    assert study.day == file.day
    assert study.variant(DAYS[1], fuel_unit="lb").day == file.variant(DAYS[1], fuel_unit="lb").day
    assert sweep(study, DAYS, methods=["greedy"], workers=1)["flights"].tolist() == [4, 4, 4]
    manifest = json.loads((study.plan("greedy") / "manifest.json").read_text())
    assert manifest["data"] == "DataFrame.csv"
    assert manifest["inputs"] == study.dataset.hashes != Study(frame).dataset.hashes


def test_a_shown_table_has_blanks_for_what_is_missing(data, monkeypatch):
    monkeypatch.setattr("IPython.display.display", (shown := []).append)
    table = pd.DataFrame({"a": [1.5, None], "b": pd.array([None, 2], "Int64"), "c": [None, "x"]})
    Study(data).show(table, "table")
    assert shown[0].to_numpy().tolist() == [[1.5, "", ""], ["", 2, "x"]]


def test_a_shown_table_has_no_negative_zero(data, monkeypatch):
    monkeypatch.setattr("IPython.display.display", (shown := []).append)
    table = pd.DataFrame({"change": [-0.04, -0.06], "days": [1, 2]}).round(1)
    Study(data).show(table, "table")
    assert shown[0].to_csv(index=False).split() == ["change,days", "0.0,1", "-0.1,2"]


def test_slips_are_refused(data):
    with pytest.raises(InputError, match="Did you mean 'vehicles'"):
        Study(data, vehicle=3)
    with pytest.raises(InputError, match="Did you mean 'savings'"):
        Study(data).comparison("saving")
    with pytest.raises(InputError, match="2024-03-09"):
        Study(data).variant("2024-03-09").schedule("greedy")


def test_the_roster_accounts_for_driving_fuelling_and_rest(data):
    study = Study(data)
    roster = tables.roster_table(study.day, study.schedule("savings"))
    minutes = ((roster["end"] - roster["start"]).dt.seconds // 60).groupby(roster["activity"])
    row = study.comparison("savings").iloc[0]
    assert minutes.sum()["fuel"] == 80
    assert minutes.sum()["drive"] == row.travel_min
    assert minutes.size()["rest"] == row.trips - 2
    assert minutes.min()["rest"] >= 40


def test_the_roster_shows_a_wait_where_it_is_spent(tmp_path):
    day = make_day([transit("F1", "B", 400), transit("F2", "C", 425)])
    schedule = run_method(day, "greedy")
    roster = tables.with_clock(day, roster_table(day, schedule)).set_index("activity")
    assert roster.loc["wait", ["start", "end", "place"]].tolist() == ["06:50", "07:02", "B"]
    write_roster(day, schedule, tmp_path / "roster.xlsx")
    totals = dict(row[-2:] for row in openpyxl.load_workbook(tmp_path / "roster.xlsx")["1"].values)
    assert (totals["wait_min"], totals["longest_trip_min"]) == (12, 3 + 10 + 12 + 3 + 10 + 6)


def test_a_yardstick_is_not_called_a_dispatcher(data):
    def manual(situation):
        return greedy(situation)

    study = Study(data)
    for yardstick in ("hindsight", "manual"):
        assert "dispatcher" not in tables.headline(study.comparison(yardstick))
    assert "cheapest dispatcher is manual" in tables.headline(study.comparison(manual, "hindsight"))


def test_a_flight_with_a_top_up_counts_once():
    day = make_day([transit("F1", "B", 400)], [Message(430, "F1", "fuel", 6000)])
    schedule = run_method(day, "greedy")
    assert (len(schedule.fuellings), tables.score_row(day, schedule)["flights"]) == (2, 1)


def test_csv_keeps_text_inert_and_numbers_whole(tmp_path):
    table = pd.DataFrame({"=a": ["=1+1", "@x", "-2+3", "-7", "机位"], "n": [-1, 2, 3, 4, 5]})
    tables.write_csv(table.set_axis([*"+bcd", "+e1"]), tmp_path / "t.csv")
    text = (tmp_path / "t.csv").read_bytes().decode("utf-8")
    assert text == "\ufeff,'=a,n\n+,'=1+1,-1\nb,'@x,2\nc,'-2+3,3\nd,-7,4\n'+e1,机位,5\n"
    tables.write_csv(table[["n"]], tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"n\n-1\n")


def test_say_keeps_values_as_text(monkeypatch):
    shown = []
    monkeypatch.setattr(notebook.chapter, "display", shown.append)
    notebook.say("**{a}** {b} {c:.1%}", a="<b>*$x\n# [y]", b="branch_price", c=0.5)
    escaped = "&#60;b&#62;&#42;<span>&#36;</span>x &#35; &#91;y&#93;"
    assert shown[0].data == f"**{escaped}** branch_price 50.0%"


def test_parameters_come_from_the_latest_cells(data):
    own = f"# Parameters. Edit them.\ndata = {str(data)!r}\nday = None\nout = None\nfull = False\n"
    history = [own + "rest_min = 5", own, "day = study.day", "# Parameters\nvehicles = 1"]
    study = notebook.open_study({"In": history, "day": object()}, "full")
    assert (study.settings.vehicles, study.settings.rest_min) == (1, 40)
    with pytest.raises(InputError, match=r"'dya'.*Did you mean 'day'"):
        notebook.open_study({"In": [own, "# Parameters\ndya = 1"]}, "full")
