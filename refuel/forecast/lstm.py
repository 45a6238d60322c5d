"""The LSTM: what it is trained on, its forecasts, and their cache."""

import contextlib
import datetime as dt
import hashlib
import os
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from refuel.folders import cache_folder, taking_turns
from refuel.forecast.history import WINDOW_DAYS, History, before, uplifts
from refuel.inputs import Dataset
from refuel.model.errors import InputError
from refuel.progress import progress
from refuel.source import Saved, as_it_stands, digest

MIN_TRAINING_DAYS = 28
CALIBRATION_DAYS = 14

Network = Callable[[np.ndarray], np.ndarray]
"""From sequences to the three quantiles of the deviation that follows each, less its level."""
Train = Callable[[np.ndarray, np.ndarray, int], Any]
"""From `examples` and a seed to a Keras model that is such a network."""

# A GPU, or oneDNN's choice of kernels, would change the order in which sums are taken.
TENSORFLOW = {
    "KERAS_BACKEND": "tensorflow",
    "CUDA_VISIBLE_DEVICES": "-1",
    "TF_ENABLE_ONEDNN_OPTS": "0",
    "TF_CPP_MIN_LOG_LEVEL": "3",
}
_UNSAVED: dict[tuple[Path, object], tuple[np.ndarray, str]] = {}
"""Forecasts that cannot go to the cache folder, or whose code is not all known."""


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
    start = cut_off(records := uplifts(dataset), date)
    return History.of(before(records, start)) if start else None


def network_name(model: Any) -> str:
    """What to call a Keras model: by its recurrent or convolutional layers, if it has any."""
    kinds = (type(getattr(layer, "forward_layer", layer)).__name__ for layer in model.layers)
    telling = (kind for kind in kinds if any(k in kind for k in ("LSTM", "GRU", "RNN", "Conv")))
    return "+".join(dict.fromkeys(telling)) or "network"


def examples(history: History) -> tuple[np.ndarray, np.ndarray]:
    """One example for each route and day: its sequence, and its flights' deviations and weights.

    A flight weighs what a deviation of 1 is in kg, so the loss is in kg, as the errors are.
    """
    flights = history.flights
    route_days = flights.groupby(["date", "destination"])
    sequences, level = history.sequences(route_days.size().reset_index())
    example, place = route_days.ngroup(), route_days.cumcount()
    observed = np.zeros((len(sequences), place.max() + 1, 2), np.float32)
    observed[example, place, 0] = flights["deviation"] - level[example]
    observed[example, place, 1] = flights["unit_kg"] / flights["unit_kg"].mean()
    return sequences.astype(np.float32), observed


def cached_quantiles(
    records: pd.DataFrame, date: dt.date, seed: int, train: Train | None = None
) -> tuple[np.ndarray, str]:
    """The `quantiles` of the package's network, or of what `train` makes, and the network's name.

    Loading TensorFlow takes seconds, so one training forecasts all the days that it serves.
    """
    if isinstance(train, Saved) and not train.edited:
        train = None
    is_keyed = train is None or (isinstance(train, Saved) and train.is_whole)
    start, file = cut_off(records, date), _file(records, date, seed, train)
    assert start is not None
    code = as_it_stands(train)
    with taking_turns(f"lstm-{start}-{digest(train)}"):
        if (file, code) in _UNSAVED:
            return _UNSAVED[file, code]
        # A file that is missing or damaged is simply made again.
        with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            stored = np.load(file)
            return stored["quantiles"], str(stored["name"])
        last = records["date"].max() + pd.Timedelta(days=WINDOW_DAYS)
        ahead = pd.date_range(start, min(last, pd.Period(date, "Q").end_time)).date
        days = [day for day in ahead if cut_off(records, day) == start]
        forecasts, name = _train(records, start, days, seed, train)
        for day, values in zip(days, forecasts, strict=True):
            file = _file(records, day, seed, train)
            _UNSAVED[file, code] = values, name
            if is_keyed:
                with contextlib.suppress(OSError):
                    file.parent.mkdir(parents=True, exist_ok=True)
                    np.savez(file, quantiles=values, name=name)
                    del _UNSAVED[file, code]
    return forecasts[days.index(date)], name


def _file(records: pd.DataFrame, date: dt.date, seed: int, train: Train | None) -> Path:
    key = hashlib.sha256(f"{date} {seed} {train!r}".encode())
    key.update(pd.util.hash_pandas_object(records[records["date"] < str(date)]).to_numpy().data)
    for source in ("history.py", "lstm.py", "train.py"):
        key.update(Path(__file__).with_name(source).read_bytes())
    return cache_folder() / "forecasts" / f"{key.hexdigest()[:32]}.npz"


def learn(
    records: pd.DataFrame, start: dt.date, days: list[dt.date], seed: int, train: Train
) -> tuple[list[np.ndarray], str]:
    """Train on the days before `start`. Return each day's `quantiles`, and the network's name."""
    model = train(*examples(History.of(before(records, start))), seed)
    histories = ((History.of(before(records, day)), day) for day in days)
    return [quantiles(model.predict_on_batch, *each) for each in histories], network_name(model)


def _train(
    records: pd.DataFrame, start: dt.date, days: list[dt.date], seed: int, train: Train | None
) -> tuple[list[np.ndarray], str]:
    if train and not isinstance(train, Saved):  # It lives in this kernel.
        return learn(records, start, days, seed, train)
    with progress(None, "Training the network, once for the quarter", bar_format="{desc}"):
        done = subprocess.run(
            [sys.executable, "-Pm", "refuel.forecast.train"],
            input=pickle.dumps((records, start, days, seed, train)),
            capture_output=True,
            env=os.environ | TENSORFLOW | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    if done.returncode:
        last_words = done.stderr.decode(errors="replace")[-2000:]
        if train:
            raise InputError(f"Chapter 02's edited train failed. Mend it, and save.\n{last_words}")
        raise RuntimeError(f"TensorFlow could not train the fuel forecast:\n{last_words}")
    return pickle.loads(done.stdout)


def quantiles(network: Network, history: History, date: dt.date) -> np.ndarray:
    """Each route's 10, 50 and 90% quantiles on a day, as multiples of its mean.

    Winter is less predictable than summer. So each side of the interval is stretched or shrunk
    until one in ten of the latest flights would have fallen beyond it.
    """
    latest = history.flights[history.flights["date"].isin(history.daily.index[-CALIBRATION_DAYS:])]
    routes = pd.DataFrame({"date": pd.Timestamp(date), "destination": history.spread.index})
    sequences, level = history.sequences(pd.concat([latest, routes]))
    outputs = np.sort(network(sequences.astype(np.float32)), axis=1).astype(float)
    median, widths = level + outputs[:, 1], np.diff(outputs, axis=1).clip(min=1e-6)

    n = len(latest)
    surprise = (latest["deviation"].to_numpy() - median[:n])[:, None] * [-1, 1]
    below, above = (np.quantile(surprise / widths[:n], 0.9, axis=0).clip(min=0) * widths[n:]).T
    deviations = np.c_[median[n:] - below, median[n:], median[n:] + above]
    return np.maximum(0, 1 + history.spread.to_numpy()[:, None] * deviations)
