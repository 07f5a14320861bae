"""Finds how large an image's objects are, and so the scale at which the counter sees it."""

from collections.abc import Sequence

import numpy as np

from segtool.core.source import Box
from segtool.jobs.counting.network.inputs import OBJECT_SIZE, measure_tones
from segtool.jobs.counting.network.prediction import Sight, as_probability, predict
from segtool.kernels.blocks import BLOCK, block_stats
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic.networks import Layers
from segtool.methods.statistics import grids

_WINDOW = 224  # pixels that are looked at on each level of a pyramid
_SMALLEST_LEVEL = 40  # pixels
_BINS = 8  # for each octave
_LARGEST = 12  # octaves above one pixel
_CORE = 0.3  # of an object's depth: its rim has no say
_RELIABLE = 0.7  # octaves around the size that the network knows best
_TOWARD_SMALL = 0.5  # a scale that is too coarse loses more objects than one that is too fine
_BEST_SIZE = 19  # pixels; it does better a little below the middle of what it has learned
_LARGEST_ZOOM = 2


def busiest_box(plane: np.ndarray, side: int) -> Box:
    """Return the square of an image that has the most contrast."""
    if max(plane.shape) <= side:
        return Box(0, 0, *plane.shape)
    blocks = block_stats(plane)
    reach = side // BLOCK // 2
    busy = grids.uniform_filter(np.pad(blocks.high - blocks.low, reach), 2 * reach - 1)
    center = np.unravel_index(busy[reach:-reach, reach:-reach].argmax(), blocks.low.shape)
    top, left = (
        max(min(int(at) * BLOCK - side // 2, n - side), 0)
        for at, n in zip(center, plane.shape, strict=True)
    )
    return Box(top, left, top + side, left + side).inside(Box(0, 0, *plane.shape))


def estimate_size(layers: Layers, sights: Sequence[Sight]) -> tuple[float, float]:
    """Return the diameter of most objects in pixels, and that of those which cover most.

    The middles of objects vote, at every scale.
    """
    votes, shares = np.zeros((2, _BINS * _LARGEST))
    for level in sights:
        size = OBJECT_SIZE
        while size == OBJECT_SIZE or max(level.box.shape) >= _SMALLEST_LEVEL:
            window = level.part(busiest_box(level.planes[0], _WINDOW))
            maps = predict(layers, window, measure_tones([level.planes]))[:, ::2, ::2]
            inside, distance = (as_probability(each) / 255 for each in maps[:2])
            octaves = maps[3] / FIXED_POINT_ONE
            weights = inside * np.maximum(distance - _CORE, 0) ** 3 * _bell(octaves / _RELIABLE)
            bins = np.clip(np.rint((octaves + np.log2(size)) * _BINS), 0, votes.size - 1)
            own = np.bincount(bins.astype(np.intp).ravel(), weights.ravel(), votes.size)
            votes, shares = votes + own, shares + own / window.box.area
            level, size = level.zoomed(0.5), 2 * size
    votes *= 2 ** (-_TOWARD_SMALL * np.arange(votes.size) / _BINS)
    return _peak(votes), _peak(shares)


def _peak(votes: np.ndarray) -> float:
    smooth = np.convolve(votes, _bell(np.linspace(-4, 4, 4 * _BINS + 1)), "same")
    return float(2 ** (smooth.argmax() / _BINS)) if votes.any() else OBJECT_SIZE


def _bell(values: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * values * values)


def zoom_for(size: float) -> float:
    """Return by how much to enlarge objects of this size. A little is not worth the blur."""
    zoom = min(_BEST_SIZE / size, _LARGEST_ZOOM)
    return 1 if 0.87 < zoom < 1.15 else zoom
