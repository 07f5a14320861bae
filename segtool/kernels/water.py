"""Rain on a gray terrain (Kim, Jung and Park 2002; Oh, Lim and Chien 2005)."""

from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import kernel
from segtool.kernels.vectors import I16, I32, I64, lanes, least, load

MARGIN = 2  # a drop looks this far, so its window is 5×5
_OUTSIDE = 1 << 30


@intrinsic
def _lowest_place(_typing: Any, center: Any, row_bytes: Any) -> Any:
    """Which of the 5×5 values around an address is least, from 1; 0 if none is below the center.

    Each value carries its place in its low bits, so that one minimum finds both.
    """

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> Any:
        center, row_bytes = arguments
        keys = []
        for dy in range(-MARGIN, MARGIN + 1):
            # Eight values are read, and the last row's must not run beyond the array.
            columns = range(-5, 3) if dy == MARGIN else range(-MARGIN, 6)
            row = load(
                b, b.add(center, b.mul(row_bytes, I64(dy))), columns[0], ir.VectorType(I16, 8)
            )
            places = (
                _OUTSIDE if abs(dx) > MARGIN else 5 * dy + dx + 13 if dy or dx else 0
                for dx in columns
            )
            keys.append(
                b.or_(b.shl(b.zext(row, ir.VectorType(I32, 8)), lanes([5] * 8)), lanes(places))
            )
        best = reduce(partial(least, b), keys)
        for shift in (4, 2, 1):
            best = least(b, best, b.shuffle_vector(best, best, lanes(k ^ shift for k in range(8))))
        return b.zext(b.and_(b.extract_element(best, I32(0)), I32(31)), I64)

    return types.int64(types.int64, types.int64), generate


def rain(surface: np.ndarray, seeds: np.ndarray, drop: int, reach: int, rounds: int) -> int:
    """Raise `surface` to the water level, and return the number of rounds that it took.

    `surface` is the terrain inside a wall `MARGIN` thick, and `seeds` are flat indices into it.
    A seed retires once it is under water, or once its drop runs farther than `reach`.
    """
    flat, width = surface.reshape(-1), surface.shape[1]
    steps = np.arange(-MARGIN, MARGIN + 1)
    moves = np.append(0, np.add.outer(steps * width, steps))  # to each place of the window
    return _rain(flat, width, moves, seeds, flat[seeds], drop, reach, rounds)


@kernel
def _rain(
    surface: np.ndarray,
    width: int,
    moves: np.ndarray,
    seeds: np.ndarray,
    start_level: np.ndarray,
    drop: int,
    reach: int,
    rounds: int,
) -> int:
    dry = seeds.size
    for done in range(rounds):
        kept = 0
        for i in range(dry):
            seed = seeds[i]
            if surface[seed] > start_level[i]:
                continue
            cell, run = seed, 0
            while run <= reach:
                place = _lowest_place(np.int64(surface.ctypes.data) + 2 * cell, 2 * width)
                if not place:
                    surface[cell] += drop
                    seeds[kept], start_level[kept] = seed, start_level[i]
                    kept += 1
                    break
                cell, run = cell + moves[np.uint64(place)], run + MARGIN
        dry = kept
        if not dry:
            return done + 1
    return rounds
