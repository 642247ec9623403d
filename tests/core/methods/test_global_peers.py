"""Global methods against ImageJ's recorded answers, scikit-image and OpenCV."""

import cv2
import numpy as np
import pytest
from skimage import filters

import napari_limiar as limiar
from tests.core.methods.global_pictures import PHOTOGRAPHS, discs, imagej_rows, level

photographs = pytest.mark.parametrize("image", PHOTOGRAPHS.values(), ids=PHOTOGRAPHS)


def ours(counts, name, **options):
    return int(limiar.threshold_histogram(counts, method=name, **options).threshold)


def has_comb(counts):
    return np.count_nonzero((counts[:-2] > 100) & (counts[1:-1] == 0)) > 10


@pytest.mark.parametrize(
    "name",
    [
        "Default",
        "Huang",
        "MaxEntropy",
        "Mean",
        "Minimum",
        "Percentile",
        "RenyiEntropy",
        "Shanbhag",
        "Yen",
    ],
)
def test_imagej_gives_the_same_level(data_folder, name):
    rows = imagej_rows(data_folder)
    assert [ours(counts, name) for counts, _ in rows] == [imagej[name] for _, imagej in rows]


def test_intermodes_is_imagejs_but_raises_where_that_gave_up(data_folder):
    for counts, imagej in imagej_rows(data_folder):
        if imagej["Intermodes"]:
            assert ours(counts, "Intermodes") == imagej["Intermodes"]
        else:
            with pytest.raises(limiar.NoThresholdError, match="two peaks"):
                ours(counts, "Intermodes")


def test_triangle_is_imagejs_unless_that_fell_into_a_gap(data_folder):
    for counts, imagej in imagej_rows(data_folder):
        if has_comb(counts):
            assert counts[imagej["Triangle"] + 1] == 0
            assert ours(counts, "Triangle") < imagej["Triangle"]
        else:
            assert ours(counts, "Triangle") == imagej["Triangle"]


def test_moments_is_imagejs_level_or_the_occupied_one_before(data_folder):
    for counts, imagej in imagej_rows(data_folder):
        assert ours(counts, "Moments") in counts[: imagej["Moments"] + 1].nonzero()[0][-2:]


def test_isodata_from_the_bottom_is_scikit_images(data_folder):
    for counts, _ in imagej_rows(data_folder):
        levels = np.arange(256)[counts.nonzero()[0][0] : counts.nonzero()[0][-1] + 1]
        fixed = filters.threshold_isodata(hist=(counts[levels], levels), return_all=True)
        assert ours(counts, "IsoData") in fixed
        assert ours(counts, "IsoData", initial=0) == fixed[0]


@photographs
@pytest.mark.parametrize("name", ["li", "mean", "yen"])
def test_scikit_image_gives_the_same_threshold(image, name):
    peer = f"threshold_{name}"
    assert level(image, peer) == pytest.approx(getattr(filters, peer)(image), rel=1e-9)


def test_li_on_floats_with_negative_values():
    image = discs()[0] - 0.5
    assert level(image, "li") == pytest.approx(filters.threshold_li(image), abs=1e-9)


@photographs
def test_triangle_is_opencvs(image):
    assert level(image, "THRESH_TRIANGLE") == cv2.threshold(image, 0, 1, cv2.THRESH_TRIANGLE)[0]


@pytest.mark.parametrize(("name", "off_by"), [("minimum", 0), ("triangle", 1)])
def test_scikit_image_on_two_clear_peaks(name, off_by):
    image = np.rint(discs()[0] * 255).astype(np.uint8)
    assert level(image, name) - getattr(filters, f"threshold_{name}")(image) == off_by
