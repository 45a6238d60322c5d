"""Forecast past days as if they were still to come, and measure the errors."""

import datetime as dt
import functools

import pandas as pd

from refuel.forecast.baselines import smoothing, tune_smoothing
from refuel.forecast.daily import QUANTILES, forecaster, predict
from refuel.forecast.history import History, before, uplifts
from refuel.forecast.lstm import Features, Network, Train, cut_off
from refuel.inputs import Dataset
from refuel.progress import progress

FORECASTERS = {
    "route mean": "route_mean_kg",
    "yesterday": "yesterday_kg",
    "exponential smoothing": "smoothing_kg",
    "LSTM": "median_kg",
}


def backtest(
    dataset: Dataset,
    first: dt.date | str | None = None,
    last: dt.date | str | None = None,
    network: Network | None = None,
    train: Train | None = None,
    features: Features | None = None,
) -> pd.DataFrame:
    """Forecast every recorded uplift of some days, each from the days before it.

    Parameters
    ----------
    dataset
        The flights, their fuel history and the settings.
    first, last
        The days to hold out. By default, the quarter of the latest uplift up to the data set's
        default day; with `first` alone, the rest of its quarter.
    network
        One of your own, trained on days before `first`, in place of the package's.
    train, features
        As for `forecast_day`. `train` is called once for each history.

    Returns
    -------
    pandas.DataFrame
        A row for each uplift: `date`, `destination`, `aircraft` and the real `fuel_kg`; the
        columns of `forecast_day`; and the baselines `yesterday_kg` and `smoothing_kg`. Days with
        too little history to train on are left out, so it may be empty.
    """
    records = uplifts(dataset)
    if first is None:
        dates = records["date"][records["date"] <= pd.Timestamp(dataset.default_day)]
        first = pd.Period(max(dates, default=dataset.default_day), "Q").start_time
    last = last or pd.Period(first, "Q").end_time
    held_out = records[records["date"].between(pd.Timestamp(first), pd.Timestamp(last))]

    @functools.cache
    def tuned(start: dt.date) -> tuple[float, float]:
        return tune_smoothing(History.of(before(records, start)))

    own = forecaster(network, train, features)
    days = []
    for day, flights in progress(held_out.groupby("date"), "Backtest"):
        start = cut_off(records, day.date())
        if start is None:
            continue
        table = flights.join(predict(records, flights, dataset.settings.seed, own))
        history = History.of(before(records, day.date()))
        for column, choice in (("yesterday_kg", (1.0, 1.0)), ("smoothing_kg", tuned(start))):
            factor = flights["destination"].map(smoothing(history, *choice)).fillna(1)
            table[column] = (table["route_mean_kg"] * factor).round()
        days.append(table)
    columns = [*records, *QUANTILES, "route_mean_kg", "source", "yesterday_kg", "smoothing_kg"]
    return pd.concat(days or [held_out[:0]], ignore_index=True).reindex(columns=columns)


def errors(backtest: pd.DataFrame) -> pd.DataFrame:
    """The absolute error in kg of each forecaster (columns) on each row of a backtest."""
    forecasts = pd.DataFrame({name: backtest[column] for name, column in FORECASTERS.items()})
    return forecasts.sub(backtest["fuel_kg"], axis=0).abs()
