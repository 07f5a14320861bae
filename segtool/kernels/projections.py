"""Profiles of points, as seen along slanting lines."""

import numpy as np

from segtool.kernels.compiling import kernel


def profile(y: np.ndarray, x: np.ndarray, slope: np.float32) -> np.ndarray:
    """Count the points at each whole height `y + slope·x`, from the lowest one up."""
    heights = y + slope * x
    low = heights.min()
    counts = np.zeros(int(heights.max() - low) + 1, np.int64)
    _count(heights, low, counts)
    return counts


@kernel
def _count(heights: np.ndarray, low: np.float32, counts: np.ndarray) -> None:
    for i in range(heights.size):
        counts[np.uint32(np.int32(heights[i] - low))] += 1
