"""Makes as many passes over a plane as a step needs, to find the statistics that it asks for."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

from segtool.core.source import Box
from segtool.methods.picture import Picture
from segtool.methods.tile import NeedsHalo, NeedsStatistic
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.windows import Windows

R = TypeVar("R")
Step = Callable[[Picture], R]  # it can be pickled


def fit(tiles: Tiles, windows: Windows, example: Box, step: Step[R]) -> tuple[Windows, R]:
    """Run a step on the tile of an `example` pixel until it lacks nothing. Return that result."""
    while True:
        assert windows.fit
        grid = tiles.suited_to(windows.fit.halo)
        tile = next(box for box in grid.boxes if box.inside(example).area)
        picture = windows.read(tiles.read, tile).picture
        assert picture
        try:
            return windows, step(picture)
        except NeedsHalo as need:
            fitted = windows.fit._replace(halo=need.halo)
        except NeedsStatistic as need:
            statistics = {**windows.fit.pooled, need.name: _pool(grid, windows, step, need)}
            fitted = windows.fit._replace(pooled=statistics)
        windows = windows._replace(fit=fitted)


def _pool(tiles: Tiles, windows: Windows, step: Step[Any], need: NeedsStatistic) -> Any:
    crop = windows.crop
    boxes = [
        box
        for box in crop.tiles(tiles.size)
        if need.corners is None or box.moved(-crop.top, -crop.left)[:2] in need.corners
    ]
    parts = tiles.map("fitting", lambda box: tiles.call(_part_of, windows, step, box), boxes)
    return need.finish(reduce(need.combine, (part for part in parts if part is not None)))


def _part_of(read: Reader, windows: Windows, step: Step[Any], tile: Box) -> Any:
    if not (picture := windows.read(read, tile).picture):
        return None
    try:
        step(picture)
    except NeedsStatistic as need:
        return need.part
    raise AssertionError("a step has asked for a statistic on one tile, and not on another")
