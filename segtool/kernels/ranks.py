"""The histogram of a window, for 8-bit pages. True is paper.

After Perreault and Hébert (2007), each column keeps a histogram of its own, so that a step costs
one column in and one out, however wide the window is.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.bands import fill, in_bands
from segtool.kernels.compiling import allocating_kernel, inlined, kernel, subroutine
from segtool.kernels.search1d import otsu_criterion
from segtool.kernels.vectors import I64


def above_median(image: np.ndarray, only: np.ndarray | None, width: int, offset: int) -> np.ndarray:
    # Narrow counters go through the vector units faster. They may wrap, since every sum fits.
    kinds = (np.uint8, np.uint16) if width < 256 else (np.uint16, np.uint32)
    out = np.empty(image.shape, np.bool_)

    def band(top: int, bottom: int) -> None:
        columns, counts = _rows(image.shape[1], kinds[0]), _rows(1, kinds[1])
        steps = _rows(257, kinds[0])
        steps[np.triu_indices(256)] = 1
        _slide_ranks(image, only, width // 2, offset, steps, columns, counts, out, top, bottom)

    in_bands(band, image.shape)
    return out


def _rows(count: int, dtype: type) -> np.ndarray:
    """Return rows of 256 zeros that start at a cache line, so that no vector straddles two."""
    size = count * 256 * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(count, 256)


def above_otsu(image: np.ndarray, only: np.ndarray | None, width: int) -> np.ndarray:
    return fill(np.empty(image.shape, np.bool_), _slide, image, only, width // 2)


@inlined
def _times(place: int, first: int, last: int, size: int) -> int:
    """Return how often a row or column counts in a window, where the edge ones repeat."""
    return (last if place == size - 1 else place) - (first if place == 0 else place) + 1


@inlined
def _add_row(
    image: np.ndarray, only: np.ndarray | None, y: int, times: Any, columns: np.ndarray
) -> None:
    row = image[y]
    for x in range(row.size):
        columns[x, row[x]] += times if only is None else times * (only[y, x] != 0)


@subroutine
def _exceeds_otsu(counts: np.ndarray, value: Any) -> bool:
    pixels = moment = 0
    for level in range(256):
        pixels += counts[level]
        moment += level * counts[level]
    below = below_moment = 0
    best, best_divisor, threshold = 0.0, 1.0, -1
    for level in range(256):
        below += counts[level]
        below_moment += level * counts[level]
        if below == pixels:
            break
        score, divisor = otsu_criterion(below, below_moment, pixels, moment)
        if score * best_divisor > best * divisor:  # spares a division at every level
            best, best_divisor, threshold = score, divisor, level
            if level >= value:  # the threshold can only rise from here
                break
    return value > threshold


@allocating_kernel
def _slide(
    image: np.ndarray,
    only: np.ndarray | None,
    radius: int,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = image.shape
    columns, counts = np.zeros((width, 256), np.int16), np.zeros(256, np.int32)
    for y in range(max(top - radius, 0), min(top + radius, height - 1) + 1):
        _add_row(image, only, y, _times(y, top - radius, top + radius, height), columns)
    for y in range(top, bottom):
        counts[:] = 0
        for x in range(min(radius, width - 1) + 1):
            times, column = _times(x, -radius, radius, width), columns[x]
            for level in range(256):
                counts[level] += times * column[level]
        for x in range(width):
            out[y, x] = _exceeds_otsu(counts, np.int64(image[y, x]))
            entering, leaving = columns[min(x + radius + 1, width - 1)], columns[max(x - radius, 0)]
            for level in range(256):
                counts[level] += np.int16(entering[level] - leaving[level])
        _add_row(image, only, max(y - radius, 0), np.int64(-1), columns)
        _add_row(image, only, min(y + radius + 1, height - 1), np.int64(1), columns)


@inlined
def _step_of(image: np.ndarray, only: np.ndarray | None, y: int, x: int) -> Any:
    """Return a pixel's row in the table of steps. The last is for one that does not count."""
    return np.int64(image[y, x]) if only is None or only[y, x] else 256


@intrinsic
def _swap(_typing: Any, sums: Any, _at: Any, rows: Any, _plus: Any, _minus: Any) -> Any:
    """`sums[at] += rows[plus] − rows[minus]`, for rows of 256, as whole vectors."""

    def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        def row(array: int, index: int) -> Any:
            kind = signature.args[array]
            data = context.make_array(kind)(context, b, arguments[array]).data
            vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), 256)
            start = b.gep(data, [b.mul(arguments[index], I64(256))])
            return b.bitcast(start, vector.as_pointer())

        total = b.load(row(0, 1), align=1)
        plus, minus = (b.zext(b.load(row(2, index), align=1), total.type) for index in (3, 4))
        b.store(b.sub(b.add(total, plus), minus), row(0, 1), align=1)

    return types.void(sums, types.int64, rows, types.int64, types.int64), generate


@kernel
def _slide_ranks(
    image: np.ndarray,
    only: np.ndarray | None,
    radius: int,
    offset: int,
    steps: np.ndarray,
    columns: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """The histograms are cumulative, so that a pixel's rank is one load, and no search."""
    height, width = image.shape
    for y in range(max(top - radius, 0), min(top + radius, height - 1) + 1):
        times = _times(y, top - radius, top + radius, height)
        for x in range(width):
            step = _step_of(image, only, y, x)
            for level in range(256):
                columns[x, level] += times * steps[step, level]
    for y in range(top, bottom):
        counts[:] = 0
        for x in range(min(radius, width - 1) + 1):
            times = _times(x, -radius, radius, width)
            for level in range(256):
                counts[0, level] += times * columns[x, level]
        _rank_row(image, radius, offset, columns, counts, out, y)
        _swap_rows(image, only, min(y + radius + 1, height - 1), max(y - radius, 0), steps, columns)


@subroutine
def _rank_row(
    image: np.ndarray,
    radius: int,
    offset: int,
    columns: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    y: int,
) -> None:
    row, result = image[y], out[y]
    for x in range(row.size):
        below: Any = min(np.int64(row[x]) + offset - 1, 255)
        result[x] = (below >= 0) & (2 * np.int64(counts[0, max(below, 0)]) > counts[0, 255])
        _swap(counts, 0, columns, min(x + radius + 1, row.size - 1), max(x - radius, 0))


@subroutine
def _swap_rows(
    image: np.ndarray,
    only: np.ndarray | None,
    new: int,
    old: int,
    steps: np.ndarray,
    columns: np.ndarray,
) -> None:
    for x in range(len(columns)):
        _swap(columns, x, steps, _step_of(image, only, new, x), _step_of(image, only, old, x))
