"""One plane or volume, as an engine sees it while it fits a method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .coding import Coding, coding_for
from .counting import Bins, counter, is_countable, merge_bins, refined
from .histogram import Histogram
from .stack import Index, Measure, Merge, Reach, Stack
from .survey import Extent, merge_extents, survey


@dataclass(eq=False)
class Unit:
    """A unit of a stack, with what is known about it. `bins` is filled in on first use."""

    stack: Stack
    index: Index
    extent: Extent
    value_range: tuple[float, float]
    bins: Bins | None = None

    @classmethod
    def of(
        cls, grey: NDArray[Any], valid: NDArray[np.bool_] | None, value_range: tuple[float, float]
    ) -> "Unit":
        """Return an array of finite values as a unit of its own."""
        stack = Stack(grey, valid, grey.ndim)
        if is_countable(grey.dtype):
            bins = stack.reduce({(): counter(grey.dtype, grey.shape, None)}, merge_bins)[()]
            return cls(stack, (), bins.extent(), value_range, bins)
        return cls(stack, (), stack.reduce({(): survey}, merge_extents)[()], value_range)

    @property
    def shape(self) -> Index:
        return self.stack.unit_shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stack.grey.dtype

    @property
    def coding(self) -> Coding:
        return coding_for(self.dtype, self.extent, *self.value_range)

    @property
    def counter(self) -> Measure:
        """The measure whose merged answers are this unit's `bins`."""
        return counter(self.dtype, self.shape, self.extent)

    def reduce(self, measure: Measure, merge: Merge, reach: Reach = ()) -> Any:
        """Return the measure of every patch, merged."""
        return self.stack.reduce({self.index: measure}, merge, reach)[self.index]

    def histogram(self, foreground: str = "bright") -> Histogram:
        """Return the histogram of the pixels that count."""
        first = self.reduce(self.counter, merge_bins) if self.bins is None else self.bins
        self.bins = _, counts, lows, highs = refined(first, self.reduce)
        levels = lows if lows is highs else lows + (highs - lows) / 2
        black, white = map(float, self.value_range)
        return Histogram(levels, counts.astype(np.float64), highs, black, white, foreground)

    def coded_histogram(self, coding: Coding) -> Histogram:
        """Return the histogram of the working values."""
        histogram = self.histogram()
        assert self.bins is not None
        tops = self.bins.highs if coding.step > 0 else self.bins.lows
        levels, tops = coding.level(histogram.levels), coding.level(tops)
        if coding.dtype.kind == "u":
            levels = tops = np.rint(levels)
        order = slice(None, None, 1 if coding.step > 0 else -1)
        levels, counts, tops = (each[order].copy() for each in (levels, histogram.counts, tops))
        return Histogram(levels, counts, tops, coding.black, coding.white)
