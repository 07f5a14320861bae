"""The global methods that other tools offer. They join the family of `classic`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from segtool.errors import UsageError
from segtool.methods.classic import CLASSIC, SHAPE_BINS, cut_at_best
from segtool.methods.definition import Option

if TYPE_CHECKING:
    import numpy as np

    from segtool.methods.shared.levels import Histogram
    from segtool.methods.shared.picture import Outcome, Picture

_QUADRATIC_BINS = 1024  # for criteria whose time grows with the square of the bins
_GHT_PAGE = 1.3e6  # pixels in the pages that Barron's setting was tested on


@CLASSIC.method("yen", "Yen, Chang and Chang 1995")
def yen(picture: Picture) -> Outcome:
    """Greatest entropic correlation.

    Maximizes −Σ ln Σ(p/P)² over both classes.
    """
    from segtool.kernels.criteria import renyi_scores

    return cut_at_best(picture, renyi_scores(picture.levels.histogram.counts, 2))


@CLASSIC.method("isodata", "Ridler and Calvard 1978")
def isodata(picture: Picture) -> Outcome:
    """Midway between the two class means.

    The lowest level t with t ≤ (μ₀ + μ₁)/2 < t + 1.
    """
    from segtool.kernels.criteria import isodata_level

    bins = picture.levels.histogram
    return picture.cut(bins, isodata_level(bins.counts))


@CLASSIC.method("triangle", "Zack, Rogers and Latt 1977")
def triangle(picture: Picture) -> Outcome:
    """The foot of the one large peak.

    The level farthest below the line from the peak to the end of its longer tail.
    """
    from segtool.kernels.criteria import triangle_level

    bins = picture.levels.histogram
    return picture.cut(bins, triangle_level(bins.counts))


@CLASSIC.method("mean", "Glasbey 1993")
def mean(picture: Picture) -> Outcome:
    """The mean gray.

    White is above the mean of the page.
    """
    import numpy as np

    bins = picture.levels.exact_histogram
    return picture.cut(
        bins, int(bins.counts @ np.arange(bins.counts.size)) / int(bins.counts.sum())
    )


@CLASSIC.method(
    "percentile",
    "Doyle 1962",
    Option(
        "percentile", float, 50.0, "Percentage of the pixels to make black.", minimum=0, maximum=100
    ),
)
def percentile(picture: Picture, percentile: float) -> Outcome:
    """A given share of black pixels.

    The lowest level with at least that share of the pixels at or below it.
    """
    bins = picture.levels.exact_histogram
    return picture.cut(bins, picture.levels.quantile(percentile / 100) - bins.first)


def _two_peaks(picture: Picture, edge: float) -> tuple[Histogram, np.ndarray, int, int]:
    from segtool.kernels.criteria import smooth_to_two_peaks
    from segtool.methods.shared.picture import NoSplit

    bins = picture.levels.histogram.merged(SHAPE_BINS)
    heights = bins.counts.astype(float)
    left, right = smooth_to_two_peaks(heights, edge)
    if left < 0:
        raise NoSplit("the histogram does not smooth to two peaks")
    return bins, heights, left, right


@CLASSIC.method("minimum", "Prewitt and Mendelsohn 1966")
def minimum(picture: Picture) -> Outcome:
    """The valley between two peaks.

    The histogram is smoothed until just two peaks are left.
    """
    bins, heights, left, right = _two_peaks(picture, edge=1.0)
    return picture.cut(bins, left + int(heights[left:right].argmin()), heights)


@CLASSIC.method("intermodes", "Prewitt and Mendelsohn 1966")
def intermodes(picture: Picture) -> Outcome:
    """Midway between two peaks.

    The histogram is smoothed until just two peaks are left.
    """
    bins, heights, left, right = _two_peaks(picture, edge=0.0)
    return picture.cut(bins, (left + right) // 2, heights)


@CLASSIC.method("moments", "Tsai 1985")
def moments(picture: Picture) -> Outcome:
    """Keeps the first three moments.

    Splits where an image of two levels would have the page's mean, variance and skew.
    """
    from segtool.kernels.criteria import moments_level

    bins = picture.levels.histogram
    return picture.cut(bins, moments_level(bins.counts))


@CLASSIC.method("huang", "Huang and Wang 1995")
def huang(picture: Picture) -> Outcome:
    """Least fuzziness.

    Minimizes the Shannon entropy of each level's membership in its class.
    """
    from segtool.kernels.criteria import huang_scores

    bins = picture.levels.histogram.merged(_QUADRATIC_BINS)
    return cut_at_best(picture, huang_scores(bins.counts), bins)


@CLASSIC.method("renyi-entropy", "Sahoo, Wilkins and Yeager 1997")
def renyi_entropy(picture: Picture) -> Outcome:
    """A blend of three entropy thresholds.

    A weighted mean of the levels that maximize Rényi's entropy of the orders ½, 1 and 2.
    """
    from segtool.kernels.criteria import renyi_level
    from segtool.kernels.search1d import max_entropy_scores

    bins = picture.levels.histogram
    return picture.cut(bins, renyi_level(bins.counts, max_entropy_scores(bins.counts)))


@CLASSIC.method("shanbhag", "Shanbhag 1994")
def shanbhag(picture: Picture) -> Outcome:
    """Equal fuzzy information in both classes.

    A level's membership grows with the share of its class that lies between it and the threshold.
    """
    from segtool.kernels.criteria import shanbhag_scores

    bins = picture.levels.histogram.merged(_QUADRATIC_BINS)
    return cut_at_best(picture, shanbhag_scores(bins.counts), bins)


@CLASSIC.method(
    "ght",
    "Barron 2020",
    Option(
        "nu",
        float,
        2**29.5,
        "Strength of the prior on the variance, for 1.3 megapixels.",
        minimum=0,
        maximum=1e30,
    ),
    Option(
        "tau", float, 2**3.125, "The expected deviation of a class, of 255.", minimum=0, maximum=1e6
    ),
    Option(
        "kappa",
        float,
        2**22.25,
        "Strength of the prior on the shares, for 1.3 megapixels.",
        minimum=0,
        maximum=1e30,
    ),
    Option("omega", float, 2**-3.25, "The expected share of the objects.", minimum=0, maximum=1),
)
def ght(picture: Picture, nu: float, tau: float, kappa: float, omega: float) -> Outcome:
    """Generalized histogram thresholding, set for handwriting.

    Minimum error with priors on the classes' variances and shares. The strengths count pixels,
    so they are scaled with the page.
    """
    from segtool.kernels.criteria import ght_scores

    bins, (black, white) = picture.levels.histogram, picture.levels.tonal_range
    size, tau = bins.counts.sum() / _GHT_PAGE, tau * (white - black) / 255 / bins.width
    return cut_at_best(
        picture,
        ght_scores(bins.counts, nu * size, tau, kappa * size, omega if picture.dark else 1 - omega),
    )


def _check_cut(settings: dict[str, Any]) -> None:
    if settings["cut"] >= settings["classes"]:
        raise UsageError(
            f"{settings['classes']} classes have no level {settings['cut']}: "
            "lower --cut, or raise --classes"
        )


@CLASSIC.method(
    "multi-otsu",
    "Otsu 1979; Liao, Chen and Chung 2001",
    Option("classes", int, 3, "How many classes to find.", minimum=2, maximum=32),
    Option("cut", int, 1, "Which level makes the mask, counted from 1 at the darkest.", minimum=1),
    check=_check_cut,
)
def multi_otsu(picture: Picture, classes: int, cut: int) -> Outcome:
    """Otsu for three or more classes.

    Maximizes the variance between all the classes. The report's details list every level.
    """
    from segtool.kernels.criteria import multi_otsu_levels
    from segtool.methods.shared.picture import NoSplit

    bins = picture.levels.histogram
    if (bins.counts > 0).sum() < classes:
        raise NoSplit(f"the page has fewer than {classes} levels")
    levels = multi_otsu_levels(bins.counts, classes)
    return picture.cut(
        bins, levels[cut - 1], levels=[picture.value_after(bins, level) for level in levels]
    )


def _check_limits(settings: dict[str, Any]) -> None:
    if (settings["low"] is None) != (settings["high"] is None) or (settings["low"] or 0) > (
        settings["high"] or 0
    ):
        raise UsageError("give both --low and --high, with --low the lesser, or give neither")


@CLASSIC.method(
    "hysteresis",
    "Canny 1986",
    Option("low", float, None, "The lower level, in the image's own units."),
    Option("high", float, None, "The higher level."),
    check=_check_limits,
)
def hysteresis(picture: Picture, low: float | None, high: float | None) -> Outcome:
    """Faint parts are kept only where they touch strong ones.

    Bright objects are above --low and connected to a pixel above --high; dark objects are at or
    below --high and connected to a pixel at or below --low. By default the faint level is
    Otsu's, and the strong level is the mean of Otsu's object class.
    """
    import numpy as np

    from segtool.kernels.components import Components
    from segtool.kernels.search1d import otsu_level
    from segtool.methods.shared.picture import Outcome

    bins = picture.levels.histogram
    if low is None or high is None:
        split, levels = otsu_level(bins.counts), np.arange(bins.counts.size)
        strong = np.average(levels, weights=bins.counts * ((levels <= split) == picture.dark))
        low, high = (
            picture.value_after(bins, i) for i in sorted((split, int(strong) - (not picture.dark)))
        )
    faint, sure = (high, low) if picture.dark else (low, high)
    picture.show_own_histogram([low, high])
    parts = Components(picture.above(faint), diagonal=False, tone=not picture.dark)
    objects = parts.paint(parts.sums(picture.flip_if_dark(picture.above(sure))) > 0)
    return Outcome(
        picture.flip_if_dark(objects), {picture.quantity: faint}, {"low": low, "high": high}
    )
