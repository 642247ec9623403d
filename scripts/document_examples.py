"""The pages that `fit_document` learns from: real ones, damaged copies and synthetic ones."""

import zlib
from typing import NamedTuple

import numpy as np
from PIL import Image

from benchmarks import degradations as damage
from napari_limiar.core.document.scale import stroke_width

COPIES = 12
CROP = 440, 600
# Each degradation with its chance, in the order in which a page would suffer them.
DAMAGE = [
    (damage.fading, 0.15),
    (damage.bleed_through, 0.4),
    (damage.bold_letters, 0.13),
    (damage.stains, 0.3),
    (damage.fibres, 0.1),
    (damage.papyrus, 0.08),
    (damage.book_edges, 0.2),
    (damage.dark_borders, 0.2),
    (damage.uneven_light, 0.2),
    (damage.poor_scan, 0.6),
]


class Example(NamedTuple):
    """A page and its share of ink in each pixel, both in 8 bits, and how much it counts."""

    collection: str
    grey: np.ndarray
    truth: np.ndarray
    weight: float


def collection_of(name):
    """Return the contest year of a page, or "bickley"."""
    return name.split("-")[0]


def examples_from(name, grey, truth):
    """Yield the examples made from one page; they are the same on every run."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))

    def example(page, weight):
        scanned = damage.as_scanned(page[0]), damage.as_scanned(255 * page[1])
        return Example(collection_of(name), *scanned, weight)

    yield example((grey, truth), 5)
    yield example(damage.rescaled(grey, truth, 0.5, _any_resampling(rng)), 1.5)
    width = stroke_width(grey / 255)
    for _ in range(COPIES):
        page = _crop(grey, truth, width, rng)
        for degrade, chance in DAMAGE:
            if rng.random() < chance:
                page = degrade(*(np.ascontiguousarray(plane, "f") for plane in page), rng)
        yield example(page, 1)

    yield example(_clean_page(_crop(grey, truth, width, rng)[1], rng), 0.7)
    for page in damage.blank_page(CROP, rng), damage.erased(*_crop(grey, truth, width, rng, False)):
        if rng.random() < 0.25:
            page = rng.choice([damage.dark_borders, damage.book_edges])(*page, rng)
        yield example(page, 0.5)
    yield example(_sparse_page(*_crop(grey, truth, width, rng), rng), 0.5)


def _any_resampling(rng):
    names = "BOX", "BILINEAR", "BICUBIC", "LANCZOS"
    return Image.Resampling[rng.choice(names)]


def _crop(grey, truth, width, rng, rescale=True):
    """Return a part of the page, turned, at another resolution."""
    factor = np.clip(damage.between(rng, 2.6, 8) / width, 0.35, 1.8) if rescale else 1
    corners = [
        rng.integers(max(1, have - want / factor))
        for have, want in zip(grey.shape, CROP, strict=True)
    ]
    part = tuple(slice(at, at + int(want / factor)) for at, want in zip(corners, CROP, strict=True))
    page = damage.rescaled(grey[part], truth[part], factor, _any_resampling(rng))
    turns = rng.choice(4, p=[0.5, 0.1, 0.3, 0.1])
    return tuple(np.rot90(plane, turns).copy() for plane in page)


def _clean_page(truth, rng):
    """Return crisp print: the page's truth, type of any size, or bars."""
    kind = rng.integers(4)
    if kind == 0:
        truth = np.float32(truth > 0.5)
    elif kind == 1:
        truth = np.zeros(CROP, np.float32)
        thickness = int(damage.between(rng, 1, 12))
        for _ in range(int(damage.between(rng, 3, 120))):
            y, x = (rng.integers(side) for side in CROP)
            tall, wide = rng.permutation([thickness, int(damage.between(rng, 8, 200))])
            truth[y : y + tall, x : x + wide] = 1
    else:
        height = int(damage.between(rng, 12, 200))
        lines = rng.integers(1, CROP[0] // height + 1)
        truth = damage.lettering(CROP, rng, height, int(height * rng.uniform(0, 0.06)), lines)
    page = damage.printed(truth, rng)
    for degrade, chance in (damage.bold_letters, 0.5), (damage.uneven_light, 0.4):
        if rng.random() < chance:
            page = degrade(*page, rng)
    return page


def _sparse_page(grey, truth, rng):
    """Return the page with all but a few words erased."""
    kept = damage.blur(damage.clouds(grey.shape, rng, 150) > rng.uniform(0.8, 1.5), 2)
    return kept * grey + (1 - kept) * damage.erased(grey, truth)[0], kept * truth
