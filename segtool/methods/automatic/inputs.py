"""The inputs of the networks for pages and for objects. Training uses the same code.

A network sees each pixel relative to a few slowly varying levels. It also sees an overview of the
whole image, from which it can tell a border from a banner, or a well from an object.

Users' models were trained on these very inputs, so a change here needs a new model format.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats, block_stats, window
from segtool.kernels.network_io import normalize_input, signed_log
from segtool.kernels.search1d import otsu_level
from segtool.methods.statistics import grids
from segtool.methods.statistics.noise import active_blocks, noise_level, noise_map

OVERVIEW = 64  # the overview's width and height
_FAINTEST_INK = 12  # gray levels: fainter marks are not stretched any further
_PAPER_BLOCKS = 5  # width of the closing that finds the paper
_TYPICAL_AREA = 600**2  # pixels: an image of this area has a size input of zero
# The network for objects has learned from small images. Told of one beyond this, it misses more.
LARGEST_IMAGE = 2048**2


class Contrast(NamedTuple):
    """The level between the two classes, and how far apart they lie."""

    split: float
    gap: float


@dataclass(frozen=True)
class Inputs:
    """A network's input channels, which are computed tile by tile. Objects are high in them."""

    sources: tuple[np.ndarray, ...]  # the image that each channel is made from
    maps: np.ndarray  # the background and the gain of each channel in turn, for each block
    overview: np.ndarray  # 8 channels
    contrast: Contrast
    # If the overview is that of a larger image: the top and left in that, and its size, in blocks.
    place: tuple[int, int, int, int] | None = None

    @property
    def image(self) -> np.ndarray:
        return self.sources[0]

    def with_channels(self, planes: list[np.ndarray], scales: np.ndarray) -> "Inputs":
        """Return these inputs with more channels. `scales` has the zero and the gain of each."""
        maps = np.broadcast_to(scales.reshape(-1, 1, 1), (scales.size, *self.maps.shape[1:]))
        return replace(self, sources=(*self.sources, *planes), maps=np.vstack([self.maps, maps]))

    def channels(self, top: int, left: int, height: int, width: int) -> np.ndarray:
        """Return a block-aligned part, as interleaved pairs of channels in a border of zeros."""
        distinct = {id(source): source for source in self.sources}
        parts = {key: window(each, top, left, height, width) for key, each in distinct.items()}
        maps = self._maps_around(top, left, height, width)
        # The convolution reads a little beyond the last pixel, so there are spare rows.
        out = np.zeros((len(maps) // 4, height + 4, 2 * width + 4), np.int16)
        across = np.zeros((12, width), np.float32)
        lines = np.empty((4, width + BLOCK), np.float32)
        for pair, plane in enumerate(out):
            first, second = (parts[id(each)] for each in self.sources[2 * pair : 2 * pair + 2])
            normalize_input(first, second, maps[4 * pair : 4 * pair + 4], plane, across, lines)
        return out

    def _maps_around(self, top: int, left: int, height: int, width: int) -> np.ndarray:
        """Return the maps of a part's blocks and one more on each side, with the edge repeated."""
        y, x = top // BLOCK - 1, left // BLOCK - 1
        down, across = height // BLOCK + 2, width // BLOCK + 2
        maps = self.maps[:, max(y, 0) : y + down, max(x, 0) : x + across]
        if maps.shape[1:] == (down, across):
            return maps.copy()
        rows, columns = np.arange(down) + min(y, 0), np.arange(across) + min(x, 0)
        return maps.take(rows, 1, mode="clip").take(columns, 2, mode="clip")

    def overview_indices(self, top: int, left: int, height: int, width: int) -> np.ndarray:
        """Return, for each block of a part, its index in the flattened overview."""

        def along(start: int, size: int, blocks: int) -> np.ndarray:
            centers = 2 * np.arange(start // BLOCK, (start + size) // BLOCK) + 1
            return np.minimum(centers * OVERVIEW // (2 * blocks), OVERVIEW - 1)

        y, x, down, across = self.place or (0, 0, *self.maps.shape[1:])
        rows, columns = along(top + BLOCK * y, height, down), along(left + BLOCK * x, width, across)
        return rows[:, None] * OVERVIEW + columns


class PageTones(NamedTuple):
    """What the inputs for a page take from all of it."""

    white: float
    depth: float  # of the ink
    span: float

    @property
    def contrast(self) -> Contrast:
        return Contrast(self.white - self.depth / 2, self.depth)


class ObjectTones(NamedTuple):
    """What the inputs for objects take from all of the image, besides the `wide_background`."""

    contrast: Contrast
    noise: float
    level: float  # of the background


def page_inputs(
    gray: np.ndarray, blocks: BlockStats | None = None, fixed: Contrast | None = None
) -> Inputs:
    """Measure dark ink in 8 bits by its depth below the nearby paper, and below white."""
    blocks = blocks or block_stats(gray)
    tones = page_tones(blocks, fixed, paper := paper_of(blocks))
    overview = page_overview(blocks, tones, gray.size, paper)
    return Inputs((gray,) * 2, page_maps(tones, paper), overview, tones.contrast)


def paper_of(blocks: BlockStats) -> np.ndarray:
    return grids.closing(blocks.high, _PAPER_BLOCKS)


def _light_gain(white: float, paper: np.ndarray) -> np.ndarray:
    # A power of 1 would divide by the light, and 0 would only subtract it. This is 5/8, by square
    # roots, which unlike powers are rounded alike on every processor.
    root = np.sqrt(white / (paper + 10))
    return np.asarray(root * np.sqrt(np.sqrt(root)))


def page_tones(blocks: BlockStats, fixed: Contrast | None, paper: np.ndarray) -> PageTones:
    white = grids.quantile(paper, 0.85) + 10
    depths = (paper - blocks.low) * _light_gain(white, paper)
    depth = fixed.gap if fixed else max(grids.power_weighted_mean(depths), _FAINTEST_INK)
    return PageTones(white, depth, max(white - float(blocks.low.min()), 3 * _FAINTEST_INK))


def page_maps(tones: PageTones, paper: np.ndarray) -> np.ndarray:
    white, depth, span = tones
    return _maps(paper, _light_gain(white, paper) * (-3 / depth), white - 0.35 * span, -3.6 / span)


def page_overview(blocks: BlockStats, tones: PageTones, area: int, paper: np.ndarray) -> np.ndarray:
    (white, depth, span), light_gain = tones, _light_gain(tones.white, paper)
    roughness = blocks.roughness * light_gain * (4 / depth)
    return _overview(
        2 - blocks.mean * (3 / white),
        (white - paper) * (3 / span) - 1,
        (paper - blocks.mean) * light_gain * (3 / depth),
        2 * grids.adaptive_pool((paper - blocks.low) * light_gain / depth, OVERVIEW, greatest=True),
        2 * grids.adaptive_pool(roughness, OVERVIEW, greatest=True),
        2 * roughness,
        math.log(2 * depth / white),
        _log_size(area),
    )


def object_inputs(
    image: np.ndarray,
    blocks: BlockStats | None = None,
    fixed: Contrast | None = None,
    area: int | None = None,
) -> Inputs:
    """Measure bright objects at any depth. No channel depends on the image's unit or zero.

    `area` is the number of pixels that the image is said to have.
    """
    blocks = blocks or block_stats(image)
    tones = object_tones(blocks, fixed)
    maps = object_maps(blocks, tones, wide_background(blocks))
    overview = object_overview(blocks, tones, maps, area or image.size)
    return Inputs((image,) * 6, maps, overview, tones.contrast)


def object_tones(blocks: BlockStats, fixed: Contrast | None = None) -> ObjectTones:
    active, noise = active_blocks(blocks), noise_level(blocks)
    split, gap = fixed or _two_classes(blocks, active)
    level = grids.quantile(blocks.mean[active], 0.3)
    return ObjectTones(Contrast(split, max(gap, 2 * noise)), noise, level)


def wide_background(blocks: BlockStats) -> np.ndarray:
    smooth, wide = grids.uniform_filter(blocks.mean, 3), max(min(blocks.mean.shape) // 8, 3) * 2 + 1
    return grids.uniform_filter(grids.opening(smooth, wide), wide // 4 * 2 + 1)


def object_maps(blocks: BlockStats, tones: ObjectTones, background: np.ndarray) -> np.ndarray:
    (split, gap), noise, level = tones
    floor, local_noise = 2 * noise + 0.05 * gap, noise_map(blocks)
    height = grids.uniform_filter(grids.maximum_filter(blocks.high - background, 7), 5)
    peak, smooth = grids.maximum_filter(blocks.high, 3), grids.uniform_filter(blocks.mean, 3)
    local_range = grids.uniform_filter(peak - grids.minimum_filter(blocks.low, 3), 3)
    # The last two channels owe nothing to the image's contrast, so that a faint star shows as
    # plainly beside a bright one as it does alone.
    base = grids.opening(blocks.mean, 3)
    return _maps(
        background + 0.3 * height, 4 / (np.maximum(height, 0) + floor),
        grids.uniform_filter(smooth, 3), 4 / (local_range + floor),
        split, 3 / gap,
        level, 1 / (noise + 0.03 * gap),
        base, 0.5 / local_noise,
        base + 0.35 * (peak - base), 4 / (peak - base + 3 * local_noise),
    )  # fmt: skip


def object_overview(
    blocks: BlockStats, tones: ObjectTones, maps: np.ndarray, area: int
) -> np.ndarray:
    split, gap = tones.contrast
    return _overview(
        *((blocks.mean - maps[k]) * maps[k + 1] for k in range(0, 8, 2)),
        (grids.adaptive_pool(blocks.high, OVERVIEW, greatest=True) - split) * (3 / gap),
        (blocks.high - blocks.low) * (3 / gap),
        1.4 * signed_log(5 * blocks.roughness / tones.noise) - 3.2,
        _log_size(area),
    )


def _two_classes(blocks: BlockStats, active: np.ndarray) -> Contrast:
    """Split the blocks' lows and highs by Otsu's criterion."""
    values = np.concatenate([part[active] for part in (blocks.low, blocks.high)])
    values = np.sort(values[:: (values.size >> 16) | 1]).astype(np.float64)
    hot_pixels = values.size // 1000
    values = np.clip(values, values[hot_pixels], values[-1 - hot_pixels])
    if values[0] == values[-1]:
        return Contrast(float(values[0]), 0.0)
    bins = ((values - values[0]) * (1023 / (values[-1] - values[0]))).astype(np.int64)
    is_low = bins <= otsu_level(np.bincount(bins))
    low, high = float(values[is_low].mean()), float(values[~is_low].mean())
    return Contrast((low + high) / 2, high - low)


def _log_size(area: int) -> float:
    return math.log(area / _TYPICAL_AREA) / 2


def _maps(first: np.ndarray, *others: np.ndarray | float) -> np.ndarray:
    out = np.empty((1 + len(others), *first.shape), np.float32)
    for plane, values in zip(out, (first, *others), strict=True):
        plane[:] = values
    return out


def _overview(*channels: np.ndarray | float) -> np.ndarray:
    out = np.empty((len(channels), OVERVIEW, OVERVIEW), np.float32)
    for plane, channel in zip(out, channels, strict=True):
        is_grid = isinstance(channel, np.ndarray)
        plane[:] = grids.adaptive_pool(np.asarray(channel), OVERVIEW) if is_grid else channel
    return signed_log(out)
