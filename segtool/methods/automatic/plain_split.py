"""Where one threshold plainly parts two classes, keeps a network's mask close to that threshold's.

It mends the mask piece by piece, so that a well or a data bar that the network left out stays out,
and a dim object that it found stays in.
"""

from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components

_PLAIN = 0.88  # the share of the variance that lies between the classes; a gradient has 0.75
_SAMPLE = 1 << 16  # pixels
_DIMMEST, _LEAST_RISE = 0.1, 0.02  # of the gap between the classes


class Split(NamedTuple):
    """Of an 8-bit picture with dark objects."""

    threshold: int
    gap: float
    plainness: float


def best_split(sample: np.ndarray) -> Split:
    counts, levels = np.bincount(sample.ravel(), minlength=256), np.arange(256)
    below, sums = np.cumsum(counts), np.cumsum(counts * levels)
    above = sample.size - below
    gaps = (sums[-1] - sums) / np.maximum(above, 1) - sums / np.maximum(below, 1)
    between = below * above * gaps**2 / sample.size**2
    best = np.flatnonzero(between == between.max())
    middle = int(best[best.size // 2])
    return Split(middle, float(gaps[middle]), float(between.max() / (sample.var() or 1)))


def follow_plain_split(gray: np.ndarray, found: np.ndarray, weight: float) -> None:
    """In place, for dark objects in 8 bits. It never undoes what `weight` asks for."""
    step = int((gray.size / _SAMPLE) ** 0.5) | 1
    sample = gray[::step, ::step]
    split = best_split(sample)
    background = sample[(sample > split.threshold) & ~found[::step, ::step]]
    if split.plainness < _PLAIN or not background.size:
        return
    plain = gray <= split.threshold
    if weight >= 0:
        parts = Components(plain)
        parts.paint(2 * parts.sums(found) > parts.areas(), found)
    if weight <= 0:
        parts = Components(found & ~plain, diagonal=False)
        rises = np.median(background) - parts.sums(gray) / parts.areas()
        least = np.clip(background.std(), _LEAST_RISE * split.gap, _DIMMEST * split.gap)
        parts.paint(rises < least, found, value=False)
