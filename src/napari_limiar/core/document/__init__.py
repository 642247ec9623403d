"""The stages of the `document` method, which `core.methods.document` puts in order."""
