"""Matches the objects of two files plane by plane, so that memory does not follow the stack."""

from collections.abc import Iterable, Sequence

import numpy as np

from segtool.core.source import Page
from segtool.files.masks import as_mask
from segtool.kernels.components import Components
from segtool.pipeline.grouping import connected_groups
from segtool.pipeline.joining import touching_pairs
from segtool.scoring.instances import InstanceScores, Overlaps
from segtool.scoring.metrics import smaller_class

_CONTINUED = 0.8  # of the pixels that are object in two planes: with fewer, each has its numbers


class _Components:
    """Numbers the components of a mask's planes, and notes which of them touch through Z."""

    def __init__(self) -> None:
        self._count, self._links = 0, list[np.ndarray]()
        self._previous: np.ndarray | None = None

    def label(self, pixels: np.ndarray, polarity: str | None) -> np.ndarray:
        mask = as_mask(pixels)
        parts = Components(mask == ((polarity or smaller_class(mask)) == "bright"))
        labels = parts.fill(np.arange(1, parts.count + 1, dtype=np.int32) + self._count)
        if self._previous is not None and self._previous.shape == labels.shape:
            self._links.append(touching_pairs(self._previous, labels))
        self._count, self._previous = self._count + parts.count, labels
        return labels

    def groups(self) -> np.ndarray:
        return connected_groups(self._count + 1, *self._links)


class Matching:
    """The planes of one image or Z stack, on two sides. A side that is not numbered is a mask."""

    def __init__(self, numbered: Sequence[bool]) -> None:
        self._sides = [None if is_numbered else _Components() for is_numbered in numbered]
        self._overlaps = Overlaps()

    def add(self, planes: Sequence[np.ndarray], polarities: Sequence[str | None]) -> None:
        ours, theirs = (
            side.label(pixels, polarity) if side else pixels
            for side, pixels, polarity in zip(self._sides, planes, polarities, strict=True)
        )
        self._overlaps.add(ours, theirs)

    def scores(self) -> InstanceScores:
        for number, side in enumerate(self._sides):
            if side:
                self._overlaps.merge(number, side.groups())
        return self._overlaps.scores()


def runs_through_planes(pages: Iterable[Page]) -> bool:
    """Return whether numbered objects keep their numbers from one plane of a stack to the next."""
    same = both = 0
    previous = np.empty(0)
    for page in pages:
        if page.plane and "Z" not in page.plane:
            return False
        if previous.shape == page.pixels.shape:
            overlap = (previous > 0) & (page.pixels > 0)
            both += int(np.count_nonzero(overlap))
            same += int(np.count_nonzero(overlap & (previous == page.pixels)))
        previous = page.pixels
    return bool(same > _CONTINUED * both)
