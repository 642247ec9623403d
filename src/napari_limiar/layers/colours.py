"""Colours for classes that show on both white paper and a black field."""

from collections.abc import Sequence

from napari.utils.colormaps import CyclicLabelColormap

# One for each of up to 15 classes besides the background. The preview and the result start
# with different ones, so that they are never taken for each other.
PREVIEW_COLOURS = (
    *("#ff8c1a", "#c75cff", "#ffe135", "#00c2a8", "#ff4f81", "#3d9bff", "#9be22d", "#b5651d"),
    *("#7df9ff", "#e02020", "#ffb3de", "#2e8b57", "#6a5acd", "#d2b48c", "#008b9b"),
)
RESULT_COLOURS = PREVIEW_COLOURS[3:] + PREVIEW_COLOURS[:3]


def class_colormap(colours: Sequence[str]) -> CyclicLabelColormap:
    """Return a colormap in which label 1 has the first colour, and 0 has none."""
    return CyclicLabelColormap(colors=["transparent", *colours])
