"""Training fields for the `nuclei` method: real ones made harder, and simulated ones.

A field is a pair of stacks, (slices, rows, columns): grey levels with bright nuclei, and a number
for each nucleus.
"""

import numpy as np
from scipy import ndimage

Field = tuple[np.ndarray, np.ndarray]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def waves(rng: np.random.Generator, shape: tuple[int, ...], length: float) -> np.ndarray:
    """Return a smooth random surface, about -1 to 1, with wavelengths from `length` up."""
    y, x = np.ogrid[: shape[-2], : shape[-1]]
    steps = rng.uniform(-1, 1, (3, 2)) * 2 * np.pi / length
    return sum(np.sin(y * down + x * across + rng.uniform(0, 7)) for down, across in steps) / 2


def varied(field: Field, diameter: float, rng: np.random.Generator) -> Field:
    """Return a part of a real field as another microscope might have shown it."""
    grey, truth = field[0][0], field[1][0]
    side = int(diameter * log_uniform(rng, 4, 24))
    centre = rng.choice(np.argwhere(truth))
    starts = np.clip(centre - side // 2, 0, np.maximum(np.array(truth.shape) - side, 0))
    part = tuple(slice(start, start + side) for start in starts)
    grey, truth = grey[part], truth[part]
    if rng.random() < 0.6:
        zoom = log_uniform(rng, max(0.5, 8 / diameter), 1.8) * rng.uniform(0.87, 1.15, 2)
        grey = ndimage.zoom(grey, zoom, order=1)
        cover = ndimage.zoom((truth > 0).astype(np.float32), zoom, order=1)
        grown = np.where(truth, truth, ndimage.maximum_filter(truth, 3))
        truth = ndimage.zoom(grown, zoom, order=0)
        truth, diameter = truth * (cover > 0.5), diameter * zoom.mean()
    grey = grey - np.percentile(grey, 10)
    grey = grey / max(grey[truth > 0].mean(), 1)
    if rng.random() < 0.3:
        grey = np.sign(grey) * np.abs(grey) ** log_uniform(rng, 0.8, 1.25)
    if rng.random() < 0.35:
        grey = grey * np.exp(rng.uniform(0.3, 1.2) * waves(rng, grey.shape, 8 * diameter))
    if rng.random() < 0.35:
        grey = grey + log_uniform(rng, 0.2, 2.5) * waves(rng, grey.shape, 22 * diameter)
    if rng.random() < 0.35:
        grey = grey + rng.normal(0, log_uniform(rng, 0.02, 0.3), grey.shape)
    return grey[None].astype(np.float32), truth[None]


def simulated(rng: np.random.Generator, volume: bool = False) -> Field:
    """Return blurred ellipsoids of unequal brightness, on an uneven and noisy background."""
    diameter = log_uniform(rng, 6, 24) if volume else log_uniform(rng, 4, 44)
    spacing = np.array([rng.choice([1, 1, 2, 3.5]), 1, 1])
    side = int(max(diameter, 9) * (5 if volume else rng.uniform(4, 13)))
    shape = (int(3 * diameter / spacing[0]) if volume else 1, side, side)
    truth = _ellipsoids(rng, shape, diameter, spacing)

    dimmest = rng.choice([0.8, 0.4, 0.15, 0.06])
    brightness = dimmest ** rng.random(truth.max() + 1)
    if rng.random() < 0.4:
        brightness = rng.choice([dimmest, 1], brightness.size)
    grey = brightness[truth] * (truth > 0)
    if rng.random() < 0.5:
        grain = diameter / rng.uniform(8, 25)
        texture = ndimage.gaussian_filter(rng.normal(size=shape), grain / spacing)
        grey *= np.exp(rng.uniform(0, 0.25) * texture / texture.std())
    if rng.random() < 0.85:
        sigma = log_uniform(rng, 0.5, max(diameter / 9, 1.2))
        if not volume and rng.random() < 0.12:  # out of focus
            sigma = diameter * rng.uniform(0.12, 0.26)
        grey = ndimage.gaussian_filter(grey, sigma * np.array([rng.uniform(1, 2), 1, 1]) / spacing)
    if rng.random() < 0.6:
        grey += log_uniform(rng, 0.05, 2) * waves(rng, shape, rng.uniform(14, 40) * diameter)
    if rng.random() < 0.25:
        grey += log_uniform(rng, 0.5, 8) * _patch(rng, side, rng.uniform(2.5, 6) * diameter)
    if rng.random() < 0.9:
        shot = np.sqrt(1 + rng.choice([0, 3]) * (grey - grey.min()))
        grey += shot * _noise(rng, shape) * dimmest * log_uniform(rng, 0.02, 0.6)
    return grey.astype(np.float32), truth


def empty(rng: np.random.Generator) -> Field:
    """Return a field without nuclei: noise, lit evenly or not."""
    shape = (1, *rng.integers(48, 256, 2))
    sigma = log_uniform(rng, 0.3, 3)
    grey = ndimage.gaussian_filter(rng.normal(size=shape), (0, sigma, sigma))
    grey /= grey.std()
    if rng.random() < 0.15:
        grey = rng.poisson(log_uniform(rng, 0.005, 2), shape)
    elif rng.random() < 0.4:
        grey = grey + log_uniform(rng, 1, 50) * waves(rng, shape, rng.uniform(200, 600))
    return grey.astype(np.float32), np.zeros(shape, np.int32)


def _patch(rng: np.random.Generator, side: int, sigma: float) -> np.ndarray:
    """Return a Gaussian patch of light, of height 1."""
    y, x = (np.arange(side) - rng.uniform(0, side) for _ in range(2))
    return np.exp(-(y[:, None] ** 2 + x**2) / (2 * sigma**2))


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Return noise of deviation 1: mostly white, at times shared among neighbours."""
    sigma = rng.choice([0, 0, 0, 0.6, 1.0])
    noise = ndimage.gaussian_filter(rng.normal(size=shape), (0, sigma, sigma))
    return noise / noise.std()


def _ellipsoids(
    rng: np.random.Generator, shape: tuple[int, ...], diameter: float, spacing: np.ndarray
) -> np.ndarray:
    """Scatter ellipsoids that may touch, but overlap little."""
    truth = np.zeros(shape, np.int32)
    nearest = np.ones(shape)
    extent = (np.array(shape) - 1) * spacing
    room = np.prod(np.maximum(extent / diameter, 1))
    variety, longest, gap = rng.uniform(0.03, 0.3), rng.uniform(1, 1.45), rng.uniform(0.8, 1.2)
    placed: list[tuple[np.ndarray, float]] = []
    for _ in range(min(int(room * log_uniform(rng, 0.05, 6)) + 1, 400)):
        centre, radius = rng.random(3) * extent, diameter / 2 * np.exp(rng.normal(0, variety))
        if any(np.linalg.norm(centre - other) < gap * (radius + size) for other, size in placed):
            continue
        placed.append((centre, radius))
        stretch = rng.uniform(1, longest)
        low = np.maximum((centre - radius * stretch) // spacing, 0).astype(int)
        high = np.minimum((centre + radius * stretch) // spacing + 1, shape).astype(int)
        box = tuple(map(slice, low, high))
        z, y, x = (a * step - c for a, step, c in zip(np.ogrid[box], spacing, centre, strict=True))
        turned = (x + 1j * y) * np.exp(1j * rng.uniform(0, np.pi))
        distance = ((turned.real / stretch) ** 2 + (turned.imag * stretch) ** 2 + z**2) / radius**2
        truth[box][distance < nearest[box]] = len(placed)
        nearest[box] = np.minimum(nearest[box], distance)
    return truth
