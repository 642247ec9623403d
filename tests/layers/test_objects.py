import numpy as np
import pytest
from napari.layers import Image, Labels
from skimage.measure import regionprops

from napari_limiar.layers.objects import ObjectCounter
from tests.layers.pictures import ODD_PLACE, blobs


def test_measurements_are_in_the_world_of_a_turned_and_sheared_layer():
    image = blobs(5, 40, 50)
    labels = Labels(image > 1500, **ODD_PLACE)
    census = ObjectCounter(labels, Image(image)).count()
    regions, table = regionprops(census.layer[0], image), census.table
    assert len(regions) == len(table["index"]) > 1
    np.testing.assert_allclose(table["size"], [each.area * 0.25 * 1.5 for each in regions])
    np.testing.assert_allclose(table["mean_intensity"], [each.intensity_mean for each in regions])
    centroids = np.transpose([table[f"centroid_{name}"] for name in ODD_PLACE["axis_labels"]])
    np.testing.assert_allclose(centroids, [labels.data_to_world(each.centroid) for each in regions])


def test_mixed_units_become_those_of_the_last_axis():
    labels = Labels(np.ones((2, 3, 4), int), scale=(1, 500, 500), units=("um", "nm", "nm"))
    census = ObjectCounter(labels).count()
    assert census.table["size"][0] == pytest.approx(24 * 1000 * 500 * 500)
    assert census.summary == "1 object. Median volume: 6e+09 nm³."
    assert ObjectCounter(labels).count(per_slice=True).summary.startswith("2 objects. Median area")


def test_no_objects_make_an_empty_table():
    census = ObjectCounter(Labels(np.zeros((4, 4), int))).count(split=True)
    assert census.summary == "0 objects."
    assert len(Labels(census.layer[0], **census.layer[1]).features) == 0
