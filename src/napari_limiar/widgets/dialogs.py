"""Asking for a file, and reporting what goes wrong with it."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ..core.errors import LimiarError
from .messages import report_error


def save_with(parent: QWidget, title: str, name: str, write: Callable[[Path], object]) -> None:
    """Ask where to save, offering `name`, and call `write` unless the user declines."""
    suffix = Path(name).suffix
    chosen, _ = QFileDialog.getSaveFileName(parent, title, name, _filter(suffix))
    if chosen:
        path = Path(chosen)
        completed = path.with_name(path.name + suffix)
        # The dialog asked about overwriting the name as it was typed, and no other.
        _reporting(write, path if path.suffix or completed.exists() else completed)


def open_with(parent: QWidget, title: str, suffix: str, read: Callable[[Path], object]) -> None:
    """Ask for a file, and call `read` unless the user declines."""
    chosen, _ = QFileDialog.getOpenFileName(parent, title, "", _filter(suffix))
    if chosen:
        _reporting(read, Path(chosen))


def _filter(suffix: str) -> str:
    return f"{suffix[1:].upper()} files (*{suffix});;All files (*)"


def _reporting(action: Callable[[Path], object], path: Path) -> None:
    try:
        action(path)
    except (LimiarError, OSError) as error:
        report_error(error)
