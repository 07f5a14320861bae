"""The rules that go by components: despeckling, filling holes, and the filters on objects.

Arrays and tiles differ only in how they find components, so each rule is given that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.regions import border_of
from segtool.options.config import Config


class Parts(NamedTuple):
    """Some components of an image of `size` pixels."""

    size: int
    areas: Callable[[], np.ndarray]
    touch_border: Callable[[bool], np.ndarray]  # of the region if given True, else of the image


# Inverts those components of the objects, or with False of the background, that a rule chooses.
Flip = Callable[[bool, Callable[[Parts], np.ndarray]], None]


def apply_cleaning(flip: Flip, keep_inside: Callable[[], None], config: Config) -> None:
    """Objects are 8-connected and the background is 4-connected."""

    def is_speck(parts: Parts) -> np.ndarray:
        return parts.areas() < min(config.despeckle, parts.size)

    keep_inside()
    if config.despeckle > 1:
        flip(True, is_speck)
        flip(False, is_speck)
        keep_inside()
    if config.fill_holes:
        flip(False, lambda parts: ~parts.touch_border(False))
        keep_inside()
    if config.clear_border and not config.split:  # a clump may reach it, and its objects not
        flip(True, lambda parts: parts.touch_border(True))


def passes_filters(objects: Parts, config: Config) -> np.ndarray:
    """Return which objects the options keep. Unless they are split, the border is clear already."""
    is_kept = config.allows_size(objects.areas())
    return (
        is_kept & ~objects.touch_border(True) if config.split and config.clear_border else is_kept
    )


def clean(mask: np.ndarray, dark: bool, valid: np.ndarray | None, config: Config) -> None:
    """Clean an array in place."""

    def keep_inside() -> None:
        if valid is not None:
            mask[~valid] = dark

    def flip(are_objects: bool, choose: Callable[[Parts], np.ndarray]) -> None:
        found = Components(mask, are_objects, value=are_objects != dark)

        def touch_border(of_region: bool) -> np.ndarray:
            return found.counts(border_of(mask.shape, valid if of_region else None)) > 0

        found.paint(choose(Parts(mask.size, found.areas, touch_border)), mask, are_objects == dark)

    apply_cleaning(flip, keep_inside, config)
