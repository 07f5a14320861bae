"""A slide: a tiled plane, as a `Specimen`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from segtool.core.calibration import UNCALIBRATED, Calibration
from segtool.core.source import Box, Page
from segtool.jobs.counting.columns import counted_columns
from segtool.jobs.counting.fields.field import Field
from segtool.jobs.counting.network.prediction import Counter
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.slides import framing
from segtool.jobs.counting.slides.counter import busiest_windows, find_in_tiles
from segtool.jobs.counting.slides.lettering import find_lettering
from segtool.jobs.counting.slides.spots import find_spots
from segtool.jobs.counting.steps.cells import grow_by_distance
from segtool.jobs.counting.steps.debris import AROUND, debris_sums
from segtool.jobs.counting.steps.framing import Framing
from segtool.jobs.counting.steps.labeled import Labeled, channel_of
from segtool.jobs.counting.steps.measuring import inner_sums, names_stains
from segtool.jobs.counting.steps.spots import Spots
from segtool.jobs.counting.subregions import Overlap, Subregions, overlap_of
from segtool.methods.result import MethodResult
from segtool.pipeline.grouping import relabel_subset
from segtool.pipeline.page import process_page
from segtool.pipeline.result import Result, Table
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.labeling import label
from segtool.pipeline.tiles.lazy_images import LazyImage, StoredImage
from segtool.pipeline.tiles.measuring import measure
from segtool.pipeline.tiles.objects import Objects, components_of, present_in
from segtool.pipeline.tiles.preview import reduced_page
from segtool.pipeline.tiles.segmenting import Threshold, as_array, threshold_and_clean
from segtool.pipeline.tiling import overlay_factor

# Gives sums over each object, which add up over tiles. "cells" may be an image of their labels.
Summing = Callable[[Labeled], Table]


class Slide:
    """If it `is_kept_whole`, its picture is the plane, and otherwise a reduced copy."""

    def __init__(self, tiles: Tiles, config: CountConfig, is_kept_whole: bool) -> None:
        self._tiles, self._bar, self.subregions = framing.find_frame(tiles, config)
        self._is_kept_whole = is_kept_whole
        self.tally: dict[str, int] = {}
        self.numbers: np.ndarray | None = None
        self._cells: Objects | None = None

    def has_dark_objects(self, config: CountConfig) -> bool:
        return framing.has_dark_objects(self._tiles, config)

    def is_only_noise(self, config: CountConfig) -> bool:
        return framing.is_only_noise(self._tiles, config)

    def windows(self) -> list[Field]:
        def segment(
            _: int, page: Page, config: CountConfig, found: MethodResult | None = None
        ) -> Result:
            return process_page(page, config, found=found)

        return [Field(segment, [0], [Framing(page)]) for page in busiest_windows(self._tiles)]

    def find_with(self, counter: Counter, config: CountConfig) -> None:
        self.threshold(config, partial(find_in_tiles, counter))

    def threshold(self, config: CountConfig, find: Threshold | None = None) -> None:
        result, _, layers = threshold_and_clean(self._tiles, config, find)
        self.results, self._calibration = [result], result.calibration or UNCALIBRATED
        self._start_with(label(self._tiles, layers["objects"], layers, config))

    def _start_with(self, objects: Objects) -> None:
        self._found = self._objects = objects
        self._is_counted = np.ones(objects.count, np.bool_)

    def clear(self) -> None:
        self._start_with(self._found.only(np.zeros(self._found.count, np.bool_)))

    def set_marks_aside(self, config: CountConfig, plain: CountConfig) -> None:
        if config.keep_lettering:
            return
        is_letter = find_lettering(self._found, not self.results[0].objects_are_white, config)
        if is_letter.any():  # letters that touch are one mark
            self.set_aside("lettering", is_letter)
            self.tally["lettering"] = components_of(
                self._tiles, self._found.filled(is_letter)
            ).count

    def set_bar_aside(self) -> None:
        if self._bar:
            self.results[0].details["data_bar"], self.tally["data_bar"] = self._bar.as_report(), 1

    def set_aside(self, reason: str, chosen: np.ndarray) -> None:
        if chosen.any():
            self._is_counted[self._is_counted.copy()] = ~chosen
            self._objects = self._found.only(self._is_counted.copy())
            self.tally[reason] = self.tally.get(reason, 0) + int(np.count_nonzero(chosen))

    def sizes(self) -> np.ndarray:
        return self._objects.areas

    def debris_sums(self) -> tuple[Table, np.ndarray]:
        return self._sums("looking for debris", debris_sums, AROUND // 2), self.sizes()

    def inner_sums(self, config: CountConfig) -> Table:
        if config.grow is None and not names_stains(config):
            return {}
        tiles, objects, (dx, dy, _) = self._tiles, self._objects, self._calibration.spacing
        stored = None if config.grow is None else tiles.layer(np.int32)
        reach = math.ceil(float(config.grow or 0) * max(dx / dy, 1))
        sums = self._sums("measuring", partial(_inner_sums, config), reach, True, stored)
        if stored:
            boxes = np.clip(objects.boxes + np.repeat([-reach, reach], 2), 0, tiles.box.shape * 2)
            self._cells = Objects(
                tiles, stored.read, sums["cell_pixels"], objects.first_columns, boxes
            )
        return sums

    def find_spots(self, channel: str | int) -> Spots:
        return find_spots(self._cells or self._objects, channel)

    def overlap(self, subregions: Subregions) -> Overlap:
        def overlap_in(box: Box) -> Overlap:
            valid = self._tiles.call(_valid_in, box)
            return overlap_of(self._objects.read(box), subregions.numbers(box), valid)

        boxes = [box for box in self._tiles.boxes if subregions.reaches(box) or not any(box[:2])]
        parts = self._tiles.map("finding the regions", overlap_in, boxes)
        return Overlap(*map(np.concatenate, zip(*parts, strict=True)))

    def measure(self, config: CountConfig) -> Iterator[tuple[Table, np.ndarray]]:
        for part in measure(self._objects, counted_columns, self._calibration):
            pages = np.full(part["object"].size, self._tiles.index + 1)
            yield {"page": pages} | part, part["touches_border"]

    def finish(self, numbers: np.ndarray, spots: Spots | None, config: CountConfig) -> list[Result]:
        tiles, (result,) = self._tiles, self.results
        layers = {"objects": as_array(self._objects), "set_aside": as_array(self._aside())}
        if self._cells:
            layers["cells"] = as_array(self._cells.only(numbers > 0))
        if self._is_kept_whole:
            page = tiles.read(tiles.box, channels=True)
        else:
            page = reduced_page(tiles, overlay_factor(tiles.box.shape))
        if config.spots:
            layers["spots_channel"] = channel_of([page], config.spots, "--spots")[0]
        if spots and self._is_kept_whole:  # on a reduced picture, their rings would hide all else
            layers["spots"] = np.zeros(tiles.box.shape, np.bool_)
            layers["spots"][*spots.places[1:]] = True
        mask = self._objects.mask if result.objects_are_white else self._objects.mask.inverted()
        return [replace(result, mask=as_array(mask), layers=layers, source=page)]

    def _aside(self) -> LazyImage:
        """Return the labels of what has been set aside."""
        found, bar = self._found, self._bar
        objects = found.filled(np.arange(1, found.count + 1, dtype=np.int32) * ~self._is_counted)

        def read(box: Box) -> np.ndarray:
            labels = objects.read(box)
            if bar and (shared := bar.inside(box)).area:
                labels[shared.slices_in(box)] = found.count + 1
            return labels

        return LazyImage(found.shape, np.int32, read)

    def _sums(
        self,
        title: str,
        summing: Summing,
        margin: int,
        channels: bool = False,
        cells: StoredImage | None = None,
    ) -> Table:
        """Add up over all tiles. `summing` sees a `margin` around each, and may fill `cells`."""
        tiles, objects = self._tiles, self._objects

        def sum_in(box: Box) -> tuple[np.ndarray, Table]:
            labels = objects.read(outer := tiles.around(box, margin))
            # The first tile is looked at in any case, so that there are columns without objects.
            if not (numbers := present_in(labels)).size and any(box[:2]):
                return numbers, {}
            own = relabel_subset(labels, numbers)
            table = tiles.call(_sum_in, summing, self._calibration, box, outer, own, channels)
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
    sizes: Calibration,
    box: Box,
    outer: Box,
    labels: np.ndarray,
    channels: bool,
) -> Table:
    counted, own = np.zeros(outer.shape, np.bool_), box.slices_in(outer)
    counted[own] = True
    table = summing(Labeled([read(outer, channels)], sizes, labels[None], counted))
    return table | ({"cells": table["cells"][0][own]} if "cells" in table else {})


def _inner_sums(config: CountConfig, labeled: Labeled) -> Table:
    if config.grow is None:
        return inner_sums(labeled, None, config)
    cells = grow_by_distance(labeled, float(config.grow))
    return inner_sums(labeled, cells, config) | {"cells": cells}


def _valid_in(read: Reader, box: Box) -> np.ndarray | None:
    return read(box).valid
