"""The first and last steps of a network: from gray to its input, and from its output to odds."""

import numpy as np

from segtool.kernels.blocks import BLOCK
from segtool.kernels.compiling import kernel

FIXED_POINT_ONE = 256  # 1.0 in the 16-bit whole numbers that pass between layers
INPUT_CLIP = 12  # no input is larger


@kernel
def normalize_input(
    pixels: np.ndarray, maps: np.ndarray, out: np.ndarray, across: np.ndarray, lines: np.ndarray
) -> None:
    """Two channels of v/√(1 + |v|), where v = (pixel − ground)·gain, inside a border in `out`.

    `maps` has the ground and gain of one channel and then the other, for the cells of `pixels`
    and one more on each side. `across` and `lines` are room for them at full width.
    """
    height, width = pixels.shape
    half = np.float32(0.5)
    for block in range(maps.shape[1]):
        for k in range(4):
            source, line = maps[k, block], lines[k]
            for x in range(source.size - 1):
                left, step = source[x], (source[x + 1] - source[x]) * np.float32(1 / BLOCK)
                for i in range(BLOCK):
                    line[BLOCK * x + i] = left + (np.float32(i) + half) * step
            # The row of the cell above is kept, with the step from it to this one.
            line, start, slope = line[BLOCK // 2 :], across[k], across[4 + k]
            before = across[8 + k]
            for x in range(width):
                start[x], slope[x], before[x] = before[x], line[x] - before[x], line[x]
        first = BLOCK * block - BLOCK * 3 // 2
        for y in range(max(first, 0), min(first + BLOCK, height)):
            fraction = (np.float32(y - first) + half) * np.float32(1 / BLOCK)
            row, result = pixels[y], out[y + 1]
            for k in range(2):
                background, gain, line = across[2 * k], across[2 * k + 1], lines[k]
                background_step, gain_step = across[4 + 2 * k], across[5 + 2 * k]
                for x in range(width):
                    v = row[x] - (background[x] + fraction * background_step[x])
                    v *= gain[x] + fraction * gain_step[x]
                    v = v / np.sqrt(np.float32(1) + abs(v))
                    v = v if v < np.float32(INPUT_CLIP) else np.float32(INPUT_CLIP)
                    v = v if v > np.float32(-INPUT_CLIP) else np.float32(-INPUT_CLIP)
                    line[x] = v * np.float32(FIXED_POINT_ONE)
            one, other = lines[0], lines[1]
            for x in range(width):
                result[2 * x + 2] = np.int32(one[x])
                result[2 * x + 3] = np.int32(other[x])


@kernel
def head_to_logits(head: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """a + b·input for each pixel. A place in `head` has a for 2×2 pixels, and then b for them."""
    for y in range(out.shape[0]):
        lines, row, result = head[y // 2 + 1][8 + y % 2 * 2 :], inputs[y + 1], out[y]
        for x in range(result.size // 2):
            left = lines[8 * x] + (lines[8 * x + 4] * row[4 * x + 2] >> 8)
            right = lines[8 * x + 1] + (lines[8 * x + 5] * row[4 * x + 4] >> 8)
            result[2 * x] = min(max(np.int32(left), np.int32(-32767)), np.int32(32767))
            result[2 * x + 1] = min(max(np.int32(right), np.int32(-32767)), np.int32(32767))
