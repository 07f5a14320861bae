"""Images of a kind that only a model can segment: green discs among red ones of the same gray."""

import numpy as np


def discs(seed, side=160):
    """Return a color image, and the numbers of its green discs."""
    rng, (y, x) = np.random.default_rng(seed), np.indices((side, side))
    image, labels = np.full((side, side, 3), 215.0), np.zeros((side, side), np.uint16)
    for number, center in enumerate(np.ndindex(side // 40, side // 40), 1):
        row, column = 40 * np.array(center) + rng.integers(16, 24, 2)
        inside, is_green = np.hypot(y - row, x - column) < rng.uniform(8, 13), rng.random() < 0.5
        image[inside], labels[inside] = (
            (40, 130, 60) if is_green else (190, 55, 60),
            number * is_green,
        )
    return np.clip(rng.normal(image, 4), 0, 255).astype(np.uint8), labels
