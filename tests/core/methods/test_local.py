"""Each local formula against a direct loop over its definition, and against its peers."""

import warnings

import cv2
import doxapy
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data, filters

import napari_limiar as limiar
from tests.core.pictures import cells, otsu_by_definition, windows


def by_definition(name, image, sides, white):
    """The threshold of each pixel of a float image, in which NaN does not count."""
    w, r = windows(image, sides), 128 * white / 255
    with warnings.catch_warnings(action="ignore"):
        m, s, low, high = (f(w, axis=-1) for f in (np.nanmean, np.nanstd, np.nanmin, np.nanmax))
        median = np.nanmedian(w, axis=-1)
    if name == "local_otsu":
        return np.apply_along_axis(lambda values: otsu_by_definition(values)[0], -1, w)
    d, peak = (image - m) / white, s[~np.isnan(image)].max() or 1
    return {
        "local_mean": m,
        "local_median": median,
        "local_midrange": (low + high) / 2,
        "local_contrast": (low + high) / 2,
        "niblack": m - 0.2 * s,
        "sauvola": m * (1 + 0.2 * (s / r - 1)),
        "bradley": m * 0.85,
        "phansalkar": m * (1 + 2 * np.exp(-10 * m / white) + 0.25 * (s / white / 0.5 - 1)),
        "wolf": 0.8 * m + 0.2 * np.nanmin(image) + 0.2 * s / peak * (m - np.nanmin(image)),
        "nick": m - 0.2 * np.sqrt(s**2 + m**2),
        "singh": m * (1 + 0.2 * (d / (1 - d) - 1)),
        "wan": (high + m) / 2 * (1 + 0.2 * (s / r - 1)),
    }[name]


def stored(kind, shape):
    rng = np.random.default_rng(5)
    image = cells(shape)
    if kind == "uint16":
        return (image * 250.0 + rng.integers(0, 250, shape)).astype(np.uint16), 65535
    return ((image + rng.random(shape)) / 256, 1) if kind == "float" else (image, 255)


def check(name, kind, shape, sides, masked):
    image, white = stored(kind, shape)
    mask = np.random.default_rng(6).random(shape) < (0.7 if masked else 2)
    axes = range(len(shape))
    result = limiar.threshold(image, name, window=sides, axes=axes, mask=mask if masked else None)
    expected = by_definition(name, np.where(mask, image, np.nan), sides, white)
    np.testing.assert_allclose(result.threshold[mask], expected[mask], rtol=1e-9)
    kept = (image <= expected) if result.foreground == "dark" else (image > expected)
    tie = np.isclose(image, expected, rtol=1e-12) & (image != expected)
    np.testing.assert_array_equal(result.labels[~tie], (kept & mask)[~tie])


ONE_PER_KERNEL = ["local_mean", "sauvola", "local_midrange", "local_median", "local_otsu"]
OTHERS = ["local_contrast", "niblack", "bradley", "phansalkar", "wolf", "nick", "singh", "wan"]


@pytest.mark.parametrize("name", ONE_PER_KERNEL + OTHERS)
@pytest.mark.parametrize("kind", ["uint8", "uint16", "float"])
@pytest.mark.parametrize("masked", [False, True])
def test_formula(name, kind, masked):
    check(name, kind, (19, 23), (5, 7), masked)


@pytest.mark.parametrize("name", ONE_PER_KERNEL)
@pytest.mark.parametrize("kind", ["uint8", "uint16", "float"])
@pytest.mark.parametrize(
    ("shape", "sides", "masked"),
    [
        ((11, 70), (4, 6), False),
        ((7, 9), (1, 1), False),
        ((5, 6), (23, 30), False),
        ((5, 6), (21, 15), False),
        ((1, 30), (3, 9), False),
        ((6, 8, 9), (3, 4, 5), False),
        ((3, 8, 9), (8, 3, 3), True),
        ((4, 8, 9), (1, 3, 3), False),
    ],
)
def test_windows_that_are_even_tiny_huge_or_3d(name, kind, shape, sides, masked):
    check(name, kind, shape, sides, masked)


@pytest.mark.parametrize("name", [*ONE_PER_KERNEL, "local_gaussian", "wan"])
@pytest.mark.parametrize("kind", ["uint8", "float"])
def test_strips_of_a_large_image_join_without_a_seam(name, kind):
    image = stored(kind, (290, 1150))[0]
    image = image if kind == "uint8" else np.round(image * 1000) / 1000
    whole = limiar.threshold(image, name, window=(9, 6)).threshold
    crop = limiar.threshold(image[100:200, 500:700], name, window=(9, 6)).threshold
    np.testing.assert_allclose(whole[110:190, 510:690], crop[10:-10, 10:-10], rtol=1e-12)


@pytest.mark.parametrize("window", [15, 51, 301])
def test_niblack_and_sauvola_give_scikit_images_masks(window):
    page = data.page()
    for name, expected in [
        ("niblack", filters.threshold_niblack(page, window, 0.2)),
        ("sauvola", filters.threshold_sauvola(page, window, 0.2, 128)),
    ]:
        np.testing.assert_array_equal(
            limiar.threshold(page, name, window=window).labels, page <= expected
        )


@pytest.mark.parametrize("name", ["dibco2009-h03", "dibco2009-p02", "bickley-h01"])
def test_contest_pages_give_scikit_images_masks(data_folder, name):
    page = np.asarray(Image.open(data_folder / "documents" / f"{name}.png").convert("L"))
    for method, expected in [
        ("otsu", np.full(page.shape, filters.threshold_otsu(page) + 0.5)),
        ("niblack", filters.threshold_niblack(page, 15, 0.2)),
        ("sauvola", filters.threshold_sauvola(page, 51, 0.2, 128)),
    ]:
        differs = limiar.threshold(page, method, foreground="dark").labels != (page <= expected)
        assert not (differs & (np.abs(page - expected) > 1e-6)).any()


def test_sauvola_in_3d_gives_scikit_images_mask():
    volume = cells((70, 64, 64))
    result = limiar.threshold(volume, "sauvola", window=(5, 9, 7), axes=(0, 1, 2))
    expected = volume <= filters.threshold_sauvola(volume, (5, 9, 7), 0.2, 128)
    np.testing.assert_array_equal(result.labels, expected)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_local_gaussian_equals_scikit_image(dtype):
    page = data.page().astype(dtype)
    expected = filters.threshold_local(page.astype(float), 21, offset=3, mode="mirror")
    found = limiar.threshold(page, "local_gaussian", window=21, offset=3).threshold
    np.testing.assert_allclose(found, expected, atol=1e-3 if dtype == np.uint8 else 1e-9)


def test_local_median_equals_opencv_away_from_borders():
    page, inner = data.page(), np.s_[15:-15, 15:-15]
    found = limiar.threshold(page, "local_median").threshold
    np.testing.assert_array_equal(found[inner], cv2.medianBlur(page, 31)[inner])


@pytest.mark.parametrize("foreground", ["bright", "dark"])
def test_bernsen(foreground):
    page = data.page()
    seen = (page if foreground == "bright" else 255 - page).astype(int)
    low, high = (
        f(seen, 9, mode="mirror") for f in (ndimage.minimum_filter, ndimage.maximum_filter)
    )
    middle = (low + high) / 2
    expected = np.where(high - low < 15, middle > filters.threshold_otsu(seen), seen > middle)
    assert 0.1 < (high - low < 15).mean() < 0.9
    found = limiar.threshold(page, "bernsen", window=9, foreground=foreground).labels
    np.testing.assert_array_equal(found, expected)


def doxa(page, algorithm, **parameters):
    paper = np.empty_like(page)
    peer = doxapy.Binarization(getattr(doxapy.Binarization.Algorithms, algorithm))
    peer.initialize(page)
    peer.to_binary(paper, parameters)
    return paper == 0


@pytest.mark.parametrize(
    ("name", "options", "algorithm", "agreement"),
    [
        ("sauvola", {"window": 75}, "SAUVOLA", 1),
        ("nick", {}, "NICK", 1),
        ("wan", {}, "WAN", 1),
        ("isauvola", {}, "ISAUVOLA", 1),
        ("wolf", {}, "WOLF", 1),
        ("su", {"k": 0}, "SU", 0.9995),
        ("bradley", {"window": 75, "k": 0.2}, "TRSINGH", 0.9995),
        ("gatos", {"q": 0.5}, "GATOS", 0.995),
        ("gatos", {}, "GATOS", 0.98),
        ("singh", {}, "TRSINGH", 0.98),
    ],
)
def test_document_methods_against_doxa_away_from_borders(name, options, algorithm, agreement):
    page, inner = np.pad(data.page(), 60, "reflect"), np.s_[70:-70, 70:-70]
    if name == "wolf":  # the greatest deviation must lie where borders do not matter
        page[100:180, 100:180] = [0, 255] * 40
    same = limiar.threshold(page, name, **options).labels == doxa(page, algorithm)
    assert same[inner].mean() >= agreement
