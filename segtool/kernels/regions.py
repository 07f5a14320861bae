"""Keeps the pixels outside a region from reaching into it."""

import numpy as np

from segtool.kernels.compiling import kernel


def extend_region(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return a copy in which the region's edge repeats outward, as the border of an image does."""
    rows = np.flatnonzero(valid.any(axis=1))
    out = image.copy()
    _extend_rows(out, valid.view(np.uint8))
    for y in np.setdiff1d(np.arange(image.shape[0]), rows):
        out[y] = out[rows[np.abs(rows - y).argmin()]]
    return out


@kernel
def _extend_rows(image: np.ndarray, valid: np.ndarray) -> None:
    for y in range(image.shape[0]):
        row, before = image[y], -1
        for x in range(row.size):
            if valid[y, x]:
                for gap in range(before + 1, x):
                    row[gap] = row[before if before >= 0 and gap - before < x - gap else x]
                before = x
        if before >= 0:
            row[before + 1 :] = row[before]


def border_of(shape: tuple[int, ...], valid: np.ndarray | None) -> np.ndarray:
    """Return the pixels on the edge of the page, or beside one that is not `valid`."""
    border = np.ones(shape, np.bool_)
    border[1:-1, 1:-1] = valid is not None and ~(
        valid[:-2, 1:-1] & valid[2:, 1:-1] & valid[1:-1, :-2] & valid[1:-1, 2:]
    )
    return border


def bordered(array: np.ndarray) -> np.ndarray:
    """Return `np.pad(array, 1)`, whose own overhead is most of its time on a small image."""
    out = np.zeros([side + 2 for side in array.shape], array.dtype)
    out[(slice(1, -1),) * array.ndim] = array
    return out
