"""The outlines of labels as polygons with holes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from segtool.core import watching
from segtool.kernels.tracing import Rings, trace_rings
from segtool.pipeline.tiles.objects import Group, Objects
from segtool.pipeline.tiles.tracing import trace_group

Polygon = list[np.ndarray]  # an outer ring and its holes, each open
Outlines = dict[int, list[Polygon]]  # by label
Labels = np.ndarray | Objects


def outlines_of(nuclei: Labels, cells: Labels | None) -> Iterator[tuple[Outlines, Outlines | None]]:
    """Yield those of a plane all at once, or if it is tiled, one row of tiles at a time."""
    if isinstance(nuclei, np.ndarray):
        yield polygons_of(nuclei), None if cells is None else polygons_of(np.asarray(cells))
        return
    assert not isinstance(cells, np.ndarray)
    bands = list((cells or nuclei).groups())
    for done, groups in enumerate(bands):
        watching.tell("tracing", done, len(bands))
        yield _traced(nuclei, groups), _traced(cells, groups) if cells else None


def _traced(objects: Objects, groups: list[Group]) -> Outlines:
    outlines: Outlines = {}
    for group in groups:
        rings = trace_group(objects, group, diagonal=False)
        outlines |= _polygons_from(rings, np.insert(group.numbers, 0, 0))
    return dict(sorted(outlines.items()))


def polygons_of(labels: np.ndarray) -> Outlines:
    """Return the polygons of each label. They are valid simple features, which QuPath needs."""
    numbers = None
    if labels.dtype.itemsize > 4:
        numbers = np.unique(np.append(labels, 0))
        labels = np.searchsorted(numbers, labels)
    return _polygons_from(trace_rings(labels, diagonal=False), numbers)


def _polygons_from(rings: Rings, numbers: np.ndarray | None) -> Outlines:
    """`numbers` are what the rings' labels stand for."""
    loops: dict[int, list[np.ndarray]] = defaultdict(list)
    for index, label in enumerate(rings.labels.tolist()):
        loops[label if numbers is None else int(numbers[label])] += _simple_loops(rings.ring(index))
    return {label: _nested(loops[label]) for label in sorted(loops)}


def _simple_loops(ring: np.ndarray) -> Iterator[np.ndarray]:
    """Cut a ring wherever it touches itself."""
    keys = np.ascontiguousarray(ring).view(np.int64).ravel().tolist()
    if len(set(keys)) == len(keys):
        yield ring
        return
    path: dict[int, int] = {}
    for index, key in enumerate(keys):
        if key in path:
            loop = [path.pop(each) for each in list(path)[list(path).index(key) :]]
            yield ring[loop]
        path[key] = index
    yield ring[list(path.values())]


def _area(ring: np.ndarray) -> int:
    return int(ring[:, 0].astype(np.int64) @ (np.roll(ring[:, 1], -1) - ring[:, 1]))


def _nested(loops: list[np.ndarray]) -> list[Polygon]:
    if len(loops) == 1:
        return [loops]
    polygons = [[loop] for loop in sorted(loops, key=_area) if _area(loop) > 0]
    # A hole belongs to the smallest ring around it. The largest need not be tested.
    lows, highs = (np.array([pick(ring, 0) for (ring,) in polygons]) for pick in (np.min, np.max))
    for hole in (loop for loop in loops if _area(loop) < 0):
        inside = hole[np.lexsort(hole.T)[0]] + 0.5
        near = np.flatnonzero(((lows < inside) & (inside < highs)).all(1)[:-1])
        polygons[next((n for n in near if _surrounds(polygons[n][0], *inside)), -1)].append(hole)
    return polygons


def _surrounds(ring: np.ndarray, x: float, y: float) -> bool:
    crosses = (ring[:, 1] < y) != (np.roll(ring[:, 1], -1) < y)
    return bool(np.count_nonzero(crosses & (ring[:, 0] > x)) % 2)
