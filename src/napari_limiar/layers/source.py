"""An Image layer and its mask, as the core needs them."""

from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ..core.errors import OptionTypeError
from ..core.recipe import Recipe
from ..core.source import is_colour, unwrap
from .derived import inherited
from .geometry import is_lazy, levels, placement
from .masks import LayerMask


class LayerSource:
    """Copies what it needs from the layers, so that its methods can run on any thread.

    `mask` is a Labels layer, a Shapes layer, or an array for the finest level.
    """

    def __init__(self, layer: Image, mask: Any = None) -> None:
        if not isinstance(layer, Image):
            raise OptionTypeError(
                f"layer takes a napari Image layer, not {type(layer).__name__}. "
                "For an array, use limiar.threshold."
            )
        self._arrays = [unwrap(array) for array in levels(layer)]
        self.name, self.rgb, self.multiscale = layer.name, bool(layer.rgb), bool(layer.multiscale)
        self.shapes = [tuple(array.shape[: layer.ndim]) for array in self._arrays]
        self.lazy = is_lazy(self._arrays[0])
        self.place = placement(layer)
        self.look = {"contrast_limits": tuple(layer.contrast_limits), "gamma": layer.gamma}
        self.colormap = layer.colormap
        self.metadata = inherited(layer) | {"mask": mask.name if isinstance(mask, Layer) else None}
        self._mask = LayerMask(mask, self.place) if isinstance(mask, Layer) else mask

    def image(self, level: int = 0) -> Any:
        """Return the array of a level, still lazy if it was."""
        array = self._arrays[level]
        if is_lazy(array) and getattr(array, "chunks", None) is None:
            import dask.array as da

            return da.from_array(array, name=False, asarray=True)  # or it would be read whole
        return array

    def mask(self, level: int = 0, lazy: bool = False) -> Any:
        """Return the mask on the pixels of a level, or None."""
        if not isinstance(self._mask, LayerMask):
            return self._mask
        return self._mask.on(self.shapes[level], self.shapes[0], lazy or self.lazy)

    def with_colour(self, recipe: Recipe) -> Recipe:
        """Let the layer's flag decide `rgb`. It enters the recipe only where the guess is wrong."""
        guess = is_colour(self._arrays[0].shape, None) or "channel" in recipe.options
        return recipe.replace(rgb=None if guess == self.rgb else self.rgb)


def loaded(array: Any, box: tuple[slice, ...]) -> Any:
    """Return a box of an array in memory, or None for no array. Loading can be cancelled."""
    if array is None:
        return None
    if hasattr(part := array[box], "dask"):
        from ..core.scheduling import compute  # Dask is slow to import

        return compute(part)[0]
    return np.asanyarray(part)
