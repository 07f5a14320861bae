"""One rule, for all methods, for pages with one value or two."""

import numpy as np

from segtool.methods.histogram.cutting import show_own_histogram
from segtool.methods.outcome import Outcome
from segtool.methods.picture import Picture


def few_values(picture: Picture) -> list[float] | None:
    """The page's values in order, if it has no more than two."""
    pixels = picture.pixels
    if len(set(picture.glance)) > 2 or np.count_nonzero(picture.levels.counts) > 2:
        return None
    if not picture.levels.rounded and picture.levels.whole:
        return [picture.levels.value(int(level)) for level in np.flatnonzero(picture.levels.counts)]
    return sorted({pixels.min().item(), pixels.max().item()})


def constant_page(picture: Picture, value: float) -> Outcome:
    """White if the value lies in the upper half of its type's range, and otherwise black."""
    dtype = picture.pixels.dtype
    middle = 0.5 if dtype.kind == "f" else (int(np.iinfo(dtype).min) + int(np.iinfo(dtype).max)) / 2
    return Outcome(np.full(picture.pixels.shape, value > middle))


def two_valued_page(picture: Picture, low: float, local: bool) -> Outcome:
    show_own_histogram(picture, [low])
    return Outcome(
        picture.above(low), None if local else {picture.quantity: low}, {"two_valued": True}
    )
