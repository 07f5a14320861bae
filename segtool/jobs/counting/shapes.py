"""Outlines as regions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from segtool.core.source import Box, Page

Shape = list[np.ndarray]  # rings of x and y; a point is inside if an odd number surround it


class Outline(NamedTuple):
    rings: Shape
    name: str = ""
    plane: Mapping[str, int] = {}  # along Z, T or the "page", from 1; it is on all of the others

    @property
    def bounds(self) -> Box:
        (left, top), (right, bottom) = (end(np.vstack(self.rings), 0) for end in (np.min, np.max))
        return Box(*map(int, (top, left, bottom, right))).grown(2)

    def covers(self, box: Box) -> np.ndarray:
        return ShapeRegion([self]).mask(box.shape, box)


class ShapeRegion:
    """The pixels whose centers lie in any of the outlines. The first pixel spans 0 to 1."""

    sha256 = ""

    def __init__(self, outlines: list[Outline]) -> None:
        self.outlines = outlines

    def mask(self, shape: tuple[int, int], box: Box) -> np.ndarray:
        steps = np.zeros((box.shape[0], box.shape[1] + 1), np.int32)
        for outline in self.outlines:
            rows, columns = _crossings(outline.rings, box)
            order = np.lexsort((columns, rows))
            np.add.at(steps, (rows[order], columns[order]), np.resize([1, -1], order.size))
        return np.cumsum(steps, 1, out=steps)[:, :-1] > 0

    def on(self, page: Page) -> "ShapeRegion":
        """Return the outlines that belong to a page. Those of a plain image are all its own."""
        if (
            not page.plane
            and page.number == 1
            and not any(o.plane.get("page") == 1 for o in self.outlines)
        ):
            return self
        place = (
            {"Z": page.number}
            if not page.plane
            else {a: n for a, n in page.plane.items() if a in "ZT"}
        )
        place["page"] = page.number
        return ShapeRegion(
            [o for o in self.outlines if all(place.get(a, n) == n for a, n in o.plane.items())]
        )


def _crossings(rings: Shape, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """Return where the edges cross the middle of each row, as the next pixel's row and column."""
    origin = box.left + 0.5, box.top + 0.5
    x0, y0 = (np.concatenate(rings) - origin).T
    x1, y1 = (np.concatenate([np.roll(ring, 1, 0) for ring in rings]) - origin).T
    first, last = np.sort(np.ceil([y0, y1]).clip(0, box.shape[0]).astype(np.int64), 0)
    edges = np.repeat(np.arange(first.size), last - first)
    rows = np.arange(edges.size) - (np.cumsum(last - first) - last)[edges]
    x = x0[edges] + (rows - y0[edges]) * (x1 - x0)[edges] / (y1 - y0)[edges]
    return rows, np.ceil(x).clip(0, box.shape[1]).astype(np.int64)


def rectangle(left: float, top: float, right: float, bottom: float) -> Shape:
    return [np.array([[left, top], [right, top], [right, bottom], [left, bottom]], np.float64)]
