"""The check for blank paper and faint marks, over all tiles together."""

from typing import NamedTuple

import numpy as np

from segtool.methods.common import blank_paper
from segtool.methods.common.blank_paper import MOST_MARKED, SPECK, Light
from segtool.methods.common.few_values import few_values
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.pipeline.tiles.fitting import fit
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.layers import Layer
from segtool.pipeline.tiles.objects import components_of
from segtool.pipeline.tiles.windows import Windows
from segtool.source import Box

_MOST_DEPTHS = 1 << 22  # of more marked pixels, a sample gives the typical depth


class Paper(NamedTuple):
    marks: Layer | None = None


def plain_paper(tiles: Tiles, windows: Windows, example: Box) -> Paper | None:
    """Do what `blank_paper.plain_paper` does for a whole page."""
    windows, light = fit(tiles, windows, example, _light)
    if not light:
        return None

    def seen(box: Box, graded: bool) -> np.ndarray:
        return tiles.call(_against_light, windows, light, box, graded)

    grades = tiles.stored("checking for blank", np.uint8, lambda box: seen(box, graded=True))
    opposite = grades.derived(bool, lambda part: part == blank_paper.OPPOSITE_MARK)
    if (components_of(tiles, opposite).areas > SPECK).any():
        return None
    parts = components_of(tiles, grades.derived(bool, lambda part: part > 0))
    sure = parts.counts("checking for blank", lambda box: grades.read(box) == blank_paper.SURE_MARK)
    if not (real := (sure > 0) & (parts.areas > SPECK)).any():
        return Paper()
    marks, marked = parts.filled(real), int(parts.areas[real].sum())
    if marked > MOST_MARKED * windows.crop.area:
        return None

    def depths_in(box: Box) -> np.ndarray:
        own = marks.read(box)
        depths = seen(box, graded=False)[own] if own.any() else np.empty(0, np.float32)
        return depths[:: -(-marked // _MOST_DEPTHS)].copy()

    typical = blank_paper.typical_depth(np.concatenate(list(tiles.map("faint marks", depths_in))))
    if typical > light.deepest:
        return None

    def deep_in(box: Box) -> np.ndarray:
        own = marks.read(box)
        return own & (seen(box, graded=False) > typical / 2) if own.any() else own

    return Paper(tiles.stored("faint marks", bool, deep_in))


def has_lost(objects: Layer, marks: Layer, diagnostics: Diagnostics) -> bool:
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
