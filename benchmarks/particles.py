"""Generated particles of known sizes, with debris and a data bar: how true are D10, D50 and D90?"""

import argparse
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import segtool
from benchmarks.tables import table

Rng = np.random.Generator
SIDE, BAR = 768, 56
DIAMETERS: dict[str, Callable[[Rng], np.ndarray]] = {
    "narrow": lambda rng: rng.lognormal(np.log(24), 0.15, 150),
    "wide": lambda rng: rng.lognormal(np.log(20), 0.55, 150).clip(7, 90),
    "two peaks": lambda rng: np.append(rng.normal(9, 0.7, 110), rng.normal(52, 5, 40)),
    "a few small ones": lambda rng: np.append(rng.normal(10, 0.7, 20), rng.normal(50, 5, 50)),
}


def micrograph(kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return an 8-bit image, and the diameters of its particles."""
    rng = np.random.default_rng([seed, list(DIAMETERS).index(kind)])
    diameters = np.sort(DIAMETERS[kind](rng))[::-1]
    y, x = np.ogrid[:SIDE, :SIDE]
    cover, placed = np.zeros((SIDE, SIDE)), np.empty((0, 3))
    for radius in np.append(diameters / 2, rng.uniform(0.7, 1.9, 250)):
        while True:
            center = rng.uniform(radius + 3, SIDE - radius - 3, 2)
            if (np.hypot(*(placed[:, :2] - center).T) > placed[:, 2] + radius + 4).all():
                break
        placed = np.vstack([placed, [*center, radius]])
        rows, columns = (slice(int(c - radius - 2), int(c + radius + 3)) for c in center)
        distance = np.hypot(y[rows] - center[0], x[:, columns] - center[1])
        cover[rows, columns] += np.clip(radius + 0.5 - distance, 0, 1) * rng.uniform(0.8, 1)
    scene = 50 + 150 * ndimage.gaussian_filter(cover, 0.7) + rng.normal(0, 6, cover.shape)
    scene = 255 - scene if seed % 2 else scene
    return np.vstack([scene.clip(0, 255).astype(np.uint8), data_bar(seed % 4 < 2)]), diameters


def data_bar(is_black: bool) -> np.ndarray:
    bar = Image.new("L", (SIDE, BAR))
    draw, font = ImageDraw.Draw(bar), ImageFont.load_default(16)
    draw.text((10, 6), "HV 5.00 kV   WD 4.1 mm   Mag 50.00 KX   Det SE2\n24 Sep 2021", 255, font)
    draw.rectangle((600, 14, 740, 19), 255)
    draw.text((645, 26), "500 nm", 255, font)
    return np.asarray(bar) if is_black else ~np.asarray(bar)


def errors(kind: str, seed: int) -> np.ndarray:
    """Return the errors of D10, D50, D90 and the count, in percent."""
    image, diameters = micrograph(kind, seed)
    found = segtool.count(image).images
    figures = np.array([found[name][0] for name in ("d10", "d50", "d90", "count")])
    return 100 * (figures / [*np.percentile(diameters, (10, 50, 90)), diameters.size] - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8, help="images of each kind")
    seeds = range(100, 100 + parser.parse_args().count)
    rows = (
        [kind, *(f"{v:.1f}" for v in np.abs([errors(kind, seed) for seed in seeds]).max(0))]
        for kind in DIAMETERS
    )
    table("The largest error, in percent", ("Sizes", "D10", "D50", "D90", "Count"), rows)


if __name__ == "__main__":
    main()
