"""Drawn ink and blank paper, in the form that `benchmarks.degradations` describes."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.degradations import between, blur, clouds, fibres, levels, stains, uneven_light


def lettering(shape, rng, height, weight, lines):
    """Return the share of ink in each pixel for `lines` of random type `height` pixels tall."""
    sheet = Image.new("L", shape[::-1])
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(height)
    top = rng.uniform(0, max(1, shape[0] - 1.3 * height * lines))
    for line in range(lines):
        letters = rng.choice(list("ABDEGHILMNORSTWaeghimnorstu.,   "), 2 * shape[1] // height + 1)
        corner = rng.uniform(5, 60) + weight, top + 1.3 * height * line
        text = "".join(letters[: rng.integers(len(letters) // 3, len(letters)) + 1]).strip()
        draw.text(corner, text or "H", 255, font, stroke_width=weight)
    return np.asarray(sheet, np.float32) / 255


def bold_letters(grey, truth, rng):
    """A heading in large, heavy type above the page, in ink at least as dark as the page's."""
    paper, ink = levels(grey, truth)
    height = int(between(rng, 70, 420))
    shape = int(1.4 * height), grey.shape[1]
    if rng.random() < 0.7:
        cover = lettering(shape, rng, height, int(height * rng.uniform(0.01, 0.09)), 1)
    else:  # letters without curves
        cover = np.zeros(shape, np.float32)
        for _ in range(rng.integers(1, 5)):
            y, x = (rng.integers(10, max(11, side * 0.6)) for side in shape)
            tall, wide = (rng.uniform(0.1, 0.7, 2) * height).astype(int)
            cover[y : min(y + tall, shape[0] - 10), x : min(x + wide, shape[1] - 10)] = 1
    paper = float(np.quantile(grey[:30], 0.65))
    ink = min(ink, 0.7 * paper) * rng.uniform(0.3, 1.05)
    head = paper + (ink - paper) * blur(cover, between(rng, 0.2, 1.5))
    head += between(rng, 0.3, 6) * clouds(shape, rng, between(rng, 1, 5), 2)
    return np.vstack([head, grey]), np.vstack([cover, truth])


def stamped(grey, truth, rng):
    """Large, heavy type amid the writing, about as dark as the cores of its strokes."""
    ink = levels(grey, truth)[1] * rng.choice([rng.uniform(0.93, 1.03), rng.uniform(0.3, 1)])
    height = int(min(between(rng, 70, 450), 0.6 * min(grey.shape)))
    inner, weight = np.subtract(grey.shape, 80), int(height * rng.uniform(0.02, 0.09))
    cover = np.pad(lettering(tuple(inner.tolist()), rng, height, weight, 1), 40)
    laid = blur(cover, between(rng, 0.3, 1.3))
    ink = ink + between(rng, 0.3, 6) * clouds(grey.shape, rng, between(rng, 1, 5), 2)
    return grey * (1 - laid) + ink * laid, np.maximum(truth, cover)


def rewritten(grey, truth, rng):
    """The same writing on the same paper, in ink that is broader, paler, softer or blotchy."""
    paper, ink = levels(grey, truth)
    strength = between(rng, 0.1, 0.5)
    blank = erased(grey, truth)[0]
    # Whatever else marks the paper pales with the ink.
    blank = paper + (blank - paper) * min(strength * paper / max(paper - ink, 10), 1.5)
    side = rng.choice([1, 3, 5, 7], p=[0.25, 0.3, 0.3, 0.15])
    cover = cv2.dilate(truth, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side)))
    return blank * (1 - strength * _soaked(cover, rng)), cover


def coloured_heading(grey, truth, rng):
    """Some of the page's own writing, enlarged into a heading in red or otherwise paler ink."""
    paper, ink = levels(grey, truth)
    zoom = between(rng, 2.5, 7)
    height, width = int(between(rng, 100, 350) / zoom), int(grey.shape[1] / zoom)
    density = cv2.blur(truth, (width, height), anchor=(0, 0), borderType=cv2.BORDER_CONSTANT)
    y, x = np.unravel_index(density.argmax(), density.shape)
    size = grey.shape[1], int(height * zoom)
    cover = blur(cv2.resize(truth[y : y + height, x : x + width], size), zoom / 2) > 0.5
    cover = np.pad(cover[:, 8:-8], ((rng.integers(30), 12), (8, 8))).astype(np.float32)
    strength = max(1 - ink / (paper + 1), 0.2) * rng.uniform(0.5, 1)
    head = np.quantile(grey[:30], 0.65) * (1 - strength * _soaked(cover, rng, 1.2))
    head += between(rng, 0.3, 4) * clouds(cover.shape, rng, between(rng, 1, 5), 2)
    return np.vstack([head, grey]), np.vstack([cover, truth])


def _soaked(cover, rng, softest=1.8):
    """Return how much ink lies on each pixel, when the paper takes it unevenly."""
    blotches = between(rng, 0.03, 0.22) * clouds(cover.shape, rng, between(rng, 3, 30), 2)
    drift = rng.uniform(0, 0.2) * clouds(cover.shape, rng, 120)
    # Watery ink dries darker along its borders.
    rim = rng.choice([0, rng.uniform(0.3, 1.8)]) * (1 - blur(cover, between(rng, 1, 2.5)))
    rim *= np.exp(0.5 * clouds(cover.shape, rng, between(rng, 6, 60)))
    laid = blur(cover * (1 + rim), between(rng, 0.45, softest))
    return np.clip(laid * np.exp(blotches + drift), 0, 1.6)


def ruled(grey, truth, rng):
    """Long rules in the page's ink, as in a table."""
    paper, ink = levels(grey, truth)
    cover, thickness = np.zeros_like(truth), rng.integers(1, 6)
    for side in cover, cover.T:
        for _ in range(rng.integers(4)):
            at, start, stop = (
                rng.uniform([0.1, 0, 0.6], [0.9, 0.4, 1]) * np.take(side.shape, [0, 1, 1])
            ).astype(int)
            side[at : at + thickness, start:stop] = 1
    shade = 1 - (1 - ink / (paper + 1)) * blur(cover, rng.uniform(0.3, 0.9))
    return grey * shade, np.maximum(truth, cover)


def blank_page(shape, rng):
    """Return paper with noise, and perhaps grain, stains and uneven light."""
    page = np.full(shape, rng.uniform(110, 250), np.float32), np.zeros(shape, np.float32)
    for damage in fibres, stains, uneven_light:
        if rng.random() < 0.4:
            page = damage(*page, rng)
    y, x = np.indices(shape, np.float32)
    for _ in range(rng.choice([0, rng.integers(1, 7)])):  # round stains
        away = np.hypot(y - rng.uniform(0, shape[0]), x - rng.uniform(0, shape[1]))
        spot = np.exp(-(np.minimum(away / between(rng, 15, 150), 3) ** between(rng, 2, 6)))
        page = page[0] * (1 - rng.uniform(0.1, 0.45) * spot), page[1]
    noise = clouds(shape, rng, rng.choice([1, between(rng, 1, 6)]))
    return page[0] + between(rng, 0.3, 18) * noise, page[1]


def erased(grey, truth):
    """Return the page's own paper: each stroke is covered with paper from nearby."""
    covered = cv2.dilate(np.uint8(truth > 0.1), np.ones((9, 9))) > 0
    tone = cv2.blur(grey * ~covered, (41, 41)) + 1e-3 * np.median(grey)
    tone /= cv2.blur(np.float32(~covered), (41, 41)) + 1e-3
    grain = np.where(covered, 0, grey - tone)
    for shift in (17, 5), (-29, 41), (47, -23):
        grain = np.where(grain == 0, np.roll(grain, shift, (0, 1)), grain)
    return tone + grain, np.zeros_like(truth)


def printed(cover, rng):
    """Return a clean page whose ink is exactly `cover`."""
    paper = rng.uniform(140, 270)
    ink = paper * rng.uniform(-0.05, 0.75)
    grey = paper + (ink - paper) * blur(cover, between(rng, 0.15, 0.9))
    noise = (paper - ink) * between(rng, 0.002, 0.13) * (rng.random() < 0.85)
    return grey + noise * rng.standard_normal(cover.shape, np.float32), cover
