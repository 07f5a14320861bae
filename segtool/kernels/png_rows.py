"""Undoes PNG's row filters."""

from typing import Any

import numpy as np

from segtool.kernels.compiling import inlined, kernel

_NONE, _SUB, _UP, _AVERAGE, _PAETH = range(5)
_MOVED_BYTES = 1 << 18  # at a time, so that NumPy's copy of them stays in the cache


def unfilter(data: np.ndarray, height: int, step: int) -> bool:
    """Leave the plain rows, back to back, at the start of `data`. A pixel is `step` bytes.

    Return False if a row has an unknown filter.
    """
    rows = data.reshape(height, -1)
    if rows[:, 0].max() > _PAETH:
        return False
    zeros = np.zeros(rows.shape[1] - 1, np.uint8)
    if step == 1:
        _undo_gray(rows, zeros)
    else:
        _undo_wide(rows, zeros, step)
    plain, count = data[:-height].reshape(height, -1), 1 + _MOVED_BYTES // rows.shape[1]
    for top in range(0, height, count):
        plain[top : top + count] = rows[top : top + count, 1:]
    return True


@inlined
def _paeth(left: Any, up: Any, corner: Any) -> Any:
    """Return the neighbor nearest to `left + up − corner`, as two comparisons with one limit."""
    limit = 3 * corner - up - left
    low, high = min(left, up), max(left, up)
    nearest = low if high <= limit else corner
    return high if limit <= low else nearest


@kernel
def _undo_gray(rows: np.ndarray, above: np.ndarray) -> None:
    """Unfilter rows of one byte a pixel, with the left neighbor kept in a register."""
    for y in range(rows.shape[0]):
        kind, row = rows[y, 0], rows[y][1:]
        left = corner = np.int64(0)
        if kind == _SUB:
            for x in range(row.size):
                left += row[x]
                row[x] = left
        elif kind == _UP:
            for x in range(row.size):
                row[x] += above[x]
        elif kind == _AVERAGE:
            for x in range(row.size):
                left = (row[x] + ((left + above[x]) >> 1)) & 255
                row[x] = left
        elif kind == _PAETH:
            for x in range(row.size):
                up = np.int64(above[x])
                left = (row[x] + _paeth(left, up, corner)) & 255
                row[x], corner = left, up
        above = row


@kernel
def _undo_wide(rows: np.ndarray, above: np.ndarray, step: int) -> None:
    for y in range(rows.shape[0]):
        kind, row = rows[y, 0], rows[y][1:]
        rest, up = row[step:], above[step:]
        for x in range(step if kind > _SUB else 0):
            row[x] += above[x] >> (kind == _AVERAGE)
        if kind == _SUB:
            for x in range(rest.size):
                rest[x] += row[x]
        elif kind == _UP:
            for x in range(rest.size):
                rest[x] += up[x]
        elif kind == _AVERAGE:
            for x in range(rest.size):
                rest[x] += (row[x] + up[x]) >> 1
        elif kind == _PAETH:
            for x in range(rest.size):
                rest[x] += _paeth(np.int64(row[x]), np.int64(up[x]), np.int64(above[x]))
        above = row
