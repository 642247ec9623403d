"""Stroke width, and the resampling that brings every page to about the same one."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ..kernels.document import Floats

WORKING_WIDTH = 4.5
_WIDEST_KEPT = 6.0
_PROFILES = 160
_PROFILE_REACH = 301


def stroke_width(grey: Floats) -> float:
    """Estimate the width of the strokes, in pixels, from the valleys of rows and columns.

    Each valley votes for its width at half depth: the deeper and steeper, the louder. Most
    valleys are noise, which the median depth discounts, and a stain is one among dozens.
    """
    found = [_valleys(grey), _valleys(grey.T)]
    widths, depths = (np.concatenate(part) for part in zip(*found, strict=True))
    if not widths.size:
        return WORKING_WIDTH
    votes = np.maximum(depths - 3 * np.median(depths), 0.03 * depths) ** 2 / (widths + 0.1) ** 1.5
    return round(float(np.quantile(widths, 0.5, weights=votes, method="inverted_cdf")), 1)


def _valleys(grey: Floats) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    from scipy.signal import find_peaks  # slow to import, and only this method needs it

    step = max(1, len(grey) // _PROFILES)
    profiles = ndimage.gaussian_filter1d(grey[step // 2 :: step], 0.7, axis=1)
    # A NaN after each profile keeps valleys from spanning two of them.
    joined = np.pad(-profiles, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    _, found = find_peaks(
        joined, plateau_size=(1, _PROFILE_REACH - 4), prominence=1e-3, width=0, wlen=_PROFILE_REACH
    )
    return found["widths"], found["prominences"]


def working_width(width: float) -> float:
    """Return the width to which strokes are brought. Thin ones are left as they are."""
    return WORKING_WIDTH if width > _WIDEST_KEPT else max(width, 1.0)


def working_shape(shape: tuple[int, ...], width: float) -> tuple[int, int]:
    """Return the shape at which strokes of this `width` suit the windows. It never grows."""
    factor = max(width / working_width(width), 1.0)
    return max(1, round(shape[0] / factor)), max(1, round(shape[1] / factor))


def resample(plane: Floats, shape: tuple[int, ...], rows: slice = slice(None)) -> Floats:
    """Return some `rows` of `plane` brought to `shape` by cubic interpolation, without aliasing."""
    if plane.shape == shape:
        return plane[rows]
    tall = _cubic_weights(plane.shape[0], shape[0], rows) @ plane
    return np.ascontiguousarray(tall @ _cubic_weights(plane.shape[1], shape[1], slice(None)).T)


def _cubic_weights(old: int, new: int, wanted: slice) -> sparse.csr_array:
    stretch = max(old / new, 1.0)
    centres = (np.arange(new)[wanted, None] + 0.5) * old / new - 0.5
    reach = int(np.ceil(2 * stretch))
    taps = np.floor(centres).astype(np.intp) + np.arange(1 - reach, reach + 1)
    x = np.minimum(np.abs(taps - centres) / stretch, 2)
    # Catmull-Rom.
    weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, ((2.5 - 0.5 * x) * x - 4) * x + 2)
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(len(taps) + 1) * taps.shape[1]
    entries = weights.astype(np.float32).ravel(), taps.clip(0, old - 1).ravel(), starts
    return sparse.csr_array(entries, shape=(len(taps), old))
