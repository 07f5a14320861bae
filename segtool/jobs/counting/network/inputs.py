"""The inputs of the counter, which is `count`'s own network. Training uses the same code.

Users' models were trained on these very inputs, so a change here needs a new model format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BLOCK, block_stats
from segtool.kernels.network_io import normalize_input
from segtool.methods.automatic.u_net import u_net_shapes
from segtool.methods.statistics.strokes import weighted_quantile

CHANNELS = 4  # the gray, its local contrast, and two differences of colors
# Its maps are the logits of the inside, the distance and the contacts, and the size in octaves.
SHAPES = u_net_shapes(CHANNELS, (32, 48, 80, 112), maps=4)
OBJECT_SIZE = 20  # pixels: images are scaled so that their objects are about this large
_OUTLIERS = 16  # blocks: fewer than these, such as hot pixels, do not set the tones
_TAIL = 0.12  # of the weight, which lies beyond each tone
_LOCAL_FLOOR = 0.04  # of the span: fainter ripples are not stretched any further
_SMOOTHING_PASSES = 6  # of a binomial filter over the blocks, for a deviation of 14 pixels


class Tones(NamedTuple):
    """The gray levels between which an image's content lies, and the strength of its colors."""

    low: float
    high: float
    color: float

    @property
    def span(self) -> float:
        return max(self.high - self.low, 0.5 * self.color, 1e-6 * abs(self.high), 1e-20)


def opponent_planes(image: np.ndarray) -> list[np.ndarray]:
    """Return the gray of an image, and if it has color, red less green and blue less yellow."""
    if image.ndim == 2:
        return [image.astype(np.float32, copy=False)]
    red, green, blue = (image[..., channel].astype(np.float32) for channel in range(3))
    yellow = red + green
    return [(yellow + blue) * np.float32(1 / 3), red - green, blue - np.float32(0.5) * yellow]


def measure_tones(windows: Sequence[Sequence[np.ndarray]]) -> Tones:
    """Measure the opponent planes of some windows of one image.

    A block counts by its contrast, so empty glass around a specimen changes nothing.
    """
    stats = [[block_stats(plane) for plane in planes] for planes in windows]
    lows, highs = (
        np.array(
            [
                np.concatenate([getattr(each, end).ravel() for each in plane])
                for plane in zip(*stats, strict=True)
            ]
        )
        for end in ("low", "high")
    )
    ranges = (highs - lows).astype(np.float64)
    contrast = np.maximum(ranges[0], 0.5 * ranges[1:].max(0, initial=0))
    weights = np.minimum(contrast, np.sort(contrast)[-min(_OUTLIERS, contrast.size)]) ** 2 + 1e-30
    return Tones(
        float(weighted_quantile(lows[0], weights, _TAIL)),
        float(weighted_quantile(highs[0], weights, 1 - _TAIL)),
        float(weighted_quantile(ranges[1:].max(0, initial=0), weights, 1 - _TAIL)),
    )


def input_pairs(planes: list[np.ndarray], tones: Tones) -> np.ndarray:
    """Return the inputs as the stem takes them. The planes' sides are multiples of `BLOCK`."""
    height, width = planes[0].shape
    gray = (planes[0] - np.float32((tones.low + tones.high) / 2)) * np.float32(1 / tones.span)
    mean, square = (_smoothed(block_stats(each).mean) for each in (gray, gray * gray))
    deviation = np.sqrt(np.maximum(square - mean * mean, 0) + np.float32(_LOCAL_FLOOR**2))
    zero = np.zeros_like(mean)
    # The convolution reads a little beyond the last pixel, so there are spare rows.
    pairs = np.zeros((CHANNELS // 2, height + 4, 2 * width + 4), np.int16)
    scratch = np.zeros((12, width), np.float32), np.empty((4, width + BLOCK), np.float32)
    normalize_input(gray, gray, np.stack([zero, zero + 3, mean, 1 / deviation]), pairs[0], *scratch)
    if len(planes) > 1:
        gain = zero + np.float32(2 / tones.span)
        first, second = map(np.ascontiguousarray, planes[1:])
        normalize_input(first, second, np.stack([zero, gain, zero, gain]), pairs[1], *scratch)
    return pairs


def _smoothed(grid: np.ndarray) -> np.ndarray:
    """Blur a value for each block. The result has one more block on each side."""
    reach = _SMOOTHING_PASSES + 1
    rows, columns = (np.arange(-reach, side + reach) for side in grid.shape)
    grid = grid.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
    for _ in range(2 * _SMOOTHING_PASSES):
        grid = grid[1:] + grid[:-1]
        grid = grid[:, 1:] + grid[:, :-1]
    return grid * np.float32(0.25 ** (2 * _SMOOTHING_PASSES))
