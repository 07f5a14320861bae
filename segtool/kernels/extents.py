"""How large each label is, and where it lies."""

import numpy as np

from segtool.kernels.compiling import kernel


def label_areas(labels: np.ndarray) -> np.ndarray:
    """Return the pixels of each label from 0, without the 64-bit copy that `bincount` makes."""
    areas = np.zeros(int(labels.max(initial=0)) + 1, np.int64)
    _count(np.ravel(labels).astype(np.int32, copy=False), areas)
    return areas


@kernel
def _count(labels: np.ndarray, areas: np.ndarray) -> None:
    counted = 0
    for i in range(labels.size):
        if labels[i] > 0:
            areas[labels[i]] += 1
            counted += 1
    areas[0] = labels.size - counted


def label_extents(labels: np.ndarray, count: int) -> np.ndarray:
    """Return for each label from 1 its area, the column of its first pixel, and its box.

    The box is its top, left, bottom and right, of which the last two lie just outside.
    """
    extents = np.zeros((count, 6), np.int64)
    _measure(labels, extents)
    return extents


@kernel
def _measure(labels: np.ndarray, extents: np.ndarray) -> None:
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                own = extents[labels[y, x] - 1]
                if not own[0]:
                    own[1], own[2], own[3] = x, y, x
                own[0], own[3], own[4], own[5] = (
                    own[0] + 1,
                    min(own[3], x),
                    y + 1,
                    max(own[5], x + 1),
                )
