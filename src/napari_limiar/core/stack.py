"""An image as independent units, and the two things that engines do with them.

A unit is what is analysed together: a plane, a volume or the whole array. Engines only ever
*reduce* a unit to a statistic or *paint* it, patch by patch. An array in memory is one patch per
unit and a lazy array is many, so both take the same code and give the same pixels.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .progress import counted
from .threads import spread, strips, thread_count

Index = tuple[int, ...]
Box = tuple[slice, ...]
# How far a computation reads around a pixel, per axis. None means the whole unit.
Reach = tuple[int, ...] | None

# What work on a patch may hold at once for each of its pixels, unless a method says otherwise.
BYTES_PER_PIXEL = 48
_SMALL_UNIT = 1 << 15


@dataclass(frozen=True, eq=False)
class Patch:
    """Part of a unit, in memory, with the margin that was asked for wherever the unit has one.

    `core` is the part to answer for. `origin` is where the patch, margin included, lies in a
    unit of `unit_shape`. `valid` is None when every pixel counts.
    """

    grey: NDArray[Any]
    valid: NDArray[np.bool_] | None
    core: Box
    origin: Index
    unit_shape: Index

    @property
    def place(self) -> Box:
        """Where the patch, margin included, lies in its unit."""
        return tuple(slice(at, at + n) for at, n in zip(self.origin, self.grey.shape, strict=True))

    def part(self, box: Box, reach: Reach) -> Patch:
        """Return the patch that answers for a box of this one's core."""
        box = tuple(
            slice(core.start + side.start, core.start + side.stop)
            for core, side in zip(self.core, box, strict=True)
        )
        outer, inner = with_margin(box, reach, self.grey.shape)
        origin = tuple(at + side.start for at, side in zip(self.origin, outer, strict=True))
        valid = None if self.valid is None else self.valid[outer]
        return Patch(self.grey[outer], valid, inner, origin, self.unit_shape)

    def boxes(self, longest: Sequence[int]) -> list[Box]:
        """Cut the core into even boxes with sides up to `longest`, enough for every thread."""
        shape = box_shape(self.core)
        cuts = [strips(length, 0, most) for length, most in zip(shape, longest, strict=True)]
        if math.prod(map(len, cuts)) < 8 * thread_count():
            # Whole rows keep a box contiguous, so the axis before the last is the one to share.
            axis = max(len(shape) - 2, 0)
            cuts[axis] = strips(shape[axis], math.prod(shape), longest[axis])
        return list(product(*cuts))

    def tiles(self, reach: Index, widest: int = 1100) -> list[Box]:
        """Cut the core into boxes that fit the cache, unless their margins would then dominate."""
        rank = len(reach)
        sides = {1: (1 << 17,), 2: (160, widest)}.get(rank, (2,) * (rank - 3) + (16, 64, 256))
        return self.boxes([max(side, 6 * far) for side, far in zip(sides, reach, strict=True)])


Measure = Callable[[Patch], Any]
Merge = Callable[[Sequence[Any]], Any]
Painter = Callable[[Patch, NDArray[Any]], Any]


def whole_box(shape: Sequence[int]) -> Box:
    """Return the box that covers an array."""
    return tuple([slice(0, length) for length in shape])


def box_shape(box: Box) -> Index:
    """Return the shape of what a box cuts out."""
    return tuple([side.stop - side.start for side in box])


def with_margin(box: Box, reach: Reach, shape: Sequence[int]) -> tuple[Box, Box]:
    """Return `box` grown by `reach` within `shape`, and where `box` lies inside that."""
    outer = tuple(
        slice(max(side.start - margin, 0), min(side.stop + margin, length))
        for side, margin, length in zip(box, shape if reach is None else reach, shape, strict=True)
    )
    inner = tuple(
        slice(side.start - around.start, side.stop - around.start)
        for side, around in zip(box, outer, strict=True)
    )
    return outer, inner


@dataclass(frozen=True, eq=False)
class Stack:
    """Arrays in memory whose last `rank` axes are analysed together."""

    grey: Any
    valid: Any
    rank: int

    is_lazy = False

    @property
    def layout(self) -> Index:
        """The shape of the independent axes."""
        return self.grey.shape[: self.grey.ndim - self.rank]

    @property
    def unit_shape(self) -> Index:
        return self.grey.shape[self.grey.ndim - self.rank :]

    @property
    def indices(self) -> list[Index]:
        """The index of every unit."""
        return list(np.ndindex(self.layout)) if self.layout else [()]

    def select(self, box: tuple[Any, ...]) -> Self:
        """Return a slice of the arrays."""
        valid = None if self.valid is None else self.valid[box]
        return replace(self, grey=self.grey[box], valid=valid)

    def reduce(
        self, measures: Mapping[Index, Measure], merge: Merge, reach: Reach = ()
    ) -> dict[Index, Any]:
        """Return, for each unit given, its measure of every patch, merged."""
        return self.each(list(measures), lambda index: measures[index](self._patch(index)))

    def paint(
        self, painters: Mapping[Index, Painter], reach: Reach, dtype: DTypeLike, box: Box = ()
    ) -> tuple[Any, dict[Index, Any] | None]:
        """Return what the painters write, in `box` or everywhere, and their answers if known."""
        canvas = np.empty(self.layout + (box_shape(box) or self.unit_shape), dtype)

        def paint_unit(index: Index) -> Any:
            patch = self._patch(index)
            return painters[index](patch.part(box, reach) if box else patch, canvas[index])

        return canvas, self.each(list(painters), paint_unit)

    def batches(self) -> Iterator[list[Index]]:
        """Yield the units in the groups in which they are best read."""
        yield self.indices

    def _patch(self, index: Index) -> Patch:
        grey, valid = self.grey[index], None if self.valid is None else self.valid[index]
        return Patch(grey, valid, whole_box(grey.shape), (0,) * self.rank, grey.shape)

    def each(self, indices: list[Index], work: Callable[[Index], Any]) -> dict[Index, Any]:
        """Return the answer of `work` for each unit, with progress, in threads if that pays."""
        if len(indices) == 1:
            return {indices[0]: work(indices[0])}
        work = counted(work, len(indices))
        # Small units spend their time in Python, and a few large ones are better cut in strips.
        if math.prod(self.unit_shape) < _SMALL_UNIT or len(indices) < 2 * thread_count():
            return {index: work(index) for index in indices}
        return dict(zip(indices, spread(work, indices), strict=True))
