"""Window means and deviations, at a cost per pixel that does not depend on the window.

Unsigned integers use running sums, which are exact. Floats and masked images cannot: a running
sum would remember every outlier that it ever held, and round by where it began. They merge
partial moments instead, van Herk's way, so a window's result comes from its own pixels alone.
"""

from typing import Any

import numpy as np

from .compiler import inlined, kernel, mirror


@kernel
def _exchange(sums: Any, squares: Any, entering: Any, leaving: Any, keep: int) -> None:
    """Add a row of pixels to the sums, and take one away unless `keep` is 0. Sums may wrap."""
    kind = sums.dtype.type
    if squares.size:
        for x in range(sums.size):
            new, old = kind(entering[x]), kind(leaving[x] & keep)
            sums[x] += kind(new - old)
            squares[x] += kind(kind(new - old) * kind(new + old))
    else:
        for x in range(sums.size):
            sums[x] += kind(kind(entering[x]) - kind(leaving[x] & keep))


@kernel
def _exchange_sums(sums: Any, entering: Any, leaving: Any, removes: bool) -> None:
    for x in range(sums.size):
        sums[x] += entering[x] - leaving[x] if removes else entering[x]


@kernel
def advance_plane(values: Any, z: int, side: int, is_first: bool, planes: Any) -> None:
    """Bring `planes`, the sums and squares along the first axis, to the window around `z`."""
    depth, top = values.shape[0], z - side // 2
    leaving = values[mirror(top - 1, depth)].reshape(-1)
    sums = planes[0].reshape(-1)
    squares = planes[-1].reshape(-1)[: sums.size * (len(planes) - 1)]
    for step in range(0 if is_first else side - 1, side):
        entering = values[mirror(top + step, depth)].reshape(-1)
        _exchange(sums, squares, entering, leaving, 0 if is_first else 0xFFFF)


@kernel
def advance_row(
    plane: Any, planes: Any, y: int, window: Any, is_first: bool, columns: Any, totals: Any
) -> None:
    """Bring the column sums to the window around row `y`, and accumulate them along the row.

    They come from `planes` if it has any, and otherwise from the pixels of `plane`. Afterward the
    window at ``x`` sums to ``totals[0, x + side] - totals[0, x]``; row 1 has the squares.
    """
    (height, width), (_, tall, wide) = plane.shape, window
    top, before = y - tall // 2, wide // 2
    sums, squares = columns[0], columns[-1, : columns.shape[1] * (len(columns) - 1)]
    if is_first:
        columns.fill(0)
    leaving = mirror(top - 1, height)
    for step in range(0 if is_first else tall - 1, tall):
        entering = mirror(top + step, height)
        if planes.size:
            for k in range(len(columns)):
                inside = columns[k, before : before + width]
                _exchange_sums(inside, planes[k, entering], planes[k, leaving], not is_first)
        else:
            inside, squared = sums[before : before + width], squares[before : before + width]
            _exchange(inside, squared, plane[entering], plane[leaving], 0 if is_first else 0xFFFF)
    for k in range(len(columns)):
        for x in range(before):
            columns[k, x] = columns[k, before + mirror(x - before, width)]
        for x in range(before + width, columns.shape[1]):
            columns[k, x] = columns[k, before + mirror(x - before, width)]
    kind = sums.dtype.type
    total = total_square = kind(0)
    after, after_squares = totals[0, 1:], totals[-1, 1:]
    if squares.size:
        for x in range(sums.size):
            after[x] = total = kind(total + sums[x])
            after_squares[x] = total_square = kind(total_square + squares[x])
    else:
        for x in range(sums.size):
            after[x] = total = kind(total + sums[x])


# Partial moments are (count, pivot, sum, squares): the sums are about the pivot, which is one of
# the pixels. So a flat window has exactly no variance, and a large offset costs no digits.


@inlined
def _merged(a: Any, b: Any) -> Any:
    pivot = a[1] if a[0] > 0 else b[1]
    shift = b[1] - pivot
    moved = b[2] + b[0] * shift
    return a[0] + b[0], pivot, a[2] + moved, a[3] + (b[3] + shift * (b[2] + moved))


@kernel
def seed_moments(values: Any, valid: Any, moments: Any) -> None:
    """Make each pixel a partial moment of its own. An empty `valid` means that all count."""
    for i in range(values.size):
        counts = valid.size == 0 or valid[i]
        moments[i, 0], moments[i, 1] = (1.0, np.float64(values[i])) if counts else (0.0, 0.0)
        moments[i, 2] = moments[i, 3] = 0.0


@kernel
def slide_moments(source: Any, side: int, start: int, origin: int, target: Any) -> None:
    """Merge windows along the second of four axes, for positions from `start` on.

    A window is the end of one block of `side` pixels and the beginning of the next. Blocks are
    counted from the image's corner, `origin` pixels before `source`, wherever it was cut.
    """
    length, count, nothing = source.shape[1], target.shape[1], (0.0, 0.0, 0.0, 0.0)
    top = start - side // 2
    for first in range(-((origin + top) % side), count, side):
        for outer in range(source.shape[0]):
            for inner in range(source.shape[2]):
                run = nothing
                for i in range(first + side - 1, max(first, 0) - 1, -1):
                    at = mirror(top + i, length)
                    run = _merged(run, _load(source, outer, at, inner))
                    if i < count:
                        _store(target, outer, i, inner, run)
                run = nothing
                for i in range(first + 1, min(first + side, count)):
                    at = mirror(top + i + side - 1, length)
                    run = _merged(run, _load(source, outer, at, inner))
                    if i >= 0:
                        whole = _merged(_load(target, outer, i, inner), run)
                        _store(target, outer, i, inner, whole)


@inlined
def _load(moments: Any, a: int, b: int, c: int) -> Any:
    i, j, k = np.uint64(a), np.uint64(b), np.uint64(c)
    return moments[i, j, k, 0], moments[i, j, k, 1], moments[i, j, k, 2], moments[i, j, k, 3]


@inlined
def _store(moments: Any, a: int, b: int, c: int, values: Any) -> None:
    i, j, k = np.uint64(a), np.uint64(b), np.uint64(c)
    moments[i, j, k, 0], moments[i, j, k, 1], moments[i, j, k, 2], moments[i, j, k, 3] = values


@kernel
def finish_moments(moments: Any, counts: Any, means: Any, deviations: Any) -> None:
    """Turn merged moments into counts, means and population standard deviations."""
    for i in range(means.size):
        count = max(moments[i, 0], 1.0)
        offset = moments[i, 2] / count
        counts[i], means[i] = moments[i, 0], moments[i, 1] + offset
        deviations[i] = np.sqrt(max(moments[i, 3] / count - offset * offset, 0.0))


@kernel
def exact_moments(
    values: Any, valid: Any, window: Any, corner: Any, planes: Any, found: Any
) -> None:
    """Fill `found` with counts, means and deviations of unsigned values that are 0 if not valid.

    `planes` is zeroed room for three planes of sums, or empty for a window one plane deep.
    """
    left, side, padded = corner[2], window[2], values.shape[2] + window[2]
    columns, totals = np.zeros((3, padded - 1), np.int64), np.zeros((3, padded), np.int64)
    for z in range(found.shape[1]):
        at = corner[0] + z
        if planes.size:
            advance_plane(values, at, window[0], z == 0, planes[:2])
            advance_plane(valid, at, window[0], z == 0, planes[2:])
        for y in range(found.shape[2]):
            row = corner[1] + y
            advance_row(values[at], planes[:2], row, window, y == 0, columns[:2], totals[:2])
            advance_row(valid[at], planes[2:], row, window, y == 0, columns[2:], totals[2:])
            for k in range(3):
                sums, start, stop = (
                    found[k, z, y],
                    totals[k - 1, left:],
                    totals[k - 1, left + side :],
                )
                for x in range(sums.size):
                    sums[x] = stop[x] - start[x]
            counts, means, deviations = found[0, z, y], found[1, z, y], found[2, z, y]
            for x in range(counts.size):
                count, total = max(counts[x], 1.0), means[x]
                means[x] = total / count
                deviations[x] = np.sqrt(abs(count * deviations[x] - total * total)) / count
