"""Reads masks, ground truth and regions of interest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from segtool.files.frame import ReadOptions
from segtool.files.reader import Source, read_pages


def read_masks(source: Source, limits: ReadOptions | None = None) -> Iterator[np.ndarray]:
    """Yield each page of a mask file, True where it is white."""
    for page in read_pages(source, replace(limits or ReadOptions(), channel="luma", dpi=None)):
        pixels = page.pixels
        low, high = float(pixels.min()), float(pixels.max())
        # A label image numbers its objects from 1. A mask with soft or lossy edges is mostly white
        # or black, and is split halfway.
        is_soft = np.count_nonzero(pixels > 0.9 * high) > np.count_nonzero(pixels > 0.2 * high) / 2
        is_labels = low == 0 and pixels.dtype.kind != "f" and (high < 64 or not is_soft)
        yield pixels > (0 if is_labels or low == high else (low + high) / 2)
