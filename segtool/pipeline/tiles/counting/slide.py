"""What is counted on a tiled plane. A `Field` is the same for a plane that is in memory."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from segtool.calibration import UNCALIBRATED, Calibration
from segtool.pipeline.counting.field import Field
from segtool.pipeline.result import Result, Table
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.layers import Layer, StoredLayer
from segtool.pipeline.tiles.objects import Objects, among, present_in
from segtool.source import Box

# Gives sums over each object, which add up over tiles. "cells" may be an image of their labels.
Summing = Callable[[Field], Table]


@dataclass(eq=False)
class Slide:
    objects: Objects
    result: Result  # of the thresholding
    tally: dict[str, int] = field(default_factory=dict)
    bar: Box | None = None

    def __post_init__(self) -> None:
        self._found = self.objects
        self._is_counted = np.ones(self.objects.count, np.bool_)

    @property
    def tiles(self) -> Tiles:
        return self.objects.tiles

    @property
    def calibration(self) -> Calibration:
        return self.result.calibration or UNCALIBRATED

    @property
    def header(self) -> Result:
        """What a tile needs to know of the result."""
        return replace(self.result, mask=np.empty(0), layers={}, padding=None)

    @property
    def aside(self) -> Layer:
        """The labels of what has been set aside."""
        found, bar = self._found, self.bar
        objects = found.filled(np.arange(1, found.count + 1, dtype=np.int32) * ~self._is_counted)

        def read(box: Box) -> np.ndarray:
            labels = objects.read(box)
            if bar and (shared := bar.inside(box)).area:
                labels[shared.slices_in(box)] = found.count + 1
            return labels

        return Layer(found.shape, np.int32, read)

    def set_aside(self, reason: str, chosen: np.ndarray) -> None:
        if chosen.any():
            self._is_counted[self._is_counted.copy()] = ~chosen
            self.objects = self._found.only(self._is_counted.copy())
            self.tally[reason] = self.tally.get(reason, 0) + int(np.count_nonzero(chosen))

    def sums(
        self,
        title: str,
        summing: Summing,
        margin: int,
        channels: bool = False,
        cells: StoredLayer | None = None,
    ) -> Table:
        """Add up over all tiles. `summing` sees a `margin` around each, and may fill `cells`."""
        tiles, objects, header = self.tiles, self.objects, self.header

        def sum_in(box: Box) -> tuple[np.ndarray, Table]:
            labels = objects.read(outer := tiles.around(box, margin))
            # The first tile is looked at in any case, so that there are columns without objects.
            if not (numbers := present_in(labels)).size and any(box[:2]):
                return numbers, {}
            own = among(labels, numbers)
            table = tiles.call(_sum_in, summing, header, box, outer, own, channels)
            if cells:
                cells.put(box, np.insert(numbers, 0, 0).take(table.pop("cells")))
            return numbers, table

        totals: Table = {}
        for numbers, table in tiles.map(title, sum_in):
            for name, values in table.items():
                total = totals.get(name, np.zeros(objects.count, np.int64))
                totals[name] = total.astype(np.result_type(total, values), copy=False)
                totals[name][numbers - 1] += values
        return totals


def _sum_in(
    read: Reader,
    summing: Summing,
    header: Result,
    box: Box,
    outer: Box,
    labels: np.ndarray,
    channels: bool,
) -> Table:
    counted, own = np.zeros(outer.shape, np.bool_), box.slices_in(outer)
    counted[own] = True
    table = summing(Field([read(outer, channels)], [header], labels[None], counted=counted))
    return table | ({"cells": table["cells"][0][own]} if "cells" in table else {})
