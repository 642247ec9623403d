"""The fitted combinations of window statistics: two perceptrons, each with two hidden layers."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ..kernels.document import dense_layer
from ..kernels.nuclei import Floats

FITTED_FILE = "networks.npz"
_BATCH = 2048


def squashed(statistics: Floats) -> Floats:
    """Tame large values, so that a field unlike any seen in the fit stays near those that were."""
    return statistics / (1 + np.abs(statistics) / 4)


@dataclass(frozen=True)
class Network:
    """Weights (output, input) and biases for each layer, with sides padded to fours."""

    layers: tuple[tuple[Floats, Floats], ...]

    def odds(self, field: Floats, table: Floats) -> Floats:
        """Return two rows, the log-odds of a nucleus and of its core, for the columns of `table`.

        The inputs are the statistics of the `field`, which every pixel shares, then the pixel's.
        """
        weights, biases = self.layers[0]
        biases = biases + (weights[:, : field.size] * squashed(field)).sum(axis=1)
        weights = weights[:, field.size : field.size + len(table)]
        weights = np.pad(weights, ((0, 0), (0, -len(table) % 4)))
        odds = np.empty((2, table.shape[1]), np.float32)
        for start in range(0, table.shape[1], _BATCH):
            part = table[:, start : start + _BATCH]
            values = np.zeros((weights.shape[1], part.shape[1]), np.float32)
            values[: len(part)] = squashed(part)
            for layer in ((weights, biases), *self.layers[1:-1]):
                values = dense_layer(values, *layer, 0.0)
            odds[:, start : start + _BATCH] = dense_layer(values, *self.layers[-1], -12.0)[:2]
        return odds


class Networks(NamedTuple):
    """The network of each pass."""

    draft: Network
    verdict: Network


@cache
def fitted_networks() -> Networks:
    """Return the networks that `scripts/fit_nuclei.py` fitted."""
    with files(__package__).joinpath(FITTED_FILE).open("rb") as stream, np.load(stream) as saved:
        arrays = list(saved.values())
    layers = tuple(zip(arrays[::2], arrays[1::2], strict=True))
    return Networks(Network(layers[:3]), Network(layers[3:]))
