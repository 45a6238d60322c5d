"""Train the LSTM with TensorFlow: ``python train.py EXAMPLES.npz WEIGHTS.npz SEED EPOCHS``.

This runs as a process of its own, so that TensorFlow's log, memory, seed and thread settings
never reach a notebook's kernel. It prints a line as each epoch ends.
"""

import math
import sys

import keras
import numpy as np
import tensorflow as tf

QUANTILES = (0.1, 0.5, 0.9)
UNITS = 16
MAX_BATCH = 128
MIN_STEPS_PER_EPOCH = 25
LEARNING_RATE = 0.01
WEIGHT_DECAY = 0.1


def pinball(observed: tf.Tensor, predicted: tf.Tensor) -> tf.Tensor:
    """The loss that true quantiles minimise, summed over the flights of a route's day."""
    deviation, weight = observed[..., :1], observed[..., 1:]
    error = deviation - predicted[:, None, :]
    level = tf.constant(QUANTILES)
    return tf.reduce_sum(weight * tf.maximum(level * error, (level - 1) * error), axis=(1, 2))


def network(days: int, signals: int) -> keras.Model:
    return keras.Sequential(
        [
            keras.Input((days, signals)),
            keras.layers.LSTM(UNITS, unroll=True),
            keras.layers.Dense(len(QUANTILES)),
        ]
    )


def train(sequences: np.ndarray, observed: np.ndarray, seed: int, epochs: int) -> keras.Model:
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
    tf.config.experimental.enable_op_determinism()
    keras.utils.set_random_seed(seed)

    model = network(*sequences.shape[1:])
    batch = min(MAX_BATCH, math.ceil(len(sequences) / MIN_STEPS_PER_EPOCH))
    steps = math.ceil(len(sequences) / batch)
    rate = keras.optimizers.schedules.CosineDecay(LEARNING_RATE, steps * epochs)
    model.compile(keras.optimizers.AdamW(rate, weight_decay=WEIGHT_DECAY), pinball)
    progress = keras.callbacks.LambdaCallback(on_epoch_end=lambda epoch, _: print(epoch))
    model.fit(sequences, observed, batch, epochs, verbose=0, callbacks=[progress])
    return model


if __name__ == "__main__":
    examples_path, weights_path, seed, epochs = sys.argv[1:]
    with np.load(examples_path) as examples:
        model = train(examples["sequences"], examples["observed"], int(seed), int(epochs))
    np.savez(weights_path, *model.get_weights())
