"""The options that every method takes."""

from dataclasses import dataclass
from typing import Any

from .errors import OptionError
from .parameters import MAX_AXES, Choice, Flag, Integer, Parameter, number, several, whole

MAX_SIGMA = 1000
MAX_CHANNEL = 9999  # a batch picks the channels of a hyperstack with this option too
CHANNELS = ("red", "green", "blue", "alpha")


@dataclass(frozen=True)
class Axes(Parameter):
    """Axis numbers; negative ones count from the last."""

    @property
    def accepts(self) -> str:
        return "one or more axis numbers"

    def _convert(self, value: Any) -> tuple[int, ...]:
        axes = several(value, MAX_AXES) if isinstance(value, list | tuple | range) else [value]
        return tuple(whole(axis, -MAX_AXES, MAX_AXES) for axis in axes)


@dataclass(frozen=True)
class Channel(Parameter):
    """A colour channel, kept as its number."""

    @property
    def accepts(self) -> str:
        return "a channel number from 0, or one of " + ", ".join(map(repr, CHANNELS))

    def _convert(self, value: Any) -> int:
        if isinstance(value, str):
            return CHANNELS.index(value.strip().lower())
        return whole(value, 0, MAX_CHANNEL)


@dataclass(frozen=True)
class Range(Parameter):
    """Black and white."""

    @property
    def accepts(self) -> str:
        return "two finite numbers, black and then a higher white"

    def _convert(self, value: Any) -> tuple[float, float]:
        black, white = (number(end, -1e100, 1e100) for end in several(value, 2))
        if not white - black > 1e-100:
            raise ValueError
        return black, white


@dataclass(frozen=True)
class Sigma(Parameter):
    """A Gaussian's width: one number, or one per analysed axis."""

    high: float = MAX_SIGMA

    @property
    def accepts(self) -> str:
        return f"a sigma of 0 to {self.high:,} pixels, or one per axis"

    def _convert(self, value: Any) -> float | tuple[float, ...]:
        if isinstance(value, list | tuple):
            return tuple(float(number(sigma, 0, self.high)) for sigma in several(value, MAX_AXES))
        return float(number(value, 0, self.high))


COMMON_OPTIONS: tuple[Parameter, ...] = (
    Choice(
        "foreground",
        None,
        "Which side is kept: bright (above the threshold), dark (at or below it), or auto "
        "(judged from the image). Unset, the method's natural side.",
        ("bright", "dark", "auto"),
    ),
    Axes(
        "axes",
        None,
        "The axes analysed together; every other axis is independent. Unset, all of them for "
        "a global method and the last two for any other.",
    ),
    Flag("rgb", None, "Whether the last axis holds colour. Unset, guessed as napari does."),
    Channel("channel", None, "The colour channel to use. Unset, luma (ITU-R 601)."),
    Range(
        "value_range",
        None,
        "Black and white, for formulas that have a scale. Unset, found from the data.",
    ),
    Sigma("smooth", None, "Sigma, in pixels, of a Gaussian blur applied first."),
)

CLEANUP_OPTIONS: tuple[Parameter, ...] = (
    Integer("min_size", 0, "Drop objects of fewer pixels than this.", 0, 2**31 - 1),
    Flag("fill_holes", False, "Fill the holes of objects."),
    Flag("clear_border", False, "Drop objects that touch the border."),
)


def per_axis(name: str, value: Any, count: int) -> tuple[Any, ...]:
    """Return one value for each of `count` analysed axes."""
    if not isinstance(value, tuple):
        return (value,) * count
    if len(value) != count:
        raise OptionError(
            f"{name} has {len(value)} values, but {count} axes are analysed together. "
            "Give one value, or one for each of the axes that axes= names."
        )
    return value
