"""Images and placements that the tests of layers and of widgets share."""

import dask.array as da
import numpy as np
from scipy import ndimage

ODD_PLACE = {
    "scale": (2.0, 0.5, 0.25),
    "translate": (3.0, -7.0, 11.0),
    "rotate": 30,
    "shear": (0, 0, 0.2),
    "affine": np.array([[1, 0, 0, 4], [0, 1.5, 0.1, 2], [0, 0, 1, -3], [0, 0, 0, 1]]),
    "units": ("um", "um", "um"),
    "axis_labels": ("depth", "row", "column"),
}


def blobs(*shape, seed=0):
    """Return a 12-bit image of soft blobs whose slices grow brighter."""
    random = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.normal(size=shape), (*[0.7] * (len(shape) - 2), 3, 3))
    gain = np.linspace(0.5, 1, np.prod(shape[:-2], dtype=int)).reshape(*shape[:-2], 1, 1)
    return ((400 + 2500 * (field > 0.03) + random.integers(0, 600, shape)) * gain).astype(np.uint16)


def lies_on(layer, source):
    """Tell whether the two layers put the same pixels at the same places, in the same units."""
    corners = [np.zeros(source.ndim), *(np.eye(source.ndim) * 9)]
    return (
        all(np.allclose(layer.data_to_world(at), source.data_to_world(at)) for at in corners)
        and layer.units == source.units
        and layer.axis_labels == source.axis_labels
    )


def spied(array, chunks):
    """Return a Dask array, and the list of the chunks that get read."""
    reads = []

    def read(block, block_id=None):
        reads.append(block_id)
        return block

    return da.from_array(array, chunks).map_blocks(
        read, meta=array[:0], name=f"spy{id(reads)}"
    ), reads
