"""The dock widgets; no arithmetic."""
