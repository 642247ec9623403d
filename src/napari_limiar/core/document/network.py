"""The fitted combination of window statistics: a perceptron with two hidden layers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..kernels.document import Floats, squash
from ..kernels.perceptron import dense_layer

FITTED_FILE = "networks.npz"


@dataclass(frozen=True)
class Network:
    """Weights (output, input) and biases for each layer, with sides padded to fours."""

    layers: tuple[tuple[Floats, Floats], ...]

    def chance_of_ink(self, statistics: list[Floats]) -> Floats:
        """Return a number from 0 to 1 for each pixel that `statistics` describe."""
        values = network_inputs(statistics)
        for weights, biases in self.layers[:-1]:
            values = dense_layer(values, weights, biases, 0.0)
        return expit(dense_layer(values, *self.layers[-1], -30.0)[0])


def network_inputs(statistics: list[Floats]) -> Floats:
    """Return the squashed statistics as rows, padded to a multiple of four."""
    inputs = np.empty((len(statistics) + -len(statistics) % 4, statistics[0].size), np.float32)
    inputs[len(statistics) :] = 0
    for values, row in zip(statistics, inputs, strict=False):
        squash(values, row)
    return inputs


class Networks(NamedTuple):
    """The network of each pass."""

    draft: Network
    verdict: Network

    def arrays(self) -> dict[str, Floats]:
        """Return every array under a name of its own, for saving."""
        return {
            f"{name}_{kind}_{depth}": array
            for name, network in self._asdict().items()
            for depth, layer in enumerate(network.layers)
            for kind, array in zip(("weights", "biases"), layer, strict=True)
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> "Networks":
        """Undo `arrays`."""
        layers = (
            tuple((arrays[f"{name}_weights_{i}"], arrays[f"{name}_biases_{i}"]) for i in range(3))
            for name in cls._fields
        )
        return cls(*map(Network, layers))


@cache
def fitted_networks() -> Networks:
    """Return the networks that `scripts/fit_document.py` fitted."""
    path = files(__package__).joinpath(FITTED_FILE)
    with path.open("rb") as stream, np.load(stream) as arrays:
        return Networks.from_arrays(arrays)
