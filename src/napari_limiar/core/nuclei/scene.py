"""The image as a network sees it: nuclei of a standard size, on a level background."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..kernels.nuclei import Floats
from .levels import Valid, noise_level
from .windows import blur, blur_across_slices, each_slice, highest, lowest, resized, shrunk

# Window sizes are given in units, of which a nucleus is this many across.
UNITS_ACROSS = 18
# The diameters, in pixels, to which nuclei are shrunk for each pass.
_DRAFT_DIAMETER, _VERDICT_DIAMETER = 10.0, 22.0
_SMALLEST_DIAMETER = 6.0
# The draft is the costly pass, so it always has fewer pixels than the image.
_LEAST_DRAFT_SHRINK = 1.7
# What varies slowly is kept on a grid this much coarser than the draft's.
COARSE = 2.5
_BACKGROUND_REACH = 2.5 * UNITS_ACROSS


@dataclass(frozen=True)
class View:
    """The stack at one resolution, less its background, in units of the nuclei's contrast."""

    signal: Floats
    noise: float
    unit: float  # in pixels


@dataclass(frozen=True)
class Scene:
    """The views of both passes, and what goes with the draft's."""

    draft: View
    verdict: View
    # The highest signal in the slices nearby, which shows up blur from above or below.
    column_peak: Floats
    counted: NDArray[np.bool_]
    # These two are on the coarse grid.
    coarse: Floats
    background: Floats
    slices_across: float  # a nucleus


def make_scene(stack: Floats, diameter: float, valid: Valid = None) -> Scene:
    """Shrink a standardised stack with nuclei of this `diameter`, and level its background."""
    diameter = max(diameter, _SMALLEST_DIAMETER)
    fine_shrink = max(diameter / _VERDICT_DIAMETER, 1)
    shrink = max(diameter / _DRAFT_DIAMETER, _LEAST_DRAFT_SHRINK)
    unit = diameter / shrink / UNITS_ACROSS
    fine = each_slice(lambda plane: shrunk(plane, fine_shrink), stack)
    rough = each_slice(lambda plane: shrunk(plane, shrink / fine_shrink), fine)
    slices_across, column_peak = 0.0, None
    if len(stack) > 1:
        slices_across = diameter / shrink / _slice_spacing(rough, diameter / shrink, 1 / shrink)
        fine, rough = (blur_across_slices(s, slices_across / UNITS_ACROSS) for s in (fine, rough))

    coarse = each_slice(lambda plane: shrunk(plane, COARSE), rough)
    reach = _BACKGROUND_REACH * unit / COARSE
    background = each_slice(lambda plane: _background(plane, round(reach)), coarse)
    coarse = coarse - background
    contrast = _contrast(coarse[_counted(valid, coarse.shape)])

    def view(levels: Floats, unit: float) -> View:
        signal = each_slice(lambda plane: resized(plane, levels.shape[1:]), background)
        np.subtract(levels, signal, out=signal)
        signal /= contrast
        counted = None if valid is None else _counted(valid, levels.shape)
        return View(signal, noise_level(levels, counted) / contrast, unit)

    draft, verdict = view(rough, unit), view(fine, diameter / fine_shrink / UNITS_ACROSS)
    column_peak = draft.signal
    if len(stack) > 1:
        column_peak = ndimage.maximum_filter1d(column_peak, 2 * round(slices_across / 2) + 1, 0)
    counted = _counted(valid, rough.shape)
    coarse, background = coarse / contrast, background / contrast
    return Scene(draft, verdict, column_peak, counted, coarse, background, slices_across)


def _background(plane: Floats, reach: int) -> Floats:
    """Return the plane without what is narrower than twice `reach`; slopes run to the borders."""
    floor, inner = lowest(plane, reach), np.s_[reach:-reach, reach:-reach]
    floor = np.pad(floor, reach, mode="reflect", reflect_type="odd")
    opened = np.minimum(highest(floor, reach)[inner], plane)
    return blur(np.pad(opened, reach, mode="reflect", reflect_type="odd"), reach / 3)[inner]


def _counted(valid: Valid, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Return the valid pixels of a smaller grid; all of them, if none would be left."""
    if valid is not None:
        rows, columns = (
            ((np.arange(new) + 0.5) * old / new).astype(np.intp)
            for old, new in zip(valid.shape[1:], shape[1:], strict=True)
        )
        if (counted := valid[:, rows[:, None], columns]).any():
            return counted
    return np.ones(shape, bool)


def _slice_spacing(stack: Floats, diameter: float, least: float) -> float:
    """Return the distance between slices in pixels, supposing that nuclei are about round."""
    soft = each_slice(lambda plane: blur(plane, diameter / 6), stack)
    across, *within = (
        float(np.square(np.diff(soft, axis=axis)).mean()) if length > 1 else 0.0
        for axis, length in enumerate(soft.shape)
    )
    return max(least, (2 * across / sum(within)) ** 0.5) if sum(within) else least


def _contrast(signal: Floats) -> float:
    """Return the typical level of what is bright, however little of the field it covers."""
    above = np.maximum(signal - np.percentile(signal, 25), 0, dtype=np.float64)
    squares = above**2
    return max(float((squares * above).sum() / max(squares.sum(), 1e-30)), 1e-3)
