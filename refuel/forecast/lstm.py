"""The LSTM: what it is trained on, the cache of its weights, and its forecasts."""

import datetime as dt
import hashlib
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs
from tqdm.auto import tqdm

from refuel.errors import InputError
from refuel.forecast.history import History, before

MIN_TRAINING_DAYS = 28
EPOCHS = 12

Weights = list[np.ndarray]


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


def examples(history: History) -> dict[str, np.ndarray]:
    """One example for each route and day: its sequence, and its flights' deviations and weights.

    A flight weighs what a deviation of 1 is in kg, so the loss is in kg, as the errors are.
    """
    flights = history.flights
    route_days = flights.groupby(["date", "destination"])
    observed = np.zeros((route_days.ngroups, route_days.size().max(), 2), np.float32)
    weight = flights["unit_kg"] / flights["unit_kg"].mean()
    observed[route_days.ngroup(), route_days.cumcount()] = np.c_[flights["deviation"], weight]
    sequences = history.sequences(route_days.size().reset_index())
    return {"sequences": sequences.astype(np.float32), "observed": observed}


def trained(records: pd.DataFrame, seed: int) -> Weights:
    """The weights that these records and this seed give, from the cache if they are there."""
    key = hashlib.sha256(f"{seed}".encode())
    key.update(pd.util.hash_pandas_object(records, index=False).to_numpy().tobytes())
    for source in ("history.py", "lstm.py", "train.py"):
        key.update(Path(__file__).with_name(source).read_bytes())
    folder = Path(os.environ.get("REFUEL_CACHE") or platformdirs.user_cache_dir("refuel"))
    path = folder / f"lstm-{key.hexdigest()[:32]}.npz"
    try:
        return _load(path)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        _train(History.of(records), seed, path)
        return _load(path)


def _load(path: Path) -> Weights:
    with path.open("rb") as file:
        return [array.astype(float) for array in np.load(file).values()]


def _train(history: History, seed: int, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        workspace = tempfile.TemporaryDirectory(prefix="training-", dir=path.parent)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot keep the fuel forecast here ({error.strerror}). "
            "Set REFUEL_CACHE to a folder that you can write to."
        ) from error
    with workspace as folder, tempfile.TemporaryFile() as log:
        given, weights = Path(folder, "examples.npz"), Path(folder, "weights.npz")
        np.savez(given, allow_pickle=False, **examples(history))
        script = Path(__file__).with_name("train.py")
        command = [sys.executable, "-uP", script, given, weights, seed % 2**32, EPOCHS]
        # A GPU, or oneDNN's choice of kernels, would change the order in which sums are taken.
        plain = {"CUDA_VISIBLE_DEVICES": "-1", "TF_ENABLE_ONEDNN_OPTS": "0"}
        environment = os.environ | plain | {"KERAS_BACKEND": "tensorflow"}
        with subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=log, env=environment
        ) as training:
            try:
                for _ in tqdm(
                    training.stdout, "Training the LSTM", EPOCHS, leave=False, disable=None
                ):
                    pass
            except BaseException:
                training.kill()
                raise
        if training.returncode:
            log.seek(0)
            last_words = log.read().decode(errors="replace")[-2000:]
            raise RuntimeError(f"TensorFlow could not train the fuel forecast:\n{last_words}")
        weights.replace(path)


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
    """Each flight's 10, 50 and 90% quantiles, as multiples of its route's mean."""
    deviations = np.sort(forward(weights, history.sequences(flights)), axis=1)
    spread = history.spread[flights["destination"]].to_numpy()
    return np.maximum(0, 1 + spread[:, None] * deviations)
