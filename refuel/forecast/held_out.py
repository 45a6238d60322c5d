"""Forecast past days as if they were still to come, and measure the errors."""

from __future__ import annotations

import datetime as dt
import functools
from typing import TYPE_CHECKING

import pandas as pd
from tqdm.auto import tqdm

from refuel.forecast.baselines import smoothed, tune_smoothing
from refuel.forecast.daily import predict
from refuel.forecast.history import History, before, uplifts
from refuel.forecast.lstm import cut_off

if TYPE_CHECKING:
    from refuel.inputs import Dataset

FORECASTERS = {
    "route mean": "route_mean_kg",
    "yesterday": "yesterday_kg",
    "exponential smoothing": "smoothing_kg",
    "LSTM": "median_kg",
}


def backtest(
    dataset: Dataset, first: dt.date | str | None = None, last: dt.date | str | None = None
) -> pd.DataFrame:
    """Forecast every recorded uplift of some days, each from the days before it.

    Parameters
    ----------
    dataset
        The flights, their fuel history and the settings.
    first, last
        The days to hold out. By default, the quarter of the data set's default day.

    Returns
    -------
    pandas.DataFrame
        A row for each uplift: `date`, `destination`, `aircraft` and the real `fuel_kg`; the
        columns of `forecast_day`; and the baselines `yesterday_kg` and `smoothing_kg`. Days with
        too little history to train on are left out, so it may be empty.
    """
    records, quarter = uplifts(dataset), pd.Period(first or dataset.default_day, "Q")
    span = pd.Timestamp(first or quarter.start_time), pd.Timestamp(last or quarter.end_time)
    held_out = records[records["date"].between(*span)]
    tuned = functools.cache(lambda start: tune_smoothing(History.of(before(records, start))))

    days = []
    for day, flights in tqdm(held_out.groupby("date"), "Backtest", leave=False, disable=None):
        start = cut_off(records, day.date())
        if start is None:
            continue
        table = flights.join(predict(records, flights, dataset.settings.seed))
        history = History.of(before(records, day.date()))
        for column, (alpha, damping) in {
            "yesterday_kg": (1, 1),
            "smoothing_kg": tuned(start),
        }.items():
            share = damping * history.spread * smoothed(history, alpha).iloc[-1]
            table[column] = table["route_mean_kg"] * (
                1 + flights["destination"].map(share).fillna(0)
            )
        days.append(table)
    if not days:
        return held_out[:0].reindex(
            columns=[*held_out, *FORECASTERS.values(), "low_kg", "high_kg", "source"]
        )
    return pd.concat(days, ignore_index=True)


def errors(backtest: pd.DataFrame) -> pd.DataFrame:
    """The absolute error in kg of each forecaster (columns) on each row of a backtest."""
    forecasts = pd.DataFrame({name: backtest[column] for name, column in FORECASTERS.items()})
    return forecasts.sub(backtest["fuel_kg"], axis=0).abs()
