"""Canny's (1986) thin edges, and sums over them."""

import numpy as np

from segtool.kernels.bands import fill
from segtool.kernels.compiling import inlined, kernel
from segtool.kernels.stencil import pad_row


def slopes_and_edges(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of an 8-bit image, and the same with 0 wherever it does not peak across an edge."""
    slopes = np.empty(image.shape, np.uint8)
    return slopes, fill(np.empty(image.shape, np.uint8), _thin_edges, image, slopes)


def edge_sums(image: np.ndarray, weights: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """For each block `cell` pixels wide, the mean of `weights` and the mean of `weights × image`."""
    shape = -(-image.shape[0] // cell), -(-image.shape[1] // cell)
    mass, moment = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    fill(moment, _edge_sums, image, weights, cell, mass)
    return mass, moment


@inlined
def _gradient_row(image: np.ndarray, y: int, rows: np.ndarray, out: np.ndarray) -> None:
    """Sobel's two components and their squared length, each one place in from the left."""
    for k in range(3):
        pad_row(image[min(max(y + k - 1, 0), image.shape[0] - 1)], rows[k], 1)
    up, here, down = rows[0], rows[1], rows[2]
    across, along, power = out[0], out[1], out[2]
    for x in range(image.shape[1]):
        gx = np.int32(up[x + 2] + 2 * here[x + 2] + down[x + 2]) - np.int32(
            up[x] + 2 * here[x] + down[x]
        )
        gy = np.int32(down[x] + 2 * down[x + 1] + down[x + 2]) - np.int32(
            up[x] + 2 * up[x + 1] + up[x + 2]
        )
        across[x + 1], along[x + 1], power[x + 1] = gx, gy, gx * gx + gy * gy


@kernel
def _thin_edges(
    image: np.ndarray, slopes: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    width = image.shape[1]
    rows, ring = np.empty((3, width + 2), np.uint8), np.empty((3, 3, width + 2), np.int32)
    ring[:] = 0
    for y in range(top - 2, bottom):
        _gradient_row(image, y + 1, rows, ring[(y + 1) % 3])
        if y < top:
            continue
        across, along, here = ring[y % 3, 0], ring[y % 3, 1], ring[y % 3, 2]
        up, down, result = ring[(y - 1) % 3, 2], ring[(y + 1) % 3, 2], out[y]
        for x in range(width):
            gx, gy, power = across[x + 1], along[x + 1], here[x + 1]
            level = np.int32(12 * abs(gy)) < np.int32(5 * abs(gx))  # 5/12 is about tan 22.5°
            upright = np.int32(12 * abs(gx)) < np.int32(5 * abs(gy))
            slanted, falling = not (level | upright), (gx > 0) == (gy > 0)
            # No branch, so that the loop vectorizes.
            is_peak = (
                (level & (power > here[x]) & (power >= here[x + 2]))
                | (upright & (power > up[x + 1]) & (power >= down[x + 1]))
                | (slanted & falling & (power > up[x]) & (power >= down[x + 2]))
                | (slanted & (not falling) & (power > up[x + 2]) & (power >= down[x]))
            )
            slope = min(
                np.sqrt(np.float32(power)) * np.float32(0.25) + np.float32(0.5), np.float32(255)
            )
            slopes[y, x] = np.int32(slope)
            result[x] = np.int32(slope) if is_peak else np.int32(0)


@kernel
def _edge_sums(
    image: np.ndarray,
    weights: np.ndarray,
    cell: int,
    mass: np.ndarray,
    moment: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = image.shape
    columns = np.empty((2, mass.shape[1] * cell), np.int32)
    masses, moments, share = columns[0], columns[1], np.float32(1 / cell**2)
    for block in range(top, bottom):
        columns[:] = 0
        for y in range(block * cell, min(block * cell + cell, height)):
            row, weight = image[y], weights[y]
            for x in range(width):
                masses[x] += weight[x]
                moments[x] += weight[x] * row[x]
        for place in range(mass.shape[1]):
            a = b = 0
            for x in range(cell):
                a += masses[np.uint64(place * cell + x)]
                b += moments[np.uint64(place * cell + x)]
            mass[block, place], moment[block, place] = share * np.float32(a), share * np.float32(b)
