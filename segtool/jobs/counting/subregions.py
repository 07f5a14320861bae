"""The named parts of a region, such as several dishes or a pathologist's annotations."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from segtool.core.source import Box
from segtool.pipeline.grouping import distinct_pairs


class Part(Protocol):
    @property
    def bounds(self) -> Box: ...

    def covers(self, box: Box) -> np.ndarray: ...


class Overlap(NamedTuple):
    """How many valid pixels each label shares with each subregion. Pairs may repeat."""

    labels: np.ndarray
    numbers: np.ndarray
    pixels: np.ndarray


def overlap_of(labels: np.ndarray, numbers: np.ndarray, valid: np.ndarray | None) -> Overlap:
    is_used = numbers > 0 if valid is None else valid & (numbers > 0)
    on_objects = is_used & (labels > 0)
    pairs, rows = distinct_pairs(labels[on_objects], numbers[on_objects])
    bare = np.bincount(numbers[is_used & ~on_objects])
    return Overlap(
        np.append(pairs[:, 0], 0 * bare),
        np.append(pairs[:, 1], np.arange(bare.size)),
        np.append(np.bincount(rows), bare),
    )


class Subregions:
    """Parts of one name are one subregion. Where parts overlap, the smaller one has the pixels."""

    def __init__(self, parts: Sequence[tuple[str, Part]]) -> None:
        self.names = list(dict.fromkeys(name for name, _ in parts))
        self._parts = sorted(parts, key=lambda each: -each[1].bounds.area)

    @classmethod
    def of_planes(cls, planes: Sequence["Subregions | None"]) -> "Subregions | None":
        """Return those of a whole stack."""
        return (
            planes[0]
            if not (planes[0] and planes[1:])
            else cls([p for own in planes if own for p in own._parts])
        )

    def reaches(self, box: Box) -> bool:
        return any(part.bounds.inside(box).area for _, part in self._parts)

    def numbers(self, box: Box, plane: "Subregions | None" = None) -> np.ndarray:
        """Return the number of each pixel's subregion, from 1, or 0. A `plane` has only some."""
        numbers, by_name = (
            np.zeros(box.shape, np.int32),
            {n: k for k, n in enumerate(self.names, 1)},
        )
        for name, part in (plane or self)._parts:
            if (shared := part.bounds.inside(box)).area:
                numbers[shared.slices_in(box)][part.covers(shared)] = by_name[name]
        return numbers

    def names_of(self, overlap: Overlap, count: int) -> np.ndarray:
        """Return for each object the name of the subregion that has most of it."""
        pairs, rows = distinct_pairs(overlap.labels, overlap.numbers)
        ranked = pairs[np.argsort(-np.bincount(rows, overlap.pixels), kind="stable")]
        labels, firsts = np.unique(ranked[:, 0], return_index=True)
        numbers = np.zeros(count + 1, np.intp)
        numbers[labels] = ranked[firsts, 1]
        return np.array(["", *self.names])[numbers[1:]]

    def extents(self, overlap: Overlap, pixel: float) -> dict[str, float]:
        totals = np.bincount(overlap.numbers, overlap.pixels, len(self.names) + 1)[1:] * pixel
        return dict(zip(self.names, totals.tolist(), strict=True))
