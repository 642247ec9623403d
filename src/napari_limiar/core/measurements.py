"""Size, position and brightness of numbered objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ImageError, OptionError
from .label_arrays import as_labels, object_axes, per_axis, pixel_steps
from .source import luma


def measure(
    objects: Any,
    image: Any = None,
    *,
    scale: float | Sequence[float] | None = None,
    translate: Sequence[float] | None = None,
    axes: Sequence[int] | None = None,
    axis_names: Sequence[str] | None = None,
) -> dict[str, NDArray[Any]]:
    """Measure each numbered object.

    Parameters
    ----------
    objects : array
        One number per object, and 0 for background.
    image : array, optional
        Intensities, in the shape of `objects`; colour becomes luma.
    scale, translate : sequence of float, optional
        The size of a pixel, and the position of the first one, along each axis.
    axes : sequence of int, optional
        The axes along which objects extend, which count toward ``size``; by default the last
        three at most.
    axis_names : sequence of str, optional
        Names for the centroid columns; by default the axes' numbers.

    Returns
    -------
    dict of ndarray
        Columns with a row per object: ``index`` (its number), ``pixels``, ``size`` (area or
        volume), ``centroid_<axis>`` and, with an image, ``mean_intensity`` over its finite pixels.

    Examples
    --------
    >>> table = measure([[1, 1, 0, 2]], [[10, 20, 0, 7]], scale=(2, 0.5))
    >>> table["size"].tolist(), table["mean_intensity"].tolist()
    ([2.0, 1.0], [15.0, 7.0])
    """
    numbered = as_labels(objects, "objects")
    together = object_axes(axes, numbered.ndim)
    steps = pixel_steps(scale, numbered.ndim, together)
    origin = per_axis(translate, "translate", numbered.ndim, together, 0.0)
    names = _axis_names(axis_names, numbered.ndim)

    where = np.nonzero(numbered)
    numbers, rows, pixels = np.unique(numbered[where], return_inverse=True, return_counts=True)
    table = {
        "index": numbers if numbers.dtype.kind in "iu" else numbers.astype(np.int64),
        "pixels": pixels,
        "size": pixels * np.abs(steps[list(together)]).prod(),
    }
    for name, positions, step, start in zip(names, where, steps, origin, strict=True):
        table[f"centroid_{name}"] = np.bincount(rows, positions) / pixels * step + start
    if image is not None:
        values = _intensities(image, numbered.shape, where)
        finite = np.isfinite(values)
        with np.errstate(invalid="ignore"):  # an object without a finite pixel has no mean
            totals = np.bincount(rows, np.where(finite, values, 0))
            table["mean_intensity"] = totals / np.bincount(rows, finite)
    return table


def _axis_names(names: Sequence[str] | None, ndim: int) -> list[str]:
    if names is not None and len(names) != ndim:
        raise OptionError(f"axis_names takes a name for each of {ndim} axes, not {names!r}.")
    if names is None or len(set(names)) < ndim:  # equal names would overwrite a column
        return [str(axis) for axis in range(ndim)]
    return list(names)


def _intensities(
    image: Any, shape: tuple[int, ...], where: tuple[NDArray[np.intp], ...]
) -> NDArray[np.float64]:
    array = np.asanyarray(image)
    if array.dtype.kind not in "buif":
        raise ImageError(f"image takes an array of real numbers, not {array.dtype} values.")
    if array.shape not in (shape, (*shape, 3), (*shape, 4)):
        raise ImageError(f"image has shape {array.shape}, but the objects have shape {shape}.")
    values = np.ma.filled(array[where].astype(np.float64), np.nan)
    return values if array.shape == shape else luma(values)
