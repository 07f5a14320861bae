"""The steps for one tiled plane, in their order. They give what `process_page` gives."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from segtool.calibration import UNCALIBRATED
from segtool.config import Config
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics
from segtool.pipeline.page import result_of
from segtool.pipeline.preparing import prepare
from segtool.pipeline.result import Result
from segtool.pipeline.spool import Spool, SpooledTable
from segtool.pipeline.tiles import labeling
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.layers import Layer
from segtool.pipeline.tiles.measuring import measure
from segtool.pipeline.tiles.objects import Objects
from segtool.pipeline.tiles.thresholding import threshold_tiles, threshold_whole
from segtool.source import Box
from segtool.tiling import is_one_field


class Segmented(NamedTuple):
    result: Result  # its mask and its labels are layers
    objects: Objects | None


def segment_tiles(tiles: Tiles, config: Config) -> Segmented:
    diagnostics = Diagnostics(warnings=tiles.source.planes[tiles.index].warnings)
    is_whole = is_one_field(tiles.box.shape, config) and not find_method(config.method).is_formula
    found, layers = (threshold_whole if is_whole else threshold_tiles)(tiles, config, diagnostics)
    corner, valid, padding = tiles.read(Box(0, 0, 1, 1)), layers.get("valid"), layers.get("padding")
    prepared = prepare(corner, config, Diagnostics(), tiles.box.shape)
    kept, objects, tables = labeling.clean(tiles, layers["objects"], valid, config), None, {}
    if config.needs_labels:
        objects = labeling.label(tiles, kept, layers, config)
        has_gaps = config.split and config.command == "mask"
        kept = labeling.with_gaps(objects) if has_gaps else objects.mask
    if objects and config.measure:
        tables["objects"] = SpooledTable(Spool(tiles.scratch))
        for part in measure(objects, config, prepared.calibration or UNCALIBRATED):
            tables["objects"].append(part)
    mask = kept.inverted() if found.dark else kept
    if padding and not (config.polarity or found.chose_polarity):
        mask = mask.derived(bool, np.greater, padding)
    result = result_of(corner, prepared, found, diagnostics, config)
    result = replace(
        result,
        mask=as_array(mask.inverted() if config.invert else mask),
        layers={"objects": as_array(objects)} if objects else {},
        tables=tables,
        valid_area=valid.count_nonzero() if valid else tiles.box.area,
        padding=as_array(padding) if padding else None,
        index=tiles.index,
    )
    return Segmented(result, objects)


def as_array(layer: Layer) -> np.ndarray:
    """Let a layer stand in a result. Whatever takes it for an array gets all its pixels."""
    return cast(np.ndarray, layer)
