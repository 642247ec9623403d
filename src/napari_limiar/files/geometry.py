"""What an image's axes mean, and how large its pixels are."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .errors import FileError

METRES_PER_INCH = 0.0254
# Name (as OME-Zarr and napari spell it), size in metres or seconds, OME's symbol, other spellings.
_LENGTHS = (
    ("angstrom", 1e-10, "Å", ("\u212b", "\\u00c5")),
    ("picometer", 1e-12, "pm", ()),
    ("nanometer", 1e-9, "nm", ()),
    ("micrometer", 1e-6, "µm", ("um", "\u03bcm", "\\u00b5m", "micron")),
    ("millimeter", 1e-3, "mm", ()),
    ("centimeter", 1e-2, "cm", ()),
    ("meter", 1.0, "m", ()),
    ("inch", METRES_PER_INCH, "in", ("inches",)),
)
_TIMES = (
    ("microsecond", 1e-6, "µs", ("us", "usec")),
    ("millisecond", 1e-3, "ms", ("msec",)),
    ("second", 1.0, "s", ("sec",)),
    ("minute", 60.0, "min", ()),
    ("hour", 3600.0, "h", ("hr",)),
)
METRES = {name: size for name, size, _, _ in _LENGTHS}
SECONDS = {name: size for name, size, _, _ in _TIMES}
SYMBOLS = {name: symbol for name, _, symbol, _ in _LENGTHS + _TIMES}
_SPELLINGS = {
    spelling: name
    for name, _, symbol, others in _LENGTHS + _TIMES
    for spelling in (name, f"{name}s", symbol.lower(), *others)
} | {"microns": "micrometer"}


@dataclass(frozen=True)
class Axis:
    """One axis: T, C, Z, Y, X, or Q where the file does not say. No unit means pixels."""

    letter: str
    step: float = 1.0
    unit: str | None = None
    origin: float = 0.0


@dataclass(frozen=True)
class Geometry:
    """The axes of an image, without that of its colour samples, and its (x, y) DPI."""

    axes: tuple[Axis, ...]
    dpi: tuple[float, float] | None = None

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    def axis(self, letter: str) -> Axis:
        """Return the named axis, or an uncalibrated one if there is none."""
        return next((axis for axis in self.axes if axis.letter == letter), Axis(letter))

    def select(self, positions: Iterable[int]) -> "Geometry":
        """Return the geometry of these axes, in this order."""
        return replace(self, axes=tuple(self.axes[position] for position in positions))

    def dots_per_inch(self) -> tuple[float, float] | None:
        """Return the pixel size as (x, y) DPI, or else the stated DPI."""
        y, x = self.axes[-2:]
        if x.unit not in METRES or y.unit not in METRES:
            return self.dpi
        across, down = (METRES_PER_INCH / (abs(a.step) * METRES[str(a.unit)]) for a in (x, y))
        return across, down

    def physical(self) -> "Geometry":
        """Return the geometry with its DPI as a pixel size, for formats that have no DPI."""
        if self.dpi is None or self.axes[-1].unit is not None:
            return self
        y, x = (
            replace(axis, step=25400 / dots, unit="micrometer")
            for axis, dots in zip(self.axes[-2:], self.dpi[::-1], strict=True)
        )
        return replace(self, axes=(*self.axes[:-2], y, x))

    def named(self) -> "Geometry":
        """Return the geometry with Z, T and C for its unnamed axes, as OME formats demand."""
        if len(self.axes) > 5:
            raise FileError(f"OME formats hold five axes at most, and this has {len(self.axes)}.")
        free = [letter for letter in "ZTC" if letter not in self.letters]
        names = iter(sorted(free[: self.letters.count("Q")], key="TCZ".index))
        axes = (replace(a, letter=next(names)) if a.letter == "Q" else a for a in self.axes)
        return replace(self, axes=tuple(axes))


def plain_geometry(letters: Sequence[str], dpi: tuple[float, float] | None = None) -> Geometry:
    """Return uncalibrated axes. Unknown and repeated letters become Q; the last two are Y, X."""
    leading = list(letters[:-2])
    known = (a if a in ("T", "C", "Z") and leading.count(a) == 1 else "Q" for a in leading)
    return Geometry(tuple(Axis(letter) for letter in (*known, "Y", "X")), dpi)


def calibrated(axis: Axis, step: Any, unit: object, origin: float = 0.0) -> Axis:
    """Return the axis with a step and a unit as a file states them, if they make sense."""
    size = positive(step)
    name = _SPELLINGS.get(str(unit).strip().lower().replace("metre", "meter"))
    return axis if size is None else Axis(axis.letter, size, name, origin)


def stated_dpi(across: Any, down: Any) -> tuple[float, float] | None:
    """Return a file's resolution, or None if it is zero or no number."""
    x, y = positive(across), positive(down)
    return (x, y) if x and y else None


def positive(value: Any) -> float | None:
    """Return the value as a float, or None unless it is finite and above zero."""
    try:
        number = float(value)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return number if 0 < number < math.inf else None
