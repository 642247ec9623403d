"""The images under File > Open Sample. None needs a download."""

import numpy as np
from scipy import ndimage
from skimage import data

from .derived import LayerData


def page() -> list[LayerData]:
    """Return scikit-image's photograph of an unevenly lit page."""
    return [(data.page(), {"name": "page"}, "image")]


def cell() -> list[LayerData]:
    """Return scikit-image's phase image of a cell in saline (CC0)."""
    return [(data.cell(), {"name": "cell", "scale": (0.107, 0.107), "units": "um"}, "image")]


def tissue() -> list[LayerData]:
    """Return scikit-image's colour micrograph of stained colonic glands."""
    return [(data.immunohistochemistry(), {"name": "tissue", "rgb": True}, "image")]


def stack() -> list[LayerData]:
    """Return a generated 12-bit confocal stack of round nuclei, which fade with depth."""
    shape, scale = (32, 256, 256), (1.0, 0.4, 0.4)
    random = np.random.default_rng(7)
    z, y, x = (axis * step for axis, step in zip(np.ogrid[:32, :256, :256], scale, strict=True))
    signal = np.zeros(shape, np.float32)
    centres: list[np.ndarray] = []
    for centre in random.uniform((7, 7, 7), (25, 95, 95), (90, 3)):
        if all(np.linalg.norm(centre - other) > 9.5 for other in centres):  # a few touch
            centres.append(centre)
            distance2 = (z - centre[0]) ** 2 + (y - centre[1]) ** 2 + (x - centre[2]) ** 2
            signal[distance2 < random.uniform(4.5, 6) ** 2] = random.uniform(1500, 2600)
    signal = ndimage.gaussian_filter(signal, (0.7, 1.2, 1.2)) * np.exp(-z / 80) + 250
    counts = np.clip(random.poisson(signal / 12) * 12 + random.normal(0, 20, shape), 0, 4095)
    keywords = {"name": "nuclei", "scale": scale, "units": "um", "axis_labels": ("z", "y", "x")}
    return [(counts.astype(np.uint16), keywords, "image")]
