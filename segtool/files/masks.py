"""Reads masks, ground truth and regions of interest."""

from collections.abc import Iterator

import numpy as np

from segtool.files.frame import ReadOptions
from segtool.files.reader import read_pages
from segtool.files.streams import Readable


def read_masks(source: Readable, limits: ReadOptions | None = None) -> Iterator[np.ndarray]:
    """Yield each page of a mask file, True where it is white."""
    for page in read_pages(source, (limits or ReadOptions()).limits_only()):
        yield as_mask(page.pixels)


def as_mask(pixels: np.ndarray) -> np.ndarray:
    """Return where a mask is white, or where a label image is not zero."""
    low, high = float(pixels.min()), float(pixels.max())
    return pixels > (0 if is_numbered(pixels) or low == high else (low + high) / 2)


def is_numbered(pixels: np.ndarray) -> bool:
    """Tell numbered objects from a mask, which is mostly black or white even with soft edges."""
    high = float(pixels.max())
    is_soft = np.count_nonzero(pixels > 0.9 * high) > np.count_nonzero(pixels > 0.2 * high) / 2
    is_integer = pixels.dtype.kind != "f" or (high > 1 and not (pixels % 1).any())
    return bool(pixels.min() == 0 and is_integer and (high < 64 or not is_soft))


def has_labels(pixels: np.ndarray) -> bool:
    """Return whether an image of more than two values holds numbered objects.

    Each of those is an area of one value, while a mask with soft or lossy edges has such areas
    only in its black and its white.
    """
    if pixels.dtype.kind == "f" and (pixels % 1).any():
        return False
    between = (pixels > 0.1 * float(pixels.max())) & (pixels < 0.9 * float(pixels.max()))
    between &= (pixels > pixels.min()) & (pixels < pixels.max())
    here = pixels[1:-1, 1:-1]
    is_flat = (here == pixels[2:, 1:-1]) & (here == pixels[1:-1, 2:]) & (here == pixels[2:, 2:])
    is_deep = pixels.itemsize > 1 and float(pixels.max()) < 60_000
    if is_deep or float(pixels.max()) < 64:
        return True
    return bool(np.count_nonzero(is_flat & between[1:-1, 1:-1]) > 0.3 * np.count_nonzero(between))
