"""Canny's (1986) thin edges, and sums over them."""

from typing import Any

import numpy as np

from segtool.kernels.bands import fill
from segtool.kernels.compiling import inlined, kernel, subroutine
from segtool.kernels.stencil import pad_row

_LEVEL, _UPRIGHT, _FALLING, _RISING = np.arange(4, dtype=np.float32)  # directions of a gradient
_ZERO, _TAN_22 = np.float32(0), np.float32(0.4142)


def slopes_and_edges(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of an 8-bit image, and the same with 0 wherever it does not peak across an edge."""
    slopes = np.empty(image.shape, np.uint8)
    return slopes, fill(np.empty(image.shape, np.uint8), _thin_edges, image, slopes)


def edge_sums(image: np.ndarray, weights: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """For each block `cell` pixels wide, the mean of `weights` and of `weights × image`."""
    shape = -(-image.shape[0] // cell), -(-image.shape[1] // cell)
    mass, moment = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    fill(moment, _edge_sums, image, weights, cell, mass)
    return mass, moment


def outline_codes(mask: np.ndarray, edges: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """One byte for all that is summed over an outline, so that one pass does it.

    It is 0 off the mask's outline. On it, it is the slope, at least 2, with the lowest bit
    replaced by whether an edge is within a pixel.
    """
    return fill(np.empty(mask.shape, np.uint8), _outline_codes, mask.view(np.uint8), edges, slopes)


def relative_to(limit: np.ndarray, edges: np.ndarray, unit: int) -> np.ndarray:
    """`unit × edges / limit` in 8 bits, in the place of `limit`."""
    return fill(limit, _divide, edges, np.float32(unit))


@kernel
def _divide(edges: np.ndarray, unit: np.float32, limit: np.ndarray, top: int, bottom: int) -> None:
    for y in range(top, bottom):
        row, result = edges[y], limit[y]
        for x in range(row.size):
            ratio = unit * np.float32(row[x]) / max(np.float32(result[x]), np.float32(1))
            result[x] = np.int32(min(ratio + np.float32(0.5), np.float32(255)))


@kernel
def _outline_codes(
    mask: np.ndarray, edges: np.ndarray, slopes: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    last, width = mask.shape[0] - 1, mask.shape[1]
    flags = np.empty(width + 2, np.uint8)  # of three rows: 1 for an edge, 2 for background
    for y in range(top, bottom):
        up, down = max(y - 1, 0), min(y + 1, last)
        for x in range(width):
            has_edge = (edges[up, x] | edges[y, x] | edges[down, x]) != 0
            flags[x + 1] = has_edge + 2 - 2 * (mask[up, x] & mask[y, x] & mask[down, x])
        flags[0] = flags[width + 1] = 0
        for x in range(width):
            near = flags[x] | flags[x + 1] | flags[x + 2]
            code = max(slopes[y, x], np.uint8(2)) & 254 | near & 1
            out[y, x] = code if mask[y, x] & near >> 1 else 0


@subroutine
def _gradient_row(rows: np.ndarray, y: int, out: np.ndarray) -> None:
    """The squared Sobel gradient, signed as its x part and as its y part, and its direction."""
    up, here, down = rows[(y - 1) % 3], rows[y % 3], rows[(y + 1) % 3]
    by_x, by_y, direction = out[0, 1:], out[1, 1:], out[2]
    for x in range(here.size - 2):  # in float32, since Numba would widen integers to 64 bits
        rising, falling = up[x + 2] - down[x], down[x + 2] - up[x]
        across, along = here[x + 2] - here[x], down[x + 1] - up[x + 1]
        gx, gy = falling + rising + across + across, falling - rising + along + along
        power = gx * gx + gy * gy
        by_x[x], by_y[x] = power if gx > _ZERO else -power, power if gy > _ZERO else -power
        slant = _FALLING if (gx > _ZERO) == (gy > _ZERO) else _RISING
        upright_or_slant = _UPRIGHT if abs(gx) < _TAN_22 * abs(gy) else slant
        direction[x] = _LEVEL if abs(gy) < _TAN_22 * abs(gx) else upright_or_slant


@inlined
def _is_peak(before: Any, here: Any, after: Any) -> bool:
    """A neighbor that slopes the other way is the far side of a thin line, and no rival."""
    return ((here > _ZERO) & (here > before) & (here >= after)) | (
        (here < _ZERO) & (here < before) & (here <= after)
    )


@kernel
def _thin_edges(
    image: np.ndarray, slopes: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    width = image.shape[1]
    rows, ring = np.zeros((3, width + 2), np.float32), np.zeros((3, 3, width + 2), np.float32)
    for y in range(top - 4, bottom):
        pad_row(image[min(max(y + 2, 0), image.shape[0] - 1)], rows[(y + 2) % 3], 1)
        _gradient_row(rows, y + 1, ring[(y + 1) % 3])
        if y < top:
            continue
        by_x, by_y, direction = ring[y % 3, 0], ring[y % 3, 1], ring[y % 3, 2]
        up, down, result, every = ring[(y - 1) % 3, 1], ring[(y + 1) % 3, 1], out[y], slopes[y]
        for x in range(width):
            # No branch, so that the loop vectorizes.
            way, here = direction[x], by_y[x + 1]
            is_edge = (
                ((way == _LEVEL) & _is_peak(by_x[x], by_x[x + 1], by_x[x + 2]))
                | ((way == _UPRIGHT) & _is_peak(up[x + 1], here, down[x + 1]))
                | ((way == _FALLING) & _is_peak(up[x], here, down[x + 2]))
                | ((way == _RISING) & _is_peak(up[x + 2], here, down[x]))
            )
            slope = min(
                np.sqrt(abs(np.float32(here))) * np.float32(0.25) + np.float32(0.5), np.float32(255)
            )
            every[x], result[x] = np.int32(slope), np.int32(slope if is_edge else _ZERO)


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
