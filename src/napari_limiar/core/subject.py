"""An image made ready for an engine: arranged into units, surveyed and smoothed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .counting import Bins, counter, is_countable, merge_bins
from .engines.base import Engine
from .errors import OptionError
from .options import per_axis
from .smoothing import smoothed
from .source import Source
from .stack import Index, Stack
from .survey import Extent, check_magnitudes, check_resolution, default_range, merge_extents, survey
from .unit import Unit

MAX_WINDOW_AXES = 3
# Up to this many histograms are kept at once; counting first then spares a pass for the extremes.
_KEPT_HISTOGRAMS = 256
# Past this, a float has too few digits left for the fractions of a level that a mean needs.
_GIANT = 2**40


def analysed_axes(asked: Index | None, ndim: int, engine: Engine) -> Index:
    """Return the axes analysed together, counted from 0, in the order asked for."""
    if asked is None:
        return tuple(range(0 if engine.is_global else ndim - 2, ndim))
    axes = tuple(axis % ndim for axis in asked)
    if not all(-ndim <= axis < ndim for axis in asked) or len(set(axes)) < len(axes):
        raise OptionError(
            f"axes takes distinct axes from {-ndim} to {ndim - 1} for this image, not {asked}."
        )
    if len(axes) > MAX_WINDOW_AXES and not engine.is_global:
        raise OptionError(f"axes takes at most {MAX_WINDOW_AXES} axes, but for a global method.")
    return axes


def stack_of(grey: Any, valid: Any, rank: int) -> Stack:
    """Return the kind of stack that suits these arrays."""
    if isinstance(grey, np.ndarray):
        return Stack(grey, valid, rank)
    from .lazy import LazyStack  # Dask is slow to import

    return LazyStack(grey, valid, rank)


class Subject:
    """The units of an image, and its value range.

    Attributes
    ----------
    stack : Stack
        Finite grey values with the analysed axes last, less `offset`, smoothed if asked for.
    offset : int
        What was taken off integers too large for a float to tell apart.
    """

    def __init__(
        self,
        source: Source,
        axes: Index,
        engine: Engine,
        value_range: tuple[float, float] | None = None,
        smooth: float | tuple[float, ...] | None = None,
    ) -> None:
        sigmas = per_axis("smooth", smooth or 0.0, len(axes))
        self._order = (*(axis for axis in range(source.grey.ndim) if axis not in axes), *axes)
        self._with_palette, self.offset = engine.needs_coding, 0
        self.stack = stack_of(self.arrange(source.grey), self.arrange(source.valid), len(axes))
        self._survey(count_first=engine.needs_histogram and not any(sigmas))
        extent = self._tame(merge_extents(list(self._extents.values())))
        if extent.high - extent.low > 2**53 and not engine.is_global:
            check_resolution(self.stack)
        if value_range is not None:
            self.value_range = (value_range[0] - self.offset, value_range[1] - self.offset)
        elif source.image.dtype.kind == "b":
            self.value_range = (0, 1)
        elif self.offset:
            self.value_range = (0, max(extent.high, 1))
        else:
            self.value_range = default_range(extent, self.stack.grey.dtype.kind == "f")
        self.is_smoothed = any(sigmas) and source.grey.size > 0
        if self.is_smoothed:
            flat = {index: each for index, each in self._extents.items() if each.is_flat}
            self.stack = smoothed(self.stack, sigmas)
            self._survey(count_first=False)
            self._extents.update(flat)
        check_magnitudes(self._extents.values())

    def arrange(self, array: Any) -> Any:
        """Move the analysed axes of an array like the image to the end."""
        return None if array is None else array.transpose(self._order)

    def restore(self, array: Any) -> Any:
        """Undo `arrange`."""
        return array.transpose(sorted(range(len(self._order)), key=self._order.__getitem__))

    def unit(self, index: Index) -> Unit:
        """Return one unit. Its histogram is kept if there are few enough units."""
        if index in self._units:
            return self._units[index]
        unit = Unit(self.stack, index, self._extents[index], self.value_range)
        unit.bins = self._bins.get(index)
        if len(self._extents) <= _KEPT_HISTOGRAMS:
            self._units[index] = unit
        return unit

    def each_unit(self, work: Callable[[Unit], Any], with_histogram: bool) -> dict[Index, Any]:
        """Return the answer of `work` for every unit that has at least two values."""
        if not self.stack.is_lazy:
            varied = [index for index, extent in self._extents.items() if not extent.is_flat]
            return self.stack.each(varied, lambda index: work(self.unit(index)))
        answers: dict[Index, Any] = {}
        for batch in self.stack.batches():
            units = {index: self.unit(index) for index in batch if not self._extents[index].is_flat}
            counters = {
                index: unit.counter
                for index, unit in units.items()
                if with_histogram and unit.bins is None
            }
            for index, bins in self.stack.reduce(counters, merge_bins).items():
                units[index].bins = bins
            answers |= {index: work(unit) for index, unit in units.items()}
        return answers

    def _survey(self, count_first: bool) -> None:
        stack, indices = self.stack, self.stack.indices
        self._bins: dict[Index, Bins] = {}
        self._units: dict[Index, Unit] = {}
        if not stack.grey.size:
            self._extents = dict.fromkeys(indices, Extent())
        elif count_first and is_countable(stack.grey.dtype) and len(indices) <= _KEPT_HISTOGRAMS:
            count = counter(stack.grey.dtype, stack.unit_shape, None)
            self._bins = stack.reduce(dict.fromkeys(indices, count), merge_bins)
            self._extents = {index: bins.extent() for index, bins in self._bins.items()}
        else:
            measure = partial(survey, with_palette=self._with_palette)
            self._extents = stack.reduce(dict.fromkeys(indices, measure), merge_extents)

    def _tame(self, extent: Extent) -> Extent:
        """Deal with what kernels should never see: NaN, infinities and giant integers."""
        grey, valid = self.stack.grey, self.stack.valid
        if extent.count == grey.size:
            valid = None
        elif grey.dtype.kind == "f":
            valid = np.isfinite(grey) if valid is None else valid & np.isfinite(grey)
            grey = np.where(valid, grey, grey.dtype.type(extent.low))
        self.stack = replace(self.stack, grey=grey, valid=valid)
        is_giant = grey.dtype.kind in "iu" and max(-extent.low, extent.high) > _GIANT
        if not is_giant or extent.high - extent.low > 2**53:
            return extent
        self.offset = extent.low
        self.stack = replace(self.stack, grey=grey - grey.dtype.type(extent.low))
        self._survey(count_first=False)
        return merge_extents(list(self._extents.values()))
