"""A mask may have no edge where the picture has none.

Far from any feature, a network sees only noise and its view of the whole picture, and can leave
smudges on bare paper or holes in a solid. So each featureless region goes by its majority.
"""

import numpy as np

from segtool.kernels.blocks import BLOCK, BlockStats
from segtool.kernels.components import Components
from segtool.methods.automatic import grids

# In units of the roughness, which is about the noise: how far the means of nine cells of pure noise
# differ, and the 2×2 means in one. And the same as shares of the contrast, for clean pictures.
_LEVEL, _SMOOTH = 0.7, 3.2
_LEVEL_SHARE, _SMOOTH_SHARE = 0.015, 0.05
_STRONG = 7  # where the contrast is lower, an object's own edge may pass for featureless
_LEAST_CELLS = 12


def unify_flat_regions(blocks: BlockStats, found: np.ndarray, contrast: float) -> None:
    """In place."""
    noise = grids.minimum_filter(grids.uniform_filter(blocks.roughness, 3), 3)
    smooth = blocks.high - blocks.low < np.maximum(_SMOOTH * noise, _SMOOTH_SHARE * contrast)
    steps = grids.maximum_filter(blocks.mean, 3) - grids.minimum_filter(blocks.mean, 3)
    flat = smooth & (steps < np.maximum(_LEVEL * noise, _LEVEL_SHARE * contrast))
    regions = Components(flat & (_STRONG * noise < contrast), diagonal=False)
    counts = grids.block_counts(found)
    areas, votes = regions.areas() * BLOCK**2, regions.sums(counts)
    is_mixed = (votes > 0) & (votes < areas) & (areas >= _LEAST_CELLS * BLOCK**2)
    for value in (False, True):
        if (chosen := is_mixed & ((2 * votes > areas) == value)).any():
            area = grids.maximum_filter(regions.paint(chosen), 3) & smooth
            rows, columns = np.nonzero(area & (counts != value * BLOCK**2))
            found[grids.pixels_of(found.shape, rows, columns)] = value
