"""Separable Gaussian blur with mirrored borders.

Each tap adds a difference from the centre pixel, so a flat area keeps its value exactly.
"""

from typing import Any

import numpy as np

from .compiler import kernel, mirror, pad_line

_CHUNK = 1024


@kernel
def _add_taps(total: Any, centre: Any, a: Any, b: Any, c: Any, d: Any, near: Any, far: Any) -> None:
    """Add two pairs of taps at once, which halves the traffic to `total`."""
    for i in range(total.size):
        middle = centre[i] + centre[i]
        total[i] += near * (a[i] + b[i] - middle) + far * (c[i] + d[i] - middle)


@kernel
def _finish(total: Any, centre: Any) -> None:
    for i in range(total.size):
        total[i] += centre[i]


@kernel
def blur_across(source: Any, weights: Any, start: int, target: Any) -> None:
    """Blur the middle of three axes into zeroed `target`, from position `start` on.

    ``weights[k]`` is the weight at distance ``k + 1``; their number is even.
    """
    length, width = source.shape[1:]
    for outer in range(source.shape[0]):
        for first in range(0, width, _CHUNK):
            last = min(first + _CHUNK, width)
            for i in range(target.shape[1]):
                at = start + i
                total, centre = target[outer, i, first:last], source[outer, at, first:last]
                for k in range(0, weights.size, 2):
                    a = source[outer, mirror(at - k - 1, length), first:last]
                    b = source[outer, mirror(at + k + 1, length), first:last]
                    c = source[outer, mirror(at - k - 2, length), first:last]
                    d = source[outer, mirror(at + k + 2, length), first:last]
                    _add_taps(total, centre, a, b, c, d, weights[k], weights[k + 1])
                _finish(total, centre)


@kernel
def blur_along(source: Any, weights: Any, start: int, target: Any) -> None:
    """Blur the last of two axes; otherwise as `blur_across`."""
    reach, width = weights.size, target.shape[1]
    line = np.empty(width + 2 * reach, source.dtype)
    for y in range(source.shape[0]):
        pad_line(source[y], start - reach, line)
        total, centre = target[y], line[reach:]
        for k in range(0, reach, 2):
            a, b = line[reach - k - 1 :], line[reach + k + 1 :]
            c, d = line[reach - k - 2 :], line[reach + k + 2 :]
            _add_taps(total, centre, a, b, c, d, weights[k], weights[k + 1])
        _finish(total, centre)
