"""3×3 filters: one loop, under a formula of the nine pixels `a b c / d e f / g h i`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from segtool.kernels.bands import fill
from segtool.kernels.compiling import inlined, kernel_for, subroutine

Nine = tuple[Any, ...]


@subroutine
def pad_row(row: np.ndarray, padded: np.ndarray, margin: int) -> None:
    """Copy `row` into `padded` from `margin` on, and repeat its ends to both sides."""
    middle, right = padded[margin:], padded[margin + row.size :]
    for x in range(row.size):
        middle[x] = row[x]
    for x in range(margin):
        padded[x] = row[0]
    for x in range(right.size):
        right[x] = row[row.size - 1]


class Stencil(NamedTuple):
    """A filter of 3×3 pixels. Borders repeat the edge pixel."""

    loop: Callable[..., None]
    dtype: type | None

    def __call__(self, image: np.ndarray) -> np.ndarray:
        return fill(np.empty(image.shape, self.dtype or image.dtype), self.fill_rows, image)

    def fill_rows(self, image: np.ndarray, out: np.ndarray, top: int, bottom: int) -> None:
        """Fill some rows of the result."""
        self.loop(image, np.empty((3, image.shape[1] + 2), image.dtype), out, top, bottom)


def stencil(dtype: type | None = None) -> Callable[[Callable[[Nine], Any]], Stencil]:
    """Turn a formula of nine pixels into a filter whose result has `dtype`, or the image's."""

    def build(function: Callable[[Nine], Any]) -> Stencil:
        formula = inlined(function)

        @kernel_for(function)
        def loop(
            image: np.ndarray, rows: np.ndarray, out: np.ndarray, top: int, bottom: int
        ) -> None:
            height, width = image.shape
            for y in range(top - 2, bottom):
                row, padded = image[min(max(y + 1, 0), height - 1)], rows[(y + 1) % 3]
                padded[0], padded[width + 1] = row[0], row[width - 1]
                for x in range(width):
                    padded[x + 1] = row[x]
                if y < top:
                    continue
                up, here, down, result = rows[(y - 1) % 3], rows[y % 3], rows[(y + 1) % 3], out[y]
                for x in range(width):
                    result[x] = formula((
                        up[x], up[x + 1], up[x + 2],
                        here[x], here[x + 1], here[x + 2],
                        down[x], down[x + 1], down[x + 2],
                    ))  # fmt: skip

        return Stencil(loop, dtype)

    return build


@inlined
def _ordered(a: Any, b: Any) -> tuple[Any, Any]:
    return min(a, b), max(a, b)


@inlined
def _sorted_four(a: Any, b: Any, c: Any, d: Any) -> Nine:
    a, b = _ordered(a, b)
    c, d = _ordered(c, d)
    a, c = _ordered(a, c)
    b, d = _ordered(b, d)
    b, c = _ordered(b, c)
    return a, b, c, d


@inlined
def _middle_neighbors(p: Nine) -> tuple[Any, Any]:
    """Return the 4th and 5th of the 8 neighbors, by a min/max network that has no branch."""
    a, b, c, d = _sorted_four(p[0], p[1], p[2], p[3])
    e, f, g, h = _sorted_four(p[5], p[6], p[7], p[8])
    # Pairing one sorted half with the other reversed splits the lower four from the upper four.
    fourth = max(max(min(a, h), min(b, g)), max(min(c, f), min(d, e)))
    fifth = min(min(max(a, h), max(b, g)), min(max(c, f), max(d, e)))
    return fourth, fifth


@inlined
def _median(p: Nine) -> Any:
    fourth, fifth = _middle_neighbors(p)
    return min(max(p[4], fourth), fifth)


@inlined
def _gaussian(p: Nine) -> Any:
    return (p[0] + p[2] + p[6] + p[8] + 2 * (p[1] + p[3] + p[5] + p[7]) + 4 * p[4] + 8) >> 4


@inlined
def _corrected_sum(p: Nine) -> Any:
    """Long et al. (2012), eq. 14: the odd one out of three becomes the mean of the other two."""
    low, high = _ordered(np.int16(p[4]), np.int16(_gaussian(p)))
    median = np.int16(_median(p))
    low, middle, high = min(low, median), min(max(median, low), high), max(high, median)
    below, above = np.int16(middle - low), np.int16(high - middle)
    new_low = np.int16((middle + high + 1) >> 1) if below > above else low
    new_high = np.int16((low + middle + 1) >> 1) if above > below else high
    return np.int16(new_low + middle + new_high)


@stencil()
def median8(p: Nine) -> Any:
    """Return the mean of the 4th and 5th of the 8 neighbors (Zhang et al. 2011)."""
    fourth, fifth = _middle_neighbors(p)
    return (fourth + fifth + 1) >> 1


@stencil()
def median(p: Nine) -> Any:
    return _median(p)


@stencil()
def gaussian(p: Nine) -> Any:
    return _gaussian(p)


@stencil()
def mean(p: Nine) -> Any:
    total = p[0] + p[1] + p[2] + p[3] + p[4] + p[5] + p[6] + p[7] + p[8]
    return np.uint32(total + 4) // np.uint32(9)


@stencil()
def corner_mean(p: Nine) -> Any:
    return (p[0] + p[2] + p[6] + p[8] + 2) >> 2


@stencil(np.uint16)
def diagonal_projection(p: Nine) -> Any:
    """⌊(f + g + h)/√3⌋ of the corrected gray, Gaussian and median."""
    return np.int32(np.float32(_corrected_sum(p)) * np.float32(3**-0.5))


@stencil()
def denoise(p: Nine) -> Any:
    """Return the mean of the corrected gray, Gaussian and median."""
    return np.uint16(_corrected_sum(p) + 1) // np.uint16(3)


@stencil(np.uint8)
def sobel(p: Nine) -> Any:
    """Return the Sobel magnitude divided by 4, which is the height of a sharp step."""
    across = np.float32(np.int16(p[2] + 2 * p[5] + p[8]) - np.int16(p[0] + 2 * p[3] + p[6]))
    down = np.float32(np.int16(p[6] + 2 * p[7] + p[8]) - np.int16(p[0] + 2 * p[1] + p[2]))
    return min(np.int32(np.sqrt(across * across + down * down) * np.float32(0.25)), np.int32(255))


@stencil(np.uint8)
def local_contrast(p: Nine) -> Any:
    """255·(max − min)/(max + min), the contrast image of Su et al. (2010)."""
    low = np.float32(min(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]))
    high = np.float32(max(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8]))
    return np.int32(np.float32(255) * (high - low) / (high + low + np.float32(1e-4)))
