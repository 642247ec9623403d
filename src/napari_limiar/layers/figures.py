"""A result's numbers, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

VARIES = "varies by pixel"


def number(value: Any, digits: int = 6) -> str:
    """Write a number briefly; an array as its range; a tuple as a list."""
    if isinstance(value, tuple):
        return ", ".join(number(each, digits) for each in value)
    if isinstance(value, str | int):
        return str(value)
    values = np.ravel(value)
    if values.dtype.kind not in "iuf":
        return ", ".join(sorted({str(each) for each in values}))
    values = values[np.isfinite(values)]
    if not values.size:
        return "none"
    ends = dict.fromkeys(_brief(end, digits) for end in (values.min(), values.max()))
    return " to ".join(ends)


def _brief(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) + 1 < 1e15 else f"{value:.{digits}g}"


def estimates_text(estimates: Mapping[str, Any]) -> str:
    """List what an automatic method found out."""
    found = [f"{name.replace('_', ' ')} {number(value, 3)}" for name, value in estimates.items()]
    return f"Estimated: {', '.join(found)}" if found else ""
