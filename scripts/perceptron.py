"""Fit a small perceptron to weighted examples with Adam, in plain NumPy."""

from itertools import pairwise

import numpy as np
from scipy.special import expit

BATCH = 512
RATE = 4e-3


def fit_perceptron(inputs, targets, weights, hidden, steps, decay=0.03, jitter=0.0):
    """Minimise cross-entropy. Return (weights, biases) for each layer, with sides in fours.

    `inputs` and `targets` have a row for each example; `hidden` sizes the rectified layers.
    `jitter`, one number or one for each input, adds noise in units of the input's own spread.
    """
    rng = np.random.default_rng(0)
    targets = targets.reshape(len(targets), -1)
    sample = np.float32(inputs[:: len(inputs) // 100_000 + 1])
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + np.float32(0.02)
    weights = np.float32(weights / weights.mean())
    arrays = []
    # A stock of noise costs far less than a new draw for each batch.
    noise = np.random.default_rng(1).standard_normal((64 * BATCH, len(mean)), "f")
    noise *= np.float32(jitter)
    for ins, outs in pairwise([inputs.shape[1], *hidden, targets.shape[1]]):
        arrays += [rng.standard_normal((ins, outs), "f") / ins**0.5, np.zeros(outs, "f")]
    means, squares = ([np.zeros_like(array) for array in arrays] for _ in range(2))

    for step in range(1, steps + 1):
        batch = rng.integers(len(inputs), size=BATCH)
        values = (inputs.take(batch, axis=0).astype(np.float32) - mean) / spread
        values += noise[step % 64 * BATCH :][:BATCH]
        slopes = _gradients(arrays, values, targets[batch], weights[batch])
        rate = RATE * min(step / 300, 1 - step / steps)
        for array, slope, first, second in zip(arrays, slopes, means, squares, strict=True):
            first += 0.1 * (slope + 1e-12 - first)  # the constants keep subnormals away
            second += 0.005 * (slope * slope + 1e-16 - second)
            array -= rate * (first / np.sqrt(second) + decay * (array.ndim - 1) * array)

    arrays[0] /= spread[:, None]
    arrays[1] -= mean @ arrays[0]
    padded = [
        np.pad(array.T, [(0, -side % 4) for side in array.T.shape]).copy() for array in arrays
    ]
    return tuple(zip(padded[::2], padded[1::2], strict=True))


def write_networks(path, networks):
    """Write what `napari_limiar.core.fitted.read_layers` reads."""
    np.savez(path, *(array for network in networks for layer in network.layers for array in layer))
    print(f"Wrote {path}")


def _gradients(arrays, values, targets, weights):
    layers = [values]
    for matrix, biases in zip(arrays[:-2:2], arrays[1:-2:2], strict=True):
        layers.append(np.maximum(layers[-1] @ matrix + biases, 0))
    odds = np.clip(layers[-1] @ arrays[-2] + arrays[-1], -25, 25)
    error = (expit(odds) - targets) * (weights[:, None] / len(values))
    slopes = []
    for depth in reversed(range(len(layers))):
        slopes[:0] = layers[depth].T @ error, error.sum(axis=0)
        if depth:
            error = np.dot(error, arrays[2 * depth].T) * (layers[depth] > 0)
    return slopes
