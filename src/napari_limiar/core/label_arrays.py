"""Checks of the arguments that objects, measurements and scores share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ImageError, OptionError


def as_labels(labels: Any, name: str) -> NDArray[Any]:
    """Return `labels` (an array, lazy or not, or a result) in memory; hidden pixels become 0."""
    labels = getattr(labels, "labels", labels)
    array = np.ma.filled(labels, 0) if np.ma.isMaskedArray(labels) else np.asarray(labels)
    if array.dtype.kind not in "buif" or array.ndim == 0:
        raise ImageError(
            f"{name} takes an array of booleans or numbers, "
            f"not {array.dtype} values of shape {array.shape}."
        )
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.rint(array))).all():
        raise ImageError(
            f"{name} holds values that are not whole numbers. It takes a mask or labels: "
            "threshold the image first."
        )
    # Pillow stores true as 255, and NumPy then finds true values unequal to each other.
    return array.view(np.uint8) != 0 if array.dtype == bool else array


def object_axes(axes: Sequence[int] | None, ndim: int) -> tuple[int, ...]:
    """Return the sorted axes along which objects extend; by default the last three at most."""
    if axes is None:
        return tuple(range(max(0, ndim - 3), ndim))
    asked = np.atleast_1d(np.asarray(axes, dtype=object)).tolist()
    if all(isinstance(axis, int | np.integer) and -ndim <= axis < ndim for axis in asked):
        chosen = sorted({int(axis) % ndim for axis in asked})
        if 1 <= len(chosen) == len(asked) <= 3:
            return tuple(chosen)
    raise OptionError(
        f"axes takes one to three different axes from {-ndim} to {ndim - 1}, not {axes!r}."
    )


def per_axis(
    values: Any, name: str, ndim: int, axes: tuple[int, ...], default: float
) -> NDArray[np.float64]:
    """Return a number per axis, from one number, one per axis, or one for each of `axes`."""
    filled = np.full(ndim, default, np.float64)
    if values is None:
        return filled
    problem = OptionError(f"{name} takes a finite number for each of {ndim} axes, not {values!r}.")
    try:
        numbers = np.asarray(values, dtype=np.float64)
        filled[slice(None) if numbers.shape == (ndim,) else list(axes)] = numbers
    except (TypeError, ValueError):
        raise problem from None
    if not np.isfinite(filled).all():
        raise problem
    return filled


def pixel_steps(scale: Any, ndim: int, axes: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the step along each axis. It may be negative, as in a flipped layer."""
    steps = per_axis(scale, "scale", ndim, axes, 1.0)
    if not steps.all():
        raise OptionError(f"scale takes numbers other than zero, not {scale!r}.")
    return steps
