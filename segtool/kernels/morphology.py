"""Gray-level erosion, dilation, opening and closing by a square of odd width."""

import numpy as np

from segtool.kernels.bands import in_bands
from segtool.kernels.compiling import kernel, subroutine
from segtool.kernels.stencil import pad_row


def erode(image: np.ndarray, width: int, rows: slice | None = None) -> np.ndarray:
    """Return the least value in each window, for all rows or just `rows`."""
    return _filter(image, width, False, rows)


def dilate(image: np.ndarray, width: int, rows: slice | None = None) -> np.ndarray:
    """Return the greatest value in each window, for all rows or just `rows`."""
    return _filter(image, width, True, rows)


def closing(image: np.ndarray, width: int) -> np.ndarray:
    """Fill dark features narrower than `width`."""
    return erode(dilate(image, width), width)


def opening(image: np.ndarray, width: int) -> np.ndarray:
    """Remove bright features narrower than `width`."""
    return dilate(erode(image, width), width)


def outline(mask: np.ndarray) -> np.ndarray:
    """Return the true pixels that touch a false one."""
    return mask > erode(mask.view(np.uint8), 3)


def _filter(image: np.ndarray, width: int, greatest: bool, rows: slice | None) -> np.ndarray:
    down, across = (min(width // 2, size - 1) for size in image.shape)
    out = np.empty_like(image[rows or slice(None)])

    def band(top: int, bottom: int) -> None:
        scratch = np.empty((2 * down + 5, image.shape[1] + 2 * across), image.dtype)
        _extremes(
            image,
            down,
            across,
            greatest,
            scratch,
            out[top:bottom],
            top + (rows.start if rows else 0),
        )

    in_bands(band, out.shape)
    return out


@subroutine
def _combine(a: np.ndarray, b: np.ndarray, greatest: bool, out: np.ndarray, count: int) -> None:
    if greatest:
        for x in range(count):
            out[x] = a[x] if a[x] > b[x] else b[x]
    else:
        for x in range(count):
            out[x] = a[x] if a[x] < b[x] else b[x]


@kernel
def _extremes(
    image: np.ndarray,
    down: int,
    across: int,
    greatest: bool,
    scratch: np.ndarray,
    out: np.ndarray,
    top: int,
) -> None:
    last, width = image.shape[0] - 1, image.shape[1]
    tall, wide = 2 * down + 1, 2 * across + 1
    head, spare, line, other = (
        scratch[tall],
        scratch[tall + 1],
        scratch[tall + 2],
        scratch[tall + 3],
    )
    # Down the page, van Herk (1992): a window is the tail of one block and the head of the next.
    for block in range(0, out.shape[0], tall):
        first = top + block - down
        for k in range(tall - 1, -1, -1):
            row = image[min(max(first + k, 0), last)]
            _combine(row, scratch[k + 1] if k + 1 < tall else row, greatest, scratch[k], width)
        for k in range(min(tall, out.shape[0] - block)):
            row = image[min(first + tall - 1 + k, last)]
            _combine(row, head if k else row, greatest, spare, width)
            head, spare = spare, head
            _combine(head, scratch[k], greatest, spare, width)
            # Along a row, doubling the span vectorizes; van Herk's scan would not.
            pad_row(spare[:width], line, across)
            span = 1
            while 2 * span < wide:
                _combine(line, line[span:], greatest, other, line.size - 2 * span + 1)
                line, other, span = other, line, 2 * span
            _combine(line, line[wide - span :], greatest, out[block + k], width)
