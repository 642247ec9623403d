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
