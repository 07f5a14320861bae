"""Processes one plane in tiles, for any command."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.config import Config
from segtool.pipeline.result import Result, concatenated
from segtool.pipeline.tiles.counting import count_tiles
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.layers import Layer
from segtool.pipeline.tiles.segmenting import segment_tiles

KEPT_WHOLE = 1 << 23  # pixels: the outputs of a smaller plane have the same bytes as without tiles


def process_tiles(tiles: Tiles, config: Config, in_memory: bool) -> Result:
    start, is_kept_whole = time.perf_counter(), in_memory or tiles.box.area <= KEPT_WHOLE
    if config.command == "count":
        result = count_tiles(tiles, config, is_kept_whole)
    else:
        result = segment_tiles(tiles, config).result
    result = _assembled(result) if is_kept_whole else result
    # The tiles are read in between the steps, so that takes no time of its own.
    timings = {"read": 0.0} if config.command == "mask" else {}
    return replace(result, timings=timings | {"segment": time.perf_counter() - start})


def _assembled(result: Result) -> Result:
    def whole(image: Any) -> Any:
        return np.ascontiguousarray(image) if isinstance(image, Layer) else image

    return replace(
        result,
        mask=whole(result.mask),
        layers={name: whole(layer) for name, layer in result.layers.items()},
        tables={name: [concatenated(list(parts))] for name, parts in result.tables.items()},
        padding=whole(result.padding),
    )
