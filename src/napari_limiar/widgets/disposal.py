"""Closed widgets are freed on the GUI thread.

napari only takes a closed widget out of its dock. Python's garbage collector would then free it
on whichever thread happened to run, and freeing Qt objects on a worker can crash the process.
"""

import gc
import weakref
from typing import Any

from qtpy.QtCore import QTimer

_GRACE_MILLISECONDS = 2000  # for its cancelled jobs to let go of it
_closed: list[Any] = []


def dispose_of(widget: Any) -> None:
    """Hold on to a closed widget until the GUI thread finds that nothing else does."""
    _closed.append(widget)
    QTimer.singleShot(_GRACE_MILLISECONDS, _sweep)


def _sweep() -> None:
    watched = {weakref.ref(widget) for widget in _closed}
    was_enabled = gc.isenabled()
    gc.disable()  # so that no other thread gets there first
    try:
        _closed.clear()
        gc.collect()
        _closed.extend(widget for each in watched if (widget := each()) is not None)
    finally:
        if was_enabled:
            gc.enable()
