"""The steps for one tiled plane, in their order. They give what `process_page` gives."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.core.source import Box, Page
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.result import MethodResult
from segtool.options.config import Config
from segtool.pipeline.columns import measured_columns
from segtool.pipeline.page import result_of
from segtool.pipeline.preparing import prepare
from segtool.pipeline.result import Result
from segtool.pipeline.spool import Spool, SpooledTable
from segtool.pipeline.tiles import labeling
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.lazy_images import LazyImage
from segtool.pipeline.tiles.measuring import measure
from segtool.pipeline.tiles.thresholding import Thresholded, threshold_tiles, threshold_whole
from segtool.pipeline.tiling import is_one_patch

Threshold = Callable[[Tiles, Config, Diagnostics], Thresholded]


class Cleaned(NamedTuple):
    result: Result  # it has no mask yet
    found: MethodResult
    layers: dict[str, LazyImage]  # as `thresholding` gives them, with "objects" cleaned


def threshold_and_clean(
    tiles: Tiles, config: Config, threshold: Threshold | None = None
) -> Cleaned:
    """Run the steps up to the labels, which every job that finds objects in tiles shares."""
    diagnostics = Diagnostics(warnings=tiles.source.planes[tiles.index].warnings)
    is_whole = is_one_patch(tiles.box.shape, config) and not find_method(config.method).is_formula
    threshold = threshold or (threshold_whole if is_whole else threshold_tiles)
    found, layers = threshold(tiles, config, diagnostics)
    corner, valid = tiles.read(Box(0, 0, 1, 1)), layers.get("valid")
    prepared = prepare(corner, config, Diagnostics(), tiles.box.shape)
    layers["objects"] = labeling.clean_tiles(tiles, layers["objects"], valid, config)
    result = result_of(corner, prepared, found, diagnostics, config)
    area = valid.count_nonzero() if valid else tiles.box.area
    return Cleaned(replace(result, valid_area=area, padding=None, index=tiles.index), found, layers)


def segment_tiles(tiles: Tiles, config: Config) -> Result:
    """Return a result whose mask and labels are lazy images."""
    result, found, layers = threshold_and_clean(tiles, config)
    kept, padding, objects, tables = layers["objects"], layers.get("padding"), None, {}
    if config.needs_labels:
        objects = labeling.label(tiles, kept, layers, config)
        kept = labeling.with_gaps(objects) if config.split else objects.mask
    if objects and config.measure:
        measured = copy(objects)
        measured.tiles = replace(tiles, view=partial(_with_region, config, tiles.box.shape))
        tables["objects"] = SpooledTable(Spool(tiles.scratch))
        for part in measure(measured, measured_columns, result.calibration or UNCALIBRATED):
            tables["objects"].append(part)
    mask = kept.inverted() if found.dark else kept
    if padding and not (config.polarity or found.chose_polarity):
        mask = mask.derived(bool, np.greater, padding)
    return replace(
        result,
        mask=as_array(mask.inverted() if config.invert else mask),
        layers={"objects": as_array(objects)} if objects else {},
        tables=tables,
        padding=as_array(padding) if padding else None,
    )


def _with_region(config: Config, shape: tuple[int, int], page: Page) -> Page:
    """Make a page's `valid` the region whose border objects can touch."""
    plain = replace(config, ignore_black=False, ignore_white=False)
    return replace(page, valid=prepare(page, plain, Diagnostics(), shape).valid)


def as_array(layer: LazyImage) -> np.ndarray:
    """Let a layer stand in a result. Whatever takes it for an array gets all its pixels."""
    return cast(np.ndarray, layer)
