"""The fitted combination of window statistics: a perceptron with two hidden layers."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..kernels.document import Floats, dense_layer

FITTED_FILE = "networks.npz"
_BATCH = 1024


@dataclass(frozen=True)
class Network:
    """Weights (output, input) and biases for each layer, with sides padded to fours."""

    layers: tuple[tuple[Floats, Floats], ...]

    def chance_of_ink(self, statistics: Floats) -> Floats:
        """Return a number from 0 to 1 for each column of `statistics`."""
        odds = np.empty(statistics.shape[1], np.float32)
        for start in range(0, odds.size, _BATCH):
            part = statistics[:, start : start + _BATCH]
            values = np.zeros((self.layers[0][0].shape[1], part.shape[1]), np.float32)
            values[: len(part)] = squashed(part)
            for weights, biases in self.layers[:-1]:
                values = dense_layer(values, weights, biases, 0.0)
            odds[start : start + _BATCH] = dense_layer(values, *self.layers[-1], -30.0)[0]
        return expit(odds)


def squashed(statistics: Floats) -> Floats:
    """Tame large values, so that a page unlike any seen in the fit stays near those that were."""
    return statistics / np.sqrt(1 + np.abs(statistics))


class Networks(NamedTuple):
    """The network of each pass."""

    draft: Network
    verdict: Network

    def arrays(self) -> dict[str, Floats]:
        """Return every array under the name that `fitted_networks` looks for."""
        return {
            f"{name}_{kind}_{depth}": array
            for name, network in self._asdict().items()
            for depth, layer in enumerate(network.layers)
            for kind, array in zip(("weights", "biases"), layer, strict=True)
        }


@cache
def fitted_networks() -> Networks:
    """Return the networks that `scripts/fit_document.py` fitted."""
    with files(__package__).joinpath(FITTED_FILE).open("rb") as stream, np.load(stream) as saved:
        layers = [
            tuple((saved[f"{name}_weights_{i}"], saved[f"{name}_biases_{i}"]) for i in range(3))
            for name in Networks._fields
        ]
    return Networks(*map(Network, layers))
