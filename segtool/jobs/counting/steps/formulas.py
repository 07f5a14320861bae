"""The judgment that a formula lacks: which class is the objects, and whether there are any."""

import numpy as np

from segtool.core.source import Page
from segtool.jobs.counting.options import CountConfig
from segtool.kernels.smoothing import blur
from segtool.methods.automatic.choice import choose, class_probabilities
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.pipeline.arrays import cropped
from segtool.pipeline.preparing import prepare

_PROBED_PLANES = 5
_SIGMA, _MARGIN = 1.5, 4  # pixels
_DEVIATIONS = 6.5  # of the smoothed noise, which no pixel of an empty image reaches


def _picture(page: Page, config: CountConfig) -> Picture | None:
    prepared = prepare(page, config, Diagnostics())
    if prepared.included is not None and not prepared.included.any():
        return None
    return Picture(*cropped(prepared.pixels, prepared.included)[1:])


def has_dark_objects(pages: list[Page], config: CountConfig) -> bool:
    """Ask the classifier of `auto`. Planes vote by their contrast."""
    votes = np.zeros((2, 2))
    for page in pages[:: -(-len(pages) // _PROBED_PLANES)]:
        if (picture := _picture(page, config)) and np.ptp(picture.levels.image):
            votes += (float(picture.blocks.mean.var()) + 1e-6) * class_probabilities(picture)
    return not votes.any() or choose(votes / votes.sum(), "blobs", None).polarity == "dark"


def is_only_noise(page: Page, config: CountConfig) -> bool:
    """A formula would split the noise of an empty image into thousands of objects."""
    picture = _picture(page, config)
    if not picture or min(picture.pixels.shape) < 8 * _MARGIN:
        return False
    inner = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    smooth = blur(picture.levels.image, _SIGMA)[inner]
    rough = picture.levels.image[inner] - smooth
    if picture.valid is not None:
        smooth, rough = smooth[picture.valid[inner]], rough[picture.valid[inner]]
    if not smooth.size:
        return False
    noise = 1.4826 * np.median(np.abs(rough.ravel()[::7])) / (2 * np.sqrt(np.pi) * _SIGMA)
    return bool(np.ptp(smooth) < 2 * _DEVIATIONS * noise)
