"""Lets a stack of planes remember the type and the white of its colors.

A mixture or a projection turns whole numbers into floats, from which neither could be told.
"""

from typing import NamedTuple

import numpy as np

from segtool.core.source import white_of


class Colors(NamedTuple):
    dtype: np.dtype
    white: float


def colors_of(planes: np.ndarray) -> Colors:
    notes = planes.dtype.metadata
    return notes["colors"] if notes else Colors(planes.dtype, white_of(planes.dtype))


def noted(planes: np.ndarray, colors: Colors) -> np.ndarray:
    return planes.view(np.dtype(planes.dtype.str, metadata={"colors": colors}))
