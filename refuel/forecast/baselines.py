"""The simple forecasts: what the LSTM has to beat, and what stands in where it cannot run."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from refuel.forecast.history import SERVICE, History
from refuel.forecast.typical import TYPICAL_KG, aircraft_class

ROUTE_MEAN = "route mean"


def smoothing(history: History, alpha: float, damping: float) -> pd.Series:
    """Exponential smoothing's forecast for each route, as a multiple of its mean.

    With both arguments at 1 it repeats the last day on which the route flew.
    """
    return 1 + damping * history.spread * _smoothed(history, alpha).iloc[-1]


def _smoothed(history: History, alpha: float) -> pd.DataFrame:
    return history.daily.ewm(alpha=alpha, adjust=False, ignore_na=True).mean()


def tune_smoothing(history: History) -> tuple[float, float]:
    """The `alpha`, and the damping towards the mean, that would have erred least on `history`."""
    flights = history.flights
    grid = np.arange(1, 11) / 10
    day = history.daily.index.get_indexer(pd.Index(flights["date"]))
    route = history.daily.columns.get_indexer(pd.Index(flights["destination"]))

    def known_then(daily: pd.DataFrame) -> np.ndarray:
        return daily.shift().fillna(0).to_numpy()[day, route]

    # The mean as it stood on each day: damping towards the final one would be hindsight.
    mean = known_then(history.daily.expanding().mean())
    trend = {alpha: known_then(_smoothed(history, alpha)) - mean for alpha in grid}

    def error_kg(choice: tuple[float, float]) -> float:
        alpha, damping = choice
        error = flights["deviation"] - mean - damping * trend[alpha]
        return error.abs() @ flights["unit_kg"]

    return min(itertools.product(grid, grid), key=error_kg)


def means(records: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    """For each flight, the closest mean that the records offer: `mean_kg`, and its `source`.

    `low` and `high` are the 10 and 90% points of past uplifts, as multiples of such a mean.
    """
    found = pd.DataFrame()
    for offer in _offers(records, flights):
        new = offer.dropna(subset="mean_kg").drop(found.index, errors="ignore")
        found = pd.concat([found, new])
        if len(found) == len(flights):
            break
    return found.loc[flights.index].astype({"mean_kg": float})


def _offers(records: pd.DataFrame, flights: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Ever rougher means. Each is NaN for the flights of which it knows nothing."""
    routes = records[records["destination"] != ""]
    yield _mean_by(SERVICE, routes, flights).assign(source=ROUTE_MEAN)

    effect = _aircraft_effect(routes)
    evened = routes.assign(fuel_kg=routes["fuel_kg"] / routes["aircraft"].map(effect))
    scaled = _mean_by(["destination"], evened, flights)
    scaled["mean_kg"] *= flights["aircraft"].map(effect)
    yield scaled.assign(source="route mean, scaled to an aircraft that is new on the route")
    yield _mean_by(["destination"], routes, flights).assign(source="route mean of other aircraft")
    yield _mean_by(["aircraft"], records, flights).assign(source="aircraft mean: route unknown")

    no_interval = pd.DataFrame({"low": 1.0, "high": 1.0}, flights.index)
    classes = flights["aircraft"].map(aircraft_class).fillna("").astype(str)
    yield no_interval.assign(mean_kg=classes.map(TYPICAL_KG), source="typical of a " + classes)
    yield no_interval.assign(
        mean_kg=TYPICAL_KG["narrow-body"], source="typical of a narrow-body: aircraft unknown"
    )


def _mean_by(keys: list[str], records: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    groups = records.groupby(keys)["fuel_kg"]
    multiples = records["fuel_kg"] / groups.transform("mean")
    low, high = multiples.quantile([0.1, 0.9]).fillna(1)
    found = flights[keys].join(groups.mean().rename("mean_kg"), on=keys)
    return found[["mean_kg"]].assign(low=min(low, 1), high=max(high, 1))


def _aircraft_effect(records: pd.DataFrame) -> pd.Series:
    """How much each type takes relative to others, fitted as ``fuel = route × aircraft``."""
    log_kg = np.log(records.groupby(SERVICE)["fuel_kg"].mean().clip(lower=1)).unstack()
    effect = pd.Series(0.0, log_kg.columns)
    for _ in range(10):
        route = (log_kg - effect).mean(axis=1)
        effect = log_kg.sub(route, axis=0).mean()
    return effect.astype(float).apply(np.exp)
