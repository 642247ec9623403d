"""Applying a recipe to a picture whose axes have meanings: each channel is an image of its own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.api import threshold
from ...core.catalogue import find_method
from ...core.errors import ImageError, OptionError
from ...core.objects import objects
from ...core.options import CLEANUP_OPTIONS
from ...core.progress import stage, warn
from ...core.recipe import Recipe
from ..geometry import METRES, Geometry
from ..mask import Mask
from ..picture import MAX_DECODED_PIXELS, Entry, Picture, channel_order
from .report import Figures, figures_of
from .settings import Settings


@dataclass(frozen=True)
class Thresholded:
    """A picture's figures, a row to a channel, until its foreground has been counted."""

    rows: list[Figures]
    letters: str
    plane_pixels: int

    def with_counts(self, counts: np.ndarray) -> list[Figures]:
        """Return the rows with their foreground share, from the count in each plane."""
        by_channel = (
            np.moveaxis(counts, self.letters.index("C"), 0) if "C" in self.letters else [counts]
        )
        return [
            replace(row, foreground_share=float(np.mean(count)) / self.plane_pixels)
            for row, count in zip(self.rows, by_channel, strict=True)
        ]


def mask_shape(entry: Entry, recipe: Recipe) -> tuple[int, ...]:
    """Return the shape of the mask: that of the image, less its channels if they become one."""
    if "C" not in entry.letters or not _merges_channels(recipe):
        return entry.shape
    return tuple(
        side for side, letter in zip(entry.shape, entry.letters, strict=True) if letter != "C"
    )


def threshold_picture(
    picture: Picture, settings: Settings, part: str, warnings: list[str]
) -> tuple[Mask, Thresholded]:
    """Return the mask, with the picture's own order of axes, and its figures.

    `warnings` is the list that the caller's watcher appends to.
    """
    geometry = picture.geometry
    recipe = _with_axes_in_channel(settings.recipe, geometry.letters)
    channels = dict(enumerate(picture.channels()))
    if "C" in geometry.letters and _merges_channels(recipe):
        channels, recipe = _merged(channels, recipe)
        geometry = geometry.select(i for i, a in enumerate(geometry.axes) if a.letter != "C")
    labels, rows, classes = [], [], 2
    for done, (number, channel) in enumerate(channels.items()):
        with stage(done / len(channels), (done + 1) / len(channels)):
            result = threshold(channel.pixels, _fitted(recipe, channel))
            labels.append(_numbered(result.labels, channel.geometry, recipe, settings.objects))
            row = figures_of(result)
        names = [part, f"channel {number}" if len(channels) > 1 else ""]
        text = " ".join(dict.fromkeys(warnings))
        warnings.clear()
        rows.append(replace(row, part=", ".join(filter(None, names)), warning=text))
        classes = max(classes, result.classes)
    joined = np.stack(labels) if "C" in geometry.letters else labels[0]
    restored = joined.transpose(np.argsort(channel_order(geometry.letters)).tolist())
    mask = Mask(restored, geometry, binary=classes == 2 and not settings.objects)
    return mask, Thresholded(rows, geometry.letters, restored.shape[-2] * restored.shape[-1])


def _merges_channels(recipe: Recipe) -> bool:
    return "channel" in recipe.options or bool(recipe.options.get("rgb"))


def _merged(channels: dict[int, Picture], recipe: Recipe) -> tuple[dict[int, Picture], Recipe]:
    """Return the one picture that the recipe asks for: a channel, or the channels as colour."""
    count, chosen = len(channels), recipe.options.get("channel")
    if chosen is not None:
        if chosen >= count:
            raise OptionError(f"channel takes 0 to {count - 1} for this file, not {chosen}.")
        return {chosen: channels[chosen]}, recipe.replace(channel=None)
    if count not in (3, 4) or channels[0].rgb:
        raise OptionError(f"rgb needs 3 or 4 grey channels, and this file has {count}.")
    colour = np.stack([channel.pixels for channel in channels.values()], axis=-1)
    return {0: Picture(colour, channels[0].geometry)}, recipe


def _with_axes_in_channel(recipe: Recipe, letters: str) -> Recipe:
    """Axes count within a channel; but (-4, -2, -1) on a TZCYX file can only mean Z, Y and X."""
    asked, ndim = recipe.options.get("axes"), len(letters)
    if asked is None or "C" not in letters or not all(-ndim <= axis < ndim for axis in asked):
        return recipe
    named = {letters[axis] for axis in asked}
    if "C" in named or not named >= {"Y", "X"} or min(asked) == -len(asked):
        return recipe
    order = channel_order(letters)
    return recipe.replace(axes=tuple(order.index(axis % ndim) - ndim for axis in asked))


def _fitted(recipe: Recipe, picture: Picture) -> Recipe:
    """The file knows whether it is colour, as a layer does."""
    options, letters = recipe.options, picture.geometry.letters
    if not picture.rgb and options.get("channel", 3) < 3:
        warn(f"The image is grey, so channel {options['channel']} is taken to be that grey.")
        recipe = recipe.replace(channel=None)
    cleans = any(options.get(option.name) for option in CLEANUP_OPTIONS)
    is_pooled = "axes" not in options and find_method(recipe.method).engine.is_global
    if "T" in letters and cleans and is_pooled:
        warn("The clean-up joins objects across time points. Set axes to leave time out.")
    return recipe.replace(rgb=picture.rgb)


def _numbered(labels: Any, geometry: Geometry, recipe: Recipe, kind: str | None) -> Any:
    if kind is None:
        return labels
    if labels.size > MAX_DECODED_PIXELS:
        raise ImageError(
            f"Objects are numbered in memory, in {MAX_DECODED_PIXELS:,} pixels at most."
        )
    ndim = labels.ndim
    analysed = {axis % ndim for axis in recipe.options.get("axes", range(ndim))}
    is_volume = ndim - 3 in analysed and geometry.letters[-3] != "T"
    axes = geometry.axes[-3 if is_volume else -2 :]
    scale = [axis.step * METRES.get(axis.unit or "", 1) for axis in axes]
    if len({axis.unit is None for axis in axes}) > 1:  # a length cannot be compared with a pixel
        scale = [scale[-1]] * len(axes)
    relative = [step / scale[-1] for step in scale]
    return objects(labels, kind == "split", relative, axes=range(-len(axes), 0))
