"""Arrays in, arrays out: no napari, Qt or files."""

from importlib import import_module
from typing import Any

# The subpackage comes first: importing it later would replace the function of the same name.
import_module(f"{__name__}.methods")
globals().pop("methods")


def __getattr__(name: str) -> Any:
    if name in ("threshold", "threshold_histogram", "methods", "Recipe", "Result"):
        return getattr(import_module(__name__.rpartition(".")[0]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
