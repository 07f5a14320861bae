"""Estimates of noise. Those from blocks are in units of the mean step between neighbors."""

import numpy as np

from segtool.kernels.blocks import BlockStats
from segtool.methods.statistics import grids

NOISE_FLOOR = 0.3  # gray levels: about what rounding to integers adds
_QUIET_QUANTILE = 0.2  # of the blocks: the rougher ones hold edges or texture
_LEAST_ACTIVE = 0.1  # fraction of the blocks: with fewer, the image is a clean drawing


def active_blocks(blocks: BlockStats) -> np.ndarray:
    """Return the blocks that are not perfectly flat, as padding and saturated areas are."""
    active = blocks.roughness > 0
    return active if active.mean() > _LEAST_ACTIVE else np.ones_like(active)


def noise_level(blocks: BlockStats, quantile: float = _QUIET_QUANTILE) -> float:
    """Return the noise of the whole image, leaving out padding."""
    roughness = blocks.roughness[active_blocks(blocks)]
    return max(grids.quantile(roughness, quantile), NOISE_FLOOR)


def noise_map(blocks: BlockStats) -> np.ndarray:
    """Return the noise around each block. The opening removes the roughness of edges."""
    return np.maximum(grids.opening(grids.uniform_filter(blocks.roughness, 3), 5), NOISE_FLOOR)


def trimmed_deviation(residuals: np.ndarray) -> float:
    """Return a standard deviation that the outer 5% cannot inflate and integers cannot zero."""
    sizes = np.sort(np.abs(residuals), axis=None)
    return float(np.sqrt(np.mean(sizes[: int(0.95 * sizes.size)] ** 2))) / 0.87
