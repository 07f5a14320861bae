"""What is done to a mask after any method."""

from typing import Any

import numpy as np

from segtool.kernels.components import Components, flip_small
from segtool.kernels.regions import border_of


def clean(mask: np.ndarray, dark: bool, valid: np.ndarray | None, settings: dict[str, Any]) -> None:
    """In place. Objects join at corners and background does not, so the two never cross."""

    def keep_inside() -> None:
        if valid is not None:
            mask[~valid] = dark

    keep_inside()
    if settings["despeckle"] > 1:
        flip_small(mask, not dark, settings["despeckle"], diagonal=True)
        flip_small(mask, dark, settings["despeckle"], diagonal=False)
        keep_inside()
    if settings["fill_holes"]:
        holes = Components(mask, diagonal=False, value=dark)
        holes.paint(holes.sums(border_of(mask.shape, None)) == 0, mask, not dark)
        keep_inside()
    if settings["clear_border"]:
        objects = Components(mask, value=not dark)
        objects.paint(objects.sums(border_of(mask.shape, valid)) > 0, mask, dark)
