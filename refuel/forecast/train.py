"""The package's copy of chapter 02's network.

This runs as a process of its own, so that TensorFlow's log, memory, seed and thread settings
never reach the caller's. The task comes in on one pipe, and the forecasts go out on the other.
"""

import math
import pickle
import sys

import keras
import numpy as np
import tensorflow as tf

from refuel.forecast.lstm import Forecaster

QUANTILES = (0.1, 0.5, 0.9)
UNITS = 16
EPOCHS = 5
MAX_BATCH = 128
MIN_STEPS_PER_EPOCH = 25
LEARNING_RATE = 0.01
WEIGHT_DECAY = 0.1


def pinball(observed: tf.Tensor, predicted: tf.Tensor) -> tf.Tensor:
    """The loss that true quantiles minimise, summed over the flights of a route's day."""
    deviation = observed[..., :1]
    weight = observed[..., 1:]
    error = deviation - predicted[:, None, :]
    level = tf.constant(QUANTILES)
    return tf.reduce_sum(weight * tf.maximum(level * error, (level - 1) * error), axis=(1, 2))


def train(sequences: np.ndarray, observed: np.ndarray, seed: int) -> keras.Model:
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    tf.config.experimental.enable_op_determinism()
    keras.utils.set_random_seed(seed)

    layers = [keras.layers.LSTM(UNITS, unroll=True), keras.layers.Dense(len(QUANTILES))]
    model = keras.Sequential([keras.Input(sequences.shape[1:]), *layers])
    batch = min(MAX_BATCH, math.ceil(len(sequences) / MIN_STEPS_PER_EPOCH))
    steps = math.ceil(len(sequences) / batch)
    rate = keras.optimizers.schedules.CosineDecay(LEARNING_RATE, steps * EPOCHS)
    model.compile(keras.optimizers.AdamW(rate, weight_decay=WEIGHT_DECAY), pinball)
    model.fit(sequences, observed, batch, EPOCHS, verbose=0)
    return model


if __name__ == "__main__":
    task = pickle.load(sys.stdin.buffer)
    forecasts = Forecaster(train=train).learn(*task)
    pickle.dump(forecasts, sys.stdout.buffer)
