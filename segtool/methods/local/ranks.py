"""Thresholds from the histogram of the window."""

from __future__ import annotations

import math

from segtool import kernels
from segtool.methods.definition import method
from segtool.methods.local.windowed import OFFSET, WINDOW, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


@method(
    "local-median",
    "",
    WINDOW,
    OFFSET._replace(help="How far below the median the threshold lies, on a scale of 0 to 255."),
)
def local_median(picture: Picture, window: int | None, offset: float) -> MethodResult:
    """The window's median.

    T = median − offset. An offset of about 10 keeps paper clean.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    return windowed.result(
        kernels.ranks.above_median(
            windowed.image, windowed.valid, windowed.window, math.ceil(offset)
        )
    )


@method("local-otsu", "Otsu 1979", WINDOW)
def local_otsu(picture: Picture, window: int | None) -> MethodResult:
    """Otsu's threshold of each window.

    It speckles wherever a window holds no object; adotsu does not.
    """
    windowed = Windowed(picture, window, eight_bits=True)
    return windowed.result(
        kernels.ranks.above_otsu(windowed.image, windowed.valid, windowed.window)
    )
