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
    if pixels.min() != 0 or not is_integer:
        return False
    return bool(high < 64 or not is_soft or has_labels(pixels))


def has_labels(pixels: np.ndarray) -> bool:
    """Return whether an image of more than two values holds numbered objects.

    Each of those is an area of one value, while a mask with soft or lossy edges has such areas
    only in its black and its white.
    """
    if pixels.dtype.kind == "f" and (pixels % 1).any():
        return False
    high = float(pixels.max())
    if high < 64 or (pixels.itemsize > 1 and high < 60_000) or high > 65535:
        return True
    is_inner = (pixels > pixels.min()) & (pixels < high)
    between = is_inner & (pixels > 0.1 * high) & (pixels < 0.9 * high)
    if not between.any():  # lossy coding would have spread the white as it did the black
        return bool(is_inner.any() and not (is_inner & (pixels > high / 2)).any())
    if high not in (255, 65535) and np.unique(pixels).size == high + 1:
        return True  # every number is used, however small the objects are
    here = pixels[1:-1, 1:-1]
    is_flat = (here == pixels[2:, 1:-1]) & (here == pixels[1:-1, 2:]) & (here == pixels[2:, 2:])
    return bool(np.count_nonzero(is_flat & between[1:-1, 1:-1]) > 0.3 * np.count_nonzero(between))
