"""Finds the slant of text and rules, by the sharpness of their projection (Postl 1986)."""

import numpy as np

from segtool.jobs.scanning.steps.images import factor_for
from segtool.jobs.scanning.steps.orientation import letter_size
from segtool.kernels.components import Components
from segtool.kernels.morphology import closing, dilate, opening
from segtool.kernels.projections import profile
from segtool.kernels.smoothing import shrink

_LIMIT = 11.0  # degrees
_MOST_POINTS = 60_000
_MIN_CLARITY = 1.6  # times the median over all angles
_OVER_LEVEL = 1.04  # by which a slant must be sharper than none
_SIDE = 300  # pixels of the copy in which pictures are found
_PICTURE = 0.78  # of the paper's brightness, below which the ground is no paper
_DENSE = 0.45  # of a part's box: a large part that fills more of it is no frame or rule


def find_skew(gray: np.ndarray, ink: np.ndarray) -> float:
    """Return by how many degrees the lines rise to the right. In doubt that is 0."""
    ink = ink & ~_pictures(gray)
    marks = Components(ink)
    size, (left, top, right, bottom) = letter_size(marks), marks.boxes()
    is_large = np.minimum(right - left, bottom - top) > 8 * size
    is_solid = marks.areas() > _DENSE * (right - left) * (bottom - top)
    # The edges of the paper and of the scan need not be parallel to the print.
    is_outer = np.minimum.reduce([left, top, ink.shape[1] - right, len(ink) - bottom]) < 2
    is_long = np.maximum(right - left, bottom - top) > 8 * size
    places = np.flatnonzero(marks.paint(~(is_large & is_solid) & ~(is_long & is_outer)))
    if places.size < 100:
        return 0.0
    rng = np.random.default_rng(0)
    chosen = rng.choice(places.size, min(places.size, _MOST_POINTS), replace=False)
    # Whole coordinates would favor an angle of 0.
    y, x = (each + rng.random(chosen.size) for each in divmod(places[chosen], ink.shape[1]))
    angles, few = np.arange(-_LIMIT, _LIMIT + 0.1, 0.2), np.s_[: _MOST_POINTS // 4]
    level, plumb = (
        _sharpness(a[few], b[few], angles, max(size / 2, 2)) for a, b in ((y, x), (x, -y))
    )
    # Columns decide only for vertical writing, since upright strokes lean in a cursive hand.
    if plumb.max() / np.median(plumb) > 2 * level.max() / np.median(level):
        level, y, x = plumb, x, -y
    if level.max() < _MIN_CLARITY * np.median(level) or level.argmax() in (0, level.size - 1):
        return 0.0
    angles = np.append(angles[level.argmax()] + np.arange(-0.4, 0.41, 0.025), 0)
    *scores, unturned = _sharpness(y, x, angles, max(size / 5, 1.5))
    best = np.convolve(scores, (1, 2, 3, 2, 1), "same").argmax()
    return round(float(angles[best]), 3) if scores[best] > _OVER_LEVEL * unturned else 0.0


def _sharpness(y: np.ndarray, x: np.ndarray, angles: np.ndarray, step: float) -> np.ndarray:
    scores, (y, x) = [], (np.float32(3 / step) * each.astype(np.float32) for each in (y, x))
    for slope in np.tan(np.radians(angles)).astype(np.float32):
        counts = profile(y, x, slope)
        scores.append(np.square(np.convolve(counts, (1, 2, 2, 1, -1, -2, -2, -1))).sum())
    return np.array(scores, np.float64)


def _pictures(gray: np.ndarray) -> np.ndarray:
    """Return the places whose ground is mottled and darker than paper, with their light spots."""
    factor = factor_for(gray, _SIDE)
    small = shrink(gray, factor)
    ground, paper = closing(small, 7), np.percentile(small, 75)
    is_dark = (ground < _PICTURE * paper) & (np.median(small) > 0.8 * paper)
    places = dilate(closing(opening(is_dark.view(np.uint8), 7), 31), 15) > 0
    return places.repeat(factor, 0).repeat(factor, 1)[: len(gray), : gray.shape[1]]
