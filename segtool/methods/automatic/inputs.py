"""What the networks for pages and for objects are given. Training uses the same code.

A network sees pixels relative to a few levels that vary slowly over the picture, and an overview
of the whole picture, from which it can tell a border from a banner or a well from an object.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats, block_stats, window
from segtool.kernels.network_io import INPUT_CLIP, normalize_input
from segtool.methods.automatic import grids

OVERVIEW = 64  # its side
FAINTEST_INK = 12  # gray levels: fainter marks are not stretched any further
_PAPER_BLOCKS = 5  # the closing that finds the paper
_LIGHT_POWER = 0.6  # 1 would divide by the light, and 0 only subtract it


class Contrast(NamedTuple):
    """The level between the two classes, and how far apart they lie."""

    split: float
    gap: float


@dataclass(frozen=True)
class Inputs:
    """Objects are high in every channel."""

    image: np.ndarray
    maps: np.ndarray  # the ground and the gain of each channel in turn, for each cell
    overview: np.ndarray  # 8 channels
    contrast: Contrast

    def channels(self, top: int, left: int, height: int, width: int) -> np.ndarray:
        """A part that is whole cells, in pairs of channels with a border of zeros."""
        pixels = window(self.image, top, left, height, width)
        rows, columns = (
            np.clip(np.arange(start // BLOCK - 1, (start + size) // BLOCK + 1), 0, limit - 1)
            for start, size, limit in zip(
                (top, left), pixels.shape, self.maps.shape[1:], strict=True
            )
        )
        maps = self.maps.take(rows, 1).take(columns, 2)
        # The convolution reads a little beyond the last pixel, so there are spare rows.
        out = np.zeros((len(maps) // 4, height + 4, 2 * width + 4), np.int16)
        across = np.zeros((12, width), np.float32)
        lines = np.empty((4, width + BLOCK), np.float32)
        for pair, plane in enumerate(out):
            normalize_input(pixels, maps[4 * pair : 4 * pair + 4], plane, across, lines)
        return out

    def overview_places(self, top: int, left: int, height: int, width: int) -> np.ndarray:
        """For each cell of a part, its place in the flattened overview."""
        rows, columns = (
            np.minimum(
                (2 * np.arange(start // BLOCK, (start + size) // BLOCK) + 1)
                * OVERVIEW
                // (2 * blocks),
                OVERVIEW - 1,
            )
            for start, size, blocks in zip(
                (top, left), (height, width), self.maps.shape[1:], strict=True
            )
        )
        return rows[:, None] * OVERVIEW + columns


def page_inputs(
    gray: np.ndarray, blocks: BlockStats | None = None, fixed: Contrast | None = None
) -> Inputs:
    """For dark ink in 8 bits: the depth below the paper nearby, and below the page's white."""
    blocks = blocks or block_stats(gray)
    paper = grids.minimum_filter(grids.maximum_filter(blocks.high, _PAPER_BLOCKS), _PAPER_BLOCKS)
    white = grids.quantile(paper, 0.85) + 10
    evening = (white / (paper + 10)) ** np.float32(_LIGHT_POWER)
    depth = (paper - blocks.low) * evening
    contrast = fixed.gap if fixed else max(grids.leading_mean(depth), FAINTEST_INK)
    depth /= contrast
    roughness = blocks.roughness * evening * (4 / contrast)
    overview = _overview(
        2 - blocks.mean * (3 / white),
        2 - paper * (3 / white),
        (paper - blocks.mean) * evening * (3 / contrast),
        2 * grids.adaptive_pool(depth, OVERVIEW, np.maximum),
        2 * grids.adaptive_pool(roughness, OVERVIEW, np.maximum),
        2 * roughness,
        math.log(2 * contrast / white),
        _size(gray),
    )
    maps = _maps(paper, evening * (-3 / contrast), 0.7 * white, -4 / white)
    return Inputs(gray, maps, overview, Contrast(white - contrast / 2, contrast))


def object_inputs(
    image: np.ndarray, blocks: BlockStats | None = None, fixed: Contrast | None = None
) -> Inputs:
    """For bright objects at any depth. No channel depends on the image's unit or its zero."""
    blocks = blocks or block_stats(image)
    active, noise = active_blocks(blocks)
    split, gap = fixed or _two_classes(blocks, active)
    gap = max(gap, 2 * noise)
    middle = grids.quantile(blocks.mean[active], 0.3)

    wide = max(min(blocks.mean.shape) // 8, 3) * 2 + 1
    background = grids.maximum_filter(
        grids.minimum_filter(grids.uniform_filter(blocks.mean, 3), wide), wide
    )
    background = grids.uniform_filter(background, wide // 4 * 2 + 1)
    rise = grids.uniform_filter(grids.maximum_filter(blocks.high - background, 7), 5)
    near = grids.uniform_filter(grids.uniform_filter(blocks.mean, 3), 3)
    spread = grids.uniform_filter(
        grids.maximum_filter(blocks.high, 3) - grids.minimum_filter(blocks.low, 3), 3
    )
    floor = 2 * noise + 0.05 * gap
    maps = _maps(
        background + 0.3 * rise, 4 / (np.maximum(rise, 0) + floor),
        near, 4 / (spread + floor),
        split, 3 / gap,
        middle, 1 / (noise + 0.03 * gap),
    )  # fmt: skip
    overview = _overview(
        *((blocks.mean - maps[k]) * maps[k + 1] for k in range(0, 8, 2)),
        (grids.adaptive_pool(blocks.high, OVERVIEW, np.maximum) - split) * (3 / gap),
        (blocks.high - blocks.low) * (3 / gap),
        2 * np.log(blocks.roughness / noise + 0.2),
        _size(image),
    )
    return Inputs(image, maps, overview, Contrast(split, gap))


def active_blocks(blocks: BlockStats) -> tuple[np.ndarray, float]:
    """All but padding, saturation and labels, which are perfectly flat; and their noise."""
    active = blocks.roughness > 0
    active = active if active.mean() > 0.1 else np.ones_like(active)
    return active, max(grids.quantile(blocks.roughness[active], 0.2), 0.3)


def _two_classes(blocks: BlockStats, active: np.ndarray) -> tuple[float, float]:
    """Otsu's threshold for the cells' lows and highs, and the gap between its two means."""
    values = np.concatenate([part[active] for part in (blocks.low, blocks.high)])
    values = np.sort(values[:: (values.size >> 16) | 1]).astype(np.float64)
    skip = values.size // 1000  # hot pixels
    values = np.clip(values, values[skip], values[-1 - skip])
    below = np.arange(1, values.size)
    sums = np.cumsum(values)[:-1]
    lows, highs = sums / below, (values.sum() - sums) / below[::-1]
    best = np.argmax(below * below[::-1] * (highs - lows) ** 2)
    return float(lows[best] + highs[best]) / 2, float(highs[best] - lows[best])


def _size(image: np.ndarray) -> float:
    return math.log(image.size / 600**2) / 2


def _maps(first: np.ndarray, *others: np.ndarray | float) -> np.ndarray:
    return np.array(np.broadcast_arrays(first, *others), np.float32)


def _overview(*channels: np.ndarray | float) -> np.ndarray:
    out = np.empty((len(channels), OVERVIEW, OVERVIEW), np.float32)
    for plane, channel in zip(out, channels, strict=True):
        plane[:] = (
            grids.adaptive_pool(channel, OVERVIEW) if isinstance(channel, np.ndarray) else channel
        )
    return np.clip(grids.compressed(out), -INPUT_CLIP, INPUT_CLIP)
