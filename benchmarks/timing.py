"""What the speed benchmarks share: the page, the clock and the table."""

import argparse
import os
import platform
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

SIDE = 4096


def arguments(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, help="folder of reference images")
    return parser


def tiled_page(folder: Path | None, height: int = SIDE, width: int = SIDE) -> np.ndarray:
    """A page of DIBCO 2009, or without the folder scikit-image's, repeated to fill the size."""
    page = data.page() if folder is None else Image.open(folder / "documents" / "dibco2009-h01.png")
    page = np.asarray(page)
    repeats = -(-height // page.shape[0]), -(-width // page.shape[1])
    return np.ascontiguousarray(np.tile(page, repeats)[:height, :width])


def with_16_bit_noise(page: np.ndarray) -> np.ndarray:
    """The page with its low byte filled at random, so that it has true 16-bit levels."""
    return page.astype(np.uint16) << 8 | np.random.default_rng(0).integers(0, 256, page.shape, "u2")


def seconds(work: Callable[[], object], budget: float = 0.7, warm: bool = True) -> float:
    """The best time of as many runs as fit the budget, after one to warm up."""
    if warm:
        work()
    times: list[float] = []
    while sum(times) < budget and len(times) < 2000:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 10 else f"{value:.2g}"


def table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    header = list(header)
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def peak_resident_bytes() -> int:
    """The most memory that this process has held (Linux). `ru_maxrss` would count its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024
