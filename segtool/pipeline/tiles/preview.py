"""A reduced copy of a tiled plane, for pictures."""

from dataclasses import replace

import numpy as np

from segtool.core.source import Box, Page
from segtool.kernels.smoothing import shrink
from segtool.pipeline.tiles.grid import Reader, Tiles

_BLOCK = 1024  # about so many pixels on a side are read at a time


def reduced_page(tiles: Tiles, factor: int, channels: bool = True) -> Page:
    """Return the means of squares of `factor` pixels, in 8 bits or else as floats."""
    tiles = replace(tiles, size=-(-_BLOCK // factor) * factor)
    shape = [-(-side // factor) for side in tiles.box.shape]
    planes, valid = list[np.ndarray](), np.ones(shape, np.bool_)
    parts = tiles.map("reducing", lambda box: tiles.call(_reduce, box, factor, channels))
    for box, part in zip(tiles.boxes, parts, strict=True):
        place = Box(0, 0, *part.pixels.shape).moved(box.top // factor, box.left // factor).slices
        planes = planes or [np.empty(shape, each.dtype) for each in (part.pixels, *part.channels)]
        for plane, values in zip(planes, (part.pixels, *part.channels), strict=True):
            plane[place] = values
        valid[place] = part.valid is None or part.valid
    inside = None if valid.all() else valid
    return replace(part, pixels=planes[0], channels=(*planes[1:],), valid=inside, origin=(0, 0))


def _reduce(read: Reader, box: Box, factor: int, channels: bool) -> Page:
    page = read(box, channels)
    gray, *others = (_shrunk(plane, factor) for plane in (page.pixels, *page.channels))
    valid = None if page.valid is None else page.valid[::factor, ::factor].copy()
    return replace(page, pixels=gray, channels=(*others,), valid=valid)


def _shrunk(plane: np.ndarray, factor: int) -> np.ndarray:
    if plane.dtype == np.uint8:
        return shrink(np.ascontiguousarray(plane), factor, np.uint8)
    return shrink(np.nan_to_num(plane.astype(np.float32), False, posinf=0, neginf=0), factor)
