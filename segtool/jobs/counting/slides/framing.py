"""Settles where on a tiled plane objects are counted, and what a formula cannot judge."""

from dataclasses import replace
from functools import partial

import numpy as np

from segtool.core.source import Box, Page, Region
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.regions import region_on
from segtool.jobs.counting.steps import formulas
from segtool.jobs.counting.steps.data_bar import bar_in_samples, sampled_lines
from segtool.jobs.counting.steps.framing import check_region, finite, restrict_to_roi
from segtool.jobs.counting.subregions import Subregions
from segtool.methods.automatic.choice import choose
from segtool.methods.automatic.patches import PATCH, pooled_probabilities
from segtool.methods.statistics import sampling
from segtool.pipeline.tiles.fitting import fit
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.survey import survey
from segtool.pipeline.tiling import is_large

_OVERLAP = 32  # pixels, so that an edge along a seam shows


def find_frame(tiles: Tiles, config: CountConfig) -> tuple[Tiles, Box | None, Subregions | None]:
    """Return tiles whose pages are only valid where objects count, any data bar, and the parts."""
    (height, width), corner, bar = tiles.box.shape, tiles.read(Box(0, 0, 1, 1)), None
    region, subregions = config.roi, region_on(corner, config.roi)[1]
    if region:
        check_region(region, tiles.box, tiles.boxes)
    if not config.keep_lettering:
        stated = corner.picture_height
        bar = Box(stated, 0, height, width) if 0 < stated < height else _find_data_bar(tiles)
    return (
        replace(tiles, view=partial(_restrict_to_roi, (height, width), region, bar)),
        bar,
        subregions,
    )


def _restrict_to_roi(
    shape: tuple[int, int], region: Region | None, bar: Box | None, page: Page
) -> Page:
    region = region_on(page, region)[0]
    return restrict_to_roi(page, region.mask(shape, page.box) if region else None, bar)


def _find_data_bar(tiles: Tiles) -> Box | None:
    parts = tiles.map("looking for a data bar", lambda box: tiles.call(_sample, box))
    columns, rows = sampling.assembled(piece for pieces in parts for piece in pieces)
    return bar_in_samples(columns.values, rows.values)


def _sample(read: Reader, box: Box) -> list[sampling.Piece]:
    gray = finite(read(box).pixels)
    return sampling.pieces_of(gray, None, box, box, sampled_lines(read.box.shape))


def has_dark_objects(tiles: Tiles, config: CountConfig) -> bool:
    if not is_large(tiles.box.shape, config):
        return formulas.has_dark_objects([tiles.read(tiles.box)], config)
    windows, found = survey(tiles, config)
    if not found.example:
        return True
    probabilities: np.ndarray = fit(tiles, windows, found.example, pooled_probabilities)[1]
    return choose(probabilities, "blobs", None).polarity == "dark"


def is_only_noise(tiles: Tiles, config: CountConfig) -> bool:
    if not is_large(tiles.box.shape, config):
        return formulas.is_only_noise(tiles.read(tiles.box), config)

    def look_at(box: Box) -> bool:
        return tiles.call(_is_only_noise, config, tiles.around(box, _OVERLAP))

    return all(tiles.map("looking for objects", look_at, tiles.box.tiles(PATCH)))


def _is_only_noise(read: Reader, config: CountConfig, box: Box) -> bool:
    page = read(box)
    return (page.valid is not None and not page.valid.any()) or formulas.is_only_noise(page, config)
