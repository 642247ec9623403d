"""The stages of the `nuclei` method."""
