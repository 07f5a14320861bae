"""The histogram of a window, for 8-bit pages. True is paper.

After Perreault and Hébert (2007), each column keeps a histogram of its own, so that a step costs
one column in and one out, however wide the window is.
"""

from typing import Any

import numpy as np

from segtool.kernels.bands import fill
from segtool.kernels.compiling import inlined, kernel, subroutine
from segtool.kernels.search1d import otsu_criterion


def above_median(image: np.ndarray, only: np.ndarray | None, width: int, offset: int) -> np.ndarray:
    return fill(np.empty(image.shape, np.bool_), _slide, image, only, width // 2, False, offset)


def above_otsu(image: np.ndarray, only: np.ndarray | None, width: int) -> np.ndarray:
    return fill(np.empty(image.shape, np.bool_), _slide, image, only, width // 2, True, 0)


def box_counts(image: np.ndarray, only: np.ndarray | None, boxes: np.ndarray) -> np.ndarray:
    """Return a histogram for each row of `boxes`: top, bottom, left and right."""
    counts = np.zeros((len(boxes), 256), np.int64)
    _count_boxes(image, only, np.ascontiguousarray(boxes, np.int64), counts)
    return counts


@kernel
def _count_boxes(
    image: np.ndarray, only: np.ndarray | None, boxes: np.ndarray, counts: np.ndarray
) -> None:
    for k in range(len(boxes)):
        bins, left, right = counts[k], np.uint64(boxes[k, 2]), np.uint64(boxes[k, 3])
        for y in range(boxes[k, 0], boxes[k, 1]):
            row = image[y]
            for x in range(left, right):
                bins[row[x]] += 1 if only is None else only[y, x] != 0


@inlined
def _times(place: int, first: int, last: int, size: int) -> int:
    """Return how often a row or column counts in a window, where the edge ones repeat."""
    return (last if place == size - 1 else place) - (first if place == 0 else place) + 1


@inlined
def _add_row(
    image: np.ndarray, only: np.ndarray | None, y: int, times: Any, columns: np.ndarray
) -> None:
    row = image[y]
    for x in range(row.size):
        columns[x, row[x]] += times if only is None else times * (only[y, x] != 0)


@subroutine
def _exceeds_median(counts: np.ndarray, value: Any) -> bool:
    surplus = np.int32(0)
    for level in range(256):
        surplus = np.int32(surplus + (counts[level] if level < value else -counts[level]))
    return bool(surplus > 0)


@subroutine
def _exceeds_otsu(counts: np.ndarray, value: Any) -> bool:
    pixels = moment = 0
    for level in range(256):
        pixels += counts[level]
        moment += level * counts[level]
    below = below_moment = 0
    best, best_divisor, threshold = 0.0, 1.0, -1
    for level in range(256):
        below += counts[level]
        below_moment += level * counts[level]
        if below == pixels:
            break
        score, divisor = otsu_criterion(below, below_moment, pixels, moment)
        if score * best_divisor > best * divisor:  # spares a division at every level
            best, best_divisor, threshold = score, divisor, level
            if level >= value:  # the threshold can only rise from here
                break
    return value > threshold


@kernel
def _slide(
    image: np.ndarray,
    only: np.ndarray | None,
    radius: int,
    by_otsu: bool,
    offset: int,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = image.shape
    columns, counts = np.zeros((width, 256), np.int16), np.zeros(256, np.int32)
    for y in range(max(top - radius, 0), min(top + radius, height - 1) + 1):
        _add_row(image, only, y, _times(y, top - radius, top + radius, height), columns)
    for y in range(top, bottom):
        counts[:] = 0
        for x in range(min(radius, width - 1) + 1):
            times, column = _times(x, -radius, radius, width), columns[x]
            for level in range(256):
                counts[level] += times * column[level]
        for x in range(width):
            value = np.int64(image[y, x]) + offset
            out[y, x] = _exceeds_otsu(counts, value) if by_otsu else _exceeds_median(counts, value)
            entering, leaving = columns[min(x + radius + 1, width - 1)], columns[max(x - radius, 0)]
            for level in range(256):
                counts[level] += np.int16(entering[level] - leaving[level])
        _add_row(image, only, max(y - radius, 0), np.int64(-1), columns)
        _add_row(image, only, min(y + radius + 1, height - 1), np.int64(1), columns)
