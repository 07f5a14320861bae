"""Traces the outlines of labels along the edges of their pixels."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.compiling import kernel
from segtool.kernels.regions import bordered


class Rings(NamedTuple):
    """Closed outlines. The first pixel spans the corners (0, 0) to (1, 1)."""

    corners: np.ndarray  # rows of x and y; those of ring i start at starts[i]
    starts: np.ndarray
    labels: np.ndarray
    areas: np.ndarray  # negative for a hole

    def ring(self, index: int) -> np.ndarray:
        return self.corners[self.starts[index] : self.starts[index + 1]]


def trace_rings(labels: np.ndarray, diagonal: bool) -> Rings:
    """Trace every outline and hole. With `diagonal`, pixels that meet at a corner share one."""
    padded = bordered(labels.astype(np.int32, copy=False))
    # Corners and edges take turns, so a ring has twice as many corners as horizontal edges or less.
    sides = padded[1:], padded[:-1]
    edges = sum(int(np.count_nonzero((sides[0] != sides[1]) & (side != 0))) for side in sides)
    corners, rings = np.empty((2 * edges, 2), np.int32), np.zeros((edges // 2 + 1, 3), np.int64)
    count = _trace(padded, diagonal, np.zeros(padded.shape, np.bool_), corners, rings)
    starts = rings[: count + 1, 0]
    return Rings(corners[: starts[-1]], starts, rings[:count, 1], rings[:count, 2])


@kernel
def _trace(
    labels: np.ndarray, diagonal: bool, seen: np.ndarray, corners: np.ndarray, rings: np.ndarray
) -> int:
    count = used = 0
    for top in range(1, labels.shape[0] - 1):
        for left in range(1, labels.shape[1] - 1):
            own = labels[top, left]
            if own == 0 or labels[top - 1, left] == own or seen[top, left]:
                continue
            # Walk with the label on the right hand, starting along the top of this pixel.
            x, y, dx, dy, area = left, top, 1, 0, 0
            while True:
                if dx == 1:
                    seen[y, x] = True
                x, y, area = x + dx, y + dy, area + x * dy
                on_left = labels[y + (dy - dx - 1) // 2, x + (dx + dy - 1) // 2] == own
                on_right = labels[y + (dy + dx - 1) // 2, x + (dx - dy - 1) // 2] == own
                if on_left or not on_right:
                    dx, dy = (dy, -dx) if on_left and (on_right or diagonal) else (-dy, dx)
                    corners[used, 0], corners[used, 1] = x - 1, y - 1
                    used += 1
                if x == left and y == top and dx == 1:
                    break
            rings[count, 1], rings[count, 2], rings[count + 1, 0] = own, area, used
            count += 1
    return count


def imagej_perimeters(labels: np.ndarray, count: int, dx: float, dy: float) -> np.ndarray:
    """Return the length of each outer outline as ImageJ has it: with its corners cut."""
    rings = trace_rings(labels, diagonal=True)
    return np.bincount(rings.labels - 1, cut_lengths(rings, dx, dy) * (rings.areas > 0), count)


def cut_lengths(rings: Rings, dx: float, dy: float) -> np.ndarray:
    lengths = np.empty(rings.labels.size)
    _cut_lengths(rings.corners, np.ascontiguousarray(rings.starts), float(dx), float(dy), lengths)
    return lengths


@kernel
def _cut_lengths(
    corners: np.ndarray, starts: np.ndarray, dx: float, dy: float, out: np.ndarray
) -> None:
    saving = dx + dy - np.hypot(dx, dy)
    for ring in range(out.size):
        first, count = starts[ring], starts[ring + 1] - starts[ring]
        length, is_cut, before = 0.0, False, first  # ImageJ's wand starts at this corner too
        for step in range(1, count + 1):
            corner = first + step % count
            across = abs(corners[corner, 0] - corners[before, 0])
            down = abs(corners[corner, 1] - corners[before, 1])
            # On a staircase of single steps, only every other corner can be cut.
            is_cut = across + down > 1 or not is_cut
            length, before = length + across * dx + down * dy - is_cut * saving, corner
        out[ring] = length
