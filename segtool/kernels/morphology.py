"""Gray-level erosion, dilation, opening and closing by a square of odd width."""

from collections.abc import Callable
from typing import Any

import numpy as np

from segtool.kernels.bands import in_bands
from segtool.kernels.compiling import inlined, kernel_for
from segtool.kernels.stencil import pad_row


def _extreme_filter(function: Callable[[Any, Any], Any]) -> Callable[..., np.ndarray]:
    pick = inlined(function)

    @inlined
    def combine(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
        for x in range(out.size):
            out[x] = pick(a[x], b[x])

    @kernel_for(function)
    def loop(image: np.ndarray, radius: int, out: np.ndarray, top: int) -> None:
        last, width = image.shape[0] - 1, image.shape[1]
        down, across = min(radius, last), min(radius, width - 1)
        tall, wide = 2 * down + 1, 2 * across + 1
        # Down the page, van Herk (1992): a window is the tail of one block and the head of the next.
        tails = np.empty((tall, width), image.dtype)
        head, spare = np.empty(width, image.dtype), np.empty(width, image.dtype)
        line, other = (
            np.empty(width + wide - 1, image.dtype),
            np.empty(width + wide - 1, image.dtype),
        )
        for block in range(0, out.shape[0], tall):
            first = top + block - down
            for k in range(tall - 1, -1, -1):
                row = image[min(max(first + k, 0), last)]
                combine(row, tails[k + 1] if k + 1 < tall else row, tails[k])
            for k in range(min(tall, out.shape[0] - block)):
                row = image[min(first + tall - 1 + k, last)]
                combine(row, head if k else row, spare)
                head, spare = spare, head
                combine(head, tails[k], spare)
                # Along a row, doubling the span vectorizes; van Herk's scan would not.
                pad_row(spare, line, across)
                span = 1
                while 2 * span < wide:
                    combine(line, line[span:], other[: line.size - 2 * span + 1])
                    line, other, span = other, line, 2 * span
                combine(line, line[wide - span :], out[block + k])

    def apply(image: np.ndarray, width: int, rows: slice | None = None) -> np.ndarray:
        if rows is not None:
            out = np.empty_like(image[rows])
            loop(image, width // 2, out, rows.start)
            return out
        out = np.empty_like(image)
        in_bands(lambda top, bottom: loop(image, width // 2, out[top:bottom], top), image.shape)
        return out

    return apply


@_extreme_filter
def erode(a: Any, b: Any) -> Any:
    """`erode(image, width, rows=None)`: the least value in each window."""
    return min(a, b)


@_extreme_filter
def dilate(a: Any, b: Any) -> Any:
    """`dilate(image, width, rows=None)`: the greatest value in each window."""
    return max(a, b)


def closing(image: np.ndarray, width: int) -> np.ndarray:
    """Fill dark features narrower than `width`."""
    return erode(dilate(image, width), width)


def opening(image: np.ndarray, width: int) -> np.ndarray:
    """Remove bright features narrower than `width`."""
    return dilate(erode(image, width), width)
