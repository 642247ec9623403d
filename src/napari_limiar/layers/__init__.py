"""Between napari layers and the core; no Qt."""
