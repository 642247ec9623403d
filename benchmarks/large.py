"""Zarr to Zarr on arrays far larger than the memory used: resident memory, and time per pixel.

    python -m benchmarks.large [DATA] [--gib 16]

The arrays are compressible and are deleted afterward. Each run has a process of its own.
"""

import multiprocessing
import shutil
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import zarr

import napari_limiar as limiar

from .timing import arguments, machine, peak_resident_bytes, table, tiled_page

CHUNK = 1024


def write_slide(path: Path, gib: float, page: np.ndarray) -> int:
    side = round((gib * 2**30 / 2) ** 0.5)
    array = zarr.create_array(path, shape=(side, side), chunks=(CHUNK, CHUNK), dtype=np.uint16)
    band = np.tile(page, (1, -(-side // page.shape[1])))[:, :side]
    for top in range(0, side, CHUNK):
        array[top : top + CHUNK] = np.roll(band, top, axis=1)[: side - top]
    return side * side


def convert(source: Path, target: Path, method: str, as_dask: bool) -> tuple[float, int]:
    image = zarr.open_array(source, mode="r")
    limiar.threshold(image[:600, :600], method)
    start = time.perf_counter()
    labels = limiar.threshold(da.from_zarr(image) if as_dask else image, method).labels
    labels.to_zarr(target)
    return time.perf_counter() - start, peak_resident_bytes()


def rows(folder: Path, sizes: list[float], page: np.ndarray):
    for gib in sizes:
        source, target = folder / "slide.zarr", folder / "labels.zarr"
        pixels = write_slide(source, gib, page)
        for method, as_dask in [("otsu", False), ("sauvola", False), ("sauvola", True)]:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                elapsed, peak = pool.apply(convert, (source, target, method, as_dask))
            shutil.rmtree(target)
            given = "Dask over Zarr" if as_dask else "Zarr"
            yield gib, method, given, elapsed, elapsed / pixels * 1e9, peak / 1e9
        shutil.rmtree(source)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--gib", type=float, default=16, help="size of the larger array")
    asked = parser.parse_args()
    page = tiled_page(asked.data, CHUNK).astype(np.uint16) * 257
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        header = ["GiB", "Method", "Input", "Seconds", "ns per pixel", "Peak resident GB"]
        table("Zarr to Zarr", header, rows(Path(folder), [asked.gib / 10, asked.gib], page))


if __name__ == "__main__":
    main()
