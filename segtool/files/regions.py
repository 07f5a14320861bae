"""Regions of interest, from an array or from a file."""

import hashlib
import os
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from segtool.core.source import Box, Region
from segtool.errors import SegtoolError, UsageError
from segtool.files.digests import sha256_of
from segtool.files.frame import ReadOptions
from segtool.files.masks import read_masks
from segtool.files.reader import open_frames, open_input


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
    read: Callable[[str], Region] | None = None  # for a file that is no mask

    def load(self) -> Region:
        return _load(self)

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        return self.load().mask(shape, box)


@lru_cache(maxsize=1)
def _load(file: RegionFile) -> Region:
    if file.read:
        return file.read(file.path)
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
