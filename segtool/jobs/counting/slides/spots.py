"""`--spots` on a tiled plane."""

import numpy as np

from segtool.core.source import Box
from segtool.jobs.counting.steps.labeled import channel_of
from segtool.jobs.counting.steps.spots import SIGMA, Spots, spot_places
from segtool.kernels.smoothing import blur
from segtool.pipeline.grouping import relabel_subset
from segtool.pipeline.tiles.grid import Reader
from segtool.pipeline.tiles.objects import REACH, Objects, present_in

_MARGIN = 12  # pixels that a spot's strength depends on


def find_spots(owners: Objects, wanted: str | int) -> Spots:
    tiles = owners.tiles

    def range_in(box: Box) -> tuple[np.floating, np.floating]:
        return tiles.call(_smoothed_range, wanted, box, tiles.around(box, _MARGIN))

    span = float(np.ptp(list(tiles.map("finding spots", range_in))))

    def spots_in(box: Box) -> tuple[np.ndarray, np.ndarray]:
        if not (numbers := present_in(owners.read(tiles.around(box, 1)))).size:
            return np.empty((3, 0), np.int64), np.empty(0, np.float32)
        # The noise is measured over each owner, so the window holds them whole.
        around = owners.box_around(numbers).joined(box).grown(_MARGIN)
        outer = around.inside(tiles.around(box, REACH))
        labels = relabel_subset(owners.read(outer), numbers)
        places, intensities = tiles.call(_spots_in, wanted, box, outer, labels, span)
        places[0] = numbers[places[0] - 1]
        return places, intensities

    found = zip(*tiles.map("finding spots", spots_in), strict=True)
    places, intensities = (np.concatenate(each, axis=-1) for each in found)
    order = np.lexsort(places[::-1])
    numbers, y, x = places[:, order]
    return Spots(numbers, np.array([0 * y, y, x]), intensities[order])


def _smoothed_range(
    read: Reader, wanted: str | int, box: Box, outer: Box
) -> tuple[np.floating, np.floating]:
    (channel,) = channel_of([read(outer, channels=True)], wanted, "--spots")
    smooth = blur(channel, SIGMA)[box.slices_in(outer)]
    return smooth.min(), smooth.max()


def _spots_in(
    read: Reader, wanted: str | int, box: Box, outer: Box, labels: np.ndarray, span: float
) -> tuple[np.ndarray, np.ndarray]:
    channel = channel_of([read(outer, channels=True)], wanted, "--spots")
    _, y, x = spot_places(labels[None], int(labels.max()), channel, span)
    rows, columns = box.slices_in(outer)
    is_own = (y >= rows.start) & (y < rows.stop) & (x >= columns.start) & (x < columns.stop)
    y, x = y[is_own], x[is_own]
    return np.array([labels[y, x], y + outer.top, x + outer.left], np.int64), channel[0, y, x]
