"""Image to mask through the public API, warm, beside the peers in one run.

python -m benchmarks.speed [DATA] [--only targets methods scaling memory]
"""

import tracemalloc
from functools import partial

import numpy as np

import napari_limiar as limiar

from . import peers
from .timing import SIDE, arguments, figure, machine, seconds, table, tiled_page, with_16_bit_noise

NEEDED = {"manual": {"threshold": 150}, "hysteresis": {"low": 150, "high": 180}}


def ours(image, method, threads=None, **options):
    """Milliseconds for one call."""
    limiar.set_threads(threads)
    try:
        return 1e3 * seconds(partial(limiar.threshold, image, method, **options))
    finally:
        limiar.set_threads(None)


def theirs(image, peer):
    first = seconds(partial(peer[1], image), budget=1e-9, warm=False)
    return 1e3 * (first if first > 2 else seconds(partial(peer[1], image), warm=False))


def targets(page):
    deep, window = with_16_bit_noise(page), {"window": peers.WINDOW}
    volume = np.ascontiguousarray(page.reshape(8, 512, 8, 512).swapaxes(1, 2)).reshape(64, 512, 512)
    otsu, in_3d = peers.scikit("threshold_otsu"), {"window": 15, "axes": (0, 1, 2)}
    sauvola_3d = peers.scikit("threshold_sauvola", window_size=15)
    quarter = page[:2048, :2048].copy()
    for case, image, method, options, peer in [
        ("Otsu, uint8", page, "otsu", {}, peers.OTSU),
        ("Otsu, uint16, times 257", page * np.uint16(257), "otsu", {}, peers.OTSU),
        ("Otsu, uint16, noisy", deep, "otsu", {}, peers.OTSU),
        ("Otsu, float32, over 255", page / np.float32(255), "otsu", {}, otsu),
        ("Otsu, float32, noisy", deep / np.float32(65535), "otsu", {}, otsu),
        ("Sauvola, window 31", page, "sauvola", window, peers.SAUVOLA),
        ("Local mean, window 31", page, "local_mean", window, peers.LOCAL_MEAN),
        ("Bernsen, window 31", page, "bernsen", window, peers.BERNSEN),
        ("Local median, window 31", page, "local_median", window, peers.MEDIAN),
        ("Sauvola in 3-D, 64x512x512, window 15", volume, "sauvola", in_3d, sauvola_3d),
        (
            "Multi-Otsu, 5 classes, 2048x2048",
            quarter,
            "multi_otsu",
            {"classes": 5},
            peers.MULTI_OTSU,
        ),
    ]:
        single, full = (ours(image, method, threads, **options) for threads in (1, None))
        other, copy = theirs(image, peer), 1e3 * seconds(image.copy, 0.2)
        yield case, copy, single, full, peer[0], other, f"**{figure(other / full)}x**"


def methods(page):
    for name in limiar.methods():
        try:
            time = ours(page, name, **NEEDED.get(name, {}))
        except limiar.NoThresholdError:
            yield f"`{name}`", "no threshold", "", "", ""
            continue
        if peer := peers.AT_DEFAULTS.get(name):
            other = theirs(page, peer)
            yield f"`{name}`", time, peer[0], other, f"{figure(other / time)}x"
        else:
            yield f"`{name}`", time, "", "", ""


def scaling(page):
    deep, slices = with_16_bit_noise(page), np.tile(page, (3, 1)).reshape(-1, 64, 64)[:10_000]
    for case, image, options in [
        ("256x256", page[:256, :256].copy(), {}),
        (f"{SIDE}x{SIDE}", page, {}),
        ("Ten times the pixels", np.tile(page, (5, 2)), {}),
        ("10,000 slices of 64x64", slices, {"axes": (1, 2)}),
        ("uint16, noisy", deep, {}),
        ("float32, noisy", deep / np.float32(65535), {}),
    ]:
        yield case, *(ours(image, name, **options) for name in SCALED)
    for window in (15, 63, 255):
        yield f"Window {window}", "", *(ours(page, name, window=window) for name in SCALED[1:])


SCALED = ("otsu", "sauvola", "bernsen", "local_median")


def memory(page):
    for name in (
        "otsu",
        "sauvola",
        "bernsen",
        "local_median",
        "artero_tommaselli",
        "gatos",
        "document",
        "nuclei",
    ):
        limiar.threshold(page, name)
        tracemalloc.start()  # it sees Numba's allocations as well as NumPy's
        mask = limiar.threshold(page, name).labels
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"`{name}`", peak / 1e6, peak / mask.nbytes


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", default=["targets", "methods", "scaling", "memory"])
    asked = parser.parse_args()
    page = tiled_page(asked.data)
    print(machine())
    if "targets" in asked.only:
        header = ["Case", "Copy", "One thread", "All threads", "Peer", "Peer's time", "Ratio"]
        table("Beside the peers (ms)", header, targets(page))
    if "methods" in asked.only:
        header = ["Method", "Time", "Fastest peer", "Peer's time", "Ratio"]
        table("Every method at its defaults (ms)", header, methods(page))
    if "scaling" in asked.only:
        table("Sizes, types and windows (ms)", ["Case", *SCALED], scaling(page))
        counts = np.bincount(with_16_bit_noise(page).ravel(), minlength=65536) + 1
        time = seconds(partial(limiar.threshold_histogram, counts, None, "multi_otsu", classes=5))
        print(f"\nFive-class multi-Otsu on 65,536 occupied levels: {figure(time * 1e3)} ms")
    if "memory" in asked.only:
        table("Peak memory, the mask included", ["Method", "MB", "Masks"], memory(page))


if __name__ == "__main__":
    main()
