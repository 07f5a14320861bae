"""Histograms of one image or two, and look-up tables."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from segtool.kernels.bands import fill, in_bands
from segtool.kernels.compiling import kernel

_CODES = 1 << 16
# Two tables take turns, so that a run of one value does not wait on one counter. The padding
# keeps a value's two counters out of one cache set.
_TABLES = (2, _CODES + 40)
_SAFE_COUNT = 1 << 31  # what the 32-bit tables can take before they are added to the total
_CACHED_PIXELS = 1 << 18
_SMALL_PAGE = 1 << 18  # below this, clearing the wide tables costs more than they save


def histogram(image: np.ndarray, valid: np.ndarray | None = None) -> np.ndarray:
    """Count each level of a uint8 or uint16 image in 64 bits, over the `valid` pixels."""
    levels = 1 << 8 * image.itemsize
    if valid is not None or image.size < _SMALL_PAGE:
        counts = np.zeros(levels, np.int64)
        _count_plainly(image.ravel(), None if valid is None else valid.ravel(), counts)
        return counts
    return reduce(np.add, in_bands(lambda a, b: _band_histogram(image[a:b].ravel()), image.shape))


def _band_histogram(values: np.ndarray) -> np.ndarray:
    # Counting bytes in pairs halves the stores, which are what limits a histogram.
    codes = values[: values.size // 2 * 2].view(np.uint16) if values.itemsize == 1 else values
    counts = np.zeros(1 << 8 * values.itemsize, np.int64)
    for start in range(0, codes.size, _SAFE_COUNT):
        tables = np.zeros(_TABLES, np.uint32)
        _count_codes(codes[start : start + _SAFE_COUNT], tables)
        _add_tables(tables, counts)
    if values.itemsize == 1 and values.size % 2:
        counts[values[-1]] += 1
    return counts


def joint_histogram(
    f: np.ndarray,
    g: np.ndarray,
    valid: np.ndarray | None = None,
    make_rows: Callable[[np.ndarray, np.ndarray, int, int], None] | None = None,
) -> np.ndarray:
    """Count the pairs `(f, g)` of two uint8 images, in a table of 256×256.

    `make_rows(f, g, top, bottom)` fills rows of `g` just in time, so they are still in the cache.
    """
    step, safe_rows = (max(1, pixels // f.shape[1]) for pixels in (_CACHED_PIXELS, _SAFE_COUNT))

    def band(top: int, bottom: int) -> np.ndarray:
        counts, words = np.zeros(_CODES, np.int64), np.empty(f.shape[1] // 8 * 2, np.uint64)
        line = words.view(np.uint16)
        for first in range(top, bottom, safe_rows):
            tables, last = np.zeros(_TABLES, np.uint32), min(first + safe_rows, bottom)
            for start in range(first, last, step):
                if make_rows:
                    make_rows(f, g, start, min(start + step, last))
                _count_pairs(f, g, valid, line, words, tables, start, min(start + step, last))
            counts += np.add(*tables[:, :_CODES])
        return counts

    return reduce(np.add, in_bands(band, f.shape)).reshape(256, 256)


def look_up(table: np.ndarray, image: np.ndarray) -> np.ndarray:
    """Return `table[image]`, without NumPy's 64-bit copy of the indices."""
    return fill(np.empty(image.shape, table.dtype), _look_up, table, image)


def look_up_pairs(
    table: np.ndarray, a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """`table[a, b]`: any function of two 8-bit images, for the cost of one load a pixel."""
    return fill(np.empty(a.shape, table.dtype) if out is None else out, _look_up_pairs, table, a, b)


@kernel
def _look_up_pairs(
    table: np.ndarray, a: np.ndarray, b: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    for y in range(top, bottom):
        first, second, result = a[y], b[y], out[y]
        for x in range(first.size):
            result[x] = table[first[x], second[x]]


@kernel
def _count_plainly(values: np.ndarray, valid: np.ndarray | None, counts: np.ndarray) -> None:
    for i in range(values.size):
        counts[values[i]] += 1 if valid is None else valid[i] != 0


@kernel
def _count_codes(codes: np.ndarray, tables: np.ndarray) -> None:
    even, odd = tables[0], tables[1]
    for i in range(codes.size // 4):
        a, b, c, d = codes[4 * i], codes[4 * i + 1], codes[4 * i + 2], codes[4 * i + 3]
        even[a] += 1
        odd[b] += 1
        even[c] += 1
        odd[d] += 1
    for i in range(codes.size // 4 * 4, codes.size):
        even[codes[i]] += 1


@kernel
def _add_tables(tables: np.ndarray, counts: np.ndarray) -> None:
    """Add the 16-bit codes to `counts`; if that has 256 bins, each code holds two levels."""
    for high in range(256):
        even, odd = tables[0, 256 * high :], tables[1, 256 * high :]
        bins = counts if counts.size == 256 else counts[256 * high :]
        total = np.int64(0)
        for low in range(256):
            count = np.int64(even[low] + odd[low])
            bins[low] += count
            total += count
        if counts.size == 256:
            counts[high] += total


@kernel
def _count_pairs(
    f: np.ndarray,
    g: np.ndarray,
    valid: np.ndarray | None,
    line: np.ndarray,
    words: np.ndarray,
    tables: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """`line` and `words` are the same scratch space, in 16 and in 64 bits."""
    even, odd = tables[0], tables[1]
    # One load brings four pairs. Neighbors often share a counter, so a row's halves take turns.
    left, right = words, words[words.size // 2 :]
    for y in range(top, bottom):
        first, second = f[y], g[y]
        count = line.size if valid is None else 0
        for x in range(count):
            line[x] = first[x] * 256 + second[x]
        for x in range(count // 8):
            one, other = left[x], right[x]
            for shift in range(0, 64, 16):
                table = odd if shift & 16 else even
                table[np.uint16(one >> np.uint64(shift))] += 1
                table[np.uint16(other >> np.uint64(shift))] += 1
        for x in range(count, first.size):
            even[first[x] * 256 + second[x]] += 1 if valid is None else valid[y, x] != 0


@kernel
def _look_up(table: np.ndarray, image: np.ndarray, out: np.ndarray, top: int, bottom: int) -> None:
    for y in range(top, bottom):
        row, result = image[y], out[y]
        for x in range(row.size):
            result[x] = table[row[x]]
