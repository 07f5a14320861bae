"""Numbers the objects of a plane tile by tile, and joins their parts across the seams."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
from segtool.kernels.components import Components
from segtool.kernels.extents import label_extents
from segtool.kernels.watershed import renumbered
from segtool.pipeline.grouping import connected_groups, distinct_pairs
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.lazy_images import LazyImage, StoredImage

REACH = 512  # pixels by which a tile's window grows, at most, to hold its objects whole
LARGEST_WINDOW = 1 << 22  # pixels: an object with a larger box is never in memory at once


class Group(NamedTuple):
    """Objects that are read together, and the box around them."""

    numbers: np.ndarray
    box: Box
    is_huge: bool = False  # then it is one object


class Objects(LazyImage):
    """Labels from 1, in the order of their first pixels. Each array has a row for each."""

    def __init__(
        self,
        tiles: Tiles,
        read: Callable[[Box], np.ndarray],
        areas: np.ndarray,
        first_columns: np.ndarray,
        boxes: np.ndarray,
    ) -> None:
        super().__init__(tiles.box.shape, np.int32, read, int(areas.sum()))
        self.tiles, self.count = tiles, areas.size
        self.areas, self.first_columns, self.boxes = areas, first_columns, boxes

    def max(self) -> int:
        return self.count

    @property
    def mask(self) -> LazyImage:
        return LazyImage(self.shape, bool, lambda box: self.read(box) > 0, self.count_nonzero())

    def box_around(self, numbers: np.ndarray) -> Box:
        boxes = self.boxes[numbers - 1]
        return Box(*boxes[:, :2].min(0).tolist(), *boxes[:, 2:].max(0).tolist())

    def only(self, chosen: np.ndarray) -> "Objects":
        """Return just the `chosen` objects, numbered afresh in the same order."""
        if chosen.all():
            return self
        layer = self.filled((np.cumsum(chosen) * chosen).astype(np.int32))
        facts = (each[chosen] for each in (self.areas, self.first_columns, self.boxes))
        return Objects(self.tiles, layer.read, *facts)

    def filled(self, values: np.ndarray) -> LazyImage:
        """Return a layer in which each object has its own of `values`, and the rest is 0."""
        return self.derived(values.dtype, np.insert(values, 0, 0).take)

    def counts(self, title: str, mask_at: Callable[[Box], np.ndarray]) -> np.ndarray:
        """Return how many true pixels of a mask each object has."""

        def count(box: Box) -> tuple[np.ndarray, np.ndarray]:
            return np.unique(self.read(box)[mask_at(box)], return_counts=True)

        totals = np.zeros(self.count + 1, np.int64)
        for numbers, counts in self.tiles.map(title, count):
            totals[numbers] += counts
        return totals[1:]

    def groups(self) -> Iterator[list[Group]]:
        """Yield the objects that start in each row of tiles. They follow those of the last row."""
        size = self.tiles.size
        ends = np.searchsorted(self.boxes[:, 0], np.arange(0, self.shape[0] + size, size))
        for indices in filter(len, np.split(np.arange(self.count), ends)):
            boxes, columns = self.boxes[indices], self.first_columns[indices] // size
            is_wide = (boxes[:, 2:] - boxes[:, :2]).max(1) > REACH
            members = [indices[~is_wide & (columns == n)] for n in np.unique(columns[~is_wide])]
            yield [self._group(each) for each in (*members, *indices[is_wide, None])]

    def _group(self, indices: np.ndarray) -> Group:
        box = self.box_around(indices + 1)
        return Group(indices + 1, box, indices.size == 1 and box.area > LARGEST_WINDOW)


def present_in(labels: np.ndarray) -> np.ndarray:
    """Return the numbers in some labels, in rising order."""
    numbers = np.unique(np.append(labels[:, 1:][labels[:, 1:] != labels[:, :-1]], labels[:, 0]))
    return numbers[numbers > 0]


def components_of(
    tiles: Tiles, mask: LazyImage, diagonal: bool = True, value: bool = True
) -> Objects:
    def label(box: Box) -> np.ndarray:
        return Components(mask.read(tiles.around(box, 1)), diagonal, value).label_image()

    return stitch(tiles, "labeling", label)


class _Seams(NamedTuple):
    """Each pair of neighbors across a tile's edge that it takes for one object."""

    keys: np.ndarray  # the tile beyond has the same for that pair
    parts: np.ndarray


def stitch(tiles: Tiles, title: str, label: Callable[[Box], np.ndarray]) -> Objects:
    """Join the labels of tiles. `label` gives those of a tile and of one pixel around it.

    Two parts are one object if both their tiles say so. No pixel is lost or counted twice.
    """
    stored = tiles.layer(np.int32)

    def examine(box: Box) -> tuple[np.ndarray, _Seams]:
        labels, outer = label(box), tiles.around(box, 1)
        own = renumbered(labels[box.slices_in(outer)], np.arange(labels.max() + 1))
        extents = label_extents(own, int(own.max()))
        extents[:, 1:] += (box.left, box.top, box.left, box.top, box.left)
        stored.put(box, own.astype(np.min_scalar_type(len(extents))))
        return extents, _seams(labels, own, box, outer, tiles.box.right)

    starts, extents, links, recent = {}, [], [], dict[tuple[int, int], _Seams]()
    total, size = 0, tiles.size
    for box, (own, seams) in zip(tiles.boxes, tiles.map(title, examine), strict=True):
        seams = seams._replace(parts=seams.parts + total)
        row, column = box.top // size, box.left // size
        for down, across in ((0, -1), (-1, -1), (-1, 0), (-1, 1)):
            if other := recent.get((row + down, column + across)):
                _, here, there = np.intersect1d(seams.keys, other.keys, True, return_indices=True)
                pairs = distinct_pairs(seams.parts[here], other.parts[there])[0]
                links.append(pairs.astype(np.int32))
        recent.pop((row - 2, column), None)
        recent[row, column], starts[box], total = seams, total, total + len(own)
        extents.append(own)
    return _joined(tiles, stored, starts, np.concatenate(extents), connected_groups(total, *links))


def _seams(labels: np.ndarray, own: np.ndarray, box: Box, outer: Box, width: int) -> _Seams:
    rim = np.ones(box.shape, np.bool_)
    rim[1:-1, 1:-1] = False
    rows, columns = np.nonzero(rim & (own > 0))
    parts, y, x = own[rows, columns].astype(np.int64) - 1, rows + box.top, columns + box.left
    padded, keys, found = np.pad(labels, 1), [], []
    at = y - outer.top + 1, x - outer.left + 1
    for down, across in product((-1, 0, 1), repeat=2):
        is_beyond = (y + down < box.top) | (y + down >= box.bottom)
        is_beyond |= (x + across < box.left) | (x + across >= box.right)
        is_pair = is_beyond & (padded[at] == padded[at[0] + down, at[1] + across])
        # The middle of a pair, in half pixels, and which way a diagonal one leans.
        keys.append((((2 * y + down) * 2 * width + 2 * x + across) * 2 + (down == across))[is_pair])
        found.append(parts[is_pair])
    return _Seams(np.concatenate(keys), np.concatenate(found))


def _joined(
    tiles: Tiles, stored: StoredImage, starts: dict[Box, int], parts: np.ndarray, roots: np.ndarray
) -> Objects:
    """`parts` has the extents of all tiles' labels, and `roots` says which belong together."""
    by_start = np.lexsort((parts[:, 1], parts[:, 2]))
    firsts = by_start[np.sort(np.unique(roots[by_start], return_index=True)[1])]
    owners = np.zeros(len(parts), np.int32)
    owners[roots[firsts]] = np.arange(firsts.size)
    owners, boxes = owners[roots], parts[firsts, 2:].astype(np.int32)
    for side, combine in enumerate((np.minimum, np.minimum, np.maximum, np.maximum)):
        combine.at(boxes[:, side], owners, parts[:, 2 + side].astype(np.int32))
    areas = np.bincount(owners, parts[:, 0], firsts.size).astype(np.int64)
    ends = dict(zip(starts, [*list(starts.values())[1:], len(parts)], strict=True))

    def convert(tile: Box, own: np.ndarray) -> np.ndarray:
        return np.insert(owners[starts[tile] : ends[tile]] + 1, 0, 0).take(own)

    first_columns = parts[firsts, 1].astype(np.int32)
    return Objects(tiles, lambda box: stored.read(box, convert), areas, first_columns, boxes)
