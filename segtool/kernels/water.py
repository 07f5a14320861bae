"""Rain on a gray terrain (Kim, Jung and Park 2002; Oh, Lim and Chien 2005)."""

import numpy as np

from segtool.kernels.compiling import inlined, kernel

MARGIN = 2  # a drop looks this far, so its window is 5×5


@inlined
def _lowest_near(surface: np.ndarray, cell: int, width: int) -> int:
    lowest, level = cell, surface[np.uint64(cell)]
    for dy in range(-MARGIN, MARGIN + 1):
        for dx in range(-MARGIN, MARGIN + 1):
            other = cell + dy * width + dx
            lower = surface[np.uint64(other)] < level
            lowest = other if lower else lowest
            level = min(level, surface[np.uint64(other)])
    return lowest


@kernel
def rain(
    surface: np.ndarray, width: int, seeds: np.ndarray, drop: int, reach: int, rounds: int
) -> int:
    """Raise `surface` to the water level, and return the number of rounds that it took.

    `surface` is the terrain as one row, inside a wall `MARGIN` thick, and `seeds` index it.
    A seed retires once it is under water, or once its drop runs farther than `reach`.
    """
    dry, ground = seeds.size, np.empty(seeds.size, surface.dtype)
    for i in range(dry):
        ground[i] = surface[seeds[i]]
    for done in range(rounds):
        kept = 0
        for i in range(dry):
            seed = seeds[i]
            if surface[seed] > ground[i]:
                continue
            cell, run = seed, 0
            while run <= reach:
                lower = _lowest_near(surface, cell, width)
                if lower == cell:
                    surface[cell] += drop
                    seeds[kept], ground[kept] = seed, ground[i]
                    kept += 1
                    break
                cell, run = lower, run + MARGIN
        dry = kept
        if not dry:
            return done + 1
    return rounds
