"""The steps from planes to their masks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from segtool.options.config import Config
from segtool.pipeline.planes import Planes
from segtool.pipeline.result import Result
from segtool.pipeline.tiles.grid import Tiles


def process_planes(planes: Planes, config: Config, order: Sequence[int]) -> Iterator[Result]:
    if not config.volume:
        return (planes.process(index, config) for index in order)
    from segtool.pipeline.volumes import process_volumes

    return process_volumes(planes.planes, planes.process, config, order, planes.scratch)


def process_tiles(tiles: Tiles, config: Config, is_kept_whole: bool) -> Result:
    from segtool.pipeline.tiles.segmenting import segment_tiles

    # The tiles are read in between the steps, so that takes no time of its own.
    return replace(segment_tiles(tiles, config), timings={"read": 0.0})
