"""Traces the outlines of a mask from its corners, which can be found in one tile at a time."""

from itertools import product

import numpy as np

from segtool.kernels.compiling import kernel
from segtool.kernels.tracing import Rings


def find_corners(mask: np.ndarray, diagonal: bool) -> np.ndarray:
    """Return the x, the y and the kind of the corners between the pixels of a mask.

    The point between its first four pixels is (0, 0). A kind has three bits: whether the corner's
    edges go east, whether they go south, and whether the outline leaves it along a row.
    """
    (height, width), found = mask.shape, []
    for south, east in product((0, 1), repeat=2):
        # The pixel in the corner, the two beside it, and the one across.
        own, beside, other, across = (
            mask[y : height - 1 + y, x : width - 1 + x]
            for y, x in product((south, 1 - south), (east, 1 - east))
        )
        y, x = np.nonzero((own != beside) & (own != other) & ((own != across) | (own != diagonal)))
        found.append(np.column_stack([x, y, east + 2 * south + 4 * (own[y, x] == (south == east))]))
    return np.concatenate(found).astype(np.int32)


def link_corners(corners: np.ndarray) -> Rings:
    """Return the rings of all corners of a mask, in the order that `trace_rings` has them."""
    corners = corners[np.lexsort((corners[:, 2] & 1, corners[:, 0], corners[:, 1]))]
    # Along a row or a column, the corners pair up as the ends of its edges.
    by_column = np.lexsort((corners[:, 2] & 2, corners[:, 1], corners[:, 0]))
    following = np.empty(len(corners), np.int64)
    following[by_column] = by_column.reshape(-1, 2)[:, ::-1].ravel()
    along_rows = np.flatnonzero(corners[:, 2] & 4)
    following[along_rows] = along_rows ^ 1
    out, rings = (
        np.empty((len(corners), 2), np.int32),
        np.zeros((len(corners) // 4 + 1, 2), np.int64),
    )
    count = _follow(corners, following, out, rings)
    return Rings(out, rings[: count + 1, 0], np.ones(count, np.int64), rings[:count, 1])


@kernel
def _follow(corners: np.ndarray, following: np.ndarray, out: np.ndarray, rings: np.ndarray) -> int:
    count = used = 0
    for first in range(len(corners)):
        if following[first] < 0 or corners[first, 2] & 5 != 5:  # a ring starts toward the east
            continue
        at, area = first, 0
        while following[at] >= 0:
            ahead, following[at] = following[at], -1
            area += np.int64(corners[at, 0]) * (corners[ahead, 1] - corners[at, 1])
            out[used, 0], out[used, 1], used, at = (
                corners[ahead, 0],
                corners[ahead, 1],
                used + 1,
                ahead,
            )
        rings[count, 1], rings[count + 1, 0], count = area, used, count + 1
    return count
