"""What a method knows when its picture is one tile of a larger page.

A method is written once, for a page. Where it looks beyond a pixel it calls `require_halo`, and
where it needs a statistic of the whole page it calls `pooled`. On a tile, each raises one of the
exceptions here until the `Fit` has the answer. The pipeline then finds it, and runs the method
again. So a method must make the same calls, in the same order, on every tile.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from segtool.core.lazy import np
from segtool.core.source import Box
from segtool.methods import statistics


class Halo(NamedTuple):
    """What a method needs of its tiles."""

    width: int = 0  # pixels that it sees around a tile's own
    step: int = 1  # what it sees starts at a multiple of this
    size: int | None = None  # of the tiles, if the result depends on it


class Fit(NamedTuple):
    """What the passes over a whole page have found so far."""

    shape: tuple[int, int]
    scale: statistics.scales.Scale
    counts: np.ndarray  # of each level
    extremes: tuple[float, float]  # the lowest and the highest value
    pooled: Mapping[str, Any] = {}  # the answers to `pooled`, by name
    halo: Halo = Halo()

    def levels_of(self, pixels: np.ndarray, valid: np.ndarray | None) -> statistics.levels.Levels:
        """Return a tile's levels on the page's scale, with the page's counts."""
        return self.scale.levels(pixels, valid, self.counts, self.shape[0] * self.shape[1])


class Tile(NamedTuple):
    fit: Fit
    box: Box  # where the picture lies on the page
    core: Box  # likewise, without the halo


class NeedsHalo(Exception):
    def __init__(self, halo: Halo) -> None:
        super().__init__(halo)
        self.halo = halo


@dataclass
class NeedsStatistic(Exception):
    name: str
    part: Any  # this tile's
    combine: Callable[[Any, Any], Any]  # joins two parts
    finish: Callable[[Any], Any]  # makes the statistic of all parts, once they are joined
    corners: Collection[tuple[int, int]] | None  # of the cores, if only some tiles have a part
