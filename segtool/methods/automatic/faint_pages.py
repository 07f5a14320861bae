"""A second look at a page whose writing is all faint, beside a blot or an edge that is dark.

The network sees depth in units of the page's contrast. Where the blot has set that, the writing
looks like the grain of the paper, and the mask has scraps of it or nothing.
"""

from collections.abc import Callable

import numpy as np

from segtool.kernels.blocks import BlockStats
from segtool.methods.automatic import checks, grids
from segtool.methods.automatic.inputs import FAINTEST_INK
from segtool.methods.picture import Picture

_SPARSE = 0.1  # of the cells
_PALE, _VERY_PALE = 0.6, 0.2  # of the contrast: on a sparse page, and on any
_MOST, _CORE = 0.8, 1.5  # the quantile that stands for the marks, and how much deeper strokes get
_MARKED = 0.3  # of the new contrast: a cell with a smaller range is shading
_LEAST_GAIN, _LEAST_CELLS = 0.5, 60  # of the pixels that the mask has, and cells


def add_faint_writing(
    picture: Picture,
    gray: np.ndarray,
    blocks: BlockStats,
    ink: np.ndarray,
    contrast: float,
    ink_at: Callable[[float], np.ndarray],
) -> None:
    """In place. `ink_at` runs the network with another contrast."""
    some, all_ = checks.coverage(ink)
    ranges, outline = blocks.high - blocks.low, some & ~all_
    limit = contrast * (_PALE if some.mean() < _SPARSE else _VERY_PALE)
    if (faint := checks.faint_marks(picture, gray, blocks, some, all_)[0]).any():
        lower = min(_CORE * grids.quantile(ranges[faint], _MOST), limit)
    else:
        lower = grids.quantile(ranges[outline], _MOST) if outline.any() else contrast
    if lower > limit or contrast <= FAINTEST_INK:
        return
    more = ink_at(max(lower, FAINTEST_INK))
    marked = grids.maximum_filter(ranges > _MARKED * lower, 3)
    more &= grids.as_pixels(marked, ink.shape)
    more &= ~ink
    gain = grids.block_counts(more)
    if gain.sum() > _LEAST_GAIN * np.count_nonzero(ink) and np.count_nonzero(gain) > _LEAST_CELLS:
        ink |= more
        picture.diagnostics.warn(
            "uncertain",
            "most marks are far fainter than the darkest thing on the page, and were kept; look at "
            "the mask, and if they are show-through, lower --weight",
        )
