"""The classifier's input: the whole image, and its busiest places from near and from far.

Inverting the image only changes the sign of all of it.
"""

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats, block_stats
from segtool.kernels.network_io import signed_log
from segtool.methods.statistics import grids

_SIDE = 128  # pixels on a side of each view, before they are folded into channels
_PATCH = 64  # pixels on a side of each of the four crops in a view


def classifier_crops(
    image: np.ndarray, black: float, white: float, blocks: BlockStats | None = None
) -> np.ndarray:
    """Return three views of 64×64, each with two channels of 2×2 pixels."""
    blocks = blocks or block_stats(image)
    whole = grids.adaptive_pool(blocks.mean if min(image.shape) >= BLOCK * _SIDE else image, _SIDE)
    middle = float(np.median(whole))
    ranges = blocks.high - blocks.low
    spread = max(float(np.abs(whole - middle).mean()), grids.quantile(ranges, 0.9) / 4, 0.5)
    views = [[(whole - middle) / spread, (whole - (black + white) / 2) * (4 / (white - black))]]
    places = _busiest(ranges)
    for step in (1, max(2, round((image.size / 300**2) ** 0.4))):
        patches = np.array([_patch(image, y, x, step) for y, x in places])
        local = patches - patches.mean((1, 2), keepdims=True)
        local /= np.abs(local).mean((1, 2), keepdims=True) + 0.05 * spread
        views.append(
            [np.block([[a, b], [c, d]]) for a, b, c, d in ((patches - middle) / spread, local)]
        )
    pixels = signed_log(np.array(views, np.float32))
    patches = pixels.reshape(3, 2, _PATCH, 2, _PATCH, 2).transpose(0, 1, 3, 5, 2, 4)
    return patches.reshape(3, 8, _PATCH, _PATCH)


def _busiest(ranges: np.ndarray) -> list[tuple[int, int]]:
    """Return the centers of four busy places that lie apart from each other."""
    busy = grids.uniform_filter(np.sqrt(ranges), 7)
    down, across = (size // 5 + 1 for size in busy.shape)
    places = []
    for _ in range(4):
        y, x = divmod(int(busy.argmax()), busy.shape[1])
        places.append((BLOCK * y + BLOCK // 2, BLOCK * x + BLOCK // 2))
        busy[max(y - down, 0) : y + down, max(x - across, 0) : x + across] *= 0.5
    return places


def _patch(image: np.ndarray, y: int, x: int, step: int) -> np.ndarray:
    side = _PATCH * step
    top, left = (
        max(min(place - side // 2, size - side), 0)
        for place, size in zip((y, x), image.shape, strict=True)
    )
    part = image[top : top + side, left : left + side]
    if part.shape != (side, side):
        part = np.pad(part, [(0, side - size) for size in part.shape], "symmetric")
    return grids.adaptive_pool(part, _PATCH)
