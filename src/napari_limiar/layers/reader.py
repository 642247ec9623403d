"""Files as layers, read exactly as a batch reads them."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..core.progress import checkpoint
from ..files.errors import FileError
from ..files.picture import Picture
from ..files.reading import open_file
from .derived import LayerData

DPI_KEY = "dpi"
_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_SAMPLE_SIDE = 1024


def read_layers(path: str | os.PathLike[str]) -> list[LayerData]:
    """Return a layer for each page and each channel of a file. Large ones are lazy."""
    file = Path(path)
    layers: list[LayerData] = []
    try:
        entries = open_file(file)
        for number, entry in enumerate(entries, 1):
            checkpoint((number - 1) / len(entries))
            name = f"{file.stem} [{number}]" if len(entries) > 1 else file.stem
            layers += _channel_layers(entry.read(), name, {"visible": number == 1})
    except FileError as error:
        raise FileError(f"{file.name}: {error}") from error
    return layers


def _channel_layers(picture: Picture, name: str, keywords: dict[str, Any]) -> list[LayerData]:
    channels = picture.channels()
    if len(channels) == 1:
        return [_layer(channels[0], {"name": name} | keywords)]
    layers = []
    for number, channel in enumerate(channels):
        look: dict[str, Any] = {"name": f"{name} channel {number}"}
        if not (picture.rgb or picture.holds_labels):
            colour = _CHANNEL_COLOURS[number % len(_CHANNEL_COLOURS)]
            look |= {"colormap": colour, "blending": "additive"}
        layers.append(_layer(channel, look | keywords))
    return layers


def _layer(picture: Picture, keywords: dict[str, Any]) -> LayerData:
    axes = picture.geometry.axes
    keywords = keywords | {
        "scale": [axis.step for axis in axes],
        "translate": [axis.origin for axis in axes],
        "units": [axis.unit or "pixel" for axis in axes],
        "axis_labels": [
            str(position - len(axes)) if axis.letter == "Q" else axis.letter.lower()
            for position, axis in enumerate(axes)
        ],
        "multiscale": bool(picture.coarser),
        # DPI is no scale: a scan has to line up with its ground truth, which seldom states any.
        "metadata": {DPI_KEY: picture.geometry.dpi} if picture.geometry.dpi else {},
    }
    levels = [picture.pixels, *picture.coarser]
    data = levels if picture.coarser else picture.pixels
    if picture.holds_labels:
        return data, keywords, "labels"
    if not isinstance(picture.pixels, np.ndarray) and picture.pixels.dtype != np.uint8:
        keywords["contrast_limits"] = _sampled_limits(levels[-1], len(axes))
    return data, keywords | {"rgb": picture.rgb}, "image"


def _sampled_limits(pixels: Any, ndim: int) -> tuple[float, float]:
    """Look at the middle of a lazy image, where napari would read whole planes."""
    *leading, height, width = (length // 2 for length in pixels.shape[:ndim])
    window = (slice(max(0, at - _SAMPLE_SIDE), at + _SAMPLE_SIDE) for at in (height, width))
    sample = np.asarray(pixels[(*leading, *window)])
    finite = sample[np.isfinite(sample)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    return (low, high) if low < high else (min(low, 0.0), max(high, 1.0))
