"""Traces the outlines of the objects of a tiled plane."""

import numpy as np

from segtool.core.source import Box
from segtool.kernels.corners import find_corners, link_corners
from segtool.kernels.tracing import Rings, trace_rings
from segtool.pipeline.grouping import relabel_subset
from segtool.pipeline.tiles.objects import Group, Objects

_BLOCK = 1024  # pixels on a side, in which a huge object is read


def trace_group(objects: Objects, group: Group, diagonal: bool) -> Rings:
    """Return rings in the plane's coordinates. Their labels count the group's objects from 1."""
    if group.is_huge:
        return _trace_huge(objects, group, diagonal)
    rings = trace_rings(relabel_subset(objects.read(group.box), group.numbers), diagonal)
    return rings._replace(corners=rings.corners + np.array(group.box[1::-1], np.int32))


def _trace_huge(objects: Objects, group: Group, diagonal: bool) -> Rings:
    (number,), (top, left, bottom, right) = group.numbers, group.box

    def corners_in(box: Box) -> np.ndarray:
        """Find those at the top left of the box's pixels."""
        around = box._replace(top=box.top - 1, left=box.left - 1)
        inside, seen = np.zeros(around.shape, np.bool_), around.inside(objects.box)
        inside[seen.slices_in(around)] = objects.read(seen) == number
        return find_corners(inside, diagonal) + np.array([box.left, box.top, 0], np.int32)

    boxes = Box(top, left, bottom + 1, right + 1).tiles(_BLOCK)
    return link_corners(np.concatenate(list(objects.tiles.map("tracing", corners_in, boxes))))
