"""The counter on a tiled plane."""

from dataclasses import replace

import numpy as np

from segtool.core.source import Box, Page
from segtool.jobs.counting.answers import are_dark, darkness
from segtool.jobs.counting.network.prediction import Counter, Sight
from segtool.jobs.counting.steps.framing import finite
from segtool.kernels.smoothing import shrink
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.result import MethodResult
from segtool.options.config import Config, polarity_name
from segtool.pipeline.arrays import warn_of_non_finite
from segtool.pipeline.tiles.grid import Reader, Tiles
from segtool.pipeline.tiles.thresholding import Thresholded

_WINDOW = 1024  # pixels on a side
_WINDOWS = 4


def busiest_windows(tiles: Tiles) -> list[Page]:
    """Return the few squares of a grid that have the most detail."""
    boxes = tiles.box.tiles(_WINDOW)
    details = list(tiles.map("looking around", lambda box: tiles.call(_detail, box), boxes))
    chosen = np.argsort(details, kind="stable")[::-1][:_WINDOWS]
    return [
        tiles.read(boxes[n], channels=True) for n in chosen if details[n] >= details[chosen[0]] / 10
    ]


def _detail(read: Reader, box: Box) -> float:
    page = read(box)
    steps = np.abs(np.diff(shrink(finite(page.pixels), 4), axis=0))
    if page.valid is not None:
        steps *= page.valid[:-4:4, ::4] & page.valid[4::4, ::4]
    return float(np.square(steps, dtype=float).sum())


def find_in_tiles(
    counter: Counter, tiles: Tiles, _: Config, diagnostics: Diagnostics
) -> Thresholded:
    """Take the place of a method's thresholding."""
    tiles = replace(tiles, size=counter.patch_size(tiles.box.shape))
    layers = {
        "objects": tiles.layer(bool),
        "distance": tiles.layer(np.uint8),
        "valid": tiles.layer(bool),
    }

    def work(box: Box) -> tuple[np.ndarray, int]:
        images, sums, non_finite = tiles.call(
            _find_in, counter, box, tiles.around(box, counter.halo)
        )
        for layer, image in zip(layers.values(), images, strict=True):
            layer.put(box, image)
        return sums, non_finite

    sums, non_finite = map(sum, zip(*tiles.map("finding objects", work), strict=True))
    if non_finite:
        warn_of_non_finite(diagnostics, non_finite)
    if layers["valid"].count_nonzero() == tiles.box.area:
        del layers["valid"]
    dark = are_dark(np.asarray(sums))
    found = MethodResult(
        np.empty((0, 0), bool), None, {"objects": polarity_name(dark)}, dark, chose_polarity=True
    )
    return Thresholded(found, dict(layers))


def _find_in(
    read: Reader, counter: Counter, box: Box, outer: Box
) -> tuple[list[np.ndarray], np.ndarray, int]:
    page, own = read(outer, channels=counter.in_color), box.slices_in(outer)
    sight = Sight.of(page, counter.in_color)
    mask, distance = (each[own] for each in counter.find_in_patch(sight))
    valid = np.ones(box.shape, np.bool_) if sight.valid is None else sight.valid[own]
    non_finite = (
        np.count_nonzero(~np.isfinite(page.pixels[own])) if page.pixels.dtype.kind == "f" else 0
    )
    return (
        [mask, distance * mask, valid],
        darkness(sight.planes[0][own], mask, distance),
        int(non_finite),
    )
