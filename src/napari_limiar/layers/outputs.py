"""Thresholding a whole layer, into labels, kept values or the threshold surface."""

from functools import partial
from typing import Any

import numpy as np

from ..core.api import threshold
from ..core.catalogue import find_method
from ..core.errors import OptionError
from ..core.parameters import Choice
from ..core.progress import stage
from ..core.recipe import Recipe
from ..core.result import Result
from .colours import RESULT_COLOURS, class_colormap
from .derived import LayerData
from .figures import VARIES, estimates_text, number
from .pyramids import pyramid
from .source import LayerSource, loaded

OUTPUT = Choice("output", "labels", "What to make.", ("labels", "values", "surface"))
_SUFFIXES = {"labels": "", "values": " values", "surface": " surface"}


def thresholded(source: LayerSource, recipe: Recipe, output: str = "labels") -> LayerData:
    """Run `recipe` on the whole source, and return a layer that lies on it."""
    output, method = OUTPUT.check(output), find_method(recipe.method)
    if output == "surface" and not method.has_surface:
        raise OptionError(f"{method.title} has further steps, and so no threshold surface.")
    recipe = source.with_colour(recipe)
    share = 0.5 if source.lazy and source.multiscale else 0.9
    with stage(0, share):
        result = threshold(source.image(), recipe, mask=source.mask())
    keywords: dict[str, Any] = {
        "name": f"{source.name} {method.name}{_SUFFIXES[output]}",
        "multiscale": source.multiscale,
        **source.place,
    }
    with stage(share, 1):
        if output == "labels":
            data = result.labels
            keywords["colormap"] = class_colormap(RESULT_COLOURS)
        else:
            data = result.kept_values if output == "values" else _drawable(result.surface)
            keywords |= source.look | {"rgb": source.rgb and output == "values"}
            keywords["colormap"] = source.colormap
        keywords["metadata"] = source.metadata | _facts(source, result) | {"output": output}
        if source.lazy:  # compile the kernels here, and not when napari first draws the layer
            loaded(data, (slice(0, 1),) * data.ndim)
        data = pyramid(data, source.shapes) if source.multiscale else data
    return data, keywords, "labels" if output == "labels" else "image"


def summary(metadata: dict[str, Any]) -> str:
    """Describe a layer that `thresholded` made, from its metadata."""
    method, lines = find_method(metadata["recipe"].method), []
    if method.has_surface and not method.engine.is_global:
        lines.append(f"Threshold: {VARIES}")
    elif metadata["threshold"] is not None:
        lines.append(f"Threshold: {number(metadata['threshold'])}")
    if metadata["separability"] is not None:
        lines.append(f"Separability: {number(metadata['separability'], 3)}")
    lines += [f"Foreground: {metadata['foreground']}", estimates_text(metadata["estimates"])]
    return "\n".join(lines).strip()


def _drawable(surface: Any) -> Any:
    return surface.astype(np.float64) if surface.dtype.itemsize > 8 else surface


def _facts(source: LayerSource, result: Result) -> dict[str, Any]:
    """Return the result's figures, but for those that would take another pass over a lazy layer."""
    recipe, method = result.recipe, find_method(result.recipe.method)
    at_hand = method.engine.is_global or not source.lazy
    reported = at_hand or not method.whole_plane
    if method.has_surface and not method.engine.is_global and not source.lazy:
        level = _surface_on_request(source, recipe)
    else:
        level = result.threshold if reported else None
    asked = recipe.options.get("foreground", method.foreground)
    return {
        "recipe": recipe,
        "threshold": level,
        "foreground": result.foreground if reported else asked,
        "separability": result.separability if at_hand else None,
        "estimates": dict(result.estimates) if reported else {},
    }


def _surface_on_request(source: LayerSource, recipe: Recipe) -> Any:
    """Return the surface as a Dask array: it would take eight times the labels' memory."""
    import dask
    import dask.array as da

    build = dask.delayed(partial(_surface, source, recipe), pure=False, traverse=False)
    return da.from_delayed(build(), source.shapes[0], np.float64)


def _surface(source: LayerSource, recipe: Recipe) -> Any:
    return threshold(source.image(), recipe, mask=source.mask()).surface
