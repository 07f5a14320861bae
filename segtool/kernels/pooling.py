"""Sums and maxima of neighboring rows. NumPy takes ten times as long, a column at a time."""

import numpy as np

from segtool.kernels.compiling import kernel


def moving_means(grid: np.ndarray, width: int) -> np.ndarray:
    """Return the mean of the odd `width` rows around each row. The outer rows repeat."""
    rows = np.arange(-(width // 2) - 1, len(grid) + width // 2)
    running = np.ascontiguousarray(grid.take(rows, 0, mode="clip"), np.float64)
    _accumulate(running)
    return (running[width:] - running[:-width]) / width


@kernel
def _accumulate(rows: np.ndarray) -> None:
    for y in range(1, rows.shape[0]):
        row, above = rows[y], rows[y - 1]
        for x in range(row.size):
            row[x] += above[x]


def pooled_rows(grid: np.ndarray, count: int, greatest: bool) -> np.ndarray:
    """Return the means or the maxima of `count` bands of rows. Too few rows are repeated."""
    out = np.empty((count, grid.shape[1]), np.float32)
    _pool(np.ascontiguousarray(grid, np.float32), greatest, out)
    return out


@kernel
def _pool(grid: np.ndarray, greatest: bool, out: np.ndarray) -> None:
    size, count = grid.shape[0], out.shape[0]
    for band in range(count):
        top, bottom, result = band * size // count, (band + 1) * size // count, out[band]
        first, rows = grid[top], np.float32(bottom - top if bottom > top and not greatest else 1)
        for x in range(result.size):
            result[x] = first[x]
        for y in range(top + 1, bottom):
            row = grid[y]
            for x in range(result.size):
                larger = row[x] if row[x] > result[x] else result[x]
                result[x] = larger if greatest else result[x] + row[x]
        for x in range(result.size):
            result[x] /= rows
