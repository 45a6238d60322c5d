"""The fuel to plan on for each flight of a day."""

import contextlib
import datetime as dt
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from refuel.forecast import lstm
from refuel.forecast.baselines import ROUTE_MEAN, means
from refuel.forecast.history import WINDOW_DAYS, History, before, uplifts
from refuel.inputs import Dataset
from refuel.model.errors import InputError
from refuel.source import digest

MIN_ROUTE_DAYS = 7
QUANTILES = ["low_kg", "median_kg", "high_kg"]


class _Watch(NamedTuple):
    folder: Path
    made: list[pd.DataFrame]


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextlib.contextmanager
def watching(folder: Path) -> Iterator[list[pd.DataFrame]]:
    """Collect the forecasts that a reader's function makes, and keep its trainings in a folder.

    When it is called for another day, its first forecast finds the first one's training, and so on.
    """
    made: list[pd.DataFrame] = []
    token = _WATCH.set(_Watch(folder, made))
    try:
        yield made
    finally:
        _WATCH.reset(token)


def forecaster(
    network: lstm.Network | None, train: lstm.Train | None, features: lstm.Features | None
) -> lstm.Forecaster:
    if features and not (network or train):
        raise InputError("features needs a network that reads them. Give train or network too.")
    return lstm.Forecaster(network, train, features or History.sequences)


def forecast_day(
    dataset: Dataset,
    date: dt.date | str,
    network: lstm.Network | None = None,
    train: lstm.Train | None = None,
    features: lstm.Features | None = None,
) -> pd.DataFrame:
    """Forecast the uplift of each flight of a day, from earlier days only.

    The first forecast in a quarter trains the LSTM, and later ones find it in the cache.

    Parameters
    ----------
    dataset
        The flights, their fuel history and the settings.
    date
        One of the data set's days.
    network
        One of your own, in place of the package's. Its forecasts are never cached.
    train
        Or a function that trains one, as chapter 02's does.
    features
        What your network reads, as in chapter 02.

    Returns
    -------
    pandas.DataFrame
        Indexed like ``dataset.flights_on(date)``. `fuel_kg` is the fuel to plan on:
        `planned_fuel_kg` where that is given, else what the setting `forecast` chooses. `source`
        says where it came from. `low_kg`, `median_kg` and `high_kg` are the 10, 50 and 90%
        quantiles, and `route_mean_kg` is the forecast without the LSTM. `margin_kg` is how far the
        interval reaches above the figure chosen.
    """
    flights = dataset.flights_on(date)
    given = flights["planned_fuel_kg"]
    table = pd.DataFrame(dict.fromkeys(["fuel_kg", *QUANTILES, "route_mean_kg"], given.fillna(0)))
    table["source"] = "given"
    table["margin_kg"] = 0.0
    table.loc[given.isna(), "source"] = "not needed: service_min is given"

    wanted = flights[given.isna() & flights["service_min"].isna()]
    if wanted.empty:
        return table
    own = forecaster(network, train, features)
    watch = _WATCH.get()
    if watch:
        trainer = digest(getattr(train, "__qualname__", ""))
        own.folder = watch.folder / f"{len(watch.made)} {trainer}"
    table.update(_as_chosen(dataset, wanted, own))
    if watch:
        watch.made.append(table.copy())
    return table


def _as_chosen(dataset: Dataset, flights: pd.DataFrame, network: lstm.Forecaster) -> pd.DataFrame:
    """The forecast of some flights, with the `fuel_kg` that the setting `forecast` chooses."""
    choice = dataset.settings.forecast
    in_use = None if choice == "route_mean" else network
    found = predict(uplifts(dataset), flights, dataset.settings.seed, in_use)
    found["fuel_kg"] = found["high_kg" if choice == "upper" else "median_kg"]
    found["margin_kg"] = found["high_kg"] - found["fuel_kg"]
    if choice == "truth":
        real = flights[["fuel_kg"]].dropna()
        found.update(real.assign(source="the day's real uplift", margin_kg=0.0))
    return found


def predict(
    records: pd.DataFrame,
    flights: pd.DataFrame,
    seed: int,
    network: lstm.Forecaster | None,
) -> pd.DataFrame:
    """The quantiles, the route's mean and the source for flights that share a date."""
    date = flights["date"].iloc[0].date()
    flights = flights[["date", "destination", "aircraft"]]
    past = before(records, date)
    mean = means(past, flights)
    factors = pd.DataFrame({"low_kg": mean["low"], "median_kg": 1.0, "high_kg": mean["high"]})
    source = mean["source"].copy()

    days = past.groupby("destination")["date"].agg(["nunique", "max"])
    recent = days["max"] >= pd.Timestamp(date) - pd.Timedelta(days=WINDOW_DAYS)
    lively = days.index[recent & (days["nunique"] >= MIN_ROUTE_DAYS)]
    on_route = (source == ROUTE_MEAN) & (network is not None)
    source[on_route] = f"{ROUTE_MEAN}: too little recent history for the network"
    ready = on_route & flights["destination"].isin(lively)
    if network and ready.any() and lstm.cut_off(records, date):
        by_route, name = network.by_route(records, date, seed)
        routes = days.index.get_indexer(pd.Index(flights["destination"][ready]))
        factors.loc[ready] = by_route[routes]
        source[ready] = name
    kg = factors.assign(route_mean_kg=1.0).mul(mean["mean_kg"], axis=0)
    return kg.round().assign(source=source)
