"""Statistics of an image's square blocks."""

from typing import NamedTuple

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.compiling import kernel

BLOCK = 8


class BlockStats(NamedTuple):
    """`low` and `high` are of 2×2 means, so that one bad pixel counts for little."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    roughness: np.ndarray  # the mean step between neighbors

    def inverted(self, white: int) -> "BlockStats":
        return BlockStats(white - self.mean, white - self.high, white - self.low, self.roughness)


def block_stats(image: np.ndarray) -> BlockStats:
    """Measure each block. The last row and column of pixels are repeated to fill theirs."""
    height, width = (-(-size // BLOCK) for size in image.shape)
    out = np.empty((4, height, width), np.float32)

    def measure(rows: slice) -> None:
        pixels = window(
            image, BLOCK * rows.start, 0, BLOCK * (rows.stop - rows.start), BLOCK * width
        )
        _measure(pixels, out, rows.start, np.empty((4, BLOCK * width // 2), np.float32))

    in_chunks(measure, (height, width * BLOCK * BLOCK))
    return BlockStats(*out)


def window(image: np.ndarray, top: int, left: int, height: int, width: int) -> np.ndarray:
    """Return a part of `image` as float32, with the edge repeated at the bottom and right."""
    out = np.empty((height, width), np.float32)
    part = image[min(top, len(image) - 1) : top + height]
    part = part[:, min(left, image.shape[1] - 1) : left + width]
    rows, columns = part.shape
    out[:rows, :columns] = part
    out[:rows, columns:] = part[:, -1:]
    out[rows:] = out[rows - 1]
    return out


@kernel
def _measure(pixels: np.ndarray, out: np.ndarray, top: int, pairs: np.ndarray) -> None:
    sums, lows, highs, steps = pairs[0], pairs[1], pairs[2], pairs[3]
    for y in range(pixels.shape[0] // BLOCK):
        for x in range(sums.size):
            sums[x], lows[x], highs[x], steps[x] = 0, np.inf, -np.inf, 0
        for row in range(BLOCK * y, BLOCK * y + BLOCK, 2):
            upper, lower = pixels[row], pixels[row + 1]
            for x in range(sums.size):
                a, b, c, d = upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]
                total = (a + b) + (c + d)
                sums[x] += total
                lows[x] = total if total < lows[x] else lows[x]
                highs[x] = total if total > highs[x] else highs[x]
                steps[x] += (abs(a - b) + abs(c - d)) + (abs(a - c) + abs(b - d))
        for x in range(out.shape[2]):
            i, j, k, m = np.uint64(4 * x), np.uint64(4 * x + 1), 4 * x + 2, 4 * x + 3
            out[0, top + y, x] = (sums[i] + sums[j] + sums[k] + sums[m]) * np.float32(1 / 64)
            out[1, top + y, x] = min(lows[i], lows[j], lows[k], lows[m]) * np.float32(1 / 4)
            out[2, top + y, x] = max(highs[i], highs[j], highs[k], highs[m]) * np.float32(1 / 4)
            out[3, top + y, x] = (steps[i] + steps[j] + steps[k] + steps[m]) * np.float32(1 / 64)


def above_blocks(image: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Return where an integer image is above the threshold of each pixel's block."""
    limits = np.clip(thresholds, 0, np.iinfo(image.dtype).max).astype(image.dtype)
    lines = limits.repeat(BLOCK, 1)[:, None, : image.shape[1]]
    out, full = np.empty(image.shape, np.bool_), len(image) // BLOCK
    body = full, BLOCK, image.shape[1]
    np.greater(image[: full * BLOCK].reshape(body), lines[:full], out[: full * BLOCK].reshape(body))
    np.greater(image[full * BLOCK :], lines[-1], out[full * BLOCK :])
    return out
