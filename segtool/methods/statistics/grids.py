"""Filters for the small grids of block statistics. They use NumPy, so nothing is compiled."""

import numpy as np

from segtool.kernels.blocks import BLOCK


def _along_both(grid: np.ndarray, width: int, combine: np.ufunc) -> np.ndarray:
    """Reduce each square of odd `width`, along one axis and then the other."""
    for _ in range(2):
        size, span = len(grid), 1
        grid = grid[np.clip(np.arange(-(width // 2), size + width // 2), 0, size - 1)]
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
    for _ in range(2):
        size = len(grid)
        rows = np.clip(np.arange(-(width // 2) - 1, size + width // 2), 0, size - 1)
        running = np.cumsum(grid[rows], 0, np.float64)
        grid = ((running[width:] - running[:-width]) / width).T
    return grid.astype(np.float32)


def adaptive_pool(grid: np.ndarray, side: int, combine: np.ufunc = np.add) -> np.ndarray:
    """Pool `grid` to `side`×`side` means or extremes. A smaller grid has its values repeated."""
    for axis in (0, 1):
        size = grid.shape[axis]
        starts = np.arange(side) * size // side
        if axis == 0 and size % side == 0:  # several times as fast as `reduceat` down the columns
            grid = combine.reduce(grid.reshape(side, -1, grid.shape[1]), 1, np.float32)
        else:
            grid = combine.reduceat(grid, starts, axis, np.float32)
        if combine is np.add:
            counts = np.maximum(np.diff(starts, append=size), 1).astype(np.float32)
            grid /= counts if axis else counts[:, None]
    return grid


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
