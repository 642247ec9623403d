"""Numbering the objects of a mask."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.measure import label

from .errors import OptionTypeError
from .label_arrays import as_labels, object_axes, pixel_steps
from .progress import checkpoint
from .splitting import split_regions


def objects(
    labels: Any,
    split: bool = False,
    scale: float | Sequence[float] | None = None,
    *,
    axes: Sequence[int] | None = None,
) -> NDArray[np.int32]:
    """Give each object of a mask its own number.

    An object is a set of pixels with one non-zero value, joined by their sides or corners.

    Parameters
    ----------
    labels : array or Result
        A mask or labels; 0 is background. A lazy array is loaded.
    split : bool
        Also cut apart rounded objects that touch, at the necks between them.
    scale : float or sequence of float, optional
        The size of a pixel along each axis, so that splitting sees true shapes.
    axes : sequence of int, optional
        The axes along which objects extend; by default the last three at most.
        ``axes=(-2, -1)`` finds the objects of each slice.

    Returns
    -------
    ndarray of int32
        0 for background and 1 to n for the objects. No two slices share a number.

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.ogrid[:40, :60]
    >>> pair = (np.hypot(y - 20, x - 20) < 12) | (np.hypot(y - 20, x - 40) < 12)
    >>> int(objects(pair).max()), int(objects(pair, split=True).max())
    (1, 2)
    """
    if not isinstance(split, bool | np.bool_):
        raise OptionTypeError(f"split takes True or False, not {split!r}.")
    array = as_labels(labels, "labels")
    together = object_axes(axes, array.ndim)
    steps = np.abs(pixel_steps(scale, array.ndim, together))[list(together)]
    numbered = np.zeros(array.shape, np.int32)
    if array.size == 0:
        return numbered

    last = range(-len(together), 0)
    planes, targets = np.moveaxis(array, together, last), np.moveaxis(numbered, together, last)
    count = 0
    for index in np.ndindex(planes.shape[: -len(together)]):
        checkpoint()
        regions = connected_regions(planes[index])
        if split:
            regions = split_regions(regions, steps)
        np.add(regions, count, out=targets[index], where=regions > 0)
        count += int(regions.max())
    return numbered


def is_binary(labels: NDArray[Any]) -> bool:
    """Tell whether `labels` holds at most one value besides 0."""
    values = labels[labels != 0]
    return bool((values == values[:1]).all())


def connected_regions(labels: NDArray[Any]) -> NDArray[np.int32]:
    """Number the regions of equal, non-zero value."""
    if is_binary(labels):
        return ndimage.label(labels != 0, np.ones((3,) * labels.ndim), output=np.int32)[0]
    return label(ranks(labels)).astype(np.int32)


def ranks(labels: NDArray[Any]) -> NDArray[np.intp]:
    """Renumber the non-zero values as 1 to n, in rising order."""
    inside = labels != 0
    ranked = np.zeros(labels.shape, np.intp)
    ranked[inside] = np.unique(labels[inside], return_inverse=True)[1] + 1
    return ranked
