"""From a grey page to its ink."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ..kernels.document import Floats
from ..threads import spread, strips
from .levelling import filled, levelled
from .network import Networks
from .paper import Page, survey_paper
from .passes import draft_ink, refine_ink
from .scale import resample, stroke_width, working_shape
from .statistics import survey_ink

Mask = NDArray[np.bool_]


class Findings(NamedTuple):
    """The ink of a page, and what was estimated on the way."""

    ink: Mask
    stroke_width: float
    contrast: float
    noise: float


def find_ink(
    grey: Floats,
    networks: Networks,
    valid: Mask | None = None,
    sensitivity: float = 0.5,
    size: float | None = None,
) -> Findings:
    """Find the ink of one plane that runs from 0 (black) to 255 (white)."""
    page, shape, width = prepare_page(grey, valid, size)
    ink = survey_ink(page, draft_ink(page, networks.draft))
    chance = refine_ink(page, ink, networks.verdict)[: shape[0], : shape[1]]
    return Findings(_decide(chance, grey.shape, sensitivity), width, page.contrast, page.noise)


def prepare_page(
    grey: Floats, valid: Mask | None = None, size: float | None = None
) -> tuple[Page, tuple[int, int], float]:
    """Run the stages that need no fit. Return the page, its unpadded shape and the stroke width."""
    grey = levelled(grey, valid)
    if valid is not None:
        grey = filled(grey, valid)
    width = stroke_width(grey) if size is None else size
    shape = working_shape(grey.shape, width)
    if valid is not None and shape != valid.shape:
        share = resample(valid.astype(np.float32), shape)
        valid = share >= min(0.5, share.max())
    return survey_paper(resample(grey, shape), valid), shape, width


def _decide(chance: Floats, shape: tuple[int, ...], sensitivity: float) -> Mask:
    """Cut the chance of ink at the page's own resolution, so that outlines stay smooth."""
    cut = expit(6 * (0.5 - sensitivity) - 0.1)
    chance = np.ascontiguousarray(chance)
    ink = np.empty(shape, bool)

    def fill(rows: slice) -> None:
        ink[rows] = resample(chance, shape, rows) > cut

    spread(fill, strips(shape[0], ink.size, 256))
    return ink
