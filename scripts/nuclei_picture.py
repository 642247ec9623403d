"""Draw the before-and-after picture of `nuclei`: ``python -m scripts.nuclei_picture``."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import color, data

import napari_limiar as limiar

TARGET = Path(__file__).parent.parent / "docs" / "images" / "nuclei-before-after.png"
SIDE, GAP, HEADER = 300, 6, 28


def uneven_field() -> np.ndarray:
    """Return generated fluorescence: dim and bright nuclei under a patch of stray light."""
    random, (y, x) = np.random.default_rng(3), np.mgrid[:SIDE, :SIDE]
    signal, centres = np.zeros((SIDE, SIDE)), []
    for centre in random.uniform(10, SIDE - 10, (70, 2)):
        if all(np.hypot(*(centre - other)) > 22 for other in centres):
            centres.append(centre)
            height, width = random.uniform(9, 14, 2)
            inside = np.hypot((y - centre[0]) / height, (x - centre[1]) / width) < 1
            signal[inside] = random.choice([25, 60, 130])
    glow = 90 * np.exp(-((y - 60) ** 2 + (x - 250) ** 2) / 130**2)
    image = random.normal(ndimage.gaussian_filter(signal, 1.2) + glow + 15, 4)
    return image.clip(0, 255).astype(np.uint8)


def main() -> None:
    images = [uneven_field(), data.immunohistochemistry()[-SIDE:, -SIDE:]]
    sheet = Image.new("RGB", (3 * SIDE + 2 * GAP, HEADER + 2 * SIDE + GAP), "white")
    for row, image in enumerate(images):
        found = limiar.threshold(image, "nuclei")
        results = limiar.threshold(image, foreground=found.foreground), found
        numbered = (limiar.objects(result.labels, split=True) for result in results)
        panels = [image, *((color.label2rgb(each) * 255).astype(np.uint8) for each in numbered)]
        for column, panel in enumerate(panels):
            sheet.paste(
                Image.fromarray(panel), (column * (SIDE + GAP), HEADER + row * (SIDE + GAP))
            )
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(16)
    for column, title in enumerate(["Image", "otsu, in objects", "nuclei, in objects"]):
        pen.text((column * (SIDE + GAP) + SIDE / 2, HEADER / 2), title, "black", font, "mm")
    sheet.save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
