"""Numbers the objects of a mask, splitting and filtering them if the options ask for it."""

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.extents import label_areas
from segtool.kernels.regions import border_of
from segtool.kernels.watershed import renumbered, separated
from segtool.methods.result import InstanceMaps
from segtool.options.config import Config
from segtool.pipeline.cleaning import Parts, passes_filters
from segtool.pipeline.splitting import split_objects


def label_objects(
    foreground: np.ndarray, maps: InstanceMaps | None, valid: np.ndarray | None, config: Config
) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels, and the mask of the objects that are kept, with gaps between them."""
    if config.split:
        labels = split_objects(foreground, maps, config.split_strength)
    else:
        labels = Components(foreground).label_image()
    if config.filters_size or config.clear_border:
        areas = label_areas(labels)

        def touch_border(_: bool) -> np.ndarray:
            return np.bincount(labels[border_of(labels.shape, valid)], minlength=areas.size) > 0

        is_kept = passes_filters(Parts(labels.size, lambda: areas, touch_border), config)
        labels = renumbered(labels, np.arange(is_kept.size) * is_kept)
    return labels, separated(labels) if config.split else labels > 0
