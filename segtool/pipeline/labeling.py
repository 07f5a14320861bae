"""Numbers the objects of a mask, splitting and filtering them if the options ask for it."""

import numpy as np

from segtool.config import Config
from segtool.kernels.components import Components
from segtool.kernels.regions import border_of
from segtool.kernels.watershed import renumbered, separated
from segtool.methods.result import InstanceMaps
from segtool.pipeline.splitting import split_objects


def label_objects(
    foreground: np.ndarray, maps: InstanceMaps | None, valid: np.ndarray | None, config: Config
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels, and the mask of the objects that are kept, with gaps between them."""
    if config.split:
        labels = split_objects(foreground, maps, config.split_strength)
    else:
        labels = Components(foreground).label_image()
    # Unless objects are split, `clean` has cleared the border already.
    clears_border = config.split and config.clear_border
    if config.filters_size or clears_border:
        is_kept = config.allows_size(np.bincount(labels.ravel()))
        if clears_border:
            is_kept[labels[border_of(labels.shape, valid)]] = False
        labels = renumbered(labels, np.arange(is_kept.size) * is_kept)
    return labels, separated(labels) if config.split else labels > 0
