"""Progress reports and cancellation, without an argument on every function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .errors import CancelledError


@dataclass(frozen=True)
class _Watcher:
    on_progress: Callable[[float], None] | None
    is_cancelled: Callable[[], bool] | None


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(
    on_progress: Callable[[float], None] | None = None,
    is_cancelled: Callable[[], bool] | None = None,
) -> Iterator[None]:
    """Follow the work done inside this block. Both functions may be called from any thread.

    `on_progress` gets the share done, 0 to 1. Once `is_cancelled` returns true, the work
    raises `CancelledError` at its next checkpoint.
    """
    token = _watcher.set(_Watcher(on_progress, is_cancelled))
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint(done: float | None = None) -> None:
    """Stop here if the work was cancelled; otherwise report the share `done`, if given."""
    watcher = _watcher.get()
    if watcher is None:
        return
    if watcher.is_cancelled is not None and watcher.is_cancelled():
        raise CancelledError("Cancelled.")
    if done is not None and watcher.on_progress is not None:
        watcher.on_progress(done)
