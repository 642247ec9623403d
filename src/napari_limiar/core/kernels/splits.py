"""Otsu's criterion on a histogram, for two classes and for many."""

from typing import Any

import numpy as np

from .compiler import kernel

# Criterion values this close, relatively, differ by rounding alone.
TIE = 1e-13


@kernel
def _totals(levels: Any, counts: Any) -> tuple[float, float, float]:
    """Return a pivot, the pixels, and their sum about the pivot.

    The pivot is the level nearest the mean: sums about it are exact for integers, and do not
    cancel when a small signal rides on a large offset.
    """
    pixels = moment = 0.0
    for i in range(levels.size):
        pixels += counts[i]
        moment += counts[i] * (levels[i] - levels[0])
    mean = levels[0] + moment / pixels
    pivot = levels[0]
    moment = 0.0
    for level in levels:
        if abs(level - mean) < abs(pivot - mean):
            pivot = level
    for i in range(levels.size):
        moment += counts[i] * (levels[i] - pivot)
    return pivot, pixels, moment


@kernel
def separability_curve(levels: Any, counts: Any, curve: Any) -> None:
    """Fill `curve` with Otsu's eta for a threshold at each level but the last."""
    pivot, pixels, moment = _totals(levels, counts)
    mean = moment / pixels
    scatter = 0.0
    for i in range(levels.size):
        scatter += counts[i] * (levels[i] - pivot - mean) ** 2
    below = below_moment = 0.0
    for i in range(levels.size - 1):
        below += counts[i]
        below_moment += counts[i] * (levels[i] - pivot)
        excess = below_moment - below * mean
        above = pixels - below
        curve[i] = excess * excess / (below * above) * (pixels / scatter) if above > 0 else 0.0


@kernel
def class_statistics(levels: Any, counts: Any, cuts: Any) -> tuple[float, Any, Any]:
    """Return eta, and the weight and mean of each class."""
    pivot, pixels, moment = _totals(levels, counts)
    mean = moment / pixels
    sizes = np.zeros(cuts.size + 1)
    means = np.zeros(cuts.size + 1)
    scatter = between = 0.0
    k = 0
    for i in range(levels.size):
        while k < cuts.size and levels[i] > cuts[k]:
            k += 1
        sizes[k] += counts[i]
        means[k] += counts[i] * (levels[i] - pivot)
        scatter += counts[i] * (levels[i] - pivot - mean) ** 2
    for k in range(sizes.size):
        if sizes[k] > 0:
            between += sizes[k] * (means[k] / sizes[k] - mean) ** 2
        means[k] = pivot + means[k] / sizes[k]
        sizes[k] /= pixels
    return (min(between / scatter, 1.0) if scatter > 0 else 0.0), sizes, means


@kernel
def optimal_cuts(levels: Any, counts: Any, classes: int) -> Any:
    """Return the last level of each class but the top one, for the least variance within them.

    ``cost[i]`` is the least scatter of levels ``i`` and up in a given number of classes. The end
    of the first of those classes never falls as ``i`` rises, so each round is solved by divide
    and conquer in n log n steps.
    """
    size = levels.size
    pixels, moments, squares = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    # Sums run outward from the bulk's middle, so that a far outlier cannot swamp the rest.
    centre, half = 0, counts.sum() / 2
    while half > counts[centre]:
        half -= counts[centre]
        centre += 1
    for step in range(size):
        i = centre + step if centre + step < size else size - 1 - step
        known, new, sign = (i, i + 1, 1.0) if i >= centre else (i + 1, i, -1.0)
        offset = levels[i] - levels[centre]
        pixels[new] = pixels[known] + sign * counts[i]
        moments[new] = moments[known] + sign * counts[i] * offset
        squares[new] = squares[known] + sign * counts[i] * offset * offset

    def scatter(start: int, stop: int) -> float:
        if stop - start == 1:
            return 0.0
        moment = moments[stop] - moments[start]
        within = squares[stop] - squares[start] - moment * moment / (pixels[stop] - pixels[start])
        return max(within, 0.0)

    cost, improved = np.zeros(size), np.zeros(size)
    for i in range(size):
        cost[i] = scatter(i, size)
    stops = np.zeros((classes, size), np.int32)
    for remaining in range(1, classes):
        last = size - remaining - 1 if remaining < classes - 1 else 0
        pending = [(0, last, 1, size - remaining)]
        while pending:
            low, high, earliest, latest = pending.pop()
            start = (low + high) // 2
            best, best_stop = np.inf, latest
            for stop in range(max(earliest, start + 1), latest + 1):
                candidate = scatter(start, stop) + cost[stop]
                if candidate < best * (1 - TIE):
                    best, best_stop = candidate, stop
            improved[start], stops[remaining, start] = best, best_stop
            if low < start:
                pending.append((low, start - 1, earliest, best_stop))
            if start < high:
                pending.append((start + 1, high, best_stop, latest))
        cost, improved = improved, cost
    cuts = np.empty(classes - 1, np.int64)
    start = 0
    for k in range(classes - 1):
        start = stops[classes - 1 - k, start]
        cuts[k] = start - 1
    return cuts
