"""One rule, for all methods, for pages with one value or two."""

import numpy as np

from segtool.methods.common.cutting import show_own_histogram
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


def few_values(picture: Picture) -> list[float] | None:
    """Return the page's values in order, if it has no more than two."""
    pixels = picture.pixels
    if len(set(picture.sample_pixels)) > 2 or np.count_nonzero(picture.levels.counts) > 2:
        return None
    if not picture.levels.rounded and picture.levels.is_integer:
        return [picture.levels.value(int(level)) for level in np.flatnonzero(picture.levels.counts)]
    return sorted(
        {*picture.tile.fit.extremes} if picture.tile else {pixels.min().item(), pixels.max().item()}
    )


def constant_page(picture: Picture, value: float) -> MethodResult:
    """Return white if the value lies in the upper half of its type's range, and otherwise black."""
    picture.diagnostics.warn("constant", f"every pixel is {value}, so there is nothing to split")
    dtype = picture.pixels.dtype
    middle = 0.5 if dtype.kind == "f" else (int(np.iinfo(dtype).min) + int(np.iinfo(dtype).max)) / 2
    return MethodResult(np.full(picture.pixels.shape, value > middle))


def two_valued_page(picture: Picture, low: float, local: bool) -> MethodResult:
    show_own_histogram(picture, [low])
    return MethodResult(
        picture.above(low), None if local else {picture.quantity: low}, {"two_valued": True}
    )
