"""A layer of the small networks that `document` and `nuclei` use."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .compiler import kernel

Floats = NDArray[np.floating]  # float32; NumPy's stubs widen it in arithmetic with Python floats

_BATCH = 192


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
