"""The regions that `count` takes besides masks: outlines, rectangles and dishes."""

import os
from typing import Any

import numpy as np

from segtool.core.source import Page, Region
from segtool.errors import SegtoolError, UsageError
from segtool.files.digests import sha256_at
from segtool.files.frame import ReadOptions
from segtool.files.regions import RegionFile, open_region
from segtool.jobs.counting.options import DISH, is_region_in_words
from segtool.jobs.counting.shape_files import SHAPE_SUFFIXES, read_shapes
from segtool.jobs.counting.shapes import Outline, ShapeRegion, rectangle
from segtool.jobs.counting.subregions import Subregions


class Rectangle(ShapeRegion):
    """A region that is typed as X,Y,WIDTH,HEIGHT. A report has that text, and no digest."""

    def __init__(self, text: str) -> None:
        try:
            x, y, width, height = map(float, text.split(","))
        except ValueError:
            width = height = 0
        if not (0 < width < 1e9 and 0 < height < 1e9 and abs(x) + abs(y) < 1e9):
            raise UsageError(f"--roi {text}: give a rectangle as X,Y,WIDTH,HEIGHT, in pixels")
        super().__init__([Outline(rectangle(x, y, x + width, y + height))])
        self._text = text.replace(" ", "")

    def __str__(self) -> str:
        return self._text


def open_any_region(given: Any, limits: ReadOptions) -> Any:
    """Open a region of `count`, which takes more than masks."""
    if isinstance(given, tuple | list) and np.ndim(given) == 1:
        given = ",".join(map(str, given))
    if is_region_in_words(given):
        return DISH if given == DISH else Rectangle(given)
    if not (isinstance(given, str) and given.lower().endswith(SHAPE_SUFFIXES)):
        return open_region(given, limits)
    try:
        read_shapes(given)
    except SegtoolError as error:
        raise UsageError(f"--roi {error}", error.code) from None
    return RegionFile(os.path.join(os.getcwd(), given), str(sha256_at(given)), limits, read_shapes)


def outlines_in(region: Any) -> ShapeRegion | None:
    """Return the outlines of a region that is a file of them."""
    loaded = region.load() if isinstance(region, RegionFile) else None
    return loaded if isinstance(loaded, ShapeRegion) else None


def region_on(page: Page, region: Any) -> tuple[Region | None, Subregions | None]:
    """Return what a page has of a region, and its named parts."""
    if not (outlines := outlines_in(region)):
        return region, None
    own = outlines.on(page)
    return own, Subregions([(each.name, each) for each in own.outlines])
