"""Polarity and size of the nuclei, from the blobs that stand out of the noise at any scale."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..kernels.nuclei import Floats, scale_space_extremes
from ..threads import spread
from .levels import Valid, noise_level
from .windows import Tile, blur, highest, tiles, widened

_RATIO = 2 ** (1 / 3)
_SIGMAS = _RATIO ** np.arange(6)
_OCTAVES = 7
_MARGIN = 10
# The deviation of each difference of Gaussians over white noise of deviation 1.
_NOISE_GAINS = np.sqrt((1 + _RATIO**-2 - 4 / (1 + _RATIO**2)) / (4 * np.pi)) / _SIGMAS[:-1]
_SIGNIFICANT = 5.0
# Below this, a response may come from the rounding of a smooth slope.
_FAINTEST = 1e-3
# The diameter of the nuclei over the sigma of their blobs, on the reference fields.
_DIAMETER_PER_SIGMA = 3.6


@dataclass(frozen=True)
class Blobs:
    """Diameters in pixels, and contrasts beyond the noise: positive for bright blobs."""

    diameters: NDArray[np.float64]
    contrasts: NDArray[np.float64]

    def are_bright(self) -> bool:
        """Tell whether the strongest blobs are the bright ones; the gaps between are weaker."""
        return bool(np.sum(self.contrasts**3) >= 0)

    def typical_diameter(self) -> float | None:
        """Return a weighted middle of the bright blobs' diameters, or None without any."""
        bright = self.contrasts > 0
        if not bright.any():
            return None
        order = np.argsort(self.diameters[bright], kind="stable")
        diameters, contrasts = self.diameters[bright][order], self.contrasts[bright][order]
        # Less weight on size would follow the nucleoli, and more would follow the clusters.
        weights = contrasts**2 * diameters**0.8
        shares = (weights.cumsum() - weights / 2) / weights.sum()
        return float(np.exp(np.interp(np.linspace(0.3, 0.7, 9), shares, np.log(diameters)).mean()))


def find_blobs(stack: Floats, valid: Valid = None) -> Blobs:
    """Return the extremes of each slice's difference-of-Gaussians scale space."""
    noise = noise_level(stack, valid)
    found = spread(
        lambda z: _blobs_of(stack[z], noise, None if valid is None else valid[z]),
        range(len(stack)),
    )
    return Blobs(*np.concatenate(found, axis=1))


def _blobs_of(plane: Floats, noise: float, valid: Valid) -> NDArray[np.float64]:
    found, bases = [np.empty((2, 0))], [blur(plane, 1.0)]
    for octave in range(_OCTAVES):
        base, step = bases[octave], 2**octave
        if min(base.shape) < 6:
            break
        least = np.maximum(_SIGNIFICANT * noise * _NOISE_GAINS / step, _FAINTEST)
        extremes = spread(partial(_extremes, base, least.astype(np.float32)), tiles(base.shape))
        z, y, x, response = (np.concatenate(column) for column in zip(*extremes, strict=True))
        # Mirroring raises the noise by half at a border, and doubles it in a corner.
        borders = sum(
            np.minimum(at, n - 1 - at) < 2 for at, n in zip((y, x), base.shape, strict=True)
        )
        strength = np.abs(response) - least[z] * (1 + borders / 2)
        if octave >= 4:  # a large nucleus has an outline; a patch of light has none
            fine = bases[octave - 3]
            outline = highest(np.abs(fine - blur(fine, 0.77)), 20)[8 * y, 8 * x]
            strength = np.minimum(strength, 5 * outline)
        kept = (strength > 0) & (True if valid is None else valid[step * y, step * x])
        diameters = _DIAMETER_PER_SIGMA * step * _SIGMAS[z]
        found.append(np.stack([diameters, strength * np.sign(response)])[:, kept])
        bases.append(blur(base, 3**0.5)[::2, ::2].copy())
    return np.concatenate(found, axis=1)


def _extremes(base: Floats, least: Floats, tile: Tile) -> tuple[NDArray[np.generic], ...]:
    """Return the layer, row, column and response of the extremes in one tile of an octave."""
    wide, inner = widened(tile, _MARGIN)
    sharper = part = np.ascontiguousarray(base[wide])
    layers = np.empty((len(_SIGMAS) - 1, *part.shape), np.float32)
    for layer, sigma in zip(layers, _SIGMAS[1:], strict=True):
        softer = blur(part, (sigma**2 - 1) ** 0.5)
        np.subtract(sharper, softer, out=layer)
        sharper = softer
    marks = scale_space_extremes(layers, least)[:, *inner]
    z, y, x = np.unravel_index(np.flatnonzero(marks), marks.shape)
    return z, y + tile[0].start, x + tile[1].start, layers[:, *inner][z, y, x]
