"""Statistics of boxes in an 8-bit page, and thresholds that are interpolated between them."""

import numpy as np

from segtool.kernels.compiling import allocating_kernel, kernel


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


def box_sums(image: np.ndarray, only: np.ndarray | None, boxes: np.ndarray) -> np.ndarray:
    """Return the pixels, their sum, their squares and the lowest of boxes that share their rows."""
    sums = np.empty((4, len(boxes)), np.int64)
    _sum_boxes(image, only, np.ascontiguousarray(boxes, np.int64), sums)
    return sums


@allocating_kernel
def _sum_boxes(
    image: np.ndarray, only: np.ndarray | None, boxes: np.ndarray, sums: np.ndarray
) -> None:
    # Down the columns first, which vectorizes. 32 bits hold the squares of the tallest window.
    width = image.shape[1]
    counts, totals, squares = (
        np.zeros(width, np.uint32),
        np.zeros(width, np.uint32),
        np.zeros(width, np.uint32),
    )
    lows = np.full(width, 255, np.uint8)
    for y in range(boxes[0, 0], boxes[0, 1]):
        row = image[y]
        for x in range(width):
            is_used = True if only is None else only[y, x] != 0
            value = np.uint32(row[x] if is_used else 0)
            totals[x] += value
            squares[x] += np.uint32(value * value)
            lows[x] = row[x] if is_used and row[x] < lows[x] else lows[x]
            if only is not None:
                counts[x] += np.uint32(is_used)
    for k in range(len(boxes)):
        pixels = total = square = 0
        low = 255
        for x in range(np.uint64(boxes[k, 2]), np.uint64(boxes[k, 3])):
            pixels += boxes[0, 1] - boxes[0, 0] if only is None else counts[x]
            total, square, low = total + totals[x], square + squares[x], min(low, lows[x])
        sums[0, k], sums[1, k], sums[2, k], sums[3, k] = pixels, total, square, low * (pixels > 0)


@kernel
def above_ramp(rows: np.ndarray, upper: np.ndarray, lower: np.ndarray, out: np.ndarray) -> None:
    """Compare with thresholds that go from `upper`, in the row before, to `lower` in the last."""
    for y in range(len(rows)):
        row, result, fraction = rows[y], out[y], np.float32((y + 1) / len(rows))
        for x in range(row.size):
            result[x] = np.float32(row[x]) > upper[x] + (lower[x] - upper[x]) * fraction
