"""An image from a file, before and after its pixels are read, and the limits on its size."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .errors import FileError
from .geometry import Geometry

# For what has to be decoded in one piece: a PNG, JPEG or BMP, a TIFF strip, a Zarr chunk.
MAX_DECODED_PIXELS = 1 << 30
MAX_DECODED_BYTES = 4 << 30
# Past this, the list of chunks alone would fill the memory.
MAX_LAZY_PIXELS = 1 << 42
# TIFF and Zarr images above this are read chunk by chunk.
LAZY_BYTES = 512 << 20
CHUNK_BYTES = 16 << 20


@dataclass(frozen=True)
class Picture:
    """Upright pixels in which higher is brighter: grey, or RGB(A) on one more, last axis.

    `pixels` is a NumPy or a Dask array. `coarser` holds the further levels of a pyramid.
    """

    pixels: Any
    geometry: Geometry
    coarser: tuple[Any, ...] = ()
    holds_labels: bool = False

    @property
    def rgb(self) -> bool:
        return self.pixels.ndim > len(self.geometry.axes)

    def channels(self) -> list["Picture"]:
        """Return each channel as a picture with no channel axis, and with time before depth."""
        letters = self.geometry.letters
        order = channel_order(letters)
        geometry = self.geometry.select(axis for axis in order if letters[axis] != "C")
        samples = range(len(letters), self.pixels.ndim)
        levels = [level.transpose(*order, *samples) for level in (self.pixels, *self.coarser)]
        if "C" not in letters:
            return [Picture(levels[0], geometry, tuple(levels[1:]), self.holds_labels)]
        parts = ([level[channel] for level in levels] for channel in range(len(levels[0])))
        return [Picture(part[0], geometry, tuple(part[1:]), self.holds_labels) for part in parts]


def channel_order(letters: str) -> list[int]:
    """Return the axes in the order C, T, Z, Y, X. Unnamed ones count as lying before Z."""
    return sorted(range(len(letters)), key=lambda axis: "CTQZYX".index(letters[axis]))


@dataclass(frozen=True)
class Entry:
    """What a file's header says of one of its images, and the function that reads it.

    `kind` is "picture" (PNG, JPEG...), "tiff", "imagej", "ome" or "zarr". `letters` and `shape`
    leave out the colour samples.
    """

    kind: str
    letters: str
    shape: tuple[int, ...]
    lazy: bool
    read: Callable[[], Picture]


def check_decodable(what: str, shape: Sequence[int], bytes_per_pixel: int) -> None:
    """Refuse a piece that is too large to decode at once."""
    pixels = math.prod(shape)
    if pixels > MAX_DECODED_PIXELS or pixels * bytes_per_pixel > MAX_DECODED_BYTES:
        raise FileError(
            f"{what} is too large: {_size(shape)} pixels, "
            f"{pixels * bytes_per_pixel / 2**30:,.1f} GiB decoded. The limit is "
            f"{MAX_DECODED_PIXELS:,} pixels and {MAX_DECODED_BYTES >> 30} GiB; "
            "larger images are read from tiled TIFF or from Zarr in smaller chunks."
        )


def check_shape(shape: Sequence[int]) -> None:
    """Refuse an array that is no image, or too large even to be read in chunks."""
    if len(shape) < 2 or 0 in shape:
        raise FileError(f"The file holds no image: its array has shape {tuple(shape)}.")
    if math.prod(shape) > MAX_LAZY_PIXELS:
        raise FileError(
            f"The image is too large: {_size(shape)} pixels. The limit is {MAX_LAZY_PIXELS:,}."
        )


def working_chunks(shape: Sequence[int], stored: Sequence[int], itemsize: int) -> tuple[int, ...]:
    """Return chunks of about `CHUNK_BYTES` that cut no stored chunk, filling a plane first."""
    chunks = [min(side, length) for side, length in zip(stored, shape, strict=True)]
    while 2 * math.prod(chunks) * itemsize <= CHUNK_BYTES:
        short = [axis for axis in range(len(shape)) if chunks[axis] < shape[axis]]
        if not short:
            break
        in_plane = [axis for axis in short if axis >= len(shape) - 2]
        axis = min(in_plane, key=chunks.__getitem__) if in_plane else short[-1]
        chunks[axis] = min(2 * chunks[axis], shape[axis])
    return tuple(chunks)


def ends_in_colour(shape: Sequence[int], rgb: bool | None) -> bool:
    """Tell whether the last axis of a bare array is colour: as `rgb` says, or as napari guesses."""
    possible = len(shape) > 2 and shape[-1] in (3, 4)
    return possible and (min(shape[-3:-1]) > 30 if rgb is None else rgb)


def upright(picture: Picture, orientation: object) -> Picture:
    """Turn the picture as its EXIF or TIFF orientation, 1 to 8, asks."""
    if orientation not in range(2, 9):
        return picture
    geometry = picture.geometry
    rows = len(geometry.axes) - 2
    swapped = orientation in (5, 6, 7, 8)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    flips = (*[slice(None)] * rows, slice(None, None, down), slice(None, None, across))
    pixels, *coarser = (
        (level.swapaxes(rows, rows + 1) if swapped else level)[flips]
        for level in (picture.pixels, *picture.coarser)
    )
    if swapped:
        y, x = geometry.axes[-2:]
        axes = (*geometry.axes[:-2], replace(x, letter="Y"), replace(y, letter="X"))
        geometry = Geometry(axes, geometry.dpi[::-1] if geometry.dpi else None)
    return Picture(pixels, geometry, tuple(coarser))


def _size(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape))
