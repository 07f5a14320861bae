"""Measures an object that is too large to read whole, such as a piece of tissue."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.core.source import Box
from segtool.kernels.outlines import perimeters
from segtool.kernels.regions import border_of
from segtool.kernels.tracing import cut_lengths
from segtool.pipeline.measuring import Properties, Sums, sums_of
from segtool.pipeline.tiles.grid import Reader
from segtool.pipeline.tiles.objects import Group, Objects
from segtool.pipeline.tiles.tracing import trace_group

_BLOCK = 1024  # pixels on a side of its parts, so that no sum depends on the size of the tiles
_EVERY = 256  # of a part's sorted values, these give a first idea of the median


class Part(NamedTuple):
    sums: Sums
    perimeter: float
    sample: np.ndarray


class HugeProperties(Properties):
    def __init__(self, objects: Objects, group: Group, sizes: Calibration) -> None:
        tiles, (number,) = objects.tiles, group.numbers

        def part_in(box: Box) -> Part | None:
            inside = objects.read(outer := tiles.around(box, 2)) == number
            if not inside[box.slices_in(outer)].any():
                return None
            return tiles.call(_measure_part, sizes, box, outer, inside)

        parts = tiles.map("measuring a large object", part_in, group.box.tiles(_BLOCK))
        self._objects, self._group, self._parts = objects, group, list(filter(None, parts))
        super().__init__(_combine([part.sums for part in self._parts], sizes), sizes)
        self.perimeter = np.array([sum(part.perimeter for part in self._parts)])

    @cached_property
    def imagej_perimeter(self) -> np.ndarray:
        rings = trace_group(self._objects, self._group, diagonal=True)
        return np.array([cut_lengths(rings, self.dx, self.dy)[rings.areas > 0].sum()])

    @cached_property
    def median(self) -> np.ndarray:
        return np.array([_median(self._objects, self._group, [p.sample for p in self._parts])])


def _measure_part(
    read: Reader, sizes: Calibration, box: Box, outer: Box, inside: np.ndarray
) -> Part:
    page, own, (dx, dy, _) = read(outer, channels=True), box.slices_in(outer), sizes.spacing
    labels, gray = inside.astype(np.int32), page.pixels[own]
    border, channels = border_of(outer.shape, page.valid)[own], [c[own] for c in page.channels]
    sums = sums_of(labels[own], gray, channels, border, sizes, box[:2])
    (perimeter,) = perimeters(labels, 1, dx, dy, own)
    return Part(sums, perimeter, np.sort(gray[inside[own]])[::_EVERY].copy())


def _combine(parts: list[Sums], sizes: Calibration) -> Sums:
    """Combine the parts of one object. Second moments move to the common center."""
    each = Sums(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))
    pixels, (dx, dy, _) = each.pixels.sum(keepdims=True), sizes.spacing

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray((each.pixels * values).sum(keepdims=True) / pixels)

    center_x, center_y = mean(each.center_x), mean(each.center_y)
    across, down = (each.center_x - center_x) * dx, (each.center_y - center_y) * dy
    top, bottom = each.top.min(keepdims=True), each.bottom.max(keepdims=True)
    left, right = each.left.min(keepdims=True), each.right.max(keepdims=True)
    lefts, rights = (np.repeat(side, bottom - top + 1) for side in (right + 1, left - 1))
    for part in parts:
        rows, is_used = np.arange(part.top[0], part.bottom[0] + 1) - top, part.lefts <= part.rights
        np.minimum.at(lefts, rows[is_used], part.lefts[is_used])
        np.maximum.at(rights, rows[is_used], part.rights[is_used])
    with np.errstate(all="ignore"):
        total = each.total.sum(keepdims=True)
        return Sums(
            pixels, center_x, center_y,
            mean(each.xx + across**2), mean(each.xy + across * down), mean(each.yy + down**2),
            top, bottom, left, right, lefts, rights, each.touches_border.max(keepdims=True),
            total, mean(each.variance + (each.total / each.pixels - total / pixels) ** 2),
            each.darkest.min(keepdims=True), each.brightest.max(keepdims=True),
            each.channel_totals.sum(1, keepdims=True),
        )  # fmt: skip


def _median(objects: Objects, group: Group, samples: list[np.ndarray]) -> float:
    """The samples bracket the median, and a second pass counts the values in between."""
    (number,), ranked = group.numbers, np.sort(np.concatenate(samples))
    area = int(objects.areas[number - 1])
    below, above = (area - 1) // 2 // _EVERY, area // 2 // _EVERY + len(samples) + 1
    low, high = ranked[below], ranked[above] if above < ranked.size else np.inf

    def count_in(box: Box) -> tuple[np.ndarray, np.ndarray]:
        inside = objects.read(box) == number
        return objects.tiles.call(_count_values, box, inside, low, high)

    found = objects.tiles.map("measuring a large object", count_in, group.box.tiles(_BLOCK))
    values, counts = (np.concatenate(side) for side in zip(*found, strict=True))
    order = np.argsort(values, kind="stable")
    middles = np.searchsorted(np.cumsum(counts[order]), ((area - 1) // 2, area // 2), "right")
    return float((values[order[middles]] / 2).sum())


def _count_values(
    read: Reader, box: Box, inside: np.ndarray, low: float, high: float
) -> tuple[np.ndarray, np.ndarray]:
    """Count the values up to `high`. All that are below `low` count as that."""
    values = read(box).pixels[inside].astype(np.float64) if inside.any() else np.empty(0)
    return np.unique(np.maximum(values[values <= high], low), return_counts=True)
