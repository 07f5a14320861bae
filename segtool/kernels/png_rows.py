"""Undoes PNG's row filters."""

from typing import Any

import numpy as np

from segtool.kernels.compiling import inlined, kernel, subroutine

_NONE, _SUB, _UP, _AVERAGE, _PAETH = range(5)


@inlined
def _paeth(left: Any, up: Any, corner: Any) -> Any:
    """Return the neighbor nearest to `left + up − corner`, as two comparisons with one limit."""
    limit = 3 * corner - up - left
    low, high = min(left, up), max(left, up)
    nearest = low if high <= limit else corner
    return high if limit <= low else nearest


@subroutine
def _undo_gray(kind: int, row: np.ndarray, above: np.ndarray) -> None:
    """Unfilter a row of one byte a pixel, with the left neighbor kept in a register."""
    left = corner = np.int64(0)
    if kind == _SUB:
        for x in range(row.size):
            left += row[x]
            row[x] = left
    elif kind == _AVERAGE:
        for x in range(row.size):
            left = (row[x] + ((left + above[x]) >> 1)) & 255
            row[x] = left
    else:
        for x in range(row.size):
            up = np.int64(above[x])
            left = (row[x] + _paeth(left, up, corner)) & 255
            row[x], corner = left, up


@subroutine
def _undo_wide(kind: int, row: np.ndarray, above: np.ndarray, step: int) -> None:
    rest, up = row[step:], above[step:]
    for x in range(step):
        row[x] += 0 if kind == _SUB else above[x] >> (kind == _AVERAGE)
    if kind == _SUB:
        for x in range(rest.size):
            rest[x] += row[x]
    elif kind == _AVERAGE:
        for x in range(rest.size):
            rest[x] += (row[x] + up[x]) >> 1
    else:
        for x in range(rest.size):
            rest[x] += _paeth(np.int64(row[x]), np.int64(up[x]), np.int64(above[x]))


@kernel
def unfilter(data: np.ndarray, height: int, step: int) -> bool:
    """Leave the plain rows, back to back, at the start of `data`. A pixel is `step` bytes."""
    width = data.size // height - 1
    row, above = np.empty(width, np.uint8), np.empty(width, np.uint8)
    above[:] = 0
    for y in range(height):
        kind, stored, plain = data[y * (width + 1)], data[y * (width + 1) + 1 :], data[y * width :]
        if kind > _PAETH:
            return False
        for x in range(width):
            row[x] = stored[x] + (above[x] if kind == _UP else 0)
        if kind != _NONE and kind != _UP:
            if step == 1:
                _undo_gray(kind, row, above)
            else:
                _undo_wide(kind, row, above, step)
        for x in range(width):
            plain[x] = row[x]
        row, above = above, row
    return True
