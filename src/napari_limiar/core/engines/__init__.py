"""What runs a declared method: the global, local, tiled and pipeline engines."""
