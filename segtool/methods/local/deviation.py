"""Thresholds from the mean m and the deviation s of the window."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods.definition import method
from segtool.methods.local.windowed import WINDOW, K, Windowed
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option


@method("niblack", "Niblack 1986", WINDOW, K)
def niblack(picture: Picture, window: int | None, k: float) -> MethodResult:
    """The mean minus a fraction of the deviation.

    T = m − k·s. It speckles wherever a window holds no object.
    """
    windowed = Windowed(picture, window)
    return windowed.result(windowed.slide(kernels.formulas.niblack, k))


@method("sauvola", "Sauvola and Pietikäinen 2000", WINDOW, K)
def sauvola(picture: Picture, window: int | None, k: float) -> MethodResult:
    """The usual choice for printed pages.

    T = m·(1 + k·(s/R − 1)), where R is half the range of gray.
    """
    windowed = Windowed(picture, window)
    return windowed.result(windowed.sauvola(k))


@method("wolf", "Wolf and Jolion 2004", WINDOW, K)
def wolf(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Sauvola scaled to the page's own contrast.

    T = m − k·(1 − s/max s)·(m − darkest pixel).
    """
    windowed = Windowed(picture, window)
    return windowed.result(_wolf(windowed, k))


def _wolf(windowed: Windowed, k: float) -> np.ndarray:
    """Sauvola's formula, with the darkest pixel for black and the greatest deviation for R."""
    greatest, darkest = windowed.picture.pooled(
        "extremes",
        lambda: (max(windowed.over_deviations(windowed.window, np.max)), windowed.image.min()),
        _widest,
    )
    return windowed.slide(kernels.formulas.sauvola, k, darkest, 1 / max(greatest, 1e-6))


def _widest(one: tuple[float, int], other: tuple[float, int]) -> tuple[float, int]:
    return max(one[0], other[0]), min(one[1], other[1])


@method(
    "nick",
    "Khurshid, Siddiqi, Faure and Vincent 2009",
    WINDOW,
    K._replace(
        default=-0.2, help="The formula's k. A lower value gives thinner and fewer objects."
    ),
)
def nick(picture: Picture, window: int | None, k: float) -> MethodResult:
    """Niblack shifted down, for pale pages.

    T = m + k·√(s² + m²).
    """
    windowed = Windowed(picture, window)
    return windowed.result(windowed.slide(kernels.formulas.nick, k, windowed.black))


@method(
    "phansalkar",
    "Phansalkar, More, Sabale and Joshi 2011",
    WINDOW,
    K._replace(default=0.25),
    Option("p", float, 2.0, "How much the threshold rises in dark areas.", minimum=0, maximum=100),
    Option(
        "q", float, 10.0, "How quickly that rise fades with brightness.", minimum=0, maximum=1000
    ),
)
def phansalkar(picture: Picture, window: int | None, k: float, p: float, q: float) -> MethodResult:
    """Sauvola raised in dark areas, for stained cells.

    T = m·(1 + p·exp(−q·m) + k·(s/R − 1)), with gray from 0 to 1 and R = ½.
    """
    windowed = Windowed(picture, window)
    return windowed.result(
        windowed.slide(
            kernels.formulas.phansalkar, k, windowed.black, 2 / windowed.span, p, q / windowed.span
        )
    )
