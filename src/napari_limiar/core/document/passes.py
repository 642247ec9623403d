"""The two passes over a page: a draft on a quarter of the pixels, then the verdict."""

import numpy as np

from ..kernels.document import Floats, Indices
from .network import Network
from .paper import Page
from .statistics import DRAFT_STEP, Ink, describe_context, describe_pixels, doubtful_pixels
from .windows import Region, by_tiles


def draft_pixels(region: Region) -> tuple[Indices, Indices]:
    """Return the pixels of a tile that the draft looks at."""
    rows, columns = (np.arange(0, part.stop - part.start, DRAFT_STEP) for part in region)
    return rows.repeat(columns.size), np.tile(columns, rows.size)


def draft_ink(page: Page, network: Network) -> Floats:
    """Return the chance of ink at every second pixel of every second row."""

    def judge(region: Region) -> Floats:
        chance = network.chance_of_ink(describe_pixels(page, region, *draft_pixels(region)))
        return chance.reshape((region[0].stop - region[0].start) // DRAFT_STEP, -1)

    return by_tiles(judge, page.grey.shape, DRAFT_STEP)


def refine_ink(page: Page, ink: Ink, network: Network) -> Floats:
    """Return the chance of ink at every pixel, now that the page's own ink is known."""

    def judge(region: Region) -> Floats:
        chance = np.zeros_like(page.grey[region])
        at = doubtful_pixels(ink, region)
        if at[0].size:
            statistics = (
                describe_pixels(page, region, *at),
                describe_context(page, ink, region, *at),
            )
            chance[at] = network.chance_of_ink(np.concatenate(statistics))
        return chance

    return by_tiles(judge, page.grey.shape)
