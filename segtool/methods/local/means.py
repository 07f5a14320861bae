"""Thresholds from the mean m of the window."""

from __future__ import annotations

import math

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods.definition import method
from segtool.methods.local.windowed import OFFSET, WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.methods.tile import Halo
from segtool.options.option import Option


@method("local-mean", "", WINDOW, OFFSET)
def local_mean(picture: Picture, window: int | None, offset: float) -> MethodResult:
    """The window's mean.

    T = m − offset. An offset of about 10 keeps paper clean.
    """
    windowed = Windowed(picture, window)
    return windowed.result(windowed.slide(kernels.formulas.above_mean, windowed.levels(offset)))


@method("local-gaussian", "", WINDOW, OFFSET)
def local_gaussian(picture: Picture, window: int | None, offset: float) -> MethodResult:
    """The window's Gaussian-weighted mean.

    T = m − offset, with σ = (window − 1)/6. An offset of about 10 keeps paper clean.
    """
    windowed = Windowed(picture, window)
    return windowed.result(_gaussian(windowed, offset))


def _blurred_rows(windowed: Windowed, sigma: float) -> kernels.smoothing.RowSource:
    windowed.picture.require_halo(Halo(*kernels.smoothing.reach_of_blur(sigma)))
    return kernels.smoothing.blurred_rows(windowed.image, sigma)


def _gaussian(windowed: Windowed, offset: float) -> np.ndarray:
    fill_rows = _blurred_rows(windowed, (windowed.window - 1) / 6)
    rounding = windowed.span * 2e-6  # so that a flat area equals its own mean

    def paper_in(rows: slice) -> np.ndarray:
        mean = np.empty(windowed.image[rows].shape, np.float32)
        fill_rows(mean, rows.start)
        mean += np.float32(rounding - windowed.levels(offset))
        return windowed.image[rows] > mean

    return windowed.by_chunks(paper_in)


PERCENT = Option(
    "percent", float, 15.0, "How much darker than the mean ink is.", minimum=0, maximum=100
)


@method(
    "bradley",
    "Bradley and Roth 2007",
    WINDOW._replace(help="The window width in pixels. By default it is 1/8 of the page's."),
    PERCENT,
)
def bradley(picture: Picture, window: int | None, percent: float) -> MethodResult:
    """A fraction of the window's mean.

    T = m·(1 − percent/100).
    """
    windowed = Windowed(picture, window or max(picture.page_shape[1] // 8 | 1, 3))
    return windowed.result(
        windowed.slide(kernels.formulas.bradley, 1 - percent / 100, windowed.black)
    )


@method(
    "wellner",
    "Wellner 1994",
    Option(
        "window",
        int,
        None,
        "Length of the running mean; by default the power of two below 1/8 of the page's width.",
        minimum=1,
    ),
    PERCENT,
    tiles=False,  # each pixel depends on all that come before it
)
def wellner(picture: Picture, window: int | None, percent: float) -> MethodResult:
    """A fraction of a running mean along the rows.

    T = m·(1 − percent/100). The mean runs to and fro down the page, and is averaged with the row
    above.
    """
    windowed = Windowed(picture, window or 1 << max(picture.pixels.shape[1].bit_length() - 4, 0))
    paper, black = np.empty(windowed.image.shape, np.bool_), float(windowed.black)
    kernels.running_mean.above_running_mean(
        windowed.image,
        black,
        windowed.levels(127),
        float(windowed.window),
        1 - percent / 100,
        paper,
    )
    return windowed.result(paper)


@method("singh", "Singh, Roy, Singh, Sinam and Singh 2011", WINDOW, K)
def singh(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Sauvola without the deviation.

    T = m·(1 + k·(d/(1 − d) − 1)), where d is the pixel's distance from m, with gray from 0 to 1.
    """
    windowed = Windowed(picture, window)
    return windowed.result(windowed.slide(kernels.formulas.singh, k, windowed.black, windowed.span))


@method(
    "xdog",
    "Winnemöller, Kyprianidis and Olsen 2012",
    Option("sigma", float, 1.0, "Width of the narrow Gaussian.", minimum=0.1, maximum=100),
    Option("k", float, 1.8, "How many times wider the second Gaussian is.", minimum=1, maximum=10),
    Option("p", float, 35.0, "Strength of the sharpening.", minimum=0, maximum=1000),
    Option(
        "epsilon",
        float,
        0.2,
        "Where the ramp to black starts, from 0 to 1.",
        minimum=-10,
        maximum=10,
    ),
    Option("phi", float, 10.0, "Steepness of that ramp.", minimum=0.01, maximum=1e6),
)
def xdog(
    picture: Picture, sigma: float, k: float, p: float, epsilon: float, phi: float
) -> MethodResult:
    """A sharpened page, for line drawings.

    With S = (1 + p)·G(σ) − p·G(kσ), from two Gaussian means, black is where
    1 + tanh(φ·(S − ε)) < ½.
    """
    windowed = Windowed(picture, None, centered=False)
    sources = [_blurred_rows(windowed, width) for width in (sigma, k * sigma)]
    limit = windowed.black + windowed.span * (epsilon - math.atanh(0.5) / phi)

    def paper_in(rows: slice) -> np.ndarray:
        narrow, wide = both = np.empty((2, *windowed.image[rows].shape), np.float32)
        for fill_rows, out in zip(sources, both, strict=True):
            fill_rows(out, rows.start)
        return narrow + p * (narrow - wide) >= limit

    return MethodResult(picture.from_background(windowed.by_chunks(paper_in)))
