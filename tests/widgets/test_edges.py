"""The widgets under Layers > Filter."""

import dask.array as da
import numpy as np

import napari_limiar as limiar
from tests.layers.pictures import lies_on

PLACE = {"scale": (2, 0.5), "translate": (10, -4), "rotate": 30, "units": "um"}


def square():
    return np.pad(np.full((20, 30), 200, np.uint8), 12)


def test_from_an_image_to_lines_that_lie_on_it(viewer, open_widget, click):
    source = viewer.add_image(square(), name="box", **PLACE)
    finder = open_widget("Find edges")
    for operator in ("sobel", "nevatia_babu"):
        finder.operator.value = operator
        click(finder.bar.button)
        found = viewer.layers["box edges"]
        assert np.array_equal(found.data, limiar.edges(square(), operator))
    assert lies_on(found, source)

    kept = limiar.threshold_layer(found, "otsu", output="values")
    tracer = open_widget("Trace lines")
    tracer.kept.value = kept
    for _ in range(2):
        click(tracer.bar.button)
    shapes = viewer.layers[-1]
    assert len(viewer.layers) == 4
    assert shapes.shape_type == ["path"]
    assert tracer.bar.status.text() == "Lines: 1. Segments: 4."
    assert np.array_equal(shapes.data, limiar.lines(kept.data))
    assert np.allclose(shapes.data_to_world((11, 41)), source.data_to_world((11, 41)))
    assert shapes.units == source.units


def test_edited_lines_are_not_overwritten(viewer, open_widget, click):
    viewer.add_labels(np.eye(20, dtype=np.uint8))
    tracer = open_widget("Trace lines")
    click(tracer.bar.button)
    edited = viewer.layers[-1]
    edited.add_paths([[[0, 5], [0, 9]]])
    click(tracer.bar.button)
    assert (edited.nshapes, viewer.layers[-1].nshapes) == (2, 1)


def test_a_lazy_colour_pyramid(viewer, open_widget, click):
    colour = da.from_array(np.stack([square()] * 3, axis=-1), (20, 20, 3))
    viewer.add_image([colour, colour[::2, ::2]], rgb=True)
    click(open_widget("Find edges").bar.button)
    found = viewer.layers[-1]
    assert [level.shape for level in found.data] == [(44, 54), (22, 27)]
    assert isinstance(found.data[0], da.Array)
    assert found.contrast_limits == [0, 200]


def test_a_stack_with_no_lines_and_then_some(viewer, open_widget, click):
    viewer.add_labels(np.stack([np.zeros((9, 9), int), np.eye(9, dtype=int)]), scale=(3, 1, 1))
    tracer = open_widget("Trace lines")
    tracer.min_length.value = 50
    click(tracer.bar.button)
    assert (viewer.layers[-1].ndim, viewer.layers[-1].nshapes) == (3, 0)
    tracer.min_length.value = 5
    click(tracer.bar.button)
    assert viewer.layers[-1].data[0].tolist() == [[1, 0, 0], [1, 8, 8]]


def test_too_many_lines_are_refused(viewer, open_widget, click, notifications):
    dashes = np.zeros((300, 1000), np.uint8)
    dashes[::2] = np.arange(1000) % 7 > 0
    viewer.add_labels(dashes)
    click(open_widget("Trace lines").bar.button)
    assert "too many to draw" in notifications[-1].message
    assert len(viewer.layers) == 1


def test_the_chart_is_a_sample(viewer):
    (layer,) = viewer.open_sample("napari-limiar", "rectangles")
    assert layer.data.shape == (400, 600)
