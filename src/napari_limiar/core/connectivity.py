"""Reconstruction of a mask from seeds."""

import numpy as np
from numpy.typing import NDArray

from .kernels.regions import keep_seeded
from .windows import as_volume


def grown_from(
    seeds: NDArray[np.bool_], mask: NDArray[np.bool_], by_corners: bool
) -> NDArray[np.bool_]:
    """Return the connected regions of `mask` that hold a seed.

    Working on runs needs no label image, so it takes a fraction of the time and memory.
    """
    margins = ((0, 0), (0, 0), (1, 1))
    kept, sown = (np.ascontiguousarray(np.pad(as_volume(each), margins)) for each in (mask, seeds))
    flat = kept.reshape(-1)
    keep_seeded(kept, sown, np.flatnonzero(flat[1:] != flat[:-1]).reshape(-1, 2), by_corners)
    return kept[..., 1:-1].reshape(mask.shape)
