"""What the paper looks like, cell by cell, before anything is known about the ink."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..kernels.document import Floats, drain
from ..progress import checkpoint
from .windows import (
    CELL,
    HALO,
    Region,
    averaged,
    blurred,
    by_tiles,
    closed,
    largest,
    pooled,
    slope_energy,
    smallest,
    with_halo,
)

_FAINTEST = 0.03
_LINE_CELLS = 25


@dataclass(frozen=True)
class Page:
    """A page at the working scale, white at 1, with sides that are whole numbers of cells."""

    grey: Floats
    contrast: float
    """The share of the light that the strongest marks take away."""
    noise: float
    """The paper's grain, as a share of the light."""
    counted: Floats
    """Per cell: 1 inside the mask and 0 outside, like the maps below."""
    unit: Floats
    """How much darker than the paper the strongest marks would be here."""
    tone: Floats
    depth: Floats
    """How far the darkest pixel lies below the paper, in units."""
    slope: Floats
    """The steepest gradient, in units."""
    maps: Floats
    """Row, column, map: the unit, `LEVELS` estimates of the paper, then other statistics."""


LEVELS = 6


def survey_paper(grey: Floats, valid: NDArray[np.bool_] | None) -> Page:
    """Estimate the paper under marks of every size, and the contrast and noise of the page."""
    padding = [(0, -side % CELL) for side in grey.shape]
    grey = np.pad(grey, padding, mode="edge")
    inside = np.ones((1, 1), bool) if valid is None else np.pad(valid, padding, mode="edge")
    tone, low, near, slope, grain = by_tiles(lambda at: _cells(grey, at), grey.shape, CELL, 5)
    counted = np.ones_like(tone) if valid is None else pooled(inside, np.maximum).astype("f")

    paper = closed(tone, 11)
    light = averaged(paper, 5) + np.float32(0.1)
    depth = np.maximum(near - low, 0) / light
    # Rules, folds and the edges of leaves run on for longer than any letter.
    along = np.minimum(closed(-depth, (1, _LINE_CELLS)), closed(-depth, (_LINE_CELLS, 1)))
    lines = np.maximum(-along, 0)
    marks = (depth - lines) * counted
    cubes = marks * marks * marks
    contrast = max(float((cubes * marks).sum() / (cubes.sum() + 1e-12)), _FAINTEST)
    grain /= light
    noise = float(np.median(grain[counted > 0]))
    checkpoint()

    unit = light * contrast
    depth, lines, slope = depth / contrast, lines / contrast, slope / unit
    levels = [tone, averaged(tone, 5), paper, closed(tone, 27), closed(tone, 81), _flooded(tone)]
    maps = [unit, *levels, np.log(light), lines, averaged(lines, 7), averaged(grain, 7) / contrast]
    for statistic in depth, slope:
        maps += [averaged(statistic, 5), averaged(statistic, 17)]
        maps += [ndimage.maximum_filter(statistic, size) for size in (3, 9, 41)]
    maps.append((ndimage.maximum_filter(paper, 9) - paper) / unit)
    maps.append((paper - ndimage.minimum_filter(paper, 9)) / unit)
    return Page(grey, contrast, noise, counted, unit, tone, depth, slope, np.stack(maps, axis=-1))


def _cells(grey: Floats, region: Region) -> Floats:
    tile = with_halo(grey, region)
    soft = blurred(tile, 1)
    inner = np.s_[HALO:-HALO, HALO:-HALO]
    return np.stack(
        [
            pooled(tile[inner], np.add) / CELL**2,
            pooled(soft[inner], np.minimum),
            pooled(smallest(largest(soft, 1, 3, 7), 1, 3, 7)[inner], np.minimum),
            np.sqrt(pooled(slope_energy(soft)[inner], np.maximum)),
            pooled(np.abs(tile - soft)[inner], np.add) / CELL**2,
        ]
    )


def _flooded(tone: Floats) -> Floats:
    """Fill the dark areas that paper surrounds: a letter of any size, but never a margin."""
    level = tone.copy()
    level[1:-1, 1:-1] = tone.max()
    for _ in range(4):
        drain(level, tone)
        level, tone = level[::-1, ::-1].copy(), tone[::-1, ::-1].copy()
    return level
