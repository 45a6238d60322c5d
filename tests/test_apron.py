"""Service agreements, aircraft that come late, people who share a truck, and nights."""

import random
from dataclasses import replace

import pandas as pd
import pytest
from airport import DAYS, write_airport
from brute_force import best_cost
from days import apron_day, make_day, random_day, transit, with_contracts, with_people

from refuel import Dispatcher, Flight, InputError, Message, Settings, Shift, Study, breaches
from refuel.dispatch import run_method
from refuel.methods import METHODS
from refuel.model.fleet import at_depot, fair_shares
from refuel.model.score import score, workloads
from refuel.model.windows import final_jobs, job_of
from refuel.notebook import methods_of
from refuel.study.output.roster import roster_table
from refuel.study.sweep import sweep
from refuel.study.tables import late_table, schedule_table

TURN = Flight("F", "A", std=660, fuel_kg=6000, sta=600)
"""In at 10:00 and out at 11:00, with 20 minutes of fuelling."""


@pytest.mark.parametrize(
    ("own", "news", "expected"),
    [
        ({}, {}, (20, 605, 630)),
        ({}, {"eta": 615}, (20, 620, 630)),  # Time enough, so the deadline stays.
        ({}, {"eta": 640}, (20, 645, 655)),  # It can leave at 685.
        ({"sta": 625}, {"eta": 640}, (20, 645, 645)),  # Its own 35 minutes suffice.
        ({}, {"eta": 640, "etd": 720}, (20, 645, 690)),
        ({"sta": None}, {}, (20, 540, 630)),
        ({"sta": None, "opens_before_min": 50}, {}, (20, 610, 630)),
        ({"after_arrival_min": 0, "before_departure_min": 0}, {}, (20, 600, 640)),
        ({"fuel_rate_kg_per_min": 1000}, {}, (6, 605, 644)),
        ({"fuel_kg": 30000}, {}, (100, 605, 605)),
    ],
)
def test_an_agreements_windows_are_those_worked_by_hand(own, news, expected):
    job = job_of(replace(TURN, **own), Settings(windows="agreement"), news)
    assert (job.service_min, job.earliest, job.latest) == expected


def test_chapter_04s_windows_are_the_packages_whatever_a_flight_states():
    window, rng = methods_of(4).window, random.Random(0)
    spans = {"sta": (200, 670), "etd": (640, 800), "earliest": (450, 700), "latest": (450, 700)}
    spans |= {"service_min": (1, 90), "fuel_rate_kg_per_min": (100, 2000)}
    terms = {"after_arrival_min": (0, 9), "opens_before_min": (0, 200)}
    terms |= {"before_departure_min": (0, 9), "fuel_rate_kg_per_min": (100, 2000)}
    rules = terms | {"hookup_min": (0, 9), "max_turn_min": (0, 400), "min_turn_min": (0, 90)}

    def some(spans):
        return {name: rng.randint(*span) for name, span in spans.items() if rng.random() < 0.5}

    for rule in ["paper", "agreement"] * 20:
        settings = Settings(windows=rule, **some(rules))
        for _ in range(100):
            flight = Flight("F", "A", 660, rng.choice([0, 6000, 40123.4]), **some(spans | terms))
            job = job_of(flight, settings, {})
            assert window(flight, settings) == (job.service_min, job.earliest, job.latest)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("own", [{"earliest": 590}, {"sta": 100}, {"window": (500, 510)}])
@pytest.mark.parametrize("windows", ["paper", "agreement"])
def test_no_one_fuels_an_aircraft_that_is_not_there(method, own, windows):
    day = make_day([replace(TURN, **own)], [Message(400, "F", "eta", 650)], windows=windows)
    assert run_method(day, method).fuellings[0].start >= 650


def test_the_checker_knows_the_arrival_whatever_the_window_says():
    punctual = make_day([replace(TURN, earliest=600)])
    late = replace(punctual, messages=(Message(630, "F", "eta", 650),))
    found = map(str, breaches(late, run_method(punctual, "greedy")))
    assert "Rule 2: F starts 50 min before its aircraft is in" in found


def test_a_long_stay_is_fuelled_though_no_estimate_ever_comes():
    dispatcher = Dispatcher(make_day([replace(TURN, sta=100)]), "greedy")
    assert [(visit.start, visit.frozen) for visit in dispatcher.plan(580).visits] == [(590, True)]


@pytest.mark.parametrize(
    "settings", [{}, {"transit_window_min": 90}, {"max_turn_min": 0}, {"windows": "agreement"}]
)
@pytest.mark.parametrize(("eta", "end", "held"), [(600, 660, 0), (600, 661, 1), (640, 686, 1)])
def test_a_hold_up_does_not_depend_on_the_window(settings, eta, end, held):
    day = make_day([TURN], [Message(400, "F", "eta", eta)], [Shift("1", end - 22)], **settings)
    schedule = run_method(day, "greedy")
    assert (schedule.fuellings[0].end, score(day, schedule).past_departure) == (end, held)


@pytest.mark.parametrize("method", METHODS)
def test_the_one_vehicle_that_suits_a_flight_is_kept_for_it(method):
    flights = [transit("F", "A", 500, 40), replace(transit("G", "A", 505, 20), needs=("wide",))]
    day = make_day(flights, shifts=[Shift("1", 400, 545, skills=("wide",)), Shift("2", 560)])
    served = {fuelling.flight: fuelling.vehicle for fuelling in run_method(day, method).fuellings}
    assert served == {"F": "2", "G": "1"}


@pytest.mark.parametrize("method", ["savings", "hindsight"])
def test_a_day_that_fails_names_every_flight_that_was_left(method):
    flights = [transit(f"F{n}", "A", 400 + 100 * n) for n in range(8)]
    with pytest.raises(InputError) as failure:
        run_method(make_day(flights, shifts=[Shift("1", 300, 450)]), method)
    assert failure.value.unfuelled == tuple(f"F{n}" for n in range(1, 8))


def test_people_on_one_truck_have_their_own_work_and_are_named_beside_it():
    shifts = [Shift("early", 400, 520, truck="T"), Shift("late", 520, 700, truck="T")]
    day = make_day([transit("F", "A", 450), transit("G", "A", 505, 20)], shifts=shifts)
    schedule = run_method(day, "savings")
    assert workloads(day, schedule) == {"early": 10, "late": 20}
    for table in (schedule_table(day, [schedule]), roster_table(day, schedule)):
        assert set(table["vehicle"] + " " + table["fueller"]) == {"T early", "T late"}
    late = late_table(day, [schedule])[["flight", "vehicle", "fueller", "late_min"]]
    assert late.to_numpy().tolist() == [["G", "T", "late", 7]]


def test_a_refusal_names_both_the_truck_and_its_driver():
    day = make_day([replace(TURN, needs=("wide",))], shifts=[Shift("early", truck="T")])
    with pytest.raises(InputError, match=r"vehicle T \(early\) lacks the skill 'wide'"):
        run_method(day, "savings")


def test_a_message_on_a_truck_stops_all_its_people_and_one_on_a_person_only_them():
    def server(subject):
        shifts = [Shift("early", 400, 520, truck="T"), Shift("late", 520, 700, truck="T")]
        news = [Message(410, subject, "out_of_service")]
        day = make_day([transit("F", "A", 450)], news, [*shifts, Shift("spare", 600)])
        return run_method(day, "greedy").fuellings[0].vehicle

    assert (server("T"), server("early")) == ("spare", "late")


@pytest.mark.parametrize("method", METHODS)
def test_random_days_with_all_of_this_pass_the_checker(method):
    for seed in range(1, {"hindsight": 7, "branch_price_ahead": 7}.get(method, 19)):
        day = apron_day(seed)
        schedule = run_method(day, method)
        assert breaches(day, schedule) == []
        assert {job.flight for job in final_jobs(day)} <= {f.flight for f in schedule.fuellings}


def test_a_tank_that_ran_dry_on_a_fuelling_since_undone_excuses_a_second_visit():
    flights = [transit("F", "A", 500, 20), transit("G", "A", 520, 10)]
    news = [Message(490, "F", "cancelled", received=545)]
    day = make_day(flights, news, [Shift("1", tank_kg=10000)], {"G": 5000}, uplift="actual")
    visits = [(f.flight, f.fuel_kg) for f in run_method(day, "greedy").fuellings]
    assert visits == [("G", 4000), ("G", 1000)]


def test_a_remainder_that_late_news_makes_whole_again_may_overfill_its_trip():
    flights = [transit("F", "A", 500, 20), transit("G", "A", 500, 35)]
    news = [Message(518, "1", "out_of_service"), Message(490, "1", "out_of_service", received=533)]
    day = make_day(flights, news, shifts=2, max_trip_work_min=40)
    visits = [(f.flight, f.vehicle, f.trip, f.end) for f in run_method(day, "greedy").fuellings]
    assert visits == [("G", "2", 1, 535), ("F", "2", 1, 555)]


@pytest.mark.parametrize("seed", range(12))
def test_small_days_equal_brute_force_and_no_dispatcher_beats_the_bound(seed):
    day = with_contracts(random_day(seed, 4, 1 + seed % 2, 200), seed)
    if seed % 3 == 0:
        people = with_people(replace(day, shifts=(Shift("1"),)), seed).shifts
        day = replace(day, shifts=(*people, Shift("2")))
    jobs = final_jobs(day)
    total = sum(job.service_min for job in jobs)
    targets = {vehicle: share * total for vehicle, share in fair_shares(day).items()}
    fuellers = [at_depot(shift, 0) for shift in day.shifts]
    best = best_cost(jobs, fuellers, day.travel, day.settings, targets=targets, hold=True)
    result = score(day, run_method(day, "hindsight"))
    assert (result.cost, result.bound) == pytest.approx((best, best), abs=0.01)
    method = random.Random(seed).choice(["fair_greedy", "savings", "lookahead"])
    assert best <= score(day, run_method(day, method)).cost + 0.01


@pytest.fixture
def airport(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "cache"))
    return write_airport(tmp_path / "airport")


@pytest.mark.parametrize("windows", ["paper", "agreement"])
def test_a_lists_real_arrivals_hold_back_long_stays_and_stated_windows(airport, windows):
    (airport / "flights.csv").write_text(
        "flight,stand,sta,ata,std,earliest,planned_fuel_kg\n"
        "LONG,A,{0} 02:00,{0} 10:30,{0} 11:00,,3000\n"
        "STATED,B,{0} 12:00,{0} 12:50,{0} 13:00,{0} 12:00,3000\n".format(DAYS[0])
    )
    fuellings = Study(airport, windows=windows).schedule("savings").fuellings
    assert [f.start for f in fuellings] == [630 + 5 * (windows == "agreement"), 770]


def test_it_is_said_where_two_days_jobs_overlap(airport):
    def notes(day):
        return Study(airport, day).table("notes", "greedy").query("kind == 'overlap'")["text"]

    with (airport / "flights.csv").open("a") as file:
        file.write(f"N1,A,{DAYS[0]} 23:55,6000\nN2,B,{DAYS[1]} 00:20,6000\n")
    (first,), (second,), third = map(notes, DAYS)
    assert first.startswith(f"From 23:10 to 23:20 this day's jobs overlap those of {DAYS[1]}.")
    assert second.startswith("From 23:10-1 to 23:20-1")
    assert third.empty
    (note,) = sweep(Study(airport), DAYS[::-1], methods=["greedy"], workers=1).attrs["notes"]
    assert note.startswith(f"On 1 of the nights, first after {DAYS[0]}")


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sweep_counts_the_days_that_failed_and_their_flights(airport, workers):
    with (airport / "flights.csv").open("a") as file:
        file.write(f"N1,A,{DAYS[1]} 20:00,6000\nN2,B,{DAYS[1]} 21:00,6000\n")
    pd.DataFrame({"vehicle": ["T"], "start": "06:00", "end": "14:00"}).to_csv(
        airport / "fleet.csv", index=False
    )
    table = sweep(Study(airport), DAYS, methods=["greedy"], workers=workers)
    assert table["error"][1].startswith("InputError: On 2024-03-02 no one is left to fuel N1, N2")
    assert "failed in 1 of its 3 cases, with 2 flights unfuelled" in table.attrs["notes"][0]
