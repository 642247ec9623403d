"""Results for the part of an image that is on screen, with statistics kept between calls."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .analysis import Analysis
from .catalogue import find_method
from .engines.base import Request
from .engines.global_ import GlobalEngine
from .histogram import Curve, Histogram
from .options import per_axis
from .polarity import judge_foreground
from .recipe import Recipe
from .result import Result
from .smoothing import gaussian_reach
from .source import Source, as_array, is_colour, read
from .stack import Box, with_margin
from .subject import Subject, analysed_axes

Kept = TypeVar("Kept")
_KEPT_PER_KIND = 3


class Previewer:
    """Runs recipes on regions of one image. A region is a slice for each spatial axis.

    Without a sample, a result equals that part of the whole image's result.

    Parameters
    ----------
    image, mask : array
        As for `threshold`. Make a new previewer when their contents change.
    sample, sample_mask : array, optional
        A stand-in for an image too large to survey, with as many axes: a coarse level, say. The
        value range, the polarity and global thresholds come from it, as one group, and nothing
        of the image is read but the region and its margin.
    """

    def __init__(
        self, image: Any, mask: Any = None, sample: Any = None, sample_mask: Any = None
    ) -> None:
        self._image, self._mask = as_array(image), mask
        self._sample = None if sample is None else Previewer(np.asarray(sample), sample_mask)
        self._kept: dict[str, dict[Hashable, Any]] = {}

    def run(self, recipe: Recipe, region: Box) -> Result:
        """Return the result for a region; its arrays are in memory and have the region's shape."""
        if self._sample is not None:
            return self._run_on_crop(recipe, region, self._sample)
        source, region = self._source(recipe), self._bounded(recipe, region)
        subject, axes = self._subject(recipe, region)
        settled = recipe.replace(foreground=self._foreground(recipe))
        analysis = Analysis(subject, settled, tuple(region[axis] for axis in axes))
        return Result(_in_memory(_cut(source, region)), analysis, recipe)

    def histogram(self, recipe: Recipe, region: Box) -> Histogram:
        """Return the histogram of the group of pixels that holds the region's first corner."""
        owner, recipe, region = self._statistics_for(recipe, region)
        subject, _ = owner._subject(recipe, owner._bounded(recipe, region))
        histogram = subject.unit(subject.stack.indices[0]).histogram()
        shifted = {"levels", "tops", "black", "white"}
        return replace(histogram, **{n: getattr(histogram, n) + subject.offset for n in shifted})

    def curve(self, recipe: Recipe, region: Box) -> Curve | None:
        """Return the criterion over that histogram, if the method optimises one."""
        method = find_method(recipe.method)
        if not isinstance(method.engine, GlobalEngine):
            return None
        owner, recipe, region = self._statistics_for(recipe, region)
        subject, _ = owner._subject(recipe, owner._bounded(recipe, region))
        if (unit := subject.unit(subject.stack.indices[0])).extent.is_flat:
            return None
        request = Request(method, recipe.options, owner._foreground(recipe), subject.offset)
        _, answer = method.engine.consult(request, unit)
        if not isinstance(answer, Curve):
            return None
        return replace(answer, thresholds=answer.thresholds + subject.offset)

    def _keep(self, kind: str, key: Hashable, make: Callable[[], Kept]) -> Kept:
        shelf = self._kept.setdefault(kind, {})
        found = shelf.pop(key, None)
        shelf[key] = found = make() if found is None else found
        for stale in list(shelf)[:-_KEPT_PER_KIND]:
            shelf.pop(stale, None)
        return found

    def _source(self, recipe: Recipe) -> Source:
        colour = recipe.options.get("rgb"), recipe.options.get("channel")
        return self._keep("source", colour, lambda: read(self._image, self._mask, *colour))

    def _bounded(self, recipe: Recipe, region: Box) -> Box:
        shape = self._source(recipe).grey.shape
        sides = zip(region or (slice(None),) * len(shape), shape, strict=True)
        return tuple(slice(*side.indices(length)[:2]) for side, length in sides)

    def _axes(self, recipe: Recipe) -> tuple[int, ...]:
        ndim, engine = self._source(recipe).grey.ndim, find_method(recipe.method).engine
        return analysed_axes(recipe.options.get("axes"), ndim, engine)

    def _value_range(self, recipe: Recipe) -> tuple[float, float]:
        def survey() -> tuple[float, float]:
            subject = Subject(source, tuple(range(source.grey.ndim)), find_method("otsu").engine)
            black, white = subject.value_range
            return black + subject.offset, white + subject.offset

        source = self._source(recipe)
        return recipe.options.get("value_range") or self._keep("range", source, survey)

    def _subject(self, recipe: Recipe, region: Box) -> tuple[Subject, tuple[int, ...]]:
        """Return the whole units that the region touches, and the axes analysed."""
        source, axes = self._source(recipe), self._axes(recipe)
        engine, smooth = find_method(recipe.method).engine, recipe.options.get("smooth")
        units = tuple(slice(None) if axis in axes else side for axis, side in enumerate(region))
        value_range = self._value_range(recipe)
        key = source, axes, engine.needs_coding, value_range, smooth, repr(units)

        def prepare() -> Subject:
            return Subject(_in_memory(_cut(source, units)), axes, engine, value_range, smooth)

        return self._keep("subject", key, prepare), axes

    def _foreground(self, recipe: Recipe) -> str:
        method = find_method(recipe.method)
        asked = recipe.options.get("foreground", method.foreground)
        if asked != "auto" or method.engine.judges_polarity:
            return asked
        key = self._source(recipe), self._axes(recipe), recipe.options.get("smooth")
        whole = self._bounded(recipe, ())
        return self._keep("side", key, lambda: judge_foreground(self._subject(recipe, whole)[0]))

    def _statistics_for(self, recipe: Recipe, region: Box) -> tuple["Previewer", Recipe, Box]:
        if self._sample is None:
            return self, recipe, region
        rgb = is_colour(self._image.shape, recipe.options.get("rgb"), recipe.options.get("channel"))
        if find_method(recipe.method).engine.is_global:  # a coarse level is blurred already
            return self._sample, recipe.replace(rgb=rgb, axes=None, smooth=None), ()
        return self._sample, Recipe("otsu", _shared(recipe)).replace(rgb=rgb), ()

    def _run_on_crop(self, recipe: Recipe, region: Box, sample: "Previewer") -> Result:
        method, axes = find_method(recipe.method), self._axes(recipe)
        source, region = self._source(recipe), self._bounded(recipe, region)
        _, on_sample, _ = self._statistics_for(recipe, region)
        value_range, side = sample._value_range(on_sample), sample._foreground(on_sample)
        asked = recipe.options.get("foreground", method.foreground)
        judged = asked == "auto" and not method.engine.judges_polarity
        settled = recipe.replace(foreground=side if judged else asked)
        if method.engine.is_global and not method.needs_options:
            levels = sample.run(on_sample, ()).threshold
            if not np.isnan(levels).any():
                own = {parameter.name for parameter in method.parameters}
                common = {name: v for name, v in settled.options.items() if name not in own}
                settled = Recipe("manual", {**common, "threshold": levels})
        outer, inner = self._crop(recipe, region, axes)
        crop = _in_memory(_cut(source, outer))
        subject = Subject(crop, axes, method.engine, value_range, recipe.options.get("smooth"))
        analysis = Analysis(subject, settled, tuple(inner[axis] for axis in axes))
        return Result(_cut(crop, inner), analysis, recipe)

    def _crop(self, recipe: Recipe, region: Box, axes: tuple[int, ...]) -> tuple[Box, Box]:
        """Return the region with all that its pixels depend on, and where it lies in that."""
        method, shape = find_method(recipe.method), self._source(recipe).grey.shape
        request = Request(method, recipe.options, method.natural)
        unit_shape = tuple(shape[axis] for axis in axes)
        reach = method.engine.reach(request, unit_shape) or (0,) * len(axes)
        blur = gaussian_reach(per_axis("smooth", recipe.options.get("smooth", 0.0), len(axes)))
        margins = [0] * len(shape)
        periods = method.engine.period(request, unit_shape)
        for axis, window, more, period in zip(axes, reach, blur, periods, strict=True):
            margins[axis] = window + more + (region[axis].start - window - more) % period
        return with_margin(region, tuple(margins), shape)


def _shared(recipe: Recipe) -> dict[str, Any]:
    names = ("foreground", "channel", "value_range")
    return {name: recipe.options.get(name) for name in names}


def _cut(source: Source, box: Box) -> Source:
    valid = None if source.valid is None else source.valid[box]
    return Source(source.image[box], source.grey[box], valid)


def _in_memory(source: Source) -> Source:
    if not source.is_lazy:
        return source
    from .scheduling import compute  # Dask is slow to import

    arrays = [each for each in (source.image, source.grey, source.valid) if each is not None]
    image, grey, *valid = compute(*arrays)
    return Source(image, grey, valid[0] if valid else None)
