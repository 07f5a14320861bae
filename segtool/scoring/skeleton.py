"""Thins strokes to lines one pixel wide, for the pseudo-F-measure."""

from functools import cache
from itertools import cycle

import numpy as np

# Counterclockwise from the east, as rows down and columns across.
_AROUND = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


@cache
def _removable(turn: int) -> np.ndarray:
    """Return for each pattern of eight neighbors whether this half round removes the middle."""
    x = [np.arange(256) >> k % 8 & 1 for k in range(13)]
    crossings = sum((1 - x[k]) & (x[k + 1] | x[k + 2]) for k in range(0, 8, 2))
    one, other = (sum(x[k] | x[k + 1] for k in range(first, 8, 2)) for first in (0, 1))
    faces = (x[turn + 1] | x[turn + 2] | (1 - x[turn + 7])) & x[turn]
    return (crossings == 1) & np.isin(np.minimum(one, other), (2, 3)) & (faces == 0)


def skeleton(mask: np.ndarray) -> np.ndarray:
    """Thin a mask (Guo and Hall 1989). Only pixels beside a change are looked at again."""
    padded = np.pad(mask, 1)
    flat = padded.ravel().view(np.uint8)
    steps = np.array([y * padded.shape[1] + x for y, x in _AROUND])
    inner = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    older = newer = np.flatnonzero(np.pad(mask & ~inner, 1))
    for turn in cycle((0, 4)):
        places = np.union1d(older, newer)
        places = places[flat[places] > 0]
        if not places.size:
            break
        patterns = sum(flat[places + step] << np.uint8(bit) for bit, step in enumerate(steps))
        gone = places[_removable(turn)[patterns]]
        flat[gone] = 0
        older, newer = newer, (gone[:, None] + steps).ravel()
    return padded[1:-1, 1:-1]
