"""Cleans a mask after any method: despeckles it, fills its holes and clears its border."""

import numpy as np

from segtool.config import Config
from segtool.kernels.components import Components, flip_small
from segtool.kernels.regions import border_of


def clean(mask: np.ndarray, dark: bool, valid: np.ndarray | None, config: Config) -> None:
    """Clean `mask` in place. Objects are 8-connected and the background is 4-connected."""

    def keep_inside() -> None:
        if valid is not None:
            mask[~valid] = dark

    keep_inside()
    if config.despeckle > 1:
        flip_small(mask, not dark, config.despeckle, diagonal=True)
        flip_small(mask, dark, config.despeckle, diagonal=False)
        keep_inside()
    if config.fill_holes:
        holes = Components(mask, diagonal=False, value=dark)
        holes.paint(holes.counts(border_of(mask.shape, None)) == 0, mask, not dark)
        keep_inside()
    if config.clear_border and not config.split:  # a clump may reach it, and its objects not
        objects = Components(mask, value=not dark)
        objects.paint(objects.counts(border_of(mask.shape, valid)) > 0, mask, dark)
