"""Judges whether a page holds plain black text, or more than a mask can show."""

import numpy as np

from segtool.jobs.scanning.steps.images import factor_for, reduced
from segtool.kernels.components import Components
from segtool.kernels.morphology import dilate, erode
from segtool.kernels.smoothing import shrink

_SIDE = 800  # pixels of the copy that is judged
# These are fractions of the paper's brightness.
_SHADE, _TINT = 0.07, 0.07  # by which what is not in the mask may differ from the paper
_COLORED_INK = 0.22
_BLACK_INK = 0.5
_MIN_AREA = 10  # pixels of the copy


def shade_and_tint(image: np.ndarray, factor: int) -> tuple[np.ndarray, np.ndarray]:
    """Return how much darker and more colored a reduced copy is than its paper, as fractions.

    The paper is a smooth surface, which no picture bends.
    """
    small = reduced(image, factor)
    y, x = np.meshgrid(*(np.linspace(-1, 1, n, dtype="f4") for n in small.shape[:2]), indexing="ij")
    terms = np.dstack([np.ones_like(x), x, y, x * x, x * y, y * y])
    sample, places = small[::6, ::6].reshape(-1, small.shape[2]), terms[::6, ::6].reshape(-1, 6)
    is_paper = sample.sum(1) >= np.median(sample.sum(1))
    for _ in range(4):
        surface = np.linalg.lstsq(places[is_paper], sample[is_paper])[0]
        is_paper = sample.sum(1) >= 0.96 * (places @ surface).sum(1) - 1e-3
    relative = small / np.maximum(terms @ surface.astype(np.float32), 20)
    planes = np.ascontiguousarray(np.moveaxis(relative, 2, 0))
    return 1 - planes.mean(0), np.ptp(planes, axis=0)


def needs_layers(image: np.ndarray, ink: np.ndarray) -> bool:
    """Return whether the page has pictures, tints, or ink that is colored or pale."""
    factor = factor_for(image, _SIDE)
    (shade, tint), cover = shade_and_tint(image, factor), shrink(ink, factor)
    is_bare = dilate((cover > 0).view(np.uint8), 3) == 0
    noise = 1.5 * np.median(np.abs(shade[is_bare])) if is_bare.any() else 0
    is_lost = is_bare & ((np.abs(shade) > max(_SHADE, min(4 * noise, 0.2))) | (tint > _TINT))
    # A solid area that is not black is a photo or a colored shape.
    is_lost |= (erode((cover == 1).view(np.uint8), 3) > 0) & (shade < 0.75)
    is_colored = (cover > 0.3) & (tint > _COLORED_INK * np.maximum(shade, 0.4))
    if has_area(is_lost, _MIN_AREA) or has_area(
        dilate(is_colored.view(np.uint8), 3) > 0, 6 * _MIN_AREA
    ):
        return True
    return bool(cover.any() and shade.sum(where=~is_bare) / cover.sum() < _BLACK_INK)


def has_area(mask: np.ndarray, area: int) -> bool:
    return bool((Components(mask).areas() >= area).any())
