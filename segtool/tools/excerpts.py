"""Reads what `review` shows of an input or a mask: a reduced copy of a large page, or a box."""

import os
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.frame_source import FrameSource
from segtool.files.reader import open_frames, open_input
from segtool.files.streams import Members, Readable
from segtool.pipeline import tiling
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.preview import reduced_page


class Excerpts(ExitStack):
    """Opens a file only once, however many of its pages are shown."""

    def __init__(self, path: str, reading: ReadOptions, readable: Readable = "") -> None:
        super().__init__()
        self._path, self._reading, self._readable = path, reading, readable or path
        self._levels: dict[int, FrameSource] = {}

    def whole(self, index: int, longest_side: int) -> np.ndarray:
        """Return a page. A large one is reduced, but stays at least `longest_side` long."""
        source, level = self._source(index, self._reading.level), self._reading.level
        if source.planes[index].box.area <= tiling.LARGE_WITH_LABELS:
            return source.read(index).pixels
        with suppress(SegtoolError):  # the pyramid ends, if there is one
            while len((smaller := self._source(index, level := level + 1)).planes) == len(
                source.planes
            ):
                if max(smaller.planes[index].shape) < longest_side:
                    break
                source = smaller
        factor = max(max(source.planes[index].shape) // longest_side, 1)
        return reduced_page(Tiles(source, index, factor), factor, channels=False).pixels

    def part(self, index: int, box: Box, size: tuple[int, int]) -> np.ndarray:
        """Return a box, which is given for a page of this width and height."""
        source = self._source(index, self._reading.level)
        whole = source.planes[index].box
        scale = whole.right / size[0]
        top, left, bottom, right = (int(scale * side) for side in box)
        if not (own := Box(top, left, bottom + 1, right + 1).inside(whole)).area:
            raise SegtoolError("it is smaller than its report says; run the batch again")
        return source.read(index, own, channels=False).pixels

    def _source(self, index: int, level: int) -> FrameSource:
        if not isinstance(self._readable, Members) and not os.path.exists(self._path):
            raise SegtoolError(
                "it is not there; run review in the folder that the batch was run in"
            )
        if level not in self._levels:
            reading = replace(self._reading, level=level)
            file = self.enter_context(open_input(self._readable, reading))
            self._levels[level] = FrameSource(self.enter_context(open_frames(file, reading)))
        if index >= len(self._levels[level].planes):
            raise SegtoolError("it no longer has this page; run the batch again")
        return self._levels[level]
