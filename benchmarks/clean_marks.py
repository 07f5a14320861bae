"""Clean images of random marks, drawn with Pillow and apart from the training generator."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from benchmarks.pictures import PROSE

KINDS = ("disc", "bar", "line", "frame", "lettering")


def clean_marks(seed: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return an image, how much of each pixel its marks cover, and whether they are dark."""
    rng = np.random.default_rng([7, seed])
    width, height = (int(size) for size in rng.integers(160, 700, 2))
    sheet = Image.new("L", (width, height))
    kinds = KINDS if rng.random() < 0.6 else rng.choice(KINDS, 2)
    for _ in range(rng.choice([1, 2, 4, 8, 16])):
        _draw(ImageDraw.Draw(sheet), rng.choice(kinds), rng, width, height)
    cover = (
        np.asarray(sheet.filter(ImageFilter.GaussianBlur(float(rng.choice([0, 0.5, 0.8]))))) / 255
    )
    contrast = rng.uniform(60, 220)
    paper, noise = rng.uniform(contrast + 10, 250), rng.choice([0, 1, 2, 4, contrast / 15])
    gray = np.clip(np.rint(rng.normal(paper - contrast * cover, noise)), 0, 255).astype(np.uint8)
    dark = seed % 2 == 0
    return gray if dark else ~gray, cover, dark


def _draw(draw: ImageDraw.ImageDraw, kind: str, rng: np.random.Generator, *size: int) -> None:
    reach = float(np.exp(rng.uniform(np.log(6), np.log(0.45 * min(size)))))
    x, y = (rng.uniform(4, side - reach - 4) for side in size)
    wide, tall = rng.permutation([reach, max(reach * rng.uniform(0.05, 1), 3)])
    thickness = int(rng.integers(2, 7))
    if kind == "disc":
        draw.ellipse((x, y, x + reach, y + reach), 255)
    elif kind == "bar":
        draw.rectangle((x, y, x + wide, y + tall), 255)
    elif kind == "line":
        draw.line((x, y, *(rng.uniform(4, side - 4) for side in size)), 255, thickness)
    elif kind == "frame":
        right, bottom = (
            rng.uniform(at + 6, side - 2) for at, side in zip((x, y), size, strict=True)
        )
        draw.rectangle((x, y, right, bottom), None, 255, thickness)
    else:
        font = ImageFont.load_default(int(np.clip(reach, 18, 70)))
        word = str(rng.choice(PROSE.split()))
        draw.text((max(min(x, size[0] - font.getlength(word) - 4), 4), y), word, 255, font)
