"""A quick look at what is on a page, for the steps that come before its real mask."""

from typing import NamedTuple

import numpy as np

from segtool.jobs.scanning.steps.images import factor_for
from segtool.kernels.morphology import closing
from segtool.kernels.smoothing import blur, enlarge, shrink

_SIDE = 350  # pixels of the copy on which the paper is found
_WIDEST_STROKE = 9  # pixels of that copy
_DARK_PAGE = 110  # gray levels
_INK = 0.42  # of the depth of the darker marks
_ABOVE_NOISE = 5  # deviations
_FAINTEST = 0.025  # of the paper's brightness


class Marks(NamedTuple):
    ink: np.ndarray
    depth: np.ndarray  # how dark each pixel is, as a fraction of the paper's brightness


def rough_ink_mask(gray: np.ndarray) -> Marks:
    """Threshold at a part of the page's own contrast, so that faint writing shows too."""
    darkest, usual, brightest = np.percentile(gray[::5, ::5], (1, 50, 99))
    if usual < _DARK_PAGE and brightest - usual > 2 * (usual - darkest) + _DARK_PAGE / 2:
        gray = ~gray  # light writing, as on a slide
    factor = factor_for(gray, _SIDE)
    smooth = blur(gray, 0.6)
    paper = blur(closing(shrink(smooth, factor), _WIDEST_STROKE), 1.0)
    smooth /= enlarge(np.maximum(paper, 30), factor, gray.shape)
    depth = np.subtract(1, smooth, out=smooth)
    sample = depth[::3, ::3].ravel()
    low, level = np.percentile(sample, (16, 50))
    floor = level + max(_ABOVE_NOISE * (level - low), _FAINTEST)
    if not (above := sample[sample > min(floor, 0.3)]).size:
        return Marks(depth > floor, depth)
    limit = max(min(floor, 0.3), _INK * float(np.percentile(above, 90)))
    return Marks(depth > limit, depth)
