"""Grey levels that do not depend on bit depth, gain, offset or hot pixels, and their noise."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from ..kernels.nuclei import Floats, without_spikes
from .windows import each_slice

Valid = NDArray[np.bool_] | None

# Rounding to this many steps absorbs the rounding errors of each way to store one picture.
_STEPS = 4096
_NOISE_BLOCK = 16
_NOISE_PIXELS = 2**18


def standardised(grey: NDArray[Any], valid: Valid = None) -> Floats:
    """Return a stack from 0 to 1, without hot pixels. Invalid pixels repeat the nearest."""
    if valid is not None:
        grey = _filled(grey, valid)
    if grey.dtype == np.float64:  # single precision would lose a small signal on a large offset
        grey = np.clip((grey - np.median(grey.ravel()[:: grey.size // 999 + 1])), -1e30, 1e30)
    stack = each_slice(without_spikes, grey.astype(np.float32, order="C"))
    low, high = stack.min(), stack.max()
    stack -= low
    if high > low:
        stack /= high - low
        stack *= _STEPS
        np.rint(stack, out=stack)
        stack /= _STEPS
    return stack


def _filled(grey: NDArray[Any], valid: NDArray[np.bool_]) -> NDArray[Any]:
    filled = grey.copy()
    used = np.flatnonzero(valid.any(axis=(1, 2)))
    for z in used:
        if not valid[z].all():
            nearest = ndimage.distance_transform_edt(
                ~valid[z], return_distances=False, return_indices=True
            )
            filled[z] = grey[z][tuple(nearest)]
    for z in np.setdiff1d(range(len(grey)), used):
        filled[z] = filled[used[np.abs(used - z).argmin()]]
    return filled


def noise_level(stack: Floats, valid: Valid = None) -> float:
    """Return the deviation of pixel noise: the median over blocks, but for those that are flat."""
    rows, columns = (min(_NOISE_BLOCK, length) for length in stack.shape[1:])
    if min(rows, columns) < 3:
        return 0.0
    skip = max(1, round((stack.size / _NOISE_PIXELS) ** 0.5))

    def blocks(array: NDArray[Any]) -> NDArray[Any]:
        every = sliding_window_view(array, (rows, columns), axis=(1, 2))
        return every[:, :: rows * skip, :: columns * skip].reshape(-1, rows, columns)

    # Second differences both ways cancel slopes and straight edges, and amplify noise 6 times.
    ripple = np.diff(np.diff(blocks(stack), 2, axis=1), 2, axis=2) / 6
    power = np.square(ripple).mean(axis=(1, 2))
    if valid is not None:
        inside = blocks(valid).mean(axis=(1, 2))
        power = power[inside >= 0.9 * inside.max()]
    power = power[power > 0]
    return float(np.sqrt(np.median(power))) if power.size else 0.0
