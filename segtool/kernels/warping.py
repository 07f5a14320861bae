"""Resamples an 8-bit image under a projective map, by cubic convolution (Keys 1981)."""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.bands import fill
from segtool.kernels.compiling import inlined, kernel
from segtool.kernels.vectors import I32, I64, greatest, lanes, least, load, pointer, repeated

_MARGIN = 3  # pixels: the filter reaches two beyond the image, and a load of colors a little more
_BYTE, _FLOAT = ir.IntType(8), ir.FloatType()


def warp(
    image: np.ndarray, matrix: np.ndarray, shape: tuple[int, int], outside: np.ndarray
) -> np.ndarray:
    """Return an image of `shape`, whose place (x, y, 1) shows `matrix` times that in `image`.

    A pixel spans 0 to 1. The last axis has 1 to 4 channels, and `outside` a level for each.
    """
    padded = np.pad(np.ascontiguousarray(image), [(_MARGIN, _MARGIN)] * 2 + [(0, 0)], "edge")
    out = np.empty((*shape, image.shape[2]), np.uint8)
    # As a tuple, the number of channels is known when the loop is compiled.
    return fill(out, _warp, padded, tuple(map(float, matrix.flat)), tuple(outside.tolist()))


@inlined
def _weights(t: np.float32) -> tuple[np.float32, ...]:
    """Return those of four pixels, for a place `t` beyond the second. Keys's `a` is −1."""
    rest = np.float32(1) - t
    first, last = -t * rest * rest, -t * t * rest
    return first, rest - first, t - last, last


@intrinsic
def _blend(_typing: Any, _at: Any, _row: Any, across: Any, down: Any, pixel: Any, _to: Any) -> Any:
    """Write the weighted sum of the 4×4 pixels from an address on, in all channels at once."""
    channels, count = len(pixel), 4 if len(pixel) == 1 else 16

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        at, row, across, down, _, to = arguments

        def weighted_sum(vectors: list[Any], weights: Any) -> Any:
            size = vectors[0].type.count
            factors = (repeated(b, b.extract_value(weights, k), size) for k in range(4))
            return reduce(b.fadd, map(b.fmul, vectors, factors))

        rows = (
            load(b, b.add(at, b.mul(row, I64(k))), 0, ir.VectorType(_BYTE, count), 1)
            for k in range(4)
        )
        line = weighted_sum([b.uitofp(each, ir.VectorType(_FLOAT, count)) for each in rows], down)
        picks = (lanes((channels * k + c) % count for c in range(4)) for k in range(4))
        total = weighted_sum([b.shuffle_vector(line, line, each) for each in picks], across)
        levels = b.fptosi(b.fadd(total, total.type([0.5] * 4)), ir.VectorType(I32, 4))
        levels = least(b, greatest(b, levels, lanes([0] * 4)), lanes([255] * 4))
        for c in range(channels):
            level = b.trunc(b.extract_element(levels, I32(c)), _BYTE)
            b.store(level, pointer(b, b.add(to, I64(c)), 0, _BYTE))

    return types.void(types.int64, types.int64, across, down, pixel, types.int64), generate


@kernel
def _warp(
    image: np.ndarray, m: tuple[float, ...], outside: tuple[int, ...], out: np.ndarray,
    top: int, bottom: int,
) -> None:  # fmt: skip
    height, width = image.shape[0] - 2 * _MARGIN, image.shape[1] - 2 * _MARGIN
    pitch, step = image.strides[0], len(outside)
    origin = np.int64(image.ctypes.data) + (_MARGIN - 2) * (pitch + step)
    for row in range(top, bottom):
        line = np.int64(out.ctypes.data) + row * out.strides[0]
        for column in range(out.shape[1]):
            u, v = column + 0.5, row + 0.5
            scale = 1 / (m[6] * u + m[7] * v + m[8])
            x, y = (m[0] * u + m[1] * v + m[2]) * scale, (m[3] * u + m[4] * v + m[5]) * scale
            if 0 <= x < width and 0 <= y < height:
                # These are the third of the four rows and columns.
                i, j = np.int64(y + 0.5), np.int64(x + 0.5)
                down, across = _weights(np.float32(y + 0.5 - i)), _weights(np.float32(x + 0.5 - j))
                first = origin + i * pitch + j * step
                _blend(first, pitch, across, down, outside, line + column * step)
            else:
                for channel in range(step):
                    out[row, column, channel] = outside[channel]
