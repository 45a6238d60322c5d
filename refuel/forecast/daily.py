"""The fuel to plan on for each flight of a day."""

import datetime as dt

import pandas as pd

from refuel.forecast import lstm
from refuel.forecast.baselines import ROUTE_MEAN, means
from refuel.forecast.history import WINDOW_DAYS, History, before, uplifts
from refuel.inputs import Dataset

LSTM = "LSTM"
MIN_ROUTE_DAYS = 7
QUANTILES = ["low_kg", "median_kg", "high_kg"]


def forecast_day(
    dataset: Dataset,
    date: dt.date | str,
    network: lstm.Network | None = None,
    train: lstm.Train | None = None,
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
        Or a function that trains one, which is called once for each history.

    Returns
    -------
    pandas.DataFrame
        Indexed like ``dataset.flights_on(date)``. `fuel_kg` is the fuel to plan on:
        `planned_fuel_kg` where that is given, else what the setting `forecast` chooses. `source`
        says where it came from. `low_kg`, `median_kg` and `high_kg` are the 10, 50 and 90%
        quantiles, and `route_mean_kg` is the forecast without the LSTM. `margin_kg` is how far the
        interval reaches above the figure chosen.
    """
    flights, choice = dataset.flights_on(date), dataset.settings.forecast
    given = flights["planned_fuel_kg"]
    table = pd.DataFrame(dict.fromkeys(["fuel_kg", *QUANTILES, "route_mean_kg"], given.fillna(0)))
    table["source"], table["margin_kg"] = "given", 0.0
    table.loc[given.isna(), "source"] = "not needed: service_min is given"

    wanted = flights[given.isna() & flights["service_min"].isna()]
    if wanted.empty:
        return table
    records, seed = uplifts(dataset), dataset.settings.seed
    found = predict(records, wanted, seed, network, choice != "route_mean", train)
    found["fuel_kg"] = found["high_kg" if choice == "upper" else "median_kg"]
    found["margin_kg"] = found["high_kg"] - found["fuel_kg"]
    if choice == "truth":
        real = wanted[["fuel_kg"]].dropna()
        found.update(real.assign(source="the day's real uplift", margin_kg=0.0))
    table.update(found)
    return table


def predict(
    records: pd.DataFrame,
    flights: pd.DataFrame,
    seed: int,
    network: lstm.Network | None,
    learn: bool = True,
    train: lstm.Train | None = None,
) -> pd.DataFrame:
    """The quantiles, the route's mean and the source for flights that share a date."""
    date = flights["date"].iloc[0].date()
    flights, past = flights[["date", "destination", "aircraft"]], before(records, date)
    mean = means(past, flights)
    factors = pd.DataFrame({"low_kg": mean["low"], "median_kg": 1.0, "high_kg": mean["high"]})
    source = mean["source"].copy()

    days = past.groupby("destination")["date"].agg(["nunique", "max"])
    recent = days["max"] >= pd.Timestamp(date) - pd.Timedelta(days=WINDOW_DAYS)
    lively = days.index[recent & (days["nunique"] >= MIN_ROUTE_DAYS)]
    on_route = (source == ROUTE_MEAN) & learn
    source[on_route] = f"{ROUTE_MEAN}: too little recent history for the network"
    ready = on_route & flights["destination"].isin(lively)
    if ready.any() and lstm.cut_off(records, date):
        if network:
            by_route, name = lstm.quantiles(network, History.of(past), date), LSTM
        else:
            by_route, name = lstm.cached_quantiles(records, date, seed, train)
        routes = days.index.get_indexer(pd.Index(flights["destination"][ready]))
        factors.loc[ready] = by_route[routes]
        source[ready] = name
    kg = factors.assign(route_mean_kg=1.0).mul(mean["mean_kg"], axis=0)
    return kg.round().assign(source=source)
