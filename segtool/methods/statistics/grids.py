"""Filters for the small grids of block statistics."""

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.pooling import moving_means, pooled_rows


def _along_both(grid: np.ndarray, width: int, combine: np.ufunc) -> np.ndarray:
    """Reduce each square of odd `width`, along one axis and then the other."""
    for _ in range(2):
        size, span = len(grid), 1
        grid = grid.take(np.arange(-(width // 2), size + width // 2), 0, mode="clip")
        while span < width:  # each pass doubles the span
            step = min(span, width - span)
            grid, span = combine(grid[:-step], grid[step:]), span + step
        grid = grid.T
    return grid


def maximum_filter(grid: np.ndarray, width: int) -> np.ndarray:
    """The greatest value in each square of odd `width`."""
    return _along_both(grid, width, np.maximum)


def minimum_filter(grid: np.ndarray, width: int) -> np.ndarray:
    return _along_both(grid, width, np.minimum)


def opening(grid: np.ndarray, width: int) -> np.ndarray:
    return maximum_filter(minimum_filter(grid, width), width)


def closing(grid: np.ndarray, width: int) -> np.ndarray:
    return minimum_filter(maximum_filter(grid, width), width)


def uniform_filter(grid: np.ndarray, width: int) -> np.ndarray:
    """The mean of each square of odd `width`."""
    return moving_means(moving_means(grid, width).T, width).T.astype(np.float32, order="C")


def adaptive_pool(grid: np.ndarray, side: int, greatest: bool = False) -> np.ndarray:
    """Pool `grid` to `side`×`side` means or maxima. A smaller grid has its values repeated."""
    return pooled_rows(pooled_rows(grid, side, greatest).T, side, greatest).T


def quantile(values: np.ndarray, fraction: float) -> float:
    """Return a quantile, estimated from a sample if there are many values."""
    flat = values.ravel()
    flat = flat[:: (flat.size >> 14) | 1]
    place = round(fraction * (flat.size - 1))
    return float(np.partition(flat, place)[place])


def power_weighted_mean(values: np.ndarray) -> float:
    """A mean in which the large values lead, however few they are."""
    weights = np.square(np.square(np.maximum(values, 0), dtype=np.float64))
    return float((weights * values).sum() / (weights.sum() + 1e-30))


def as_pixels(grid: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Spread each block's value over its pixels, in an image of `shape`."""
    return grid.repeat(BLOCK, 0).repeat(BLOCK, 1)[: shape[0], : shape[1]]


def block_counts(mask: np.ndarray) -> np.ndarray:
    """Count the true pixels of each block. The last row and column fill the outer blocks."""
    bits = np.packbits(mask, axis=1)  # a byte is one row of a cell
    bits[:, -1] |= mask[:, -1] * np.uint8((1 << -mask.shape[1] % BLOCK) - 1)
    bits = np.pad(bits, ((0, -len(bits) % BLOCK), (0, 0)), "edge").reshape(-1, BLOCK, bits.shape[1])
    return np.bitwise_count(bits).sum(1, np.uint8)
