"""The Labels layer that shows a preview."""

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer

from .colours import PREVIEW_COLOURS, class_colormap
from .derived import PREVIEW_KEY, move
from .geometry import Placement


class Overlay:
    """Adds, updates and removes one passing layer, and leaves the user's selection alone."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._layers = viewer.layers
        self.layer: Labels | None = None
        self._covered: Layer | None = None

    @property
    def was_deleted(self) -> bool:
        """Whether the user has removed the layer."""
        return self.layer is not None and self.layer not in self._layers

    def show(self, labels: np.ndarray, place: Placement, covering: Layer | None = None) -> None:
        """Show `labels`. An earlier result, `covering`, is hidden for as long as they show."""
        if self.layer is not None and (self.was_deleted or self.layer.ndim != labels.ndim):
            self.clear()
        if self.layer is None:
            self.layer = self._add(labels, place)
        else:
            self.layer.data = labels
            move(self.layer, place)
        self.layer.editable = False
        if covering is not None and covering is not self._covered:
            self._uncover()
            if covering.visible:
                covering.visible, self._covered = False, covering

    def clear(self) -> None:
        """Remove the layer."""
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._layers:
            self._layers.remove(layer)
        self._uncover()

    def _uncover(self) -> None:
        covered, self._covered = self._covered, None
        if covered is not None:
            covered.visible = True

    def _add(self, labels: np.ndarray, place: Placement) -> Labels:
        colormap = class_colormap(PREVIEW_COLOURS)
        layer = Labels(labels, name="Limiar preview", colormap=colormap, **place)
        layer.metadata[PREVIEW_KEY] = id(layer)
        selected = list(self._layers.selection)
        # Selecting another layer takes the brush out of the user's hand.
        mode = getattr(self._layers.selection.active, "mode", None)
        self._layers.append(layer)
        self._layers.selection.clear()
        self._layers.selection.update(selected)
        if mode is not None and self._layers.selection.active is not None:
            self._layers.selection.active.mode = mode
        return layer
