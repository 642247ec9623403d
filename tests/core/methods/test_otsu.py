from itertools import combinations

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from skimage import data, filters

import napari_limiar as limiar
from tests.core.pictures import otsu_by_definition

COUNTS = [5, 9, 6, 4, 0, 6, 8, 11]
EXAMPLE = np.repeat(np.arange(8, dtype=np.uint8), COUNTS).reshape(7, 7)


@pytest.mark.parametrize(
    ("t", "w0", "m0", "m1", "between", "eta"),
    [
        (0, 0.1020, 0, 4.2727, 1.6728, 0.2524),
        (1, 0.2857, 0.6429, 5.1143, 4.0803, 0.6158),
        (2, 0.4082, 1.0500, 5.7586, 5.3558, 0.8082),
        (3, 0.4898, 1.3750, 6.2000, 5.8177, 0.8780),
        (4, 0.4898, 1.3750, 6.2000, 5.8177, 0.8780),
        (5, 0.6122, 2.1000, 6.5789, 4.7625, 0.7187),
        (6, 0.7755, 2.9211, 7.0000, 2.8965, 0.4371),
    ],
)
def test_worked_example_row_by_row(t, w0, m0, m1, between, eta):
    result = limiar.threshold(EXAMPLE, "manual", threshold=t)
    assert result.class_weights == pytest.approx((w0, 1 - w0), abs=5e-5)
    assert result.class_means == pytest.approx((m0, m1), abs=5e-5)
    assert result.separability == pytest.approx(eta, abs=5e-5)
    assert result.separability * EXAMPLE.var() == pytest.approx(between, abs=5e-5)


def test_worked_example_takes_the_lower_of_two_tied_thresholds():
    for found in (limiar.threshold(EXAMPLE), limiar.threshold_histogram(COUNTS)):
        assert found.threshold == 3
        assert found.separability == pytest.approx(0.8780, abs=5e-5)


def test_separability_is_one_for_two_values_and_ignores_the_grey_scale():
    assert limiar.threshold(EXAMPLE > 2).separability == pytest.approx(1)
    assert limiar.threshold(EXAMPLE * -0.37 + 1e6).separability == pytest.approx(0.8780, abs=5e-5)


@pytest.mark.parametrize(
    "image", [data.page(), data.coins(), np.tile(data.camera(), (3, 3))[1:, 1:]]
)
def test_otsu_equals_peers(image):
    result = limiar.threshold(image)
    assert result.threshold == filters.threshold_otsu(image)
    assert result.threshold == cv2.threshold(image, 0, 1, cv2.THRESH_OTSU)[0]
    np.testing.assert_array_equal(result.labels, image > result.threshold)


@pytest.mark.parametrize(("name", "level"), [("dibco2009-h01", 151), ("dibco2012-h02", 163)])
def test_otsu_on_contest_pages(data_folder, name, level):
    page = np.asarray(Image.open(data_folder / "documents" / f"{name}.png"))
    assert limiar.threshold(page).threshold == level


def test_otsu_on_true_16_bits_and_on_floats():
    rng = np.random.default_rng(0)
    image = data.camera() * 200.0 + rng.normal(3000, 300, (512, 512))
    whole = image.astype(np.uint16)
    counts = np.bincount(whole.ravel())
    below, moment = np.cumsum(counts), np.cumsum(counts * np.arange(counts.size))
    with np.errstate(all="ignore"):
        merit = (moment - below * whole.mean()) ** 2 / (below * (whole.size - below))
    assert limiar.threshold(whole).threshold == np.nanargmax(merit[:-1])
    assert (limiar.threshold(image).labels != limiar.threshold(whole).labels).mean() < 1e-4
    small = image[::20, ::20]
    assert limiar.threshold(small).threshold == otsu_by_definition(small)[0]


@given(st.lists(st.integers(0, 9), min_size=5, max_size=11), st.integers(2, 5))
def test_multi_otsu_equals_exhaustive_search(counts, classes):
    values = np.repeat(np.arange(len(counts)), counts)
    levels = np.unique(values)
    if levels.size < 2:
        return
    if levels.size < classes:
        with pytest.raises(limiar.NoThresholdError, match="distinct values"):
            limiar.threshold_histogram(counts, method="multi_otsu", classes=classes)
        return

    def scatter(cuts):
        which = np.searchsorted(cuts, values)
        return round(sum(values[which == k].var() * (which == k).sum() for k in range(classes)), 9)

    best = min(combinations(levels[:-1], classes - 1), key=scatter)
    assert (
        limiar.threshold_histogram(counts, method="multi_otsu", classes=classes).threshold == best
    )


def test_multi_otsu_finds_sixteen_known_classes_in_16_bits():
    rng = np.random.default_rng(1)
    truth = rng.integers(0, 16, (200, 200))
    image = (truth * 4096 + rng.integers(0, 1500, truth.shape)).astype(np.uint16)
    np.testing.assert_array_equal(limiar.threshold(image, "multi_otsu", classes=16).labels, truth)
    dark = limiar.threshold(image, "multi_otsu", classes=16, foreground="dark")
    np.testing.assert_array_equal(dark.labels, 15 - truth)


def test_multi_otsu_is_not_swamped_by_a_hot_pixel():
    image = np.random.default_rng(2).normal(0, 0.01, (300, 300))
    image[:, 150:] += 1
    image[0, 0] = 1e12
    labels = limiar.threshold(image, "multi_otsu").labels
    np.testing.assert_array_equal(labels, (image > 0.5).astype(int) + (image > 2))


def test_manual_takes_several_thresholds():
    result = limiar.threshold(EXAMPLE, "manual", threshold=[1, 4.5])
    assert result.threshold == (1, 4.5)
    np.testing.assert_array_equal(result.labels, np.digitize(EXAMPLE, [1, 4.5], right=True))


@pytest.mark.parametrize(("level", "kept"), [(-1e30, 1), (-1, 1), (256, 0), (1e30, 0)])
def test_manual_beyond_the_type(level, kept):
    assert (limiar.threshold(EXAMPLE, "manual", threshold=level).labels == kept).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float16])
def test_manual_with_several_thresholds_beyond_the_type(dtype):
    image, levels = EXAMPLE.astype(dtype), (-1e30, 3, 1e30)
    for foreground, expected in [("bright", 1 + (EXAMPLE > 3)), ("dark", 1 + (EXAMPLE <= 3))]:
        found = limiar.threshold(image, "manual", threshold=levels, foreground=foreground)
        np.testing.assert_array_equal(found.labels, expected)


def test_bare_histogram_with_centres_and_fractional_counts():
    split = limiar.threshold_histogram(np.divide(COUNTS, 49), np.linspace(-1, 2.5, 8))
    assert split.threshold == 0.5
    assert split.class_means == pytest.approx((-1 + 1.375 / 2, -1 + 6.2 / 2))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, -1, 3],), "counts"),
        (([[1, 2]],), "counts"),
        ((["a"],), "counts"),
        (([1, 2], [2, 1]), "centres"),
        (([1, 2], None, "sauvola"), "needs an image"),
    ],
)
def test_bare_histogram_refuses_bad_input(arguments, cause):
    with pytest.raises(limiar.OptionError, match=cause):
        limiar.threshold_histogram(*arguments)
