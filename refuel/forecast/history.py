"""Past uplifts, and the sequences that the LSTM reads from them."""

import datetime as dt
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from refuel.inputs import Dataset

WINDOW_DAYS = 14
OUTLIER = 4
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
    spread: pd.Series
    """By destination: the standard deviation of an uplift, as a share of its mean."""
    daily: pd.DataFrame
    """The mean deviation by calendar day and destination. NaN where nothing flew."""

    @classmethod
    def of(cls, records: pd.DataFrame) -> Self:
        mean_kg = records.groupby(SERVICE)["fuel_kg"].transform("mean").clip(lower=1)
        share = (records["fuel_kg"] / mean_kg - 1).where(mean_kg > 1, 0)
        spread = share.groupby(records["destination"]).std().fillna(0).clip(lower=0.001)
        own_spread = records["destination"].map(spread)
        flights = records.assign(deviation=share / own_spread, unit_kg=mean_kg * own_spread)
        daily = flights.groupby(["date", "destination"])["deviation"].mean().unstack()
        return cls(flights, spread, daily.asfreq("D"))

    def likeness(self) -> pd.DataFrame:
        """How routes' daily deviations correlate. Routes in the same winds move together."""
        return self.daily.corr(min_periods=WINDOW_DAYS).fillna(0)

    def signals(self, days: pd.DatetimeIndex) -> np.ndarray:
        """Three deviations as ``[day, route, signal]``, with NaN where the route did not fly.

        They are the route's own, and the means of the routes that move with it and against it.
        """
        own = self.daily.reindex(days).clip(-OUTLIER, OUTLIER).to_numpy()
        # Cubing lets a few close neighbours outweigh the many weak correlations that are noise.
        pull = self.likeness().to_numpy() ** 3 * (1 - np.eye(own.shape[1]))
        alike = _weighted_mean(own, np.maximum(pull, 0))
        opposed = _weighted_mean(own, np.maximum(-pull, 0))
        return np.stack([own, alike, opposed], axis=-1)

    def sequences(self, targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """What the LSTM reads for each target's `date` and `destination`, and the route's level.

        A sequence holds the signals of the days just before, and whether the route flew on each.
        Each signal has its mean taken out, the route's own being its level. So a season that
        training never saw looks like any other.
        """
        first = targets["date"].min() - pd.Timedelta(days=WINDOW_DAYS)
        days = pd.date_range(first, targets["date"].max())
        window = days.get_indexer(pd.Index(targets["date"]))[:, None] + np.arange(-WINDOW_DAYS, 0)
        route = self.daily.columns.get_indexer(pd.Index(targets["destination"]))[:, None]
        signals = np.ma.masked_invalid(self.signals(days)[window, route])
        level = signals.mean(axis=1, keepdims=True).filled(0)
        flew = ~np.ma.getmaskarray(signals)[..., :1]
        sequences = np.concatenate([(signals - level).filled(0), flew], axis=-1)
        return sequences, level[:, 0, 0]


def _weighted_mean(own: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each route, the mean over the routes that flew. It tends to 0 where few of them did."""
    flew = ~np.isnan(own)
    return np.nan_to_num(own) @ weight / (flew @ weight + 0.05)
