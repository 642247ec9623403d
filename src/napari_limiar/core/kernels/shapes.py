"""Loops over a binned histogram."""

import math
from typing import Any

import numpy as np

from .compiler import kernel

# Enough to merge any two peaks in 256 bins: the blur's deviation is then 115 bins.
_MOST_PASSES = 20_000


@kernel
def bin_thresholds(bins: Any, levels: Any, size: int) -> Any:
    """Return the highest level of each bin; across empty bins, levels in even steps.

    The last occupied bin is never the end of a lower class, and gets its lowest level.
    """
    thresholds = np.full(size, levels[0])
    for i in range(levels.size - 1):
        gap = bins[i + 1] - bins[i]
        for j in range(gap):
            level = levels[i] + j * (levels[i + 1] - levels[i]) / gap
            thresholds[bins[i] + j] = level if level < levels[i + 1] else levels[i]
        if gap and bins[i + 1] == bins[-1]:
            for j in range(bins[-1], size):
                thresholds[j] = levels[i + 1]
    return thresholds


@kernel
def _peaks(padded: Any, lowest_plateau: float) -> tuple[int, int, int]:
    """Return the number of peaks, and the first and last. A plateau is one, at its middle."""
    count = first = last = 0
    rise = -1
    for i in range(1, padded.size):
        if padded[i] > padded[i - 1]:
            rise = i
        elif padded[i] < padded[i - 1] and rise >= 0:
            if rise == i - 1 or padded[rise] >= lowest_plateau:
                last = (rise + i - 1) // 2 - 1
                first = first if count else last
                count += 1
            rise = -1
    return count, first, last


@kernel
def smooth_to_two_peaks(heights: Any) -> tuple[Any, int, int]:
    """Average neighbours in threes until at most two peaks remain; return it, and the peaks."""
    size = heights.size
    current, following = np.zeros(size + 2), np.zeros(size + 2)
    for i in range(size):
        current[i + 1] = heights[i]
    for _ in range(_MOST_PASSES):
        sharp = 0
        for i in range(size):
            left, middle, right = current[i], current[i + 1], current[i + 2]
            sharp += (left < middle) & (middle > right)
            following[i + 1] = (left + middle + right) * (1 / 3)
        if sharp <= 2:  # the full count does not vectorise, so it waits until it can matter
            # Two stray pixels side by side make a plateau, which is no rival to two real peaks.
            _, first, last = _peaks(current, np.inf)
            lowest = min(current[first + 1], current[last + 1]) if sharp == 2 else 0.0
            count, first, last = _peaks(current, lowest)
            if count <= 2:
                return current[1:-1], first, last
        current, following = following, current
    return current[1:-1], 0, 0


@kernel
def fuzziness(values: Any, shares: Any, m0: Any, m1: Any) -> Any:
    """Return Huang and Wang's entropy of the memberships, for each split."""
    span = values[-1] - values[0]
    curve = np.zeros(values.size - 1)
    for t in range(curve.size):
        total = 0.0
        for i in range(values.size):
            x = abs(values[i] - (m0[t] if i <= t else m1[t])) / span
            if x > 0:  # Shannon's function of the membership 1 / (1 + x)
                total += shares[i] * (math.log(1 + x) - x / (1 + x) * math.log(x))
        curve[t] = total
    return curve


@kernel
def fuzzy_information(shares: Any) -> Any:
    """Return Shanbhag's information of the lower class, for each split."""
    upto = np.cumsum(shares)
    curve = np.zeros(shares.size - 1)
    for t in range(curve.size):
        scale, total = 0.5 / upto[t], 0.0
        for i in range(1, t + 1):
            total -= shares[i] * math.log(1 - scale * upto[i - 1])
        curve[t] = total * scale
    return curve
