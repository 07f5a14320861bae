"""What the planes of a stack share, so that a method makes one decision for all of them."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from segtool.methods.statistics.levels import Levels, binned, find_levels, range_without_outliers

Plane = tuple[np.ndarray, np.ndarray | None]  # pixels, and which of them are valid


class StackLevels:
    """One scale of levels for all planes, and their pooled histogram.

    Each call of `planes` reads them all again, so that only one is ever in memory.
    """

    def __init__(self, planes: Callable[[], Iterable[Plane]]) -> None:
        self._range: tuple[float, float] | None = None
        self._counts: Any = 0
        lattices, ranges = set(), []
        for pixels, valid in planes():
            levels = find_levels(pixels, valid)
            lattices.add((levels.offset, levels.step, levels.image.itemsize, levels.rounded))
            if len(lattices) == 1:
                self._counts = self._counts + levels.counts
            low, high = pixels.min().item(), pixels.max().item()
            is_integer = pixels.dtype.kind != "f"
            ranges.append(
                (low, high) if is_integer else range_without_outliers(pixels, valid, low, high)
            )
        if len(lattices) > 1:
            self._range = min(low for low, _ in ranges), max(high for _, high in ranges)
            self._counts = sum(self._own_levels(*plane).counts for plane in planes())

    def of_plane(self, pixels: np.ndarray, valid: np.ndarray | None) -> Levels:
        """Return a plane's levels on the stack's scale, with the stack's counts."""
        return dataclasses.replace(self._own_levels(pixels, valid), pooled=self._counts)

    def _own_levels(self, pixels: np.ndarray, valid: np.ndarray | None) -> Levels:
        if self._range is None:
            return find_levels(pixels, valid)
        low, high = self._range
        if isinstance(low, int) and isinstance(high, int) and high - low <= 65535:
            low = 0 if low >= 0 and high <= 65535 else low
            # The low 16 bits of the difference are right even where it wraps around.
            return Levels(pixels.astype(np.uint16) - np.uint16(low % 65536), valid, low)
        return binned(pixels, valid, low, high)


class StackSummary(NamedTuple):
    """What a first pass over a stack found. A method's `collect` fills in the fields it needs."""

    levels: StackLevels
    counts: np.ndarray | None = None  # the histogram of a 2-D or 3-D method
    class_probabilities: np.ndarray | None = None  # of the automatic methods' classifier
    contrast: tuple[float, float] | None = None  # of the strongest plane, for their networks
