"""The window statistics that describe a pixel: one row for each, one column for each pixel.

Grey differences are divided by the page's local unit of contrast, so that paper, light and
ink of any tone give the same numbers. Changing anything here means fitting the networks again.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels.document import Floats, Indices, curvatures, interpolate
from .paper import LEVELS, Page
from .windows import (
    CELL,
    HALO,
    Region,
    averaged,
    blurred,
    largest,
    pooled,
    shrunk,
    slope_energy,
    smallest,
    with_halo,
)

DRAFT_STEP = 2


@dataclass(frozen=True)
class Ink:
    """What a draft of the mask says about the ink of a page."""

    draft: Floats
    """The chance of ink at every second pixel of every second row."""
    maps: Floats
    """Row, column, map, for each cell: the paper between strokes, then other statistics."""


def describe_pixels(page: Page, region: Region, rows: Indices, columns: Indices) -> Floats:
    """Describe some pixels of a tile, counted from its corner, by the grey around them."""
    tile = with_halo(page.grey, region)
    y, x = rows + HALO, columns + HALO
    at = y * tile.shape[1] + x
    maps = interpolate(page.maps, CELL, rows + region[0].start, columns + region[1].start)
    unit, levels, others = maps[0], maps[1 : 1 + LEVELS], maps[1 + LEVELS :]

    soft = blurred(tile, 1)
    softer = blurred(soft, 1, 1)
    softest = blurred(softer, 2, 2)
    grey = soft.take(at)
    around = [tile, softer, softest]
    high, low = largest(tile, 1), smallest(tile, 1)
    around += [high, low, smallest(high, 1)]
    high, low = largest(soft, 1, 1), smallest(soft, 1, 1)
    around += [high, low, smallest(high, 1, 1)]
    high = largest(high, 3)
    around += [high, smallest(low, 3), smallest(high, 1, 1, 3), smallest(largest(high, 6), 1, 3, 7)]
    # The grey at the edges nearby is where a stroke's border belongs.
    energy = slope_energy(soft) + np.float32(1e-8)
    weight, weighted = energy, energy * soft
    edges = []
    for steps in (1, 1), (2, 2), (4, 4):
        weight, weighted = blurred(weight, *steps), blurred(weighted, *steps)
        edges.append(weighted.take(at) / weight.take(at))

    greys = np.stack([*(plane.take(at) for plane in around), *edges, *levels]) - grey
    shapes = [
        curvatures(plane, y, x, step)
        for plane, step in ((tile, 1), (soft, 1), (softer, 1), (softest, 2))
    ]
    steepest = np.sqrt(largest(energy, 1, 1).take(at))
    # Faint strokes have their borders where dark ones do, relative to their own contrast.
    own = greys[9] - greys[10] + np.float32(0.05) * unit
    relative = np.stack([greys[0], greys[9], greys[13], greys[14], shapes[1][1], shapes[2][1]])
    whole = np.log([[page.contrast / 0.3], [page.noise / page.contrast * 30 + 0.1]], dtype="f")
    return np.concatenate(
        [
            np.concatenate([greys, *shapes, steepest[None]]) * (4 / unit),
            relative * (4 / own),
            [steepest * 4 / own, shapes[1][0] / steepest],
            others,
            np.broadcast_to(whole, (2, at.size)),
        ]
    )


def survey_ink(page: Page, draft: Floats) -> Ink:
    """Measure how dense, dark and sharp the drafted ink is: nearby, farther and on the page."""
    share = pooled(draft, np.add, CELL // DRAFT_STEP) * (DRAFT_STEP / CELL) ** 2 * page.counted
    peak = pooled(draft, np.maximum, CELL // DRAFT_STEP)
    sure, clear = peak * peak * page.counted, np.square(1 - peak) * page.counted

    def mean_of(values: Floats, weights: Floats, size: int, otherwise: Floats | float) -> Floats:
        return (averaged(values * weights, size) + 0.005 * otherwise) / (
            averaged(weights, size) + 0.005
        )

    maps = [mean_of(page.tone, clear, 5, page.tone)]
    maps += [4 * averaged(share, size) for size in (3, 9, 33)]
    maps.append(np.sqrt(np.maximum(averaged(share, 101), 0) * 10 + 0.01))
    for statistic in page.depth, page.slope * 3, (page.maps[..., 4] - page.tone) / page.unit:
        overall = float((statistic * sure).sum() / (sure.sum() + 1))
        far = mean_of(statistic, sure, 51, overall)
        near = mean_of(statistic, sure, 13, far)
        maps += [np.full_like(far, overall), far, near, mean_of(statistic, sure, 3, near)]
        maps.append(mean_of(statistic, clear, 13, 0.0))
    return Ink(draft, np.stack(maps, axis=-1))


def doubtful_pixels(ink: Ink, region: Region) -> tuple[Indices, Indices]:
    """Return the pixels of a tile that the draft does not rule out."""
    near = largest(with_halo(ink.draft, shrunk(region, DRAFT_STEP), 2), 1)[2:-2, 2:-2] > 0.03
    rows, columns = np.nonzero(near.repeat(DRAFT_STEP, 0).repeat(DRAFT_STEP, 1))
    return np.ascontiguousarray(rows), np.ascontiguousarray(columns)


def describe_context(
    page: Page, ink: Ink, region: Region, rows: Indices, columns: Indices
) -> Floats:
    """Describe some pixels of a tile by the drafted ink around them."""
    y, x = rows + region[0].start, columns + region[1].start
    maps = interpolate(ink.maps, CELL, y, x)
    paper = (maps[0] - page.grey[y, x]) / page.unit[y // CELL, x // CELL]
    draft = with_halo(ink.draft, shrunk(region, DRAFT_STEP), 4)
    soft = blurred(draft, 1)
    near = np.stack([soft, blurred(soft, 1, 1), largest(draft, 1), largest(soft, 1, 2)], axis=-1)
    drafted = interpolate(near, DRAFT_STEP, rows + 4 * DRAFT_STEP, columns + 4 * DRAFT_STEP)
    return np.concatenate([[4 * paper], maps[1:], 2 * drafted])
