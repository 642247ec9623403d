"""Turn images into masks: exact, fast thresholding for napari and for scripts.

Names load on first use, so importing the package loads neither Qt nor napari.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.api import methods, threshold
    from .core.comparison import compare
    from .core.edges import edges
    from .core.errors import (
        ImageError,
        LimiarError,
        LimiarWarning,
        NoThresholdError,
        OptionError,
        OptionTypeError,
    )
    from .core.histogram_api import threshold_histogram
    from .core.lines import lines
    from .core.objects import objects
    from .core.recipe import Recipe
    from .core.result import Result
    from .core.scores import score
    from .core.threads import set_threads
    from .files.recipes import load_recipe, save_recipe
    from .layers.console import threshold_layer

_HOMES = {
    "core.api": ("methods", "threshold"),
    "core.comparison": ("compare",),
    "core.edges": ("edges",),
    "core.errors": (
        "ImageError",
        "LimiarError",
        "LimiarWarning",
        "NoThresholdError",
        "OptionError",
        "OptionTypeError",
    ),
    "core.histogram_api": ("threshold_histogram",),
    "core.lines": ("lines",),
    "core.objects": ("objects",),
    "core.recipe": ("Recipe",),
    "core.result": ("Result",),
    "core.scores": ("score",),
    "core.threads": ("set_threads",),
    "files.recipes": ("load_recipe", "save_recipe"),
    "layers.console": ("threshold_layer",),
}

__all__ = [
    "ImageError",
    "LimiarError",
    "LimiarWarning",
    "NoThresholdError",
    "OptionError",
    "OptionTypeError",
    "Recipe",
    "Result",
    "compare",
    "edges",
    "lines",
    "load_recipe",
    "methods",
    "objects",
    "save_recipe",
    "score",
    "set_threads",
    "threshold",
    "threshold_histogram",
    "threshold_layer",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
