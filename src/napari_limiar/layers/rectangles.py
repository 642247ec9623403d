"""A noisy chart of 24 rectangles of falling contrast, after Artero and Tommaselli's."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .derived import LayerData

SHAPE, BACKGROUND = (400, 600), 70
# Top, left, bottom and right, as slices take them, in reading order.
BOXES = [(y + 23, x + 17, y + 77, x + 83) for y in range(0, 400, 100) for x in range(0, 600, 100)]
CONTRASTS = range(120, 0, -5)


def chart(noise: float = 5, seed: int = 0) -> NDArray[np.uint8]:
    """Return the chart, slightly blurred, with Gaussian noise of this deviation."""
    image = np.full(SHAPE, float(BACKGROUND))
    for (top, left, bottom, right), contrast in zip(BOXES, CONTRASTS, strict=True):
        image[top:bottom, left:right] += contrast
    image = ndimage.gaussian_filter(image, 0.7)
    image += np.random.default_rng(seed).normal(0, noise, SHAPE)
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def sample() -> list[LayerData]:
    """Return the chart as a layer."""
    return [(chart(), {"name": "rectangles"}, "image")]
