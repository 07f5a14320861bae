"""The first and last steps of a network: normalizing its input, and reading out its logits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.blocks import BLOCK
from segtool.kernels.compiling import inlined, kernel
from segtool.kernels.vectors import I16, I32, greatest, lanes, least, load, pointer

FIXED_POINT_ONE = 256  # 1.0 in the 16-bit integers that pass between layers
INPUT_CLIP = 16  # the largest magnitude of an input, after the logarithm
_BITS_OF_ONE = 0x3F800000  # the float32 1.0, read as an integer
_MANTISSA_SHIFT = 15  # leaves 8 of the mantissa's 23 bits, to match FIXED_POINT_ONE


def signed_log(values: np.ndarray) -> np.ndarray:
    """Return sign(v)·log₂(1 + |v|), with the logarithm linear between powers of two.

    It is read from the bits of the float, so it is fast and the same on every processor.
    """
    bits = (1 + np.abs(values, dtype=np.float32)).view(np.int32)
    size = np.minimum((bits - _BITS_OF_ONE) >> _MANTISSA_SHIFT, INPUT_CLIP * FIXED_POINT_ONE)
    return np.copysign(size.astype(np.float32) / FIXED_POINT_ONE, values, dtype=np.float32)


@kernel
def normalize_input(
    first: np.ndarray,
    second: np.ndarray,
    maps: np.ndarray,
    out: np.ndarray,
    across: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Write two interleaved channels of `signed_log((pixel − background)·gain)` into `out`.

    `maps` has the background and the gain of each channel, for the blocks of the pixels and one
    more on each side. They are interpolated bilinearly. `across` and `lines` are scratch space.
    """
    height, width = first.shape
    half = np.float32(0.5)
    for block in range(maps.shape[1]):
        for k in range(4):
            source, line = maps[k, block], lines[k]
            for x in range(source.size - 1):
                left, step = source[x], (source[x + 1] - source[x]) * np.float32(1 / BLOCK)
                for i in range(BLOCK):
                    line[BLOCK * x + i] = left + (np.float32(i) + half) * step
            # The row of the block above is kept, with the step from it to this one.
            line, start, slope = line[BLOCK // 2 :], across[k], across[4 + k]
            before = across[8 + k]
            for x in range(width):
                start[x], slope[x], before[x] = before[x], line[x] - before[x], line[x]
        top = BLOCK * block - BLOCK * 3 // 2
        for y in range(max(top, 0), min(top + BLOCK, height)):
            fraction = (np.float32(y - top) + half) * np.float32(1 / BLOCK)
            for k in range(2):
                row = second[y] if k else first[y]
                background, gain, line = across[2 * k], across[2 * k + 1], lines[k]
                background_step, gain_step = across[4 + 2 * k], across[5 + 2 * k]
                for x in range(width):
                    difference = row[x] - (background[x] + fraction * background_step[x])
                    line[x] = difference * (gain[x] + fraction * gain_step[x])
            one, other, result = lines[0], lines[1], out[y + 1]
            for x in range(width):
                result[2 * x + 2] = _fixed_point_log(one[x])
                result[2 * x + 3] = _fixed_point_log(other[x])


@inlined
def _fixed_point_log(value: np.float32) -> np.int32:
    bits = np.float32(np.float32(1) + abs(value)).view(np.int32)
    size = np.int32(np.int32(bits - _BITS_OF_ONE) >> _MANTISSA_SHIFT)
    size = min(size, np.int32(INPUT_CLIP * FIXED_POINT_ONE))
    return np.int32(-size) if value < 0 else size


@intrinsic
def _eight_logits(_typing: Any, head: Any, inputs: Any, out: Any) -> Any:
    """Compute the logits of a row of 8 pixels, from the addresses of 4 positions of the head."""

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        def pick(address: Any, count: int, indices: Iterable[int]) -> Any:
            values = load(b, address, 0, ir.VectorType(I16, count))
            return b.sext(b.shuffle_vector(values, values, lanes(indices)), ir.VectorType(I32, 8))

        offsets, slopes = (
            pick(arguments[0], 32, (8 * (x // 2) + x % 2 + first for x in range(8)))
            for first in (0, 4)
        )
        products = b.mul(slopes, pick(arguments[1], 16, range(0, 16, 2)))
        logits = b.add(offsets, b.ashr(products, lanes([8] * 8)))
        clipped = least(b, greatest(b, logits, lanes([-32767] * 8)), lanes([32767] * 8))
        narrow = b.trunc(clipped, ir.VectorType(I16, 8))
        b.store(narrow, pointer(b, arguments[2], 0, narrow.type), align=2)

    return types.void(types.int64, types.int64, types.int64), generate


@kernel
def head_to_logits(
    head: np.ndarray,
    inputs: np.ndarray,
    wanted: np.ndarray,
    out: np.ndarray,
    corner: tuple[int, int],
    box: tuple[int, int, int, int],
) -> None:
    """Write offset + slope·input for each pixel of the `wanted` blocks in a `box` of `out`.

    Each position of `head` has the offsets of 2×2 pixels, and then their slopes. It and `inputs`
    have a border, inside which they start at `corner`.
    """
    top, left, height, width = box
    skipped = left - corner[1]
    for y in range(top - corner[0], top - corner[0] + height):
        first = np.int64(head.ctypes.data) + (y // 2 + 1) * head.strides[0] + 16 + y % 2 * 4
        row = np.int64(inputs.ctypes.data) + (y + 1) * inputs.strides[0] + 4
        result = np.int64(out.ctypes.data) + (y + corner[0]) * out.strides[0] + 2 * corner[1]
        blocks = wanted[(y + corner[0]) // BLOCK]
        for x in range(skipped, skipped + width, BLOCK):
            if blocks[(x + corner[1]) // BLOCK]:
                _eight_logits(first + 8 * x, row + 4 * x, result + 2 * x)
