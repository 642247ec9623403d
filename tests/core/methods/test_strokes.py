"""Methods with several steps, against their definitions written with SciPy."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import filters

import napari_limiar as limiar
from tests.core.pictures import CRITERIA, cells, page, windows


def stroke_edges(image):
    near = windows(image.astype(float), (3,) * image.ndim)
    contrast = (255 * np.ptp(near, axis=-1) / (near.max(-1) + near.min(-1) + 1e-4)).astype(np.uint8)
    return contrast > filters.threshold_otsu(contrast.ravel())


@pytest.mark.parametrize("image", [page(), 255 - cells((9, 30, 31))], ids=["2d", "3d"])
def test_isauvola(image):
    ink = image <= filters.threshold_sauvola(image, 15, 0.05, 128)
    expected = ndimage.binary_propagation(
        ink & stroke_edges(image), np.ones((3,) * image.ndim), ink
    )
    assert (expected != ink).any()
    found = limiar.threshold(image, "isauvola", window=15, k=0.05, axes=range(image.ndim))
    np.testing.assert_array_equal(found.labels, expected)
    assert found.threshold is None
    assert not found.threshold_gives_mask


def test_su():
    image = page()
    near = np.ma.array(windows(image, (9, 9)), mask=~windows(stroke_edges(image), (9, 9)))
    expected = (near.count(-1) >= 9) & (image <= near.mean(-1) + near.std(-1) / 2).filled(False)
    np.testing.assert_array_equal(limiar.threshold(image, "su").labels, expected)


def test_gatos():
    image = page().astype(float)
    mean, variance = windows(image, (3, 3)).mean(-1), windows(image, (3, 3)).var(-1)
    clean = mean + np.maximum(variance - variance.mean(), 0) / np.maximum(variance, 1e-9) * (
        image - mean
    )
    rough = clean <= filters.threshold_sauvola(clean, 25, 0.2, 128)
    totals, counts = (ndimage.uniform_filter(x * ~rough, 31, mode="mirror") for x in (clean, 1.0))
    paper = np.where(rough, totals / counts, clean)
    depth, level = (paper - clean).sum() / rough.sum(), clean[~rough].mean()
    q, p1, p2 = 0.6, 0.5, 0.8
    sigmoid = 1 + np.exp(-4 * paper / (level * (1 - p1)) + 2 * (1 + p1) / (1 - p1))
    expected = paper - clean > q * depth * ((1 - p2) / sigmoid + p2)
    found = limiar.threshold(image, "gatos", window=25, paper_window=31)
    np.testing.assert_array_equal(found.labels, expected)


def test_yasuda():
    image = page().astype(float)
    image = (image - image.min()) / np.ptp(image) * 255
    near = windows(image, (3, 3))
    image = np.where(np.ptp(near, axis=-1) < 50, (near.sum(-1) - image) / 8, image)
    wide = windows(image, (16, 16))
    low, mean = wide.min(-1), wide.mean(-1)
    blank = (np.ptp(wide, axis=-1) < 16) | (image > mean)
    near = windows(np.where(blank, 255, (image - low) / (mean - low) * 255), (3, 3))
    expected = (near.min(-1) < 128) | (near.std(-1) > 35)
    np.testing.assert_array_equal(limiar.threshold(page(), "yasuda").labels, expected)


@pytest.mark.parametrize("shape", [(40, 50), (9, 20, 21), (1, 90), (90, 1)])
def test_hysteresis_equals_scikit_image(shape):
    image = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    options = {"axes": range(len(shape))}
    expected = filters.apply_hysteresis_threshold(image, 170, 240)
    found = limiar.threshold(image, "hysteresis", low=170, high=240, **options)
    np.testing.assert_array_equal(found.labels, expected)
    assert found.threshold == (170, 240)
    dark = limiar.threshold(
        255 - image, "hysteresis", low=14, high=84, foreground="dark", **options
    )
    np.testing.assert_array_equal(dark.labels, expected)


@pytest.mark.parametrize("name", CRITERIA)
def test_any_criterion_gives_either_level_of_hysteresis(name):
    image = cells()
    level = limiar.threshold(image, name).threshold
    for low, high, levels in [(name, 200, (level, 200)), (40, name, (40, level))]:
        expected = filters.apply_hysteresis_threshold(image, *sorted(levels))
        found = limiar.threshold(image, "hysteresis", low=low, high=high)
        np.testing.assert_array_equal(found.labels, expected)


def test_hysteresis_refuses_levels_in_the_wrong_order():
    with pytest.raises(limiar.OptionError, match="low must not be above high"):
        limiar.threshold(cells(), "hysteresis", low=9, high=3)
