"""Pictures and helpers that the tests of global methods share."""

import json

import numpy as np
from scipy import ndimage
from skimage import data

import napari_limiar as limiar

PHOTOGRAPHS = {name: getattr(data, name)() for name in ("camera", "coins", "page", "text")}


def discs(noise=0.03, seed=0, side=192):
    """Return blurred discs at 0.7 on 0.25, as floats with noise, and where they are."""
    y, x = np.ogrid[:side, :side]
    truth = np.hypot(y % 48 - 24, x % 48 - 24) < 16
    image = ndimage.gaussian_filter(0.25 + 0.45 * truth, 1)
    return image + np.random.default_rng(seed).normal(0, noise, truth.shape), truth


def level(image, method, **options):
    return limiar.threshold(image, method, **options).threshold


def splits(image):
    """Yield each threshold with the pixels on either side of it."""
    pixels = np.sort(image, axis=None).astype(float)
    for t in np.unique(pixels)[:-1]:
        yield t, *np.split(pixels, [pixels.searchsorted(t, "right")])


def best(image, merit):
    """Return the lowest threshold whose two classes have the highest merit."""
    merits = {t: merit(low, high) for t, low, high in splits(image)}
    return max(merits, key=merits.get)


def imagej_rows(data_folder):
    lines = (data_folder / "imagej-thresholds.jsonl").read_text().splitlines()
    return [(np.array(row["counts"]), row["imagej"]) for row in map(json.loads, lines)]
