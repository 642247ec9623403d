"""CSV tables that a spreadsheet opens safely."""

import csv
import os
from collections.abc import Iterable, Sequence

from .atomic import atomic_output

_FORMULA_SIGNS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")  # and full-width


def write_table(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """Write a CSV file atomically.

    Numbers stay numbers and None is an empty cell. Text that a spreadsheet would run as a
    formula gets a leading apostrophe. Text with a semicolon or a tab is quoted, because some
    spreadsheets start a new cell there.
    """
    with (
        atomic_output(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        minimal = csv.writer(file)
        quoting = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for row in (header, *rows):
            cells = [_inert(cell) if isinstance(cell, str) else cell for cell in row]
            splits = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in cells)
            (quoting if splits else minimal).writerow(cells)


def _inert(text: str) -> str:
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{text}" if runs else text
