"""Past uplifts, and the sequences that the LSTM reads from them."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from refuel.inputs import Dataset

WINDOW_DAYS = 14
SERVICE = ["destination", "aircraft"]
"""A route's mean is always taken for one aircraft type."""


def uplifts(dataset: Dataset) -> pd.DataFrame:
    """Every uplift on record, oldest first: `date`, `destination`, `aircraft` and `fuel_kg`."""
    columns = ["date", *SERVICE, "fuel_kg"]
    flown = dataset.flights[~dataset.flights["cancelled"]]
    records = pd.concat([dataset.fuel_history[columns], flown[columns]]).dropna(subset="fuel_kg")
    records = records.astype({"date": "datetime64[s]", "destination": str, "aircraft": str})
    # Sorting on everything makes the forecast independent of the order of a file's rows.
    return records.sort_values(columns, ignore_index=True)


def before(records: pd.DataFrame, date: dt.date) -> pd.DataFrame:
    """The latest year of the records that are older than `date`. Forecasts see nothing else."""
    earlier = records[records["date"] < pd.Timestamp(date)]
    return earlier[earlier["date"] > earlier["date"].max() - pd.Timedelta(days=365)]


@dataclass(frozen=True, eq=False)
class History:
    """Uplifts as deviations: ``fuel_kg = mean_kg × (1 + spread × deviation)``.

    In these units a short hop and a long haul look alike, so one network serves all routes.
    """

    flights: pd.DataFrame
    """The records, each with its `deviation` and the `unit_kg` that a deviation of 1 stands for."""
    mean_kg: pd.Series
    """By destination and aircraft."""
    spread: pd.Series
    """By destination: the standard deviation of an uplift, as a share of its mean."""
    daily: pd.DataFrame
    """The mean deviation by calendar day and destination. NaN where nothing flew."""

    @classmethod
    def of(cls, records: pd.DataFrame) -> History:
        services = records.groupby(SERVICE)["fuel_kg"]
        mean_kg = services.transform("mean").clip(lower=1)
        share = (records["fuel_kg"] / mean_kg - 1).where(mean_kg > 1, 0)
        spread = share.groupby(records["destination"]).std().fillna(0).clip(lower=0.001)
        own_spread = records["destination"].map(spread)
        flights = records.assign(deviation=share / own_spread, unit_kg=mean_kg * own_spread)
        daily = flights.groupby(["date", "destination"])["deviation"].mean().unstack()
        return cls(flights, services.mean(), spread, daily.asfreq("D"))

    def likeness(self) -> pd.DataFrame:
        """How routes' daily deviations correlate. Routes in the same winds move together."""
        return self.daily.corr(min_periods=WINDOW_DAYS).fillna(0)

    def signals(self, days: pd.DatetimeIndex) -> np.ndarray:
        """What the LSTM reads of each day, as ``[day, route, signal]``.

        The signals are the route's deviation, whether it flew, the mean deviation of the routes
        that move with it and of those that move against it, and how unsettled all routes were.
        """
        daily = self.daily.reindex(days).clip(-4, 4).to_numpy()
        flew, own = ~np.isnan(daily), np.nan_to_num(daily)
        # Cubing lets a few close neighbours outweigh the many weak correlations that are noise.
        pull = self.likeness().to_numpy() ** 3 * (1 - np.eye(own.shape[1]))
        alike, opposed = (
            own @ weight / (flew @ weight + 0.05)
            for weight in (np.maximum(pull, 0), np.maximum(-pull, 0))
        )
        unrest = np.abs(own).sum(axis=1) / np.maximum(flew.sum(axis=1), 1)
        return np.stack(np.broadcast_arrays(own, flew, alike, opposed, unrest[:, None]), axis=-1)

    def sequences(self, targets: pd.DataFrame) -> np.ndarray:
        """For each target's `date` and `destination`, the signals of the days just before."""
        first = targets["date"].min() - pd.Timedelta(days=WINDOW_DAYS)
        days = pd.date_range(first, targets["date"].max())
        window = days.get_indexer(targets["date"])[:, None] + np.arange(-WINDOW_DAYS, 0)
        route = self.daily.columns.get_indexer(targets["destination"])[:, None]
        return self.signals(days)[window, route]
