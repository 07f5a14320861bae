"""Joins the objects of neighboring planes. Their measurements wait on disk."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from segtool.core.calibration import Calibration
from segtool.options.config import Config
from segtool.pipeline.grouping import connected_groups, distinct_pairs
from segtool.pipeline.measuring import extremes
from segtool.pipeline.result import Table
from segtool.pipeline.spool import Spool, SpooledTable

_MIN_OVERLAP = 0.25  # of the smaller cross-section, for two split objects to be one
_SECTIONS_AT_ONCE = 4000  # about so many cross-sections are combined at a time


class Volumes(NamedTuple):
    table: SpooledTable  # a row for each object that is kept
    counts: list[int]  # for each plane, the number of objects that start in it
    numbers: Iterator[np.ndarray]  # for each plane, the object of each of its labels, or 0


class VolumeBuilder:
    """Collects the planes of one Z stack, in order. A cross-section takes a few bytes of memory."""

    def __init__(self, config: Config, calibration: Calibration, spool: Spool) -> None:
        self._config, self._calibration, self._spool = config, calibration, spool
        self._sections = SpooledTable(spool)
        self._links: list[np.ndarray] = []
        self._starts = [0]  # the index of each plane's first cross-section
        self._pages: list[int] = []
        self._previous: np.ndarray | None = None

    def add(self, labels: np.ndarray, sections: Table, page: int) -> None:
        """Add the next plane's labels, their measurements, and the number of its page."""
        if self._previous is not None:
            find = _best_overlaps if self._config.split else touching_pairs
            self._links.append((find(self._previous, labels) - 1 + self._starts[-2:]).astype("i4"))
        self._sections.append(sections)
        self._starts.append(self._starts[-1] + sections["object"].size)
        self._pages.append(page)
        self._previous = labels

    def finish(self) -> Volumes:
        """Number the objects in the order of their first voxels, and filter them as whole ones."""
        roots = connected_groups(self._starts[-1], *self._links)
        is_first = roots == np.arange(roots.size, dtype=roots.dtype)
        owners = (np.cumsum(is_first, dtype=np.int32) - 1)[roots]
        is_kept = self._kept(owners, int(np.count_nonzero(is_first)))
        numbers = (np.cumsum(is_kept, dtype=np.int32) * is_kept)[owners]
        spans = [slice(*ends) for ends in pairwise(self._starts)]
        return Volumes(
            self._table([numbers[span] for span in spans], np.bincount(numbers, minlength=1)),
            [int(np.count_nonzero(numbers[span][is_first[span]])) for span in spans],
            (np.insert(numbers[span], 0, 0) for span in spans),
        )

    def _kept(self, owners: np.ndarray, count: int) -> np.ndarray:
        dx, dy, _ = self._calibration.spacing
        areas, is_at_side = np.zeros(count), np.zeros(count, np.bool_)
        for start, sections in zip(self._starts, self._sections, strict=False):
            own = owners[start : start + sections["area"].size]
            np.add.at(areas, own, sections["area"])
            is_at_side[own[sections["touches_border"]]] = True
        is_kept = self._config.allows_size(np.rint(areas / (dx * dy)))
        return is_kept & ~is_at_side if self._config.clear_border else is_kept

    def _table(self, numbers: list[np.ndarray], section_counts: np.ndarray) -> SpooledTable:
        """Sort the cross-sections into buckets of whole objects, and combine each bucket."""
        section_counts[0] = 0
        bucket_of = np.cumsum(section_counts) // _SECTIONS_AT_ONCE
        buckets = {bucket: SpooledTable(self._spool) for bucket in np.unique(bucket_of).tolist()}
        for plane, (own, sections) in enumerate(zip(numbers, self._sections, strict=True)):
            sections |= {"object": own.astype(np.int64), "plane": np.full(own.size, plane)}
            sections["touches_border"] |= plane in (0, len(numbers) - 1)
            # The first bucket gets a part in any case, so that an empty table has its columns.
            for bucket in {*bucket_of[own].tolist(), *([0] if plane == 0 else [])}:
                chosen = (bucket_of[own] == bucket) & (own > 0)
                buckets[bucket].append({name: part[chosen] for name, part in sections.items()})
        sizes, table = self._calibration, SpooledTable(self._spool)
        for parts in buckets.values():
            columns = parts.columns()
            _, firsts, owners = np.unique(columns["object"], return_index=True, return_inverse=True)
            planes = columns["plane"]
            rows = merge_slices(columns, owners, planes, sizes.z_spacing)
            del rows["plane"]
            table.append({"page": np.array(self._pages)[planes[firsts]]} | rows)
        return table


def _pairs(above: np.ndarray, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of labels that overlap, as rows, and the area of each overlap."""
    both = (above > 0) & (below > 0)
    pairs, rows = distinct_pairs(above[both], below[both])
    return pairs, np.bincount(rows)


def touching_pairs(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return the pairs of labels that touch, at a face, an edge or a corner."""
    padded, (height, width) = np.pad(below, 1), below.shape
    shifted = (padded[y : y + height, x : x + width] for y, x in np.ndindex(3, 3))
    return np.unique(np.vstack([_pairs(above, each)[0] for each in shifted]), axis=0)


def _best_overlaps(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return the pairs of labels of which each is the other's largest overlap."""
    pairs, areas = _pairs(above, below)
    order = np.argsort(-areas, kind="stable")
    pairs, areas = pairs[order], areas[order]
    downward, upward = (np.unique(side, return_index=True)[1] for side in pairs.T)
    best = np.intersect1d(downward, upward)
    sizes = (
        np.bincount(plane.ravel())[side]
        for plane, side in zip((above, below), pairs.T, strict=True)
    )
    return pairs[best[(areas >= _MIN_OVERLAP * np.minimum(*sizes))[best]]]


def merge_slices(
    sections: Mapping[str, np.ndarray], owners: np.ndarray, planes: np.ndarray, z_spacing: float
) -> Table:
    """Combine cross-sections into objects. Shapes are those of each object's largest one."""
    area, count = sections["area"], int(owners.max(initial=-1)) + 1
    by_size = np.argsort(-area, kind="stable")
    largest = by_size[np.unique(owners[by_size], return_index=True)[1]]
    total_area = np.bincount(owners, area, count)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, area * values, count) / total_area

    table = {name: column[largest] for name, column in sections.items()}
    for name, column in sections.items():
        if name.startswith(("mean_", "centroid_")):
            table[name] = mean(column)
        elif name.startswith("sum_"):
            table[name] = np.bincount(owners, column, count)
    for start, size in (("left", "width"), ("top", "height")):
        table[start] = extremes(owners, sections[start], count)[0]
        table[size] = extremes(owners, sections[start] + sections[size], count)[1] - table[start]
    offsets = sections["mean_gray"] - table["mean_gray"][owners]
    table |= {
        "equivalent_diameter": np.cbrt(total_area * z_spacing * (6 / np.pi)),
        "touches_border": np.bincount(owners, sections["touches_border"], count) > 0,
        "min_gray": extremes(owners, sections["min_gray"], count)[0],
        "max_gray": extremes(owners, sections["max_gray"], count)[1],
        "std_gray": np.sqrt(mean(sections["std_gray"] ** 2 + offsets**2)),
    }
    channels = {name: table.pop(name) for name in sections if name.startswith(("mean_c", "sum_c"))}
    return (
        table
        | {"volume": total_area * z_spacing, "centroid_z": mean(planes * z_spacing)}
        | channels
    )
