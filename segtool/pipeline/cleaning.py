"""Cleans a mask after any method: despeckles it, fills its holes and clears its border."""

import numpy as np

from segtool.kernels.components import Components, flip_small
from segtool.kernels.regions import border_of
from segtool.methods.settings import Settings


def clean(mask: np.ndarray, dark: bool, valid: np.ndarray | None, settings: Settings) -> None:
    """Clean `mask` in place. Objects are 8-connected and the background is 4-connected."""

    def keep_inside() -> None:
        if valid is not None:
            mask[~valid] = dark

    keep_inside()
    if settings.despeckle > 1:
        flip_small(mask, not dark, settings.despeckle, diagonal=True)
        flip_small(mask, dark, settings.despeckle, diagonal=False)
        keep_inside()
    if settings.fill_holes:
        holes = Components(mask, diagonal=False, value=dark)
        holes.paint(holes.counts(border_of(mask.shape, None)) == 0, mask, not dark)
        keep_inside()
    if settings.clear_border and not settings.split:  # a clump may reach it, and its objects not
        objects = Components(mask, value=not dark)
        objects.paint(objects.counts(border_of(mask.shape, valid)) > 0, mask, dark)
