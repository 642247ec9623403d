"""How well a mask separates an image's grey values, when no single threshold made it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .counting import as_floats
from .histogram import Split
from .kernels.compiler import frozen
from .kernels.scans import class_sums
from .stack import Index, Patch, Stack
from .survey import packed
from .threads import spread, strips

_BACKGROUND, _FOREGROUND = 1, 2


def splits_of(
    stack: Stack, labels: Any, pivots: dict[Index, float], dark: dict[Index, bool]
) -> dict[Index, Split]:
    """Describe the two classes of each unit named in `pivots`, which holds a value from each."""
    tags = labels + np.uint8(_BACKGROUND)
    tagged = replace(stack, valid=tags if stack.valid is None else tags * stack.valid)
    measures = {index: partial(_sums, pivot=pivot) for index, pivot in pivots.items()}
    splits = {}
    for index, sums in tagged.reduce(measures, sum).items():
        order = [_FOREGROUND, _BACKGROUND] if dark[index] else [_BACKGROUND, _FOREGROUND]
        sizes, moments, squares = sums[order].T
        with np.errstate(all="ignore"):
            means, mean = moments / sizes, moments.sum() / sizes.sum()
            eta = np.nansum(sizes * (means - mean) ** 2) / (squares.sum() - moments.sum() * mean)
            weights, means = (sizes / sizes.sum()).tolist(), (means + pivots[index]).tolist()
        eta = float(np.clip(np.nan_to_num(eta), 0, 1))
        splits[index] = Split(None, eta, tuple(weights), tuple(means))
    return splits


def _sums(patch: Patch, pivot: float) -> NDArray[np.float64]:
    patch = packed(patch)
    assert patch.valid is not None
    grey, tags = patch.grey.reshape(-1), patch.valid.reshape(-1)

    def sum_part(part: slice) -> NDArray[np.float64]:
        sums = np.zeros((_FOREGROUND + 1, 3))
        class_sums(as_floats(grey[part]), frozen(tags[part]), pivot, sums)
        return sums

    return np.sum(spread(sum_part, strips(grey.size, grey.size, 1 << 17)), axis=0)
