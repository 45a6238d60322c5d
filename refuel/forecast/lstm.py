"""The LSTM: what it is trained on, the cache of its weights, and its forecasts."""

import contextlib
import datetime as dt
import hashlib
import io
import os
import subprocess
import sys
import tempfile
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from refuel.folders import cache_folder, taking_turns
from refuel.forecast.history import History, before

MIN_TRAINING_DAYS = 28
EPOCHS = 5
CALIBRATION_DAYS = 14

Weights = list[np.ndarray]

# A GPU, or oneDNN's choice of kernels, would change the order in which sums are taken.
_TENSORFLOW = {
    "KERAS_BACKEND": "tensorflow",
    "CUDA_VISIBLE_DEVICES": "-1",
    "TF_ENABLE_ONEDNN_OPTS": "0",
}
_UNSAVED: dict[Path, bytes] = {}
"""Stands in for a cache folder that cannot be written."""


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


def trained(records: pd.DataFrame, seed: int) -> Weights:
    """The weights that these records and this seed give, from the cache if they are there."""
    key = hashlib.sha256(f"{seed}".encode())
    key.update(pd.util.hash_pandas_object(records, index=False).to_numpy().tobytes())
    for source in ("history.py", "lstm.py", "train.py"):
        key.update(Path(__file__).with_name(source).read_bytes())
    path = cache_folder() / "forecasts" / f"{key.hexdigest()[:32]}.npz"
    with taking_turns(path.stem):
        # A file that is missing or damaged is simply made again.
        with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
            return _unpack(_UNSAVED.get(path) or path.read_bytes())
        packed = _train(History.of(records), seed)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
            draft.write_bytes(packed)
            draft.replace(path)
        except OSError:
            _UNSAVED[path] = packed
    return _unpack(packed)


def _unpack(packed: bytes) -> Weights:
    return [array.astype(float) for array in np.load(io.BytesIO(packed)).values()]


def _train(history: History, seed: int) -> bytes:
    """Run train.py, and return the file of weights that it writes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        given, weights = Path(folder, "examples.npz"), Path(folder, "weights.npz")
        sequences, observed = examples(history)
        np.savez(given, sequences=sequences, observed=observed)
        script = Path(__file__).with_name("train.py")
        command = map(str, [sys.executable, "-uP", script, given, weights, seed % 2**32, EPOCHS])
        with subprocess.Popen(
            list(command), stdout=subprocess.PIPE, stderr=log, env=os.environ | _TENSORFLOW
        ) as training:
            try:
                list(progress(training.stdout, "Training the LSTM", EPOCHS))
            except BaseException:
                training.kill()
                raise
        if training.returncode:
            log.seek(0)
            last_words = log.read().decode(errors="replace")[-2000:]
            raise RuntimeError(f"TensorFlow could not train the fuel forecast:\n{last_words}")
        return weights.read_bytes()


def progress(steps: Any, label: str, total: int | None = None) -> tqdm:
    """A bar for terminals and notebooks, not logs. tqdm's notebook bar ignores TQDM_DISABLE."""
    return tqdm(steps, label, total, leave=False, disable=bool(os.getenv("TQDM_DISABLE")) or None)


def forward(weights: Weights, sequences: np.ndarray) -> np.ndarray:
    """The network's outputs. NumPy gives them in milliseconds; TensorFlow takes seconds to load."""
    kernel, recurrent, bias, out_kernel, out_bias = weights
    state = cell = np.zeros((len(sequences), len(recurrent)))
    for day in sequences.swapaxes(0, 1):
        admit, keep, news, emit = np.split(day @ kernel + state @ recurrent + bias, 4, axis=1)
        cell = _sigmoid(keep) * cell + _sigmoid(admit) * np.tanh(news)
        state = _sigmoid(emit) * np.tanh(cell)
    return state @ out_kernel + out_bias


def _sigmoid(x: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(x / 2)) / 2


def quantiles(weights: Weights, history: History, flights: pd.DataFrame) -> np.ndarray:
    """Each flight's 10, 50 and 90% quantiles, as multiples of its route's mean.

    Winter is less predictable than summer. So each side of the interval is stretched or shrunk
    until one in ten of the latest flights would have fallen beyond it.
    """

    def median_and_widths(targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        sequences, level = history.sequences(targets)
        outputs = np.sort(forward(weights, sequences), axis=1)
        return level + outputs[:, 1], np.diff(outputs, axis=1).clip(min=1e-6)

    latest = history.flights[history.flights["date"].isin(history.daily.index[-CALIBRATION_DAYS:])]
    median, widths = median_and_widths(latest)
    surprise = (latest["deviation"].to_numpy() - median)[:, None] * [-1, 1]
    stretch = np.quantile(surprise / widths, 0.9, axis=0).clip(min=0)

    median, widths = median_and_widths(flights)
    below, above = (stretch * widths).T
    deviations = np.c_[median - below, median, median + above]
    spread = history.spread[flights["destination"]].to_numpy()
    return np.maximum(0, 1 + spread[:, None] * deviations)
