"""The first and last steps of a network: normalizing its input, and reading out its logits."""

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.compiling import inlined, kernel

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


@kernel
def head_to_logits(head: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """Write offset + slope·input for each pixel.

    Each position of `head` has the offsets of 2×2 pixels, and then their slopes.
    """
    for y in range(out.shape[0]):
        lines, row, result = head[y // 2 + 1][8 + y % 2 * 2 :], inputs[y + 1], out[y]
        for x in range(result.size // 2):
            left = lines[8 * x] + (lines[8 * x + 4] * row[4 * x + 2] >> 8)
            right = lines[8 * x + 1] + (lines[8 * x + 5] * row[4 * x + 4] >> 8)
            result[2 * x] = min(max(np.int32(left), np.int32(-32767)), np.int32(32767))
            result[2 * x + 1] = min(max(np.int32(right), np.int32(-32767)), np.int32(32767))
