"""The perimeter and the convex hull of each labeled object, as scikit-image defines them."""

import math

import numpy as np

from segtool.kernels.compiling import inlined, kernel, subroutine
from segtool.kernels.regions import bordered


def perimeters(
    labels: np.ndarray, count: int, dx: float, dy: float, part: tuple[slice, slice] | None = None
) -> np.ndarray:
    """Return the length of a line through each object's border pixels (Benkrid et al. 2000).

    Each step has the length of its own direction, so a pixel may be `dx` wide and `dy` high. With
    `part`, only the steps in that part of the image count.
    """
    padded, totals = bordered(labels), np.zeros(count + 1)
    border = np.zeros_like(padded)
    _find_borders(padded, border)
    if part:
        border = np.ascontiguousarray(border[*(slice(each.start, each.stop + 2) for each in part)])
    _sum_steps(border, float(dx), float(dy), totals)
    return totals[1:]


@kernel
def _find_borders(labels: np.ndarray, border: np.ndarray) -> None:
    height, width = labels.shape
    for y in range(1, height - 1):
        up, row, down = labels[y - 1], labels[y], labels[y + 1]
        for x in range(1, width - 1):
            own = row[x]
            is_inner = (up[x] == own) & (down[x] == own) & (row[x - 1] == own) & (row[x + 1] == own)
            border[y, x] = own * (not is_inner)


@kernel
def _sum_steps(border: np.ndarray, dx: float, dy: float, totals: np.ndarray) -> None:
    height, width = border.shape
    diagonal = math.sqrt(dx * dx + dy * dy)
    for y in range(1, height - 1):
        up, row, down = border[y - 1], border[y], border[y + 1]
        for x in range(1, width - 1):
            own = row[x]
            if own:
                across = (row[x - 1] == own) + (row[x + 1] == own)
                sides = across + (up[x] == own) + (down[x] == own)
                corners = (up[x - 1] == own) + (up[x + 1] == own)
                corners += (down[x - 1] == own) + (down[x + 1] == own)
                straight = (across * dx + (sides - across) * dy) / max(sides, 1)
                if 2 <= sides <= 3 and corners <= 2:
                    totals[own] += straight
                elif (sides == 0 and corners == 2) or (sides == 1 and corners == 3):
                    totals[own] += diagonal
                elif sides == 1 and 1 <= corners <= 2:
                    totals[own] += (straight + diagonal) / 2


def convex_hulls(
    lefts: np.ndarray, rights: np.ndarray, starts: np.ndarray, dx: float, dy: float
) -> np.ndarray:
    """Return the pixels in each object's convex hull, and its longest and shortest Feret diameter.

    Object `i` has its first and last column for each of its rows in `lefts` and `rights`, from
    `starts[i]` up to `starts[i + 1]`. Both arrays are overwritten with those of the hulls.
    """
    out = np.empty((3, starts.size - 1))
    scratch = np.empty((4 * int(np.diff(starts).max(initial=0)) + 8, 2), np.int64)
    _measure_hulls(lefts, rights, starts, float(dx), float(dy), scratch, out)
    return out


@inlined
def _push(points: np.ndarray, count: int, floor: int, y: int, x: int) -> int:
    """Add a corner to a convex chain, after dropping those that it hides (Andrew 1979)."""
    while count >= floor + 2:
        y0, x0 = points[count - 2, 0], points[count - 2, 1]
        if (points[count - 1, 0] - y0) * (x - x0) > (points[count - 1, 1] - x0) * (y - y0):
            break
        count -= 1
    points[count, 0], points[count, 1] = y, x
    return count + 1


@subroutine
def _hull(lefts: np.ndarray, rights: np.ndarray, points: np.ndarray) -> int:
    """Find the hull of the midpoints of the pixels' edges, in half pixels. Count its corners."""
    count = 0
    for side in range(2):  # down the left side, and up the right one
        floor, sign = count, 1 - 2 * side
        for step in range(lefts.size):
            row = lefts.size - 1 - step if side else step
            if lefts[row] <= rights[row]:
                column = rights[row] if side else lefts[row]
                for k in range(-1, 2):
                    y, x = 2 * row + sign * k, 2 * column - sign * (k == 0)
                    if count > floor and points[count - 1, 0] == y:
                        x = sign * min(sign * x, sign * points[count - 1, 1])
                        count -= 1
                    count = _push(points, count, floor, y, x)
    return count


@kernel
def _measure_hulls(
    all_lefts: np.ndarray,
    all_rights: np.ndarray,
    starts: np.ndarray,
    dx: float,
    dy: float,
    points: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(starts.size - 1):
        lefts, rights = all_lefts[starts[i] : starts[i + 1]], all_rights[starts[i] : starts[i + 1]]
        count = _hull(lefts, rights, points)
        for k in range(count - 1):  # fill the hull, with the pixels whose centers are in or on it
            y0, x0, y1, x1 = points[k, 0], points[k, 1], points[k + 1, 0], points[k + 1, 1]
            for row in range((min(y0, y1) + 1) // 2, max(y0, y1) // 2 + 1):
                scaled = x0 * (y1 - y0) + (x1 - x0) * (2 * row - y0)
                if y1 > y0:
                    lefts[row] = -(-scaled // (2 * (y1 - y0)))
                elif y1 < y0:
                    rights[row] = scaled // (2 * (y1 - y0))
        out[0, i] = 0
        for row in range(lefts.size):
            out[0, i] += max(rights[row] - lefts[row] + 1, 0)
        count, longest, shortest = _hull(lefts, rights, points), 0.0, np.inf
        for k in range(count):
            y0, x0 = points[k, 0], points[k, 1]
            ey, ex = (points[(k + 1) % count, 0] - y0) * dy, (points[(k + 1) % count, 1] - x0) * dx
            farthest = 0.0
            for other in range(count):
                y, x = (points[other, 0] - y0) * dy, (points[other, 1] - x0) * dx
                longest, farthest = max(longest, y * y + x * x), max(farthest, abs(ey * x - ex * y))
            if ey or ex:
                shortest = min(shortest, farthest / math.sqrt(ey * ey + ex * ex))
        out[1, i], out[2, i] = math.sqrt(longest) / 2, shortest / 2
