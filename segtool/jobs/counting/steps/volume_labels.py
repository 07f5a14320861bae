"""`count --3d`: labels a volume, and splits it where objects narrow, by true distances."""

from dataclasses import replace

import numpy as np

from segtool.jobs.counting.options import CountConfig
from segtool.kernels.growing import Spacing, nearest_labels
from segtool.kernels.smoothing import blur
from segtool.kernels.watershed import renumbered, separated, watershed
from segtool.pipeline.cleaning import clean
from segtool.pipeline.splitting import prominence_scale

_STEPS = 16  # levels of height for each pixel of distance
_MIN_PROMINENCE = 0.5  # pixels
_PROMINENCE = 0.08  # of a peak's own distance


def label_volume(sections: np.ndarray, spacing: Spacing, config: CountConfig) -> np.ndarray:
    """Label the objects whose cross-sections are labeled in each plane."""
    inside = sections > 0
    if not config.split:
        return watershed(inside.astype(np.uint16), 1.0, 0.0)
    # The gaps bring in what each plane has shown of the contacts. A hole would make false necks.
    cores = np.stack([separated(plane) for plane in sections])
    for plane in cores:
        clean(plane, False, None, replace(config, despeckle=0, fill_holes=True))
    distance = np.sqrt(nearest_labels(~cores, spacing, float(max(sections.shape)))[1])
    distance = np.stack([blur(np.minimum(plane, 4000), 1.0) for plane in distance])
    heights = np.maximum(distance * _STEPS, 1).astype(np.uint16) * (inside | cores)
    caution = prominence_scale(config.split_strength)
    basins = watershed(heights, caution * _MIN_PROMINENCE * _STEPS, caution * _PROMINENCE)
    return renumbered(basins * inside, np.arange(basins.max() + 1))
