"""Loops of the `document` method. Every array of values is C-contiguous float32."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .compiler import kernel

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

BLUR, LARGEST, SMALLEST = range(3)
_BATCH = 128


@kernel
def three_taps(flat: Floats, step: int, operation: int) -> Floats:
    """Combine each value with the two that lie `step` away. The ends are copied."""
    out = np.empty_like(flat)
    for i in range(step):
        out[i], out[-1 - i] = flat[i], flat[-1 - i]
    before, here, after, inner = flat[: -2 * step], flat[step:], flat[2 * step :], out[step:]
    if operation == BLUR:
        for i in range(before.size):
            inner[i] = (before[i] + after[i] + (here[i] + here[i])) * np.float32(0.25)
    elif operation == LARGEST:
        for i in range(before.size):
            inner[i] = max(before[i], max(here[i], after[i]))
    else:
        for i in range(before.size):
            inner[i] = min(before[i], min(here[i], after[i]))
    return out


@kernel
def curvatures(plane: Floats, rows: Indices, columns: Indices, step: int) -> Floats:
    """Return the slope, the curvature along it and both principal curvatures at some pixels."""
    out = np.empty((4, rows.size), np.float32)
    half = np.float32(0.5)
    for i in range(rows.size):
        above, here, below = plane[rows[i] - step], plane[rows[i]], plane[rows[i] + step]
        left, x, right = (
            np.uintp(columns[i] - step),
            np.uintp(columns[i]),
            np.uintp(columns[i] + step),
        )
        dy, dx = (below[x] - above[x]) * half, (here[right] - here[left]) * half
        dyy = below[x] + above[x] - (here[x] + here[x])
        dxx = here[right] + here[left] - (here[x] + here[x])
        dxy = ((below[right] - below[left]) - (above[right] - above[left])) * half * half
        energy = dy * dy + dx * dx
        mean, gap = (dyy + dxx) * half, (dyy - dxx) * half
        radius = np.sqrt(gap * gap + dxy * dxy)
        out[0, i] = np.sqrt(energy)
        out[1, i] = (dy * dy * dyy + dx * dx * dxx + (dx + dx) * dy * dxy) / (
            energy + np.float32(1e-8)
        )
        out[2, i] = mean + radius
        out[3, i] = mean - radius
    return out


@kernel
def interpolate(maps: Floats, cell: int, rows: Indices, columns: Indices) -> Floats:
    """Read `maps` (row, column, map), whose entries stand for square cells, at some pixels."""
    height, width, count = maps.shape
    out = np.empty((rows.size, count), np.float32)
    for i in range(rows.size):
        y = max((rows[i] + 0.5) / cell - 0.5, 0.0)
        x = max((columns[i] + 0.5) / cell - 0.5, 0.0)
        top, left = int(y), int(x)
        bottom, right = min(top + 1, height - 1), min(left + 1, width - 1)
        down, across = np.float32(y - top), np.float32(x - left)
        a, b, c, d = maps[top, left], maps[top, right], maps[bottom, left], maps[bottom, right]
        values = out[i]
        for k in range(count):
            upper = a[k] + across * (b[k] - a[k])
            values[k] = upper + down * (c[k] + across * (d[k] - c[k]) - upper)
    return out.T


@kernel
def drain(level: Floats, ground: Floats) -> None:
    """Lower the water `level` over `ground` wherever it can run off upwards or to the left."""
    for y in range(1, level.shape[0] - 1):
        for x in range(1, level.shape[1] - 1):
            level[y, x] = max(ground[y, x], min(level[y, x], level[y - 1, x], level[y, x - 1]))


@partial(kernel, fastmath={"contract"})
def dense_layer(inputs: Floats, weights: Floats, biases: Floats, floor: float) -> Floats:
    """Return ``maximum(weights @ inputs + biases, floor)``; `weights` has sides in fours.

    Unlike BLAS, it starts no threads and always adds in the same order.
    """
    out = np.empty((weights.shape[0], inputs.shape[1]), np.float32)
    sums = np.empty((4, _BATCH), np.float32)
    lowest = np.float32(floor)
    for start in range(0, inputs.shape[1], _BATCH):
        stop = min(start + _BATCH, inputs.shape[1])
        for j in range(0, weights.shape[0], 4):
            for r in range(4):
                sums[r] = biases[j + r]
            for k in range(0, weights.shape[1], 4):
                a, b = inputs[k, start:stop], inputs[k + 1, start:stop]
                c, d = inputs[k + 2, start:stop], inputs[k + 3, start:stop]
                p, q = _four(weights, j, k), _four(weights, j + 1, k)
                s, t = _four(weights, j + 2, k), _four(weights, j + 3, k)
                for i in range(a.size):
                    e, f, g, h = a[i], b[i], c[i], d[i]
                    sums[0, i] = sums[0, i] + p[0] * e + p[1] * f + p[2] * g + p[3] * h
                    sums[1, i] = sums[1, i] + q[0] * e + q[1] * f + q[2] * g + q[3] * h
                    sums[2, i] = sums[2, i] + s[0] * e + s[1] * f + s[2] * g + s[3] * h
                    sums[3, i] = sums[3, i] + t[0] * e + t[1] * f + t[2] * g + t[3] * h
            for r in range(4):
                target = out[j + r, start:stop]
                for i in range(target.size):
                    target[i] = max(sums[r, i], lowest)
    return out


@kernel
def _four(weights: Floats, j: int, k: int) -> tuple[float, float, float, float]:
    return weights[j, k], weights[j, k + 1], weights[j, k + 2], weights[j, k + 3]
