"""Gaussian smoothing, and the changes of size that keep wide smoothing cheap."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from segtool.kernels.bands import in_bands
from segtool.kernels.compiling import kernel
from segtool.kernels.stencil import pad_row

RowSource = Callable[[np.ndarray, int], None]  # fills `out` with the rows from `top` on
_WIDEST_DIRECT = 4.0  # a wider Gaussian is taken on a smaller copy, to within 0.5% of a step


def blur(image: np.ndarray, sigma: float, dtype: type = np.float32) -> np.ndarray:
    """Gaussian smoothing. An integer `dtype` is rounded."""
    return _collect(blurred_rows(image, sigma), image.shape, dtype)


def blurred_rows(image: np.ndarray, sigma: float) -> RowSource:
    """Gaussian smoothing on demand, for callers that cannot hold the result whole."""
    factor = _reduction(sigma)
    if factor == 1:
        return partial(_convolved_rows, image, _taps(sigma))
    # Shrinking (a box) and enlarging (a triangle) already smooth, by a variance of 1/4 cell².
    small = blur(shrink(image, factor), math.sqrt((sigma / factor) ** 2 - 0.25))
    return _enlarged_rows(small, (factor, factor), image.shape)


def reach_of_blur(sigma: float) -> tuple[int, int]:
    """Return how far a blur looks, and the width of the blocks in which it does."""
    return int(3.5 * sigma) + 3 * _reduction(sigma), _reduction(sigma)


def _reduction(sigma: float) -> int:
    return int(sigma / _WIDEST_DIRECT * 2) if sigma > _WIDEST_DIRECT else 1


def shrink(image: np.ndarray, factor: int, dtype: type = np.float32) -> np.ndarray:
    """Return the means of blocks `factor` pixels wide. Blocks at the far edges may be smaller."""
    if factor == 1:
        return image.astype(dtype, order="C")
    height, width = image.shape
    out = np.empty((-(-height // factor), -(-width // factor)), dtype)
    image = image.view(np.uint8) if image.dtype == np.bool_ else image

    def band(top: int, bottom: int) -> None:
        _block_means(image, factor, _rounding(out), np.empty(width, np.float32), out, top, bottom)

    in_bands(band, out.shape)
    return out


def enlarge(
    small: np.ndarray, factor: float, shape: tuple[int, ...], dtype: type = np.float32
) -> np.ndarray:
    """Undo `shrink`, by linear interpolation."""
    return _collect(_enlarged_rows(small, (factor, factor), shape), shape, dtype)


def stretch(small: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Enlarge an image so that it just covers `shape`, by linear interpolation."""
    factors = shape[0] / small.shape[0], shape[1] / small.shape[1]
    return _collect(_enlarged_rows(small, factors, shape), shape, small.dtype.type)


def _collect(rows: RowSource, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    out: np.ndarray = np.empty(shape, dtype)
    in_bands(lambda top, bottom: rows(out[top:bottom], top), shape)
    return out


def _rounding(out: np.ndarray) -> np.float32:
    return np.float32(0 if out.dtype.kind == "f" else 0.5)


def _taps(sigma: float) -> np.ndarray:
    """Return the Gaussian from its center outward, cut at 3.5σ."""
    taps = np.exp(-0.5 * (np.arange(int(3.5 * sigma + 0.5) + 1) / max(sigma, 1e-3)) ** 2)
    return (taps / (2 * taps.sum() - taps[0])).astype(np.float32)


def _convolved_rows(image: np.ndarray, taps: np.ndarray, out: np.ndarray, top: int) -> None:
    line, padded = (np.empty(image.shape[1] + more, np.float32) for more in (0, 2 * taps.size - 2))
    _convolve(image, taps, _rounding(out), line, padded, out, top)


@kernel
def _convolve(
    image: np.ndarray,
    taps: np.ndarray,
    rounding: np.float32,
    line: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
    top: int,
) -> None:
    last, width = image.shape[0] - 1, image.shape[1]
    radius = taps.size - 1
    for y in range(top, top + out.shape[0]):
        row, tap = image[y], taps[0]
        for x in range(width):
            line[x] = tap * np.float32(row[x])
        for k in range(1, radius + 1):
            up, down, tap = image[max(y - k, 0)], image[min(y + k, last)], taps[k]
            for x in range(width):
                line[x] += tap * (np.float32(up[x]) + np.float32(down[x]))
        pad_row(line, padded, radius)
        tap = taps[0]
        for x in range(width):
            line[x] *= tap
        for k in range(1, radius + 1):
            left, right, tap = padded[radius - k :], padded[radius + k :], taps[k]
            for x in range(width):
                line[x] += tap * (left[x] + right[x])
        result = out[y - top]
        for x in range(width):
            result[x] = line[x] + rounding


@kernel
def _block_means(
    image: np.ndarray,
    factor: int,
    rounding: np.float32,
    columns: np.ndarray,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = image.shape
    for block in range(top, bottom):
        for x in range(width):
            columns[x] = 0
        tall = min(factor, height - block * factor)
        for y in range(block * factor, block * factor + tall):
            row = image[y]
            for x in range(width):
                columns[x] += np.float32(row[x])
        result, quarter = out[block], np.float32(0.5 / tall)
        # Halving is the usual case, and with a fixed stride it vectorizes.
        pairs = width // 2 if factor == 2 else 0
        for cell in range(pairs):
            result[cell] = (columns[2 * cell] + columns[2 * cell + 1]) * quarter + rounding
        for cell in range(pairs, out.shape[1]):
            wide = min(factor, width - cell * factor)
            total = np.float32(0)
            for x in range(wide):
                total += columns[np.uint64(cell * factor + x)]
            result[cell] = total / np.float32(wide * tall) + rounding


def _enlarged_rows(
    small: np.ndarray, factors: tuple[float, float], shape: tuple[int, ...]
) -> RowSource:
    (rows, down), (columns, across) = map(_places, shape, factors, small.shape)

    def fill_rows(out: np.ndarray, top: int) -> None:
        wide, line = np.empty((2, shape[1]), np.float32), np.empty(small.shape[1] + 1, np.float32)
        _interpolate(
            small, rows[top:], down[top:], columns, across, _rounding(out), wide, line, out
        )

    return fill_rows


def _places(count: int, factor: float, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cell before each of `count` pixels, and how far the pixel lies toward the next."""
    places = ((np.arange(count) + 0.5) / factor - 0.5).clip(0, cells - 1)
    before = places.astype(np.uint32)
    return before, (places - before).astype(np.float32)


@kernel
def _interpolate(
    small: np.ndarray,
    rows: np.ndarray,
    row_fractions: np.ndarray,
    cells: np.ndarray,
    fractions: np.ndarray,
    rounding: np.float32,
    wide: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each small row is widened once, and kept in `wide` for all the rows that lie beside it."""
    (height, across), width, ready = small.shape, out.shape[1], -1
    for y in range(out.shape[0]):
        above: Any = np.int64(rows[y])
        for k in range(max(ready + 1, above), above + 2):
            row, line = small[min(k, height - 1)], wide[k % 2]
            for x in range(across):
                padded[x] = row[x]
            padded[across] = row[across - 1]
            for x in range(width):
                left = padded[cells[x]]
                line[x] = left + fractions[x] * (padded[cells[x] + 1] - left)
        ready = above + 1
        up, down, fraction, result = wide[above % 2], wide[ready % 2], row_fractions[y], out[y]
        for x in range(width):
            result[x] = up[x] + fraction * (down[x] - up[x]) + rounding
