"""Peaks and troughs along lines of pixels: the gray-wave transform, and the widths of objects."""

import numpy as np

from segtool.kernels.compiling import allocating_kernel, kernel, subroutine


@subroutine
def _turning_points(line: np.ndarray, amplitude: float, turns: np.ndarray) -> int:
    """Find the alternating peaks and troughs that differ by more than `amplitude`; count them."""
    found = low = high = rising = 0
    for x in range(1, line.size):
        if line[x] > line[high]:
            high = x
        if line[x] < line[low]:
            low = x
        if rising <= 0 and float(line[x]) - float(line[low]) > amplitude:
            turns[found], found, rising, high = low, found + 1, 1, x
        elif rising >= 0 and float(line[high]) - float(line[x]) > amplitude:
            turns[found], found, rising, low = high, found + 1, -1, x
    turns[found] = high if rising > 0 else low
    return found + 1 if rising else 0


@allocating_kernel
def wave_heights(
    image: np.ndarray, down: int, across: int, amplitude: float, out: np.ndarray
) -> None:
    """Each pixel's height from its trough (0) to its peak (255), along lines of one direction.

    A line without waves is background, 255.
    """
    height, width = image.shape
    longest = max(height, width)
    line, turns = np.empty(longest, np.uint8), np.empty(longest + 1, np.int64)
    for start in range(height + width):
        # Lines enter at the top edge, or at the side that they run away from.
        y0, x0 = (0, start) if start < width else (start - width, 0 if across > 0 else width - 1)
        if (start < width and not down) or (start >= width and (not across or (down and not y0))):
            continue
        length = 0
        while y0 + length * down < height and 0 <= x0 + length * across < width:
            line[length] = image[y0 + length * down, x0 + length * across]
            length += 1
        found, wave = _turning_points(line[:length], amplitude, turns), 0
        for i in range(length):
            level = 255.0
            if found:
                wave += wave + 2 < found and i > turns[wave + 1]
                a, b = float(line[turns[wave]]), float(line[turns[wave + 1]])
                level = min(max(255 * (line[i] - min(a, b)) / abs(a - b), 0.0), 255.0)
            out[y0 + i * down, x0 + i * across] = level + 0.5


def troughs(lines: np.ndarray, amplitude: float) -> np.ndarray:
    """Return the width at half depth and the depth of each trough in `lines`."""
    found = np.empty((lines.size // 2 + 1, 2), np.float32)
    turns = np.empty(lines.shape[1] + 1, np.int64)
    return found[: _find_troughs(lines, amplitude, turns, found)].astype(np.float64)


@kernel
def _find_troughs(lines: np.ndarray, amplitude: float, turns: np.ndarray, out: np.ndarray) -> int:
    count = 0
    for y in range(lines.shape[0]):
        line = lines[y]
        for k in range(1, _turning_points(line, amplitude, turns) - 1):
            bottom = float(line[turns[k]])
            depth = float(min(line[turns[k - 1]], line[turns[k + 1]])) - bottom
            if depth > 0:
                half, left, right = bottom + depth / 2, turns[k], turns[k]
                while line[left] < half:
                    left -= 1
                while line[right] < half:
                    right += 1
                before = (line[left] - half) / (float(line[left]) - float(line[left + 1]))
                after = (line[right] - half) / (float(line[right]) - float(line[right - 1]))
                out[count, 0], out[count, 1] = right - left - before - after, depth
                count += 1
    return count
