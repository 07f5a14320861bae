"""One scale of levels for all tiles of a page: the one that the whole page would get."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.methods.statistics.levels import (
    Levels,
    binned,
    find_levels,
    lattices_of,
    nearest_on_lattice,
    on_lattice,
    shifted,
)


class Scale(NamedTuple):
    offset: float = 0
    step: float = 1
    dtype: type = np.uint8  # of the levels
    span: tuple[float, float] | None = None  # of continuous values, which are put into bins

    def levels(
        self,
        pixels: np.ndarray,
        valid: np.ndarray | None,
        counts: np.ndarray | None = None,
        area: int = 0,
    ) -> Levels:
        """Return the levels of finite pixels, with the `counts` and `area` of their whole page."""
        is_integer = pixels.dtype.kind != "f"
        if self.span:
            return replace(binned(pixels, valid, *self.span), pooled=counts, page_area=area)
        if is_integer and self.step == 1:
            image = shifted(pixels, int(self.offset), self.dtype)
        else:
            image = nearest_on_lattice(pixels, self.offset, self.step, self.dtype)[0]
        return Levels(image, valid, self.offset, self.step, is_integer, False, counts, area)


def representative_values(values: np.ndarray) -> np.ndarray:
    """Return a few of the `values` that have the same extremes, and rule out the same lattices."""
    found = [values.min(), values.max()]
    for lattice in lattices_of(values):
        if on_lattice(np.array([found]), *lattice) is not None:
            found += list(values[~nearest_on_lattice(values, *lattice)[1]][:1])
    return np.array(found, values.dtype)


def scale_of(values: np.ndarray) -> Scale | None:
    """Return the scale for a page with these values, or None if they need bins."""
    levels = find_levels(values[None], None)
    return None if levels.rounded else Scale(levels.offset, levels.step, levels.image.dtype.type)
