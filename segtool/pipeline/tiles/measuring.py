"""Measures the objects of a tiled plane. Each is read whole, wherever the seams run."""

from collections.abc import Callable, Iterator

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Box
from segtool.pipeline.grouping import relabel_subset
from segtool.pipeline.measuring import Properties, properties_of
from segtool.pipeline.result import Table, concatenated
from segtool.pipeline.tiles.grid import Reader
from segtool.pipeline.tiles.huge import HugeProperties
from segtool.pipeline.tiles.objects import Group, Objects

Tabulate = Callable[[Properties], Table]


def measure(objects: Objects, tabulate: Tabulate, sizes: Calibration) -> Iterator[Table]:
    """Yield the table in parts, in the order of its rows. There is at least one part."""
    tiles, bands = objects.tiles, list(objects.groups())

    def rows_of(group: Group) -> Table | None:
        if group.is_huge:
            return None
        box = tiles.around(group.box, 1)
        labels = relabel_subset(objects.read(box), group.numbers)
        return tiles.call(_measure, tabulate, sizes, box, labels)

    if not bands:
        yield _measure(tiles.read, tabulate, sizes, Box(0, 0, 1, 1), np.zeros((1, 1), np.int32))
    tables = tiles.map("measuring", rows_of, [group for band in bands for group in band])
    for band in bands:
        parts = [
            (next(tables) or tabulate(HugeProperties(objects, group, sizes)))
            | {"object": group.numbers}
            for group in band
        ]
        table = concatenated(parts)
        order = np.argsort(table["object"])
        yield {name: column[order] for name, column in table.items()}


def _measure(
    read: Reader, tabulate: Tabulate, sizes: Calibration, box: Box, labels: np.ndarray
) -> Table:
    return tabulate(properties_of(labels, read(box, channels=True), sizes))
