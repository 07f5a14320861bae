"""Reads files that hold either masks or numbered objects, and tells which they are."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from segtool.core.source import Page
from segtool.files.frame import ReadOptions
from segtool.files.masks import has_labels
from segtool.files.reader import read_pages

_WHITE = 0xFFFFFF
_FLAT_SHARE = 0.3  # of the colored pixels: with fewer inside areas of one color, edges are soft


def label_pages(path: str, limits: ReadOptions) -> Iterator[Page]:
    """Yield each page. Where objects are told apart by color, each color is a number."""
    for page in read_pages(path, replace(limits.limits_only(), all_channels=True)):
        is_color = len(page.channels) == 3 and "C" not in (page.plane or {})
        numbers = _numbered_colors(page.channels) if is_color else None
        if numbers is not None and (indices := _palette_indices(path, page)) is not None:
            # A program that only shrinks a file may give the background any index.
            numbers = numbers if numbers[indices == 0].any() or indices.all() else indices
        yield replace(page, pixels=page.pixels if numbers is None else numbers, channels=())


def _palette_indices(path: str, page: Page) -> np.ndarray | None:
    """Return the indices of a page with a palette. Two labels may have been given one color."""
    from PIL import Image, ImageOps

    with (
        suppress(OSError, ValueError, EOFError, Image.DecompressionBombError),
        Image.open(path) as image,
    ):
        image.seek(page.number - 1)
        if (
            image.mode == "P"
            and (indices := np.array(ImageOps.exif_transpose(image))).shape == page.pixels.shape
        ):
            return indices
    return None


def _numbered_colors(channels: tuple[np.ndarray, ...]) -> np.ndarray | None:
    red, green, blue = channels
    if red.dtype.kind != "u" or (np.array_equal(red, green) and np.array_equal(red, blue)):
        return None
    red, green, blue = (each.astype(np.int32) >> 8 * (each.itemsize - 1) for each in channels)
    colors = red << 16 | green << 8 | blue
    values, counts = np.unique(colors, return_counts=True)
    # The background is black or white, whichever covers more, or else the commonest color.
    plain = np.isin(values, (0, _WHITE))
    background = values[np.argmax(counts * plain if plain.any() else counts)]
    inside, here = colors != background, colors[:-1, :-1]
    is_flat = (here == colors[1:, :-1]) & (here == colors[:-1, 1:]) & inside[:-1, :-1]
    if values.size < 3 or np.count_nonzero(is_flat) < _FLAT_SHARE * np.count_nonzero(inside):
        return None
    return np.where(inside, colors + 1, 0).astype(np.int32)


def holds_numbers(path: str, limits: ReadOptions) -> bool:
    """Return whether a file has numbered objects. One page of it may have only one, or none."""
    seen: set[float] = set()
    for page in label_pages(path, limits):
        values = np.unique(page.pixels)
        if values.size > 2:
            if has_labels(page.pixels):
                return True
        else:
            seen.update(values[values != 0].tolist())
    return len(seen) > 1 or bool(seen - {1, 255, 65535})
