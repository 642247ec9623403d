"""From whatever the user passed to a grey array and the pixels that count."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ImageError, OptionError, OptionTypeError
from .kernels.compiler import frozen
from .kernels.scans import integer_luma
from .threads import spread, strips

# As in napari: a last axis of 3 or 4 is colour only if the two before it are longer than this.
_SHORTEST_COLOUR_SIDE = 30


@dataclass(frozen=True, eq=False)
class Source:
    """An image as given, its grey values, and which of them count (None if all do).

    The arrays are all NumPy or all Dask.
    """

    image: Any
    grey: Any
    valid: Any

    @property
    def is_lazy(self) -> bool:
        return not isinstance(self.grey, np.ndarray)


def unwrap(data: Any) -> Any:
    """Return the array inside an xarray object, without loading it."""
    xarray = sys.modules.get("xarray")
    return data.data if xarray and isinstance(data, xarray.DataArray | xarray.Variable) else data


def is_lazy(data: Any) -> bool:
    """Whether this is a chunked array: Dask, Zarr or the like."""
    return not isinstance(data, np.ndarray) and getattr(data, "chunks", None) is not None


def as_array(data: Any, name: str = "image") -> Any:
    """Return a NumPy or Dask array of real numbers, or raise."""
    data = unwrap(data)
    if is_lazy(data):
        from .lazy import as_dask  # Dask is slow to import

        array: Any = as_dask(data, name)
    else:
        try:
            array = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
        except (ValueError, TypeError) as error:
            raise ImageError(f"{name} is not an array: {error}") from None
        if tuple(getattr(data, "shape", array.shape)) != array.shape:
            raise ImageError(f"{name} has several levels. Pass one, or use threshold_layer.")
    if array.dtype.kind not in "biuf":
        found = f"dtype {array.dtype}" if array.ndim else f"a {type(data).__name__}"
        raise ImageError(f"{name} must be an array of booleans, integers or floats, not {found}.")
    return array


def is_colour(shape: tuple[int, ...], rgb: bool | None, channel: int | None = None) -> bool:
    """Whether the last axis holds colour; raise if the options do not fit the shape."""
    could_be = len(shape) > 2 and shape[-1] in (3, 4)
    if rgb is None:
        rgb = could_be and (channel is not None or min(shape[-3:-1]) > _SHORTEST_COLOUR_SIDE)
    if rgb and not could_be:
        raise OptionError(f"rgb=True needs a last axis of 3 or 4 channels; the shape is {shape}.")
    if channel is not None and not rgb:
        raise OptionError(f"channel needs a colour image; this one, of shape {shape}, is grey.")
    if channel is not None and channel >= shape[-1]:
        raise OptionError(f"channel takes 0 to {shape[-1] - 1} for this image, not {channel}.")
    return rgb


def read(
    image: Any, mask: Any = None, rgb: bool | None = None, channel: int | None = None
) -> Source:
    """Check an image and its mask, and reduce colour to grey."""
    image = as_array(image)
    if image.ndim < 2:
        raise ImageError(
            f"image needs at least two axes; its shape is {image.shape}. "
            "For data that are not images, see threshold_histogram."
        )
    image, hidden = _unmasked(image)
    grey, conditions = _computable(image), []
    if is_colour(image.shape, rgb, channel):
        if hidden is not None:
            hidden = hidden.any(axis=-1) if channel is None else hidden[..., channel]
        if image.shape[-1] == 4 and channel != 3:
            conditions.append(grey[..., 3] != 0)
        grey = _luma_of(grey) if channel is None else grey[..., channel]
    if hidden is not None:
        conditions.append(~hidden)
    if mask is not None:
        conditions.append(_as_mask(mask, grey))
    valid = None
    for condition in conditions:
        valid = condition if valid is None else valid & condition
    return Source(image, grey, valid)


def _unmasked(array: Any) -> tuple[Any, Any]:
    """Return the data of a masked array, and what it hides."""
    if isinstance(array, np.ma.MaskedArray):
        return np.asarray(array.data), None if array.mask is np.ma.nomask else array.mask
    if isinstance(getattr(array, "_meta", None), np.ma.MaskedArray):
        return array.map_blocks(np.ma.getdata), array.map_blocks(np.ma.getmaskarray)
    return array, None


def _computable(array: Any) -> Any:
    if array.dtype.kind == "b":  # Pillow stores true as 255
        return (array.view(np.uint8) != 0).view(np.uint8)
    dtype = np.dtype(np.float64) if array.dtype.itemsize > 8 else array.dtype.newbyteorder("=")
    with np.errstate(over="ignore"):
        return array if dtype == array.dtype else array.astype(dtype)


def _as_mask(mask: Any, grey: Any) -> Any:
    try:
        mask, hidden = _unmasked(as_array(mask, "mask"))
    except ImageError as error:
        raise OptionTypeError(str(error)) from None
    sides = zip(reversed(mask.shape), reversed(grey.shape), strict=False)
    if not 2 <= mask.ndim <= grey.ndim or any(side not in (1, full) for side, full in sides):
        raise OptionError(
            f"mask has shape {mask.shape}, which does not fit the image's {grey.shape}."
        )
    inside = _computable(mask)
    inside = inside.view(np.bool_) if mask.dtype.kind == "b" else (inside > 0) | (inside < 0)
    inside = inside if hidden is None else inside & ~hidden
    if isinstance(grey, np.ndarray):
        return np.broadcast_to(np.asarray(inside), grey.shape)
    from .lazy import chunked_like

    return chunked_like(inside, grey)


def _luma_of(colour: Any) -> Any:
    if isinstance(colour, np.ndarray):
        return luma(colour)
    last = colour.ndim - 1
    meta = np.empty((0,) * last, colour.dtype)
    return colour.rechunk({last: -1}).map_blocks(luma, drop_axis=last, meta=meta)


def luma(colour: NDArray[Any]) -> NDArray[Any]:
    """Return ITU-R 601 luma in the image's own type. A grey pixel keeps its value exactly."""
    grey = np.empty(colour.shape[:-1], colour.dtype)
    pixels, flat = colour.reshape(grey.size, colour.shape[-1]), grey.reshape(-1)

    def convert(part: slice) -> None:
        if colour.dtype.kind == "u" and colour.itemsize <= 2:
            integer_luma(frozen(pixels[part]).reshape(-1), colour.shape[-1], flat[part])
            return
        with np.errstate(all="ignore"):
            red, green, blue = pixels[part, :3].T.astype(np.float64)
            change = 0.299 * (red - green) + 0.114 * (blue - green)
            if colour.dtype.kind == "f":
                flat[part] = green + change
            else:
                flat[part] = pixels[part, 1] + np.rint(change).astype(np.int64).astype(grey.dtype)

    spread(convert, strips(flat.size, flat.size, 1 << 18))
    return grey
