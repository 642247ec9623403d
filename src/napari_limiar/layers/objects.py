"""Numbered objects of a Labels layer, measured in the layer's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from ..core.measurements import measure
from ..core.objects import objects
from ..core.progress import checkpoint
from .derived import LayerData, inherited
from .geometry import levels, placement, world_matrix

_POWERS = {2: "²", 3: "³"}


@dataclass(frozen=True)
class Census:
    """A layer of numbered objects, its table of measurements, and a sentence about them."""

    layer: LayerData
    table: dict[str, Any]
    summary: str


class ObjectCounter:
    """Copies what it needs from the layers, so that `count` can run on any thread."""

    def __init__(self, labels: Labels, image: Image | None = None) -> None:
        self._labels = levels(labels)[0]
        self._image = None if image is None else levels(image)[0]
        self._name, self._metadata = labels.name, inherited(labels)
        self._place = placement(labels)

    def count(self, split: bool = False, per_slice: bool = False) -> Census:
        """Number and measure the objects of each slice, or of each volume."""
        ndim, unit = self._labels.ndim, self._place["units"][-1]
        axes = tuple(range(-min(ndim, 2 if per_slice else 3), 0))
        matrix = world_matrix(self._place, (unit,) * ndim)
        edges = matrix[:-1, :-1][:, axes]  # of one pixel, in the world
        numbered = objects(self._labels, split, np.linalg.norm(edges, axis=0).tolist(), axes=axes)
        checkpoint(0.8)

        table = measure(numbered, self._image, axes=axes, axis_names=self._axis_names())
        table["size"] = table["pixels"] * np.sqrt(np.linalg.det(edges.T @ edges))
        centroids = [name for name in table if name.startswith("centroid_")]
        world = matrix[:-1, :-1] @ [table[name] for name in centroids] + matrix[:-1, -1:]
        table.update(zip(centroids, world, strict=True))
        count, symbol = len(table["index"]), "px" if unit == "pixel" else f"{unit:~P}"
        table["unit"] = np.full(count, symbol)

        # napari draws up to 16 bits directly; for more it compiles code on the GUI thread.
        data = numbered.astype(np.uint16) if count < 60_000 else numbered
        keywords = {
            "name": f"{self._name} objects",
            "features": table,
            "metadata": {**self._metadata, "count": count, "split": split},
            **self._place,
        }
        summary = f"{count:,} object{'s' * (count != 1)}."
        if count:
            size = f"{np.median(table['size']):.4g} {symbol}{_POWERS.get(len(axes), '')}"
            summary += f" Median {'volume' if len(axes) == 3 else 'area'}: {size}."
        return Census((data, keywords, "labels"), table, summary)

    def _axis_names(self) -> list[str]:
        names = list(self._place["axis_labels"])
        if not any(name.lstrip("-").isdecimal() for name in names):
            return names
        return [*(str(axis) for axis in range(len(names) - 3)), *"zyx"[-len(names) :]]
