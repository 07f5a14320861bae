"""Wellner's running mean, which winds down the page as a plow does."""

import numpy as np

from segtool.kernels.compiling import allocating_kernel


@allocating_kernel
def above_running_mean(
    image: np.ndarray, zero: float, start: float, length: float, fraction: float, out: np.ndarray
) -> None:
    """True where a pixel is at least `fraction` of the mean of this row's and the last row's."""
    height, width = image.shape
    keep, mean = 1 - 1 / length, start
    line, above = np.empty(width), np.empty(width)
    above[:] = start
    for y in range(height):
        row, result = image[y], out[y]
        first, step = (width - 1, -1) if y % 2 else (0, 1)
        for x in range(width):
            line[x] = (row[x] - zero) * (1 / length)
        # Two pixels for each step of the chain, which is what takes the time.
        for k in range(0, width - 1, 2):
            one, other = np.uint64(first + step * k), np.uint64(first + step * (k + 1))
            line[one], mean = (
                mean * keep + line[one],
                mean * (keep * keep) + (line[one] * keep + line[other]),
            )
            line[other] = mean
        if width % 2:
            mean = mean * keep + line[first + step * (width - 1)]
            line[first + step * (width - 1)] = mean
        for x in range(width):
            result[x] = row[x] - zero >= (line[x] + above[x]) * (fraction / 2)
            above[x] = line[x]
