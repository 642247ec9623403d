"""One pass over a flat run of pixels: extremes, counts and comparisons."""

from functools import partial
from typing import Any

import numpy as np

from .compiler import kernel

_BLOCK = 1024


@kernel
def extremes(values: Any) -> tuple[Any, Any]:
    """Return the least and the greatest of some integers."""
    low = high = values[0]
    for i in range(values.size):
        low = min(low, values[i])
        high = max(high, values[i])
    return low, high


@kernel
def float_extremes(bits: Any, magnitude: Any) -> tuple[Any, Any]:
    """Return the least and the greatest of some floats, given and returned as signed integers.

    Flipping the `magnitude` bits of negative ones puts them in order, with NaN at the ends.
    """
    kind = bits.dtype.type
    low, high = magnitude, kind(~magnitude)
    for i in range(bits.size):
        key = kind(bits[i] ^ magnitude) if bits[i] < 0 else bits[i]
        low, high = min(low, key), max(high, key)
    return (low ^ magnitude if low < 0 else low), (high ^ magnitude if high < 0 else high)


@kernel
def count_above(values: Any, cuts: Any, reverse: bool, labels: Any) -> None:
    """Label each value by how many cuts it is above, or in `reverse` not above."""
    for first in range(0, values.size, 4 * _BLOCK):
        block, found = values[first : first + 4 * _BLOCK], labels[first : first + 4 * _BLOCK]
        found.fill(0)
        for cut in cuts:
            for i in range(block.size):
                found[i] += np.uint8((block[i] > cut) != reverse)


@kernel
def distinct_bits(bits: Any, most: int) -> Any:
    """Return the distinct bit patterns, or none at all once there are more than `most`."""
    slots = 1 << 13
    table = np.full(slots, bits[0])
    found = np.full(most, bits[0])
    count = 1
    for i in range(bits.size):
        slot = np.uint64(bits[i]) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(51)
        if table[slot] == bits[i] or bits[i] == found[0]:
            continue
        while table[slot] != bits[i] and table[slot] != found[0]:
            slot = (slot + np.uint64(1)) & np.uint64(slots - 1)
        if table[slot] != bits[i]:
            if count == most:
                return found[:0]
            table[slot] = found[count] = bits[i]
            count += 1
    return found[:count]


@kernel
def tally(values: Any, counts: Any) -> None:
    """Count unsigned values."""
    for i in range(values.size):
        counts[values[i]] += np.uint32(1)


@kernel
def unpair(pairs: Any, counts: Any) -> None:
    """Add the counts of pairs of bytes to the counts of single bytes."""
    for high in range(256):
        row, total = pairs[256 * high :], np.uint32(0)
        for low in range(256):
            counts[low] += row[low]
            total += row[low]
        counts[high] += total


@kernel
def occupied(counts: Any, first: float) -> tuple[Any, Any]:
    """Return the levels that have a count, where the first bin is `first`, and their counts."""
    size = np.count_nonzero(counts)
    levels, found = np.empty(size + 1), np.empty(size + 1, np.int64)
    at = np.uint64(0)
    for i in range(counts.size):
        levels[at], found[at] = first + i, counts[i]
        at += np.uint64(counts[i] != 0)
    return levels[:size], found[:size]


@kernel
def tally_weighted(bins: Any, weights: Any, totals: Any) -> None:
    """Add each integer weight to its bin."""
    for i in range(bins.size):
        totals[bins[i]] += weights[i]


@kernel
def tally_bins(values: Any, start: float, density: float, counts: Any, bounds: Any) -> None:
    """Count floats into equal bins, and keep each bin's least and greatest value."""
    bins = np.empty(_BLOCK, np.uint32)
    last = counts.size - 1.0
    for first in range(0, values.size, _BLOCK):
        block = values[first : first + _BLOCK]
        for i in range(block.size):
            position = (np.float64(block[i]) - start) * density + 0.5
            bins[i] = np.int32(max(0.0, min(last, position)))
        for i in range(block.size):
            index, value = bins[i], block[i]
            counts[index] += np.uint32(1)
            low, high = bounds[index, 0], bounds[index, 1]
            if (value < low) | (value > high):
                bounds[index, 0], bounds[index, 1] = min(value, low), max(value, high)


@kernel
def locate(values: Any, tops: Any, guide: Any, density: float, bins: Any) -> None:
    """Find each value's bin: the first whose top is not below it.

    `guide` holds the first bin in each of some equal steps, which leaves little to search.
    """
    last = guide.size - 2.0
    for i in range(values.size):
        value = np.float64(values[i])
        step = int(max(0.0, min(last, (value - tops[0]) * density)))
        low, high = guide[step], min(guide[step + 1], tops.size - 1)
        while low < high:
            middle = (low + high) // 2
            if tops[middle] < value:
                low = middle + 1
            else:
                high = middle
        bins[i] = min(low, tops.size - 1)


@kernel
def look_up(values: Any, table: Any, found: Any) -> None:
    """Replace unsigned values by their entries in a table."""
    for i in range(values.size):
        found[i] = table[values[i]]


@kernel
def integer_luma(samples: Any, channels: int, grey: Any) -> None:
    """Weigh interleaved colour samples in 16-bit fixed point, rounding as Pillow does."""

    def weigh(at: int) -> Any:
        red, green, blue = samples[at], samples[at + 1], samples[at + 2]
        return np.uint32(19595 * red + 38470 * green + 7471 * blue + 32768) >> 16

    if channels == 3:  # a constant stride lets each loop vectorise
        for i in range(grey.size):
            grey[i] = weigh(3 * i)
    else:
        for i in range(grey.size):
            grey[i] = weigh(4 * i)


@partial(kernel, fastmath={"reassoc"})
def class_sums(values: Any, tags: Any, pivot: float, sums: Any) -> None:
    """Add pixels, and their first two moments about a pivot, to the row of `sums` for their tag."""
    for tag in range(1, sums.shape[0]):
        pixels = moment = square = 0.0
        for i in range(values.size):
            inside = tags[i] == tag
            offset = np.float64(values[i]) - pivot if inside else 0.0
            pixels += inside
            moment += offset
            square += offset * offset
        sums[tag, 0] += pixels
        sums[tag, 1] += moment
        sums[tag, 2] += square


@kernel
def ridge_moments(levels: Any, above: int, left: int, rows: Any, columns: Any) -> Any:
    """Return the count, and the sums of squares and cubes, of second differences in a box.

    Each compares a level with those `above` rows and `left` columns to either side. Negative
    levels do not count.
    """
    pixels = squares = cubes = np.int64(0)
    first, last = max(columns[0], left), min(columns[1], levels.shape[1] - left)
    for y in range(
        max(rows[0], above), min(rows[1], levels.shape[0] - above) if last > first else 0
    ):
        middle = levels[y, first:last]
        before = levels[y - above, first - left : last - left]
        after = levels[y + above, first + left : last + left]
        for x in range(middle.size):
            counts = (middle[x] | before[x] | after[x]) >= 0
            ridge = np.int32(2 * middle[x] - before[x] - after[x] if counts else 0)
            pixels += counts
            squares += np.int32(ridge * ridge)
            cubes += np.int32(ridge * ridge * ridge)
    return np.array([pixels, squares, cubes])
