"""Regions of interest, from an array or from a file."""

import hashlib
import os
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from segtool.errors import SegtoolError, UsageError
from segtool.files.digests import sha256_at, sha256_of
from segtool.files.frame import ReadOptions
from segtool.files.masks import read_masks
from segtool.files.reader import open_frames, open_input
from segtool.files.shapes import SHAPE_SUFFIXES, ShapeRegion, read_shapes, rectangle
from segtool.source import Box, Dish, Region, is_region_in_words


class MaskRegion:
    """The nonzero pixels of an array."""

    def __init__(self, values: Any) -> None:
        self._inside = np.asarray(values) != 0

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(b"%a" % (self._inside.shape,) + self._inside.tobytes()).hexdigest()

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        if self._inside.shape != shape:
            raise UsageError(
                f"the region of interest is {'×'.join(map(str, self._inside.shape[::-1]))} and "
                f"the page is {shape[1]}×{shape[0]}: give a mask of the page's size",
                "roi-mismatch",
            )
        return self._inside[box.slices]


class RegionFile(NamedTuple):
    """A region that each process reads once, so that it need not travel with every job."""

    path: str
    sha256: str
    limits: ReadOptions
    has_shapes: bool = False

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        return _load(self).mask(shape, box)


@lru_cache(maxsize=1)
def _load(file: RegionFile) -> Region:
    if file.has_shapes:
        return ShapeRegion(read_shapes(file.path))
    return MaskRegion(next(read_masks(file.path, file.limits)))


def open_region(given: Any, limits: ReadOptions) -> Region:
    """Check what `--roi` or `roi=` gave, and return its region."""
    if not isinstance(given, str):
        return MaskRegion(given)
    try:
        with open_input(given, limits) as file, open_frames(file, limits.limits_only()):
            region = RegionFile(os.path.join(os.getcwd(), given), sha256_of(file), limits)
    except SegtoolError as error:
        raise UsageError(f"--roi {given}: {error}") from None
    try:
        _load(region)
    except SegtoolError as error:
        raise UsageError(f"--roi {error}") from None
    return region


class Rectangle(ShapeRegion):
    """A region that is typed as X,Y,WIDTH,HEIGHT. A report has that text, and no digest."""

    def __init__(self, text: str) -> None:
        try:
            x, y, width, height = map(float, text.split(","))
        except ValueError:
            width = height = 0
        if not (0 < width < 1e9 and 0 < height < 1e9 and abs(x) + abs(y) < 1e9):
            raise UsageError(f"--roi {text}: give a rectangle as X,Y,WIDTH,HEIGHT, in pixels")
        super().__init__([rectangle(x, y, x + width, y + height)])
        self._text = text.replace(" ", "")

    def __str__(self) -> str:
        return self._text


def open_any_region(given: Any, limits: ReadOptions) -> Any:
    """Open a region of `count`, which takes more than masks."""
    if isinstance(given, tuple | list) and np.ndim(given) == 1:
        given = ",".join(map(str, given))
    if is_region_in_words(given):
        return Dish() if given == "dish" else Rectangle(given)
    if not (isinstance(given, str) and given.lower().endswith(SHAPE_SUFFIXES)):
        return open_region(given, limits)
    try:
        read_shapes(given)
    except SegtoolError as error:
        raise UsageError(f"--roi {error}", error.code) from None
    return RegionFile(os.path.join(os.getcwd(), given), str(sha256_at(given)), limits, True)
