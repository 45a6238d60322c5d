import datetime as dt
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from refuel.folders import cache_folder
from refuel.forecast import backtest, errors, forecast_day, lstm
from refuel.forecast.baselines import smoothing, tune_smoothing
from refuel.forecast.history import History, before, uplifts
from refuel.forecast.typical import aircraft_class
from refuel.inputs import read_dataset

DATA = Path(__file__).parents[1] / "data"
DAY = "2013-11-08"


@pytest.fixture(scope="module")
def jfk():
    return read_dataset(DATA / "jfk")


@pytest.fixture(scope="module")
def forecast(jfk):
    return forecast_day(jfk, DAY)


@pytest.fixture
def trainings(forecast, tmp_path, monkeypatch):
    """Lists the trainings that are asked for, and answers each with a network that says 0."""
    calls = []

    def train(records, start, days, seed):
        calls.append(start)
        histories = (History.of(before(records, day)) for day in days)
        return [lstm.quantiles(flat, *each) for each in zip(histories, days, strict=True)], "LSTM"

    shutil.copytree(cache_folder() / "forecasts", tmp_path / "cache" / "forecasts")
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(lstm, "_train", train)
    return calls


def flat(sequences):
    return np.tile([-1, 0, 1], (len(sequences), 1))


def scaled(dataset, rows, factor):
    fuel_kg = dataset.flights.fuel_kg
    return replace(
        dataset, flights=dataset.flights.assign(fuel_kg=fuel_kg.mask(rows, fuel_kg * factor))
    )


def with_settings(dataset, **settings):
    return replace(dataset, settings=dataset.settings.updated(settings))


def records(*rows):
    table = pd.DataFrame(rows, columns=["date", "destination", "aircraft", "fuel_kg"])
    return table.astype({"date": "datetime64[s]", "fuel_kg": float})


def small_dataset(folder, flights, history=()):
    """A data set of `flights`, given as columns, on 1 June 2024."""
    table = pd.DataFrame(flights)
    table = table.assign(flight=[f"F{n}" for n in table.index], stand=table.index + 1)
    table.assign(std="2024-06-01 12:00").to_csv(folder / "flights.csv", index=False)
    if len(history):
        records(*history).to_csv(folder / "fuel_history.csv", index=False)
    return read_dataset(folder)


def test_the_lstm_beats_the_baselines_on_held_out_months(jfk, forecast):
    held_out = backtest(jfk)
    assert (held_out.date.min(), held_out.date.nunique()) == (pd.Timestamp("2013-10-01"), 92)
    error_kg = errors(held_out).mean()
    assert error_kg["LSTM"] <= 0.8 * error_kg["route mean"]
    assert error_kg.idxmin() == "LSTM"
    assert 0.75 <= held_out.fuel_kg.between(held_out.low_kg, held_out.high_kg).mean() <= 0.85
    assert (held_out.low_kg <= held_out.median_kg).all()
    assert (held_out.median_kg <= held_out.high_kg).all()
    # What is measured is what the schedules use.
    assert sorted(held_out.median_kg[held_out.date == DAY]) == sorted(forecast.fuel_kg)


@pytest.mark.parametrize("day", ["2013-10-01", DAY])
def test_no_forecast_sees_its_own_day_or_a_later_one(jfk, day):
    changed = scaled(jfk, jfk.flights.date >= day, 3)
    cut = replace(jfk, flights=jfk.flights[jfk.flights.date <= day])
    for dataset in (changed, cut):
        assert_frame_equal(forecast_day(dataset, day), forecast_day(jfk, day))
    guesses = [backtest(dataset, day, day).drop(columns="fuel_kg") for dataset in (changed, jfk)]
    assert_frame_equal(*guesses)


def test_a_route_reads_what_its_neighbours_did_yesterday(jfk):
    flights = jfk.flights
    florida = (flights.date == "2013-11-07") & flights.destination.isin(
        ["FLL", "PBI", "TPA", "RSW"]
    )

    def follower(sequences):
        return sequences[:, -1, 1:2] + flat(sequences)

    usual, changed = (forecast_day(d, DAY, follower) for d in (jfk, scaled(jfk, florida, 1.15)))
    rise = changed.fuel_kg - usual.fuel_kg
    rise = rise.groupby(flights.destination).mean()
    assert rise["MCO"] > 30
    assert rise["MCO"] > abs(rise["SEA"])


@pytest.mark.slow
def test_a_damaged_cache_is_trained_again_silently_to_the_same_forecast(
    tmp_path, monkeypatch, capfd
):
    """The second training has no later day to see, and the rows in another order."""
    example = read_dataset(DATA / "example")
    forecast = forecast_day(example, DAY)
    (tmp_path / "forecasts").mkdir()
    for file in cache_folder().rglob("*.npz"):
        (tmp_path / "forecasts" / file.name).write_bytes(file.read_bytes()[:100])
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path))
    flights = example.flights[example.flights.date <= DAY]
    shuffled = replace(example, flights=flights.sample(frac=1, random_state=0))
    assert_frame_equal(forecast_day(shuffled, DAY), forecast, check_like=True, check_exact=True)
    assert capfd.readouterr() == ("", "")


def test_only_new_history_or_a_new_seed_trains_again(jfk, trainings):
    forecast_day(with_settings(jfk, vehicles=3, forecast="upper"), "2013-12-31")
    assert len(trainings) == 0
    short = replace(jfk, flights=jfk.flights[jfk.flights.date <= "2013-10-02"])
    forecast_day(short, "2013-10-02")
    assert len(trainings) == 0
    forecast_day(with_settings(short, seed=1), "2013-10-02")
    assert len(trainings) == 1
    forecast_day(scaled(short, short.flights.date == "2013-10-01", 1.01), "2013-10-02")
    assert len(trainings) == 2


def test_a_cache_that_cannot_be_written_does_no_harm(trainings, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("REFUEL_CACHE", str(tmp_path / "file"))
    example = read_dataset(DATA / "example")
    for _ in range(2):
        assert_frame_equal(forecast_day(example, DAY), forecast_day(example, DAY, flat))
    assert len(trainings) == 1


def test_planning_on_any_day_of_a_trained_quarter_loads_no_tensorflow(forecast, tmp_path):
    script = f"""
import sys
from refuel.commands.cli import main
from refuel.forecast import lstm

del lstm._train
assert main(["plan", "--day", "2013-12-02", "--method", "greedy", "--out", {str(tmp_path)!r}]) == 0
assert "tensorflow" not in sys.modules
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "LSTM" in run.stdout


def test_the_route_mean_trains_nothing(jfk, trainings):
    table = forecast_day(with_settings(jfk, forecast="route_mean", seed=3), DAY)
    assert (set(table.source), trainings) == ({"route mean"}, [])


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2013-09-03", dt.date(2013, 10, 1)),
        ("2013-09-04", dt.date(2013, 11, 1)),
        ("2013-10-07", dt.date(2013, 11, 4)),
        ("2013-10-08", None),
    ],
)
def test_training_needs_28_days_before_the_quarter_month_or_week(jfk, first, expected):
    assert lstm.cut_off(uplifts(jfk).query("date >= @first"), dt.date(2013, 11, 8)) == expected


def test_the_setting_chooses_the_fuel_to_plan_on(jfk, forecast):
    def planned(choice):
        return forecast_day(with_settings(jfk, forecast=choice), DAY).fuel_kg.tolist()

    assert planned("median") == forecast.median_kg.tolist()
    assert planned("upper") == forecast.high_kg.tolist()
    assert planned("route_mean") == forecast.route_mean_kg.tolist()
    assert planned("truth") == jfk.flights_on(DAY).fuel_kg.tolist()


def test_truth_falls_back_on_the_median_where_no_uplift_is_on_record(jfk, forecast):
    unrecorded = with_settings(scaled(jfk, jfk.flights.date == DAY, np.nan), forecast="truth")
    assert_frame_equal(forecast_day(unrecorded, DAY), forecast)


def test_given_fuel_trains_nothing(jfk, trainings):
    given = replace(jfk, flights=jfk.flights.assign(planned_fuel_kg=1234.5))
    table = forecast_day(with_settings(given, seed=2), DAY)
    assert (set(table.fuel_kg), set(table.source), trainings) == ({1234.5}, {"given"}, [])


def test_a_route_that_has_not_flown_lately_gets_its_mean(jfk):
    flights = jfk.flights
    pause = (flights.destination == "LAX") & flights.date.between("2013-10-25", "2013-11-07")
    table = forecast_day(scaled(jfk, pause, np.nan), DAY, flat)
    others = table[table.source != "LSTM"]
    assert set(flights.destination[others.index]) == {"LAX"}
    assert others.fuel_kg.equals(others.route_mean_kg)


def test_each_fallback_gives_the_closest_mean_and_says_so(tmp_path):
    history = [
        ("2024-05-01", "OSL", "A320", 3000),
        ("2024-05-02", "OSL", "A320", 5000),
        ("2024-05-02", "OSL", "E190", 2000),
        ("2024-05-02", "ROM", "A320", 10_000),
        ("2024-06-01", "OSL", "A320", 90_000),
    ]
    expected = [
        ("OSL", "A320", 4000, "route mean: too little recent history for the network"),
        ("ROM", "E190", 5000, "route mean, scaled to an aircraft that is new on the route"),
        ("ROM", "B738", 10_000, "route mean of other aircraft"),
        ("LIS", "A320", 6000, "aircraft mean: route unknown"),
        ("", "A320", 6000, "aircraft mean: route unknown"),
        ("LIS", "B77W", 40_000, "typical of a wide-body"),
        ("LIS", "Zeppelin", 7000, "typical of a narrow-body: aircraft unknown"),
    ]
    flights = pd.DataFrame(expected, columns=["destination", "aircraft", "kg", "source"])
    dataset = small_dataset(tmp_path, flights[["destination", "aircraft"]], history)
    table = forecast_day(dataset, "2024-06-01")
    assert table.source.tolist() == flights.source.tolist()
    assert table.fuel_kg.tolist() == pytest.approx(flights.kg.tolist(), rel=1e-3)
    assert errors(backtest(dataset)).empty


def test_a_bare_flight_list_mixes_given_typical_and_no_fuel(tmp_path):
    flights = {
        "aircraft": "AT76",
        "planned_fuel_kg": [800, None, None],
        "service_min": [None, None, 20],
        "fuel_kg": 5555,
    }
    table = forecast_day(small_dataset(tmp_path, flights), "2024-06-01")
    assert table.fuel_kg.tolist() == [800, 1200, 0]
    assert table.source.str.split().str[0].tolist() == ["given", "typical", "not"]


def test_uplifts_that_never_vary_are_forecast_as_they_are(tmp_path, trainings):
    days = pd.date_range("2024-04-01", "2024-05-31")
    history = [(day, to, "A320", kg) for day in days for to, kg in (("OSL", 4000), ("ROM", 0))]
    dataset = small_dataset(tmp_path, {"destination": ["OSL", "ROM"], "aircraft": "A320"}, history)
    table = forecast_day(dataset, "2024-06-01")
    assert table.source.tolist() == ["LSTM", "LSTM"]
    assert table.fuel_kg.tolist() == pytest.approx([4000, 0], abs=5)
    assert all(np.isfinite(array).all() for array in lstm.examples(History.of(uplifts(dataset))))


def test_only_the_latest_year_of_history_counts():
    rows = [(date, "OSL", "A320", 1) for date in ("2020-01-01", "2020-01-02", "2020-12-31")]
    assert len(before(records(*rows), dt.date(2024, 6, 1))) == 2


def test_smoothing_equals_a_case_worked_by_hand():
    kg = {"2024-05-01": 900, "2024-05-02": 900, "2024-05-05": 1200}
    history = History.of(records(*[(date, "OSL", "A320", kg[date]) for date in kg]))
    assert smoothing(history, 1, 1)["OSL"] == pytest.approx(1.2)
    assert smoothing(history, 0.5, 1)["OSL"] == pytest.approx(1.05)
    assert smoothing(history, 0.5, 0.4)["OSL"] == pytest.approx(1.02)


def test_tuning_follows_a_random_walk_and_ignores_noise():
    steps = np.random.default_rng(0).normal(0, 50, 300)

    def weight_on_yesterday(kg):
        days = zip(pd.date_range("2024-01-01", periods=300), 5000 + kg, strict=True)
        history = History.of(records(*[(day, "OSL", "A320", kg) for day, kg in days]))
        return np.prod(tune_smoothing(history))

    assert weight_on_yesterday(steps.cumsum()) > 0.8
    assert weight_on_yesterday(steps) < 0.15


@pytest.mark.parametrize(
    ("expected", "types"),
    [
        ("turboprop", "AT76, AT7, DH8D, DH4, ATR 72-600, MA60, Fokker 50, Dash 8 Q400, E120"),
        ("business jet", "GLF6, FA7X, C56X, CL60, E55P, Gulfstream G650"),
        ("regional jet", "E190, E75L, E90, E7W, CRJ9, CR9, AJ27, EMBRAER175(170-200 STD), 295"),
        ("regional jet", "Canadair Regional Jet 200, Regional Jet 1000 / Challenger 870"),
        ("narrow-body", "A319, A20N, a320neo, A-321, 319, 32Q, B738, B38M, 73H, 7M8, B752, BCS3"),
        ("narrow-body", "Boeing 737MAX-8, Airbus A220-300, MD-82, C919, 波音737, BOEING737"),
        ("wide-body", "A306, A310, A333, A35K, 33H, 359, B77W, 789, MD-11, BOEING B-767-400"),
        ("very large aircraft", "A388, 388, B744, 74H, Boeing 747-400F, Airbus A380-800"),
        (None, ", ?, Boeing, helicopter, 12345"),
    ],
)
def test_aircraft_classes(expected, types):
    found = {name: aircraft_class(name) for name in types.split(", ")}
    assert found == dict.fromkeys(found, expected)
