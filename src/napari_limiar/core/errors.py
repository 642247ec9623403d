"""The package's exceptions and its warning."""

from collections.abc import Iterable
from difflib import get_close_matches


class LimiarError(Exception):
    """Base of every error that this package raises on purpose."""


class OptionError(LimiarError, ValueError):
    """An argument has a value that is not accepted."""


class OptionTypeError(OptionError, TypeError):
    """An argument is unknown, missing or of the wrong type."""


class ImageError(LimiarError, ValueError, TypeError):
    """The image's type, shape, size or values cannot be processed."""


class NoThresholdError(LimiarError, ValueError):
    """The method finds no threshold for this image."""


class CancelledError(LimiarError):
    """The user stopped the work."""


class LimiarWarning(UserWarning):
    """The result is defined, but probably not what was wanted."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or nothing."""
    nearest = get_close_matches(str(name)[:80].lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
