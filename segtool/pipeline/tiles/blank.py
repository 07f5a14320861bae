"""The check for blank paper and faint marks, over all tiles together."""

from collections.abc import Callable
from functools import partial

import numpy as np

from segtool.core.source import Box
from segtool.methods.common import blank_paper
from segtool.methods.common.blank_paper import SURE_MARK, Light, Paper, judge_paper
from segtool.methods.common.few_values import few_values
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.pipeline.tiles.fitting import fit
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.pipeline.tiles.objects import components_of
from segtool.pipeline.tiles.windows import Windows

_MOST_DEPTHS = 1 << 22  # of more marked pixels, a sample gives the typical depth


def plain_paper(tiles: Tiles, windows: Windows, example: Box) -> Paper | None:
    """Judge a tiled plane by `judge_paper`."""
    windows, light = fit(tiles, windows, example, _light)
    if not light:
        return None
    seen = partial(tiles.call, _against_light, windows, light)
    grades = tiles.stored("checking for blank", np.uint8, lambda box: seen(box, True))
    return judge_paper(light, windows.crop.area, partial(_TileMarks, tiles, grades, seen))


class _TileMarks:
    def __init__(
        self, tiles: Tiles, grades: LazyImage, seen: Callable[..., np.ndarray], lowest: int
    ) -> None:
        self._tiles, self._grades, self._seen = tiles, grades, seen
        self._parts = components_of(tiles, grades.derived(bool, lambda part: part >= lowest))
        self.areas = self._parts.areas

    def are_sure(self) -> np.ndarray:
        return (
            self._parts.counts("faint marks", lambda box: self._grades.read(box) == SURE_MARK) > 0
        )

    def depths(self, chosen: np.ndarray) -> np.ndarray:
        self._mask, step = self._parts.filled(chosen), -(-self.areas[chosen].sum() // _MOST_DEPTHS)

        def depths_in(box: Box) -> np.ndarray:
            own = self._mask.read(box)
            return self._seen(box, False)[own][::step].copy() if own.any() else np.empty(0, "f4")

        return np.concatenate(list(self._tiles.map("faint marks", depths_in)))

    def deeper_than(self, depth: np.floating) -> LazyImage:
        def deep_in(box: Box) -> np.ndarray:
            own = self._mask.read(box)
            return own & (self._seen(box, False) > depth) if own.any() else own

        return self._tiles.stored("faint marks", bool, deep_in)


def has_lost(objects: LazyImage, marks: LazyImage, diagnostics: Diagnostics) -> bool:
    """Return whether a formula has erased the marks or buried them in speckle, and warn if so."""
    found = objects.derived(bool, np.logical_and, marks).count_nonzero()
    speckle = objects.count_nonzero() - found
    return blank_paper.warn_if_lost(diagnostics, marks.count_nonzero(), found, speckle)


def _light(picture: Picture) -> Light | None:
    return None if few_values(picture) else blank_paper.light_on_paper(picture)


def _against_light(
    read: Reader, windows: Windows, light: Light, tile: Box, graded: bool
) -> np.ndarray:
    window, out = windows.read(read, tile), np.zeros(tile.shape, np.uint8 if graded else np.float32)
    if picture := window.picture:
        image = picture.levels.image
        found = light.grades(picture) if graded else light.depths(picture, image, slice(None))
        out[window.core.slices_in(tile)] = window.own(found)
    return out
