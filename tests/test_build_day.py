"""How a data set's columns become a timetable and messages."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from refuel.dispatch import build_day, disrupt, run_method
from refuel.inputs import read_dataset
from refuel.model.day import Message
from refuel.model.errors import InputError
from refuel.model.windows import final_jobs, job_of, jobs_at

DATE = "2024-05-01"
FLIGHTS = """flight,stand,sta,eta,ata,std,etd,atd,cancelled,fuel_kg
T1,1,@07:00,@07:10,@07:15,@08:00,@08:20,@08:30,,4000
T2,2,@07:00,,@07:30,@08:00,,,,
T3,3,@07:00,,,@08:00,,,,
O1,4,,,,@09:00,@09:30,@11:00,,
C1,5,@10:00,,,@11:00,,,true,
""".replace("@", f"{DATE} ")


def day_from(folder, messages=None, fuel_kg=3000.0, windows=None):
    (folder / "flights.csv").write_text(FLIGHTS)
    if messages:
        text = "time,subject,field,value\n" + messages.replace("@", f"{DATE} ")
        (folder / "messages.csv").write_text(text)
    dataset = read_dataset(folder)
    return build_day(dataset, DATE, pd.Series(fuel_kg, dataset.flights_on(DATE).index), windows)


def test_columns_become_messages_at_the_usual_notice(tmp_path):
    day = day_from(tmp_path)
    assert day.messages == (
        Message(380, "T3", "eta", 420),
        Message(395, "T1", "eta", 435),
        Message(395, "T1", "etd", 500),
        Message(410, "T2", "eta", 450),
        Message(560, "C1", "eta", 600),
        Message(560, "C1", "cancelled"),
    )
    assert {f.name: f.etd for f in day.flights if f.etd} == {"O1": 570}
    assert {flight.fuel_kg for flight in day.flights} == {3000}
    assert day.uplift_kg == {"T1": 4000}


def test_given_messages_replace_only_the_columns_they_speak_of(tmp_path):
    day = day_from(tmp_path, "@07:05,T1,eta,@07:20\n@08:00,O1,etd,@09:10\n")
    assert [m for m in day.messages if m.subject == "T1"] == [
        Message(395, "T1", "etd", 500),
        Message(425, "T1", "eta", 440),
    ]
    assert all(flight.etd is None for flight in day.flights)
    assert [job.earliest for job in final_jobs(day)] == [420, 440, 450, 490]


def test_a_flight_without_fuel_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Flight T1 .* no fuel to plan on"):
        day_from(tmp_path, fuel_kg=np.nan)


def test_disruption_is_seeded_and_keeps_the_real_arrivals(tmp_path):
    day = day_from(tmp_path)
    rough = disrupt(day, np.random.default_rng(1), stand_changes=1, cancellations=0)
    assert rough == disrupt(day, np.random.default_rng(1), stand_changes=1, cancellations=0)
    before, after = final_jobs(day), final_jobs(rough)
    assert [(j.flight, j.earliest) for j in after] == [(j.flight, j.earliest) for j in before]
    assert len({job.stand for job in after if job.kind == "transit"}) == 3
    assert {"stand", "out_of_service", "in_service"} <= {m.field for m in rough.messages}
    assert len(run_method(rough, "savings").fuellings) == 4


def timetable_windows(day):
    jobs = pd.DataFrame(job_of(flight, day.settings, {}) for flight in day.flights)
    return jobs.set_index("flight")[["service_min", "earliest", "latest"]]


def test_edited_windows_hold_and_move_with_the_news(tmp_path):
    news = "@07:00,O1,etd,@09:20\n"
    plain = day_from(tmp_path, news)
    windows = timetable_windows(plain)
    assert day_from(tmp_path, news, windows=windows) == plain
    windows.loc["T1"] = 10, 425, 460
    windows.loc["O1", "service_min"] = 25
    day = day_from(tmp_path, news, windows=windows)
    assert timetable_windows(day).equals(windows)
    assert day.messages == plain.messages
    assert "T1" in [job.flight for job in jobs_at(day, 389) if job.provisional]
    done = {f.flight: f for f in run_method(day, "greedy").fuellings}
    assert (done["T1"].earliest, done["T1"].latest) == (440, 475)  # It lands 15 minutes late.
    assert (done["O1"].earliest, done["O1"].latest, done["O1"].end) == (500, 515, 525)


@pytest.mark.parametrize(
    ("flight", "row"),
    [("T1", (0, 1, 2)), ("T1", (5, 2, 1)), ("T1", (5, 1, np.nan)), ("T9", (5, 1, 2))],
)
def test_an_impossible_window_is_named(tmp_path, flight, row):
    windows = pd.DataFrame([row], [flight], ["service_min", "earliest", "latest"])
    with pytest.raises(InputError, match=f"'{flight}' of windows"):
        day_from(tmp_path, windows=windows)


def test_a_tank_counts_the_fuel_of_flights_that_give_their_own_minutes(tmp_path):
    """Twenty minutes stand for 6,000 kg, and B really takes 7,500."""
    (tmp_path / "fleet.csv").write_text("vehicle,tank_kg\nT,10000\n")
    (tmp_path / "flights.csv").write_text(
        f"flight,stand,std,service_min,fuel_kg\nA,1,{DATE} 08:00,20,\nB,1,{DATE} 08:30,20,7500\n"
    )
    day = build_day(read_dataset(tmp_path), DATE, pd.Series(0.0, range(2)))
    day = replace(day, settings=replace(day.settings, uplift="actual"))
    done = [(f.trip, f.end - f.start, f.fuel_kg) for f in run_method(day, "greedy").fuellings]
    assert done == [(1, 20, 6000), (2, 25, 7500)]
