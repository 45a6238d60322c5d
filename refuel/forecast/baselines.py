"""The simple forecasts: what the LSTM has to beat, and what stands in where it cannot run."""

import itertools

import numpy as np
import pandas as pd

from refuel.forecast.history import SERVICE, History
from refuel.forecast.typical import TYPICAL_KG, aircraft_class

ROUTE_MEAN = "route mean"


def smoothed(history: History, alpha: float) -> pd.DataFrame:
    """Each route's deviation, smoothed up to each day. With `alpha` 1 it is the latest one."""
    return history.daily.ewm(alpha=alpha, adjust=False, ignore_na=True).mean()


def tune_smoothing(history: History) -> tuple[float, float]:
    """The `alpha`, and the damping towards the mean, that would have erred least on `history`."""
    flights, grid = history.flights, np.arange(1, 11) / 10
    day = history.daily.index.get_indexer(flights["date"])
    route = history.daily.columns.get_indexer(flights["destination"])
    guess = {a: smoothed(history, a).shift().fillna(0).to_numpy()[day, route] for a in grid}

    def error_kg(choice: tuple[float, float]) -> float:
        alpha, damping = choice
        return (flights["deviation"] - damping * guess[alpha]).abs() @ flights["unit_kg"]

    return min(itertools.product(grid, grid), key=error_kg)


def means(records: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    """For each flight, the closest mean that the records offer: `mean_kg`, and its `source`.

    `low` and `high` are the 10 and 90% points of past uplifts, as multiples of such a mean.
    """
    routes = records[records["destination"] != ""]
    effect = _aircraft_effect(routes)
    evened = routes.assign(fuel_kg=routes["fuel_kg"] / routes["aircraft"].map(effect))
    other_type = _mean_by(["destination"], evened, flights)
    other_type["mean_kg"] *= flights["aircraft"].map(effect)
    classes = flights["aircraft"].map(aircraft_class).astype(object)
    typical = pd.DataFrame({"mean_kg": classes.map(TYPICAL_KG), "low": 1.0, "high": 1.0})
    choices = [
        _mean_by(SERVICE, routes, flights).assign(source=ROUTE_MEAN),
        other_type.assign(source="route mean, scaled to an aircraft that is new on the route"),
        _mean_by(["destination"], routes, flights).assign(source="route mean of other aircraft"),
        _mean_by(["aircraft"], records, flights).assign(source="aircraft's mean: route unknown"),
        typical.assign(source="typical uplift of a " + classes.fillna("")),
        typical.assign(
            mean_kg=TYPICAL_KG["narrow-body"],
            source="typical uplift of a narrow-body: aircraft unknown",
        ),
    ]
    offers = pd.concat(choices).dropna(subset="mean_kg").astype({"mean_kg": float})
    return offers[~offers.index.duplicated()].loc[flights.index]


def _mean_by(keys: list[str], records: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    groups = records.groupby(keys)["fuel_kg"]
    low, high = (records["fuel_kg"] / groups.transform("mean")).quantile([0.1, 0.9]).fillna(1)
    found = flights[keys].join(groups.mean().rename("mean_kg"), on=keys)
    return found[["mean_kg"]].assign(low=min(low, 1), high=max(high, 1))


def _aircraft_effect(records: pd.DataFrame) -> pd.Series:
    """How much each type takes relative to others, fitted as ``fuel = route × aircraft``."""
    log_kg = np.log(records.groupby(SERVICE)["fuel_kg"].mean().clip(lower=1)).unstack()
    effect = pd.Series(0.0, log_kg.columns)
    for _ in range(10):
        effect = log_kg.sub((log_kg - effect).mean(axis=1), axis=0).mean()
    return np.exp(effect.astype(float))
