"""Measures the objects of a tiled plane. Each is read whole, wherever the seams run."""

from collections.abc import Iterator

import numpy as np

from segtool.calibration import Calibration
from segtool.config import Config
from segtool.pipeline.measuring import measure_objects
from segtool.pipeline.result import Table, concatenated
from segtool.pipeline.tiles.grid import Reader
from segtool.pipeline.tiles.huge import measure_huge, measured_page
from segtool.pipeline.tiles.objects import Group, Objects, among
from segtool.source import Box


def measure(objects: Objects, config: Config, sizes: Calibration) -> Iterator[Table]:
    """Yield the table in parts, in the order of its rows. There is at least one part."""
    tiles, bands = objects.tiles, list(objects.groups())

    def rows_of(group: Group) -> Table | None:
        if group.is_huge:
            return None
        box = tiles.around(group.box, 1)
        labels = among(objects.read(box), group.numbers)
        return tiles.call(_measure, config, sizes, box, labels)

    if not bands:
        yield _measure(tiles.read, config, sizes, Box(0, 0, 1, 1), np.zeros((1, 1), np.int32))
    tables = tiles.map("measuring", rows_of, [group for band in bands for group in band])
    for band in bands:
        parts = [
            (next(tables) or measure_huge(objects, group, config, sizes))
            | {"object": group.numbers}
            for group in band
        ]
        table = concatenated(parts)
        order = np.argsort(table["object"])
        yield {name: column[order] for name, column in table.items()}


def _measure(
    read: Reader, config: Config, sizes: Calibration, box: Box, labels: np.ndarray
) -> Table:
    page, extra = measured_page(read, config, box), config.command == "count"
    return measure_objects(
        labels, page.pixels, page.channels, page.valid, sizes, extra, page.origin
    )
