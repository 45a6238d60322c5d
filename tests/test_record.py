"""Records of who fuelled which flight when. The airport is small enough to score by hand.

Stand A is a minute from the depot, and B two. Every job takes 20 minutes. The windows close at
07:05 (F1, at A), 07:10 (F2, at B), 07:35 (F3, at A) and 11:05 (F4, at B), and are 15 minutes wide.
"""

import datetime as dt
import json
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from airport import DAYS, contents, write_airport
from days import apron_day

from refuel import InputError, Study, breaches, figures
from refuel.commands.cli import main
from refuel.dispatch import run_method
from refuel.dispatch.recorded import schedule_of, with_recorded_lengths
from refuel.model.entry import Entry
from refuel.model.schedule import Schedule
from refuel.model.score import score
from refuel.study.tables import BreachWarning, cheapest, comparison_table, headline

RECORD = "flight,vehicle,start\nF1,T1,07:00\nF2,T2,07:00\nF3,T1,07:25\nF4,T2,11:00\n"
COST = 15 * (2 + 4 + 4) + 5
"""T1 makes one trip and waits five minutes at A. T2 makes two, and their workloads are equal."""
PEOPLE = """\
fueller,vehicle,shift_start,shift_end
Early,T1,05:00,10:00
Dawn,T2,05:00,10:00
Late,T2,10:00,15:00
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_airport(tmp_path / "airport")


def read(text, study=None, **settings):
    Path("record.csv").write_text(text)
    return (study or Study("airport", **settings)).record("record.csv")


def jobs(record):
    return [(job.flight, job.vehicle, job.trip, job.start, job.end) for job in record.fuellings]


def broken(record):
    return Counter(breach.rule for breach in breaches(record.day, record))


def notes(record):
    return "\n".join([*map(str, record.reading), *record.notes])


def command(text, *more):
    Path("record.csv").write_text(text)
    return main(["score", "airport", "record.csv", *more])


def test_a_record_is_scored_beside_savings_on_its_own_vehicles(capsys):
    assert command(RECORD, "--set", "vehicles=7", "--method", "greedy") == 0
    scores = pd.read_csv("results/score/comparison.csv", index_col="method")
    assert list(scores.index) == ["savings", "greedy", "record"]
    measures = ["trips", "travel_min", "wait_min", "cost", "breaches"]
    assert list(scores.loc["record", measures]) == [3, 10, 5, COST, 0]
    assert scores.columns[-1] == "breaches"
    assert set(pd.read_csv("results/score/schedule.csv")["vehicle"]) == {"T1", "T2"}
    assert pd.read_csv("results/score/breaches.csv").empty
    manifest = json.loads(Path("results/score/manifest.json").read_text())
    assert (manifest["settings"]["vehicles"], list(manifest["record"])) == (2, ["record.csv"])
    said = capsys.readouterr().out
    for words in ("2 vehicles", "drives are inferred", "in place of the 7", "keeps every rule"):
        assert words in said


def test_a_record_that_is_cheaper_by_its_breaches_says_so_and_gets_no_roster(capsys):
    hasty = "flight,vehicle,start\nF1,T1,07:00\nF3,T1,07:20\nF2,T2,07:00\nF4,T2,07:20\n"
    assert command(hasty) == 0
    scores = pd.read_csv("results/score/comparison.csv")
    assert scores["cost"].idxmin() == 1 and cheapest(scores) == "savings"
    assert pd.read_csv("results/score/breaches.csv").to_numpy().tolist() == [
        ["record", 2, "F4 starts 210 min before its window"],
        ["record", 6, "F4 follows F2 after 200 min"],
    ]
    said = " ".join(capsys.readouterr().out.split())
    assert "The cheapest dispatcher is savings" in said
    assert "The record costs 90, against" in said and "It has 2 breaches of the rules" in said
    assert "Rule 2, on starting no sooner than the window: 1" in said


def test_the_results_never_replace_their_own_record(capsys):
    assert main(["plan", "airport", "--method", "greedy", "--out", "out"]) == 0
    before = contents(Path("out"))
    assert main(["score", "airport", "out/schedule.csv", "--out", "out"]) == 2
    assert "would replace" in capsys.readouterr().err and contents(Path("out")) == before


def test_in_python_a_record_stands_where_a_method_may():
    study = Study("airport", vehicles=3)
    record = read(RECORD, study)
    scores = study.comparison(record, "savings")
    assert list(scores["method"]) == ["record", "savings"] and scores.at[0, "cost"] == COST
    assert not breaches(study.day, record) and score(study.day, record).cost == COST
    assert headline(study.comparison(record)) == f"The record costs {COST}, and keeps every rule."
    beside = study.schedules(record, "savings")["savings"]
    assert {job.vehicle for job in beside.fuellings} == {"T1", "T2"}
    assert {job.vehicle for job in study.schedule("savings").fuellings} == {"1", "2", "3"}

    with pytest.raises(InputError, match=r"study.comparison\(record"):
        comparison_table(study.day, [record, study.schedule("savings")])
    with pytest.raises(InputError, match="read for another day, or with other settings"):
        study.variant(rest_min=10).comparison(record, "savings")


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (RECORD.replace(",0", f",{DAYS[0]} 0").replace(",11", f",{DAYS[0]} 11"), {}),
        (RECORD.replace("flight,vehicle,start", "Flight No,Truck,Start time"), {}),
        (RECORD.replace("vehicle", "fueller").replace("F3,T1", "f 03,t1"), {}),
        (RECORD.replace("start", "Beginn"), {"columns": {"start": "Beginn"}}),
        (RECORD.replace("vehicle", "Wagen"), {"columns": {"vehicle": "Wagen"}}),
        (RECORD.replace("flight", "Flug"), {"columns": {"record.flight": "Flug"}}),
        (RECORD.replace("\n", ",01/03/2024\n").replace("start,01/03/2024", "start,date"), {}),
        (
            "flight,vehicle,start\nF1,T1,06:00Z\nF2,T2,06:00Z\nF3,T1,06:25Z\nF4,T2,10:00Z\n",
            {"timezone": "Europe/Paris"},
        ),
    ],
)
def test_a_record_may_be_spelt_in_many_ways(text, settings):
    record = read(text, **settings)
    assert jobs(record) == [
        ("F1", "T1", 1, 420, 440),
        ("F2", "T2", 1, 420, 440),
        ("F3", "T1", 1, 445, 465),
        ("F4", "T2", 2, 660, 680),
    ]
    assert "not used" not in notes(record).lower()


def test_a_record_may_be_a_workbook_or_a_table():
    expected = jobs(read(RECORD))
    table = pd.read_csv("record.csv")
    table["start"] = table["start"].map(dt.time.fromisoformat)
    table.to_excel("airport/log.xlsx", index=False)
    record = Study("airport").record("airport/log.xlsx")
    assert jobs(record) == expected and "Not read" not in notes(record)
    assert jobs(Study("airport").record(table[::-1])) == expected


def test_an_end_gives_the_job_its_length_under_every_method():
    study = Study("airport")
    record = read(RECORD.replace("start", "start,end").replace("11:00", "10:50,11:20"), study)
    schedule = study.table("schedule", record, "savings", "hindsight")
    minutes = (schedule["end"] - schedule["start"]).groupby(schedule["flight"]).unique()
    assert [list(own.seconds / 60) for own in minutes] == [[20], [20], [20], [30]]
    assert record.fuellings[-1].latest == 12 * 60 - 35 - 30 and not broken(record)
    assert "change the length of 1 of the jobs" in notes(record)


@pytest.mark.parametrize(("start", "trip"), [("08:01", 1), ("08:02", 2)])
def test_a_vehicle_goes_home_if_a_rest_fits(start, trip):
    """F1 ends at 07:20, and the way home and back takes two minutes."""
    record = read(RECORD.replace("07:25", start))
    assert jobs(record)[2][2] == trip and not broken(record)


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("F3,T1,07:25\n", "", {1: 1}),
        ("F1,T1,07:00", "F1,T1,06:45", {2: 1}),
        ("F1,T1,07:00", "F1,T1,07:06", {3: 1}),
        ("F3,T1,07:25", "F3,T2,07:20", {3: 1}),  # No time for the drive.
        ("start\nF1,T1,07:00", "start,trip\nF1,T1,07:00,out", {}),
    ],
)
def test_a_broken_rule_is_counted(old, new, rules):
    assert broken(read(RECORD.replace(old, new))) == rules


def test_given_trips_can_break_the_rules_for_rests_and_waits():
    text = "flight,vehicle,start,trip\nF1,T1,07:00,a\nF2,T2,07:00,7\nF3,T1,07:25,b\nF4,T2,11:00,7\n"
    record = read(text)
    assert broken(record) == {4: 1, 6: 1}
    assert "rests only 3 min" in breaches(record.day, record)[0].text


def test_a_start_before_the_aircraft_is_there_is_a_breach():
    Path("late.csv").write_text(
        "flight,stand,sta,ata,std,planned_fuel_kg\nF1,A,07:00,07:30,08:00,6000\n"
    )
    record = read("flight,vehicle,start\nF1,T1,07:10\n", Study("late.csv", DAYS[0]))
    assert "20 min before its aircraft is in" in breaches(record.day, record)[0].text


def test_flights_that_only_one_file_has_are_noted_by_row():
    record = read(RECORD.replace("F3,", "F33,"))
    assert "record.csv, row 4: F33 is set aside" in notes(record)
    assert "Did you mean 'F3'?" in notes(record)
    assert "flights.csv, row 4: F3 has no row in record.csv." in notes(record)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("07:25", "soon", "row 4: start 'soon' is not a time"),
        ("07:25", "", "row 4: start is empty"),
        ("F3,T1", "F3,", "row 4: vehicle is empty"),
        ("F3,T1", ",T1", "row 4: flight is empty"),
        ("F3", "F1", "row 2: flight 'F1' has several rows, so each needs an end"),
        ("start\nF1,T1,07:00", "start,end\nF1,T1,07:00,06:50", "row 2: end '06:50' must be"),
        ("start\nF1,T1,07:00", "start,method\nF1,T1,07:00,savings", "row 3: .* one method's rows"),
        ("start", "Beginn", r'(?s)no column for start\..*columns={"start": "FILL_IN"}'),
        ("vehicle", "Wagen", "(?s)no column for vehicle or fueller.*columns.record.vehicle"),
        ("F", "X", "no row is about a flight of 2024-03-01"),
        (RECORD[20:], "\n", "lists no fuelling"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_row(old, new, said):
    with pytest.raises(InputError, match=f"{said}") as error:
        read(RECORD.replace(old, new))
    assert str(error.value).startswith("record.csv")


def night(tmp_path):
    """N1 leaves each midnight or so, and N2 leaves twice a day."""
    departures = [("N1", "23:55"), ("N2", "00:30"), ("N2", "12:00")]
    rows = [f"{name},A,{day} {time},6000\n" for day in DAYS for name, time in departures]
    (tmp_path / "night.csv").write_text("flight,stand,std,planned_fuel_kg\n" + "".join(rows))
    return Study(tmp_path / "night.csv", DAYS[1])


NIGHT = [("N2", -25, -5), ("N2 (2)", 660, 680), ("N1", 1430, 1455)]


@pytest.mark.parametrize("date", ["", DAYS[1]])
def test_a_time_with_no_date_is_put_near_its_flight(tmp_path, date):
    rows = ["N2,T1,11:00,", "N1,T1,23:50,00:15", "N2,T1,23:35,23:55"]
    text = "flight,vehicle,start,end,date\n" + "".join(f"{row},{date}\n" for row in rows)
    record = read(text, night(tmp_path))
    assert [(job.flight, job.start, job.end) for job in record.fuellings] == NIGHT
    assert "row 4: N2 is taken to start at 2024-03-01 23:35." in notes(record)


@pytest.mark.parametrize(
    "times", ["00:10,00:30", "00:10+1,00:30+1", "24:10,24:30", "00:10+1,00:30"]
)
def test_a_job_may_start_after_midnight(tmp_path, times):
    record = read(f"flight,vehicle,start,end\nN1,T1,{times}\n", night(tmp_path))
    assert jobs(record) == [("N1", "T1", 1, 1450, 1470)]


def test_of_several_days_only_the_rows_about_this_days_flights_count(tmp_path):
    rows = ["N2,T1,11:00,", "N1,T1,23:50,00:15", "N2,T1,23:35,23:55", "GA,T9,09:00,"]
    text = "".join(f"{day},{row}\n" for day in DAYS for row in rows)
    record = read(f"date,flight,vehicle,start,end\n{text}", night(tmp_path))
    assert [(job.flight, job.start, job.end) for job in record.fuellings] == NIGHT
    assert [shift.vehicle for shift in record.day.shifts] == ["T1"]
    assert "row 2: This is the first of 8 rows about other days" in notes(record)
    assert "row 9: GA is set aside" in notes(record)


def test_a_job_goes_to_whoever_had_the_truck():
    Path("airport/fleet.csv").write_text(PEOPLE)
    by_truck = read(RECORD)
    assert [job.vehicle for job in by_truck.fuellings] == ["Early", "Dawn", "Early", "Late"]
    text = "flight,driver,start\nF1,early,07:00\nF2,Dawn,07:00\nF3,Early,07:25\nF4,Late,11:00\n"
    assert jobs(read(text)) == jobs(by_truck) and not broken(by_truck)
    assert broken(read(text.replace("Late", "Dawn"))) == {7: 1}


@pytest.mark.parametrize(
    ("fleet", "who"), [("", ["T1", "T2"]), ("fueller\nEarly\nDawn\n", ["Early", "Dawn"])]
)
def test_names_that_the_fleet_has_no_use_for_are_noted(fleet, who):
    if fleet:
        Path("airport/fleet.csv").write_text(fleet)
    record = read("flight,fueller,vehicle,start\nF1,Early,T1,07:00\nF2,Dawn,T2,07:00\n")
    assert [job.vehicle for job in record.fuellings] == who
    assert "is not used, as no fleet.csv lists both" in notes(record)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RECORD.replace("F3,T1", "F3,T9"), "row 4: vehicle 'T9' is not in this day's fleet, .* T2"),
        ("flight,fueller,start\nF1,Night,07:00\n", "row 2: fueller 'Night' is not in this day's"),
        ("flight,fueller,vehicle,start\nF1,Early,T2,07:00\n", "row 2: Early drives T2 at 07:00"),
    ],
)
def test_someone_whom_the_fleet_lacks_is_refused(text, said):
    Path("airport/fleet.csv").write_text(PEOPLE)
    with pytest.raises(InputError, match=said):
        read(text)


def test_a_second_visit_is_a_breach_unless_a_tank_explains_it():
    text = RECORD.replace("start", "start,end").replace("11:00", "10:50,11:05\nF4,T1,11:05,11:10")
    assert broken(read(text)) == {1: 1}
    Path("airport/fleet.csv").write_text("vehicle,tank_kg\nT1,\nT2,4500\nT3,\n")
    record = read(text.replace("F2,T2", "F2,T3"))
    assert [job.fuel_kg for job in record.fuellings[-2:]] == [4500, 1500] and not broken(record)


def test_no_one_answers_for_news_that_came_after_fuelling_began():
    Path("airport/messages.csv").write_text(
        f"time,subject,field,value\n{DAYS[0]} 07:30,F1,etd,10:00\n{DAYS[0]} 07:30,F2,cancelled,\n"
    )
    record = read(RECORD)
    assert not broken(record) and score(record.day, record).cost == COST
    assert "judged by what was known when it began" in notes(record)
    foreseen = read(RECORD.replace("F1,T1,07:00\nF2,T2,07:00", "F1,T2,09:00"))
    assert not broken(foreseen) and not score(foreseen.day, foreseen).late_min


@pytest.mark.parametrize("fleet", ["", PEOPLE, "vehicle,tank_kg\nT1,4500\nT2,4000\nT3,4500\n"])
@pytest.mark.parametrize("settings", [[], ["vehicles=6"], ["windows=agreement", "hookup_min=4"]])
def test_hindsights_rows_give_its_cost_exactly(fleet, settings):
    if fleet:
        Path("airport/fleet.csv").write_text(fleet)
    given = ["--method", "hindsight", "--set", "hindsight_effort=0.1", *settings]
    assert main(["plan", "airport", *given]) == 0
    assert main(["score", "airport", "results/plan/schedule.csv", *given]) == 0
    planned = pd.read_csv("results/plan/comparison.csv", index_col="method").loc["hindsight"]
    scores = pd.read_csv("results/score/comparison.csv", index_col="method")
    assert list(scores["cost"][["hindsight", "record"]]) == [planned["cost"]] * 2
    assert not scores["breaches"].any()


def as_recorded(day, schedule, in_hindsight):
    entries = [Entry(v.flight, v.vehicle, v.start, v.end, str(v.trip)) for v in schedule.fuellings]
    day = with_recorded_lengths(day, entries)
    return day, schedule_of(day, entries, in_hindsight=in_hindsight)


@pytest.mark.parametrize("seed", [0, 1, 8, 16, 28, 35, 44, 58, 59])
def test_so_they_do_with_breakdowns_tankers_and_unreliable_news(seed):
    day = apron_day(seed)
    quick = day.settings.updated({"hindsight_effort": 0.01, "lookahead_effort": 0.02})
    day = replace(day, settings=quick)
    schedule = run_method(day, "hindsight")
    same_day, record = as_recorded(day, schedule, in_hindsight=True)
    assert same_day == day and not breaches(day, record)
    assert score(day, record).cost == score(day, schedule).cost


def test_a_dispatchers_rows_lack_only_its_pointless_waits_and_drives():
    study = Study("example", forecast="route_mean", uplift="actual", vehicles=3, notice_min=10)
    record = study.record(study.table("schedule", "savings"))
    scores = study.comparison("savings", record).set_index("method")
    saved = scores.loc["savings"] - scores.loc["record"]
    assert not saved[["late_min", "workload_sd", "delay_min", "breaches"]].any()
    assert saved["cost"] == pytest.approx(15 * saved["travel_min"] + saved["wait_min"])
    assert saved["cost"] >= 0 < scores.at["record", "late_min"]


def test_plan_writes_all_that_a_solver_needs():
    Path("airport/fleet.csv").write_text(
        "vehicle,shift_start,shift_end,break_start,break_end,tank_kg,skills\n"
        "T1,05:00,13:00,09:00,10:00,20000,wide\nT2,06:00,13:00,,,,\n"
    )
    Path("airport/stands.csv").write_text("stand,hydrant\nA,yes\nB,no\n")
    out = Study("airport").plan("greedy")
    assert (
        out / "travel_min.csv"
    ).read_text() == "stand,depot,A,B\ndepot,0,1,2\nA,1,0,1\nB,2,1,0\n"
    assert (out / "shifts.csv").read_text().replace(f"{DAYS[0]} ", "").splitlines() == [
        "vehicle,start,end,tank_kg,skills,fair_share,fueller",
        "T1,05:00,09:00,20000.0,wide,0.5,",
        "T1,10:00,13:00,20000.0,wide,0.5,",
        "T2,06:00,13:00,,,0.5,",
    ]
    table = pd.read_csv(out / "jobs.csv", index_col="flight")
    assert list(table.loc["F2", ["hydrant", "real_kg", "real_min"]]) == [False, 6000, 20]


def test_no_schedule_that_breaks_the_rules_gets_a_clean_score(tiny):
    sound = run_method(tiny, "savings")
    for schedule in (replace(sound, drives=(), method="flown"), Schedule("idle", (), ())):
        with pytest.warns(BreachWarning, match=f"{schedule.method} breaks the rules"):
            table = comparison_table(tiny, [schedule, sound])
        assert list(table["breaches"]) == [len(breaches(tiny, schedule)), 0]
        assert cheapest(table) == "savings" and "breaches of the rules" in headline(table)
    with warnings.catch_warnings(action="error"):
        assert "breaches" not in comparison_table(tiny, [sound, run_method(tiny, "manual")])


def test_a_schedule_of_vehicles_that_the_day_lacks_is_refused(tiny):
    sound = run_method(tiny, "savings")
    strange = replace(sound, fuellings=tuple(replace(f, vehicle="T1") for f in sound.fuellings))
    with pytest.raises(InputError, match="T1 is no vehicle of this day"):
        score(tiny, strange)


def test_the_figures_take_a_record():
    study = Study("airport", vehicles=3)
    record = read(RECORD.replace("F1,T1,07:00", "F1,T1,06:45"), study)
    rows = figures.gantt(study.day, record).get_yticklabels()
    bars = figures.workloads(study.day, record).get_xticklabels()
    assert [row.get_text() for row in rows] == [bar.get_text() for bar in bars] == ["T1", "T2"]
    with pytest.warns(BreachWarning):
        chart = figures.headline(study.comparison(record, "savings"))
    assert chart.axes[0].get_yticklabels()[0].get_text() == "record\n(breaches: 1)"
    with pytest.raises(InputError, match="give the record's day"):
        figures.gantt(study.day, study.schedules(record, "savings")["savings"])


def test_a_row_that_is_there_twice_counts_once():
    record = read(RECORD + "F3,T1,07:25\n")
    assert jobs(record) == jobs(read(RECORD))
    assert "row 6: F3's row is there twice" in notes(record)


def test_two_vehicles_at_one_flight_break_no_window():
    record = read("flight,vehicle,start,end\nF1,T1,07:00,07:20\nF1,T2,07:00,07:20")
    assert set(broken(record)) == {1}


def test_a_start_half_a_day_from_its_flight_is_asked_about():
    text = RECORD.replace("11:00", "23:00")
    with pytest.raises(InputError, match=r"row 5: .* twelve hours from its flight"):
        read(text)
    assert len(read(text, accept="times:start").fuellings) == 4


def test_a_record_is_a_file_or_a_table():
    with pytest.raises(InputError, match="as a DataFrame"):
        Study("airport").record([{"flight": "F1"}])
