"""The LSTM: what it is trained on, its forecasts, and their cache."""

import contextlib
import datetime as dt
import hashlib
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from refuel.folders import cache_folder, taking_turns
from refuel.forecast.history import WINDOW_DAYS, History, before, uplifts
from refuel.inputs import Dataset
from refuel.model.errors import InputError
from refuel.progress import progress
from refuel.source import digest

MIN_TRAINING_DAYS = 28
CALIBRATION_DAYS = 14

Network = Callable[[np.ndarray], np.ndarray]
"""From sequences to the three quantiles of the deviation that follows each, less its level."""
Train = Callable[[np.ndarray, np.ndarray, int], Any]
"""From `examples` and a seed to a Keras model that is such a network."""
Features = Callable[[History, pd.DataFrame], tuple[np.ndarray, np.ndarray]]
"""From a history and some targets to their sequences and levels, as `History.sequences`."""

# A GPU, or oneDNN's choice of kernels, would change the order in which sums are taken.
TENSORFLOW = {
    "KERAS_BACKEND": "tensorflow",
    "CUDA_VISIBLE_DEVICES": "-1",
    "TF_ENABLE_ONEDNN_OPTS": "0",
    "TF_CPP_MIN_LOG_LEVEL": "3",
}
_UNSAVED: dict[Path, tuple[np.ndarray, str]] = {}
"""Forecasts whose folder cannot be written to."""


def cut_off(records: pd.DataFrame, date: dt.date) -> dt.date | None:
    """The day on which the model for `date` is trained, or `None` if history is too short.

    It is the start of the quarter, else of the month, else of the week. So a season needs one
    model, and a day's forecast is the same whichever other days are forecast with it.
    """
    month = date.replace(day=1)
    quarter = month.replace(month=month.month - (month.month - 1) % 3)
    for start in (quarter, month, date - dt.timedelta(days=date.weekday())):
        if before(records, start)["date"].nunique() >= MIN_TRAINING_DAYS:
            return start
    return None


def training_history(dataset: Dataset, date: dt.date) -> History | None:
    """The uplifts that the network for a day learns from, or `None` if there are too few."""
    records = uplifts(dataset)
    start = cut_off(records, date)
    return History.of(before(records, start)) if start else None


def network_name(model: Any) -> str:
    """What to call a Keras model: by its recurrent or convolutional layers, if it has any."""
    layers = [getattr(layer, "forward_layer", layer) for layer in model.layers]  # If bidirectional.
    kinds = [type(layer).__name__ for layer in layers]
    telling = [kind for kind in kinds if re.search("LSTM|GRU|RNN|Conv", kind)]
    return "+".join(dict.fromkeys(telling)) or "network"


def examples(
    history: History, features: Features = History.sequences
) -> tuple[np.ndarray, np.ndarray]:
    """One example for each route and day: its sequence, and its flights' deviations and weights.

    A flight weighs what a deviation of 1 is in kg, so the loss is in kg, as the errors are.
    """
    flights = history.flights
    route_days = flights.groupby(["date", "destination"])
    sequences, level = features(history, route_days.size().index.to_frame(index=False))
    example = route_days.ngroup()
    place = route_days.cumcount()
    observed = np.zeros((len(sequences), place.max() + 1, 2), np.float32)
    observed[example, place, 0] = flights["deviation"] - level[example]
    observed[example, place, 1] = flights["unit_kg"] / flights["unit_kg"].mean()
    return sequences.astype(np.float32), observed


@dataclass
class Forecaster:
    """The package's network, a reader's, or the one that a reader's `train` makes."""

    network: Network | None = None
    train: Train | None = None
    features: Features = History.sequences
    folder: Path | None = None
    """Where a run keeps the forecasts of `train`. Without it, they end with this object."""
    _models: dict[dt.date, Any] = field(default_factory=dict)

    def by_route(self, records: pd.DataFrame, date: dt.date, seed: int) -> tuple[np.ndarray, str]:
        """A day's `quantiles`, and the network's name."""
        if self.network:
            history = History.of(before(records, date))
            return quantiles(self.network, history, date, self.features), "LSTM"
        start = cut_off(records, date)
        assert start is not None
        if self.train and not self.folder:
            (forecast,), name = self.learn(records, start, [date], seed)
            return forecast, name
        return self._stored(records, start, date, seed)

    def learn(
        self, records: pd.DataFrame, start: dt.date, days: list[dt.date], seed: int
    ) -> tuple[list[np.ndarray], str]:
        """Train on the days before `start`. Return each day's `quantiles`, and the name."""
        if not self.train:
            return _train(records, start, days, seed)
        if start not in self._models:
            lesson = examples(History.of(before(records, start)), self.features)
            self._models[start] = self.train(*lesson, seed)
        model = self._models[start]
        forecasts = []
        for day in days:
            history = History.of(before(records, day))
            forecasts.append(quantiles(model.predict_on_batch, history, day, self.features))
        return forecasts, network_name(model)

    def _stored(
        self, records: pd.DataFrame, start: dt.date, date: dt.date, seed: int
    ) -> tuple[np.ndarray, str]:
        """Loading TensorFlow takes seconds, so one training forecasts all the days it serves."""
        folder = self.folder if self.train and self.folder else cache_folder() / "forecasts"
        file = folder / _name(records, date, seed)
        with taking_turns(f"lstm-{start}-{digest(folder)}"):
            if file in _UNSAVED:
                return _UNSAVED[file]
            # A file that is missing or damaged is simply made again.
            with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                stored = np.load(file)
                return stored["quantiles"], str(stored["name"])
            days = _days_served(records, start, date)
            files = [folder / _name(records, day, seed) for day in days]
            forecasts, name = self.learn(records, start, days, seed)
            for file, forecast in zip(files, forecasts, strict=True):
                _save(file, forecast, name)
        return forecasts[days.index(date)], name


def _days_served(records: pd.DataFrame, start: dt.date, date: dt.date) -> list[dt.date]:
    """The days of the quarter of `date` that the network trained on `start` can forecast."""
    last_readable = records["date"].max() + pd.Timedelta(days=WINDOW_DAYS)
    last = min(last_readable, pd.Period(date, "Q").end_time)
    return [day for day in pd.date_range(start, last).date if cut_off(records, day) == start]


def _save(file: Path, forecast: np.ndarray, name: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(file, quantiles=forecast, name=name)
    except OSError:
        _UNSAVED[file] = forecast, name


def _name(records: pd.DataFrame, date: dt.date, seed: int) -> str:
    key = hashlib.sha256(f"{date} {seed}".encode())
    earlier = records[records["date"] < str(date)]
    key.update(pd.util.hash_pandas_object(earlier).to_numpy().data)
    for source in ("history.py", "lstm.py", "train.py"):
        key.update(Path(__file__).with_name(source).read_bytes())
    return f"{key.hexdigest()[:32]}.npz"


def _train(
    records: pd.DataFrame, start: dt.date, days: list[dt.date], seed: int
) -> tuple[list[np.ndarray], str]:
    with progress(None, "Training the network, once for the quarter", bar_format="{desc}"):
        done = subprocess.run(
            [sys.executable, "-Pm", "refuel.forecast.train"],
            input=pickle.dumps((records, start, days, seed)),
            capture_output=True,
            env=os.environ | TENSORFLOW | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace")[-2000:]
        raise RuntimeError(f"TensorFlow could not train the fuel forecast:\n{last_words}")
    return pickle.loads(done.stdout)


def quantiles(
    network: Network, history: History, date: dt.date, features: Features = History.sequences
) -> np.ndarray:
    """Each route's 10, 50 and 90% quantiles on a day, as multiples of its mean.

    Winter is less predictable than summer. So each side of the interval is stretched or shrunk
    until one in ten of the latest flights would have fallen beyond it.
    """
    latest = history.flights[history.flights["date"].isin(history.daily.index[-CALIBRATION_DAYS:])]
    routes = pd.DataFrame({"date": pd.Timestamp(date), "destination": history.spread.index})
    targets = pd.concat([latest[routes.columns], routes], ignore_index=True)
    sequences, level = features(history, targets)
    outputs = np.sort(network(sequences.astype(np.float32)), axis=1).astype(float)
    if outputs.shape[1] != 3:
        raise InputError(
            f"The network gives {outputs.shape[1]} numbers for a route. "
            "Give three: the 10, 50 and 90% quantiles."
        )
    median = level + outputs[:, 1]
    widths = np.diff(outputs, axis=1).clip(min=1e-6)  # Below the median, and above it.

    past = slice(len(latest))
    today = slice(len(latest), None)
    error = latest["deviation"].to_numpy() - median[past]
    surprise = np.c_[-error, error] / widths[past]
    stretch = np.quantile(surprise, 0.9, axis=0).clip(min=0)
    below, above = (stretch * widths[today]).T
    deviations = np.c_[median[today] - below, median[today], median[today] + above]
    return np.maximum(0, 1 + history.spread.to_numpy()[:, None] * deviations)
