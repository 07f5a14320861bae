"""Thresholds from the means and variances of the classes."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.errors import UsageError
from segtool.methods.common import cutting
from segtool.methods.common.cutting import (
    cut,
    cut_at_best,
    value_after,
)
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit
from segtool.options.option import Option

VARIANCE_FLOOR = Option(
    "variance_floor", float, 0.1,
    "Fraction of the page's variance added to each class's; 0 is the textbook criterion.",
    minimum=0, maximum=100,
)  # fmt: skip
_GHT_PAGE = 1.3e6  # pixels in the pages that Barron's setting was tested on


@method("otsu", "Otsu 1979")
def otsu(picture: Picture) -> MethodResult:
    """Greatest variance between the classes.

    Maximizes P₀·P₁·(μ₀ − μ₁)².
    """
    return cutting.cut_by_otsu(picture)


@method("min-error", "Kittler and Illingworth 1986", VARIANCE_FLOOR)
def min_error(picture: Picture, variance_floor: float) -> MethodResult:
    """Least error between two fitted Gaussians.

    Minimizes Σ P·ln(σ²/P²).
    """
    return cut_at_best(
        picture, kernels.search1d.min_error_scores(picture.levels.histogram.counts, variance_floor)
    )


@method("isodata", "Ridler and Calvard 1978")
def isodata(picture: Picture) -> MethodResult:
    """Midway between the two class means.

    The lowest level t with t ≤ (μ₀ + μ₁)/2 < t + 1.
    """
    bins = picture.levels.histogram
    return cut(picture, bins, kernels.criteria.isodata_level(bins.counts))


@method("imagej-default", "after Ridler and Calvard 1978")
def imagej_default(picture: Picture) -> MethodResult:
    """ImageJ's Default, a variant of isodata.

    Of 256 bins, the first and last are left out, and one that is over twice as high as any other is
    cut down. The split then rises until it is about midway between the class means.
    """
    levels, bins = picture.levels, picture.levels.exact_histogram
    if levels.image.itemsize == 1:
        return cut(picture, bins, max(_imagej_level(levels.counts) - bins.first, 0))
    size = bins.counts.size  # deeper data is scaled to 256 bins, from its lowest to its highest
    places = np.minimum(np.arange(size) * (256 / size) + 0.5, 255).astype(np.int64)
    level = _imagej_level(np.bincount(places, bins.counts, 256))
    return cut(picture, bins, round(level / 255 * (size - 1)))


def _imagej_level(counts: np.ndarray) -> int:
    counts, (second, first) = counts.astype(np.float64), np.sort(counts)[-2:]
    if first > 2 * second > 0:
        counts[counts.argmax()] = int(1.5 * second)
    counts[[0, -1]] = 0
    if (used := np.flatnonzero(counts)).size < 2:
        raise NoSplit("fewer than two levels lie between black and white")
    splits = np.arange(used[0], max(used[-1] - 1, used[0] + 1))
    pixels, moments = np.cumsum(counts), np.cumsum(counts * np.arange(256))
    below = moments[splits] / pixels[splits]
    midway = (below + (moments[-1] - moments[splits]) / (pixels[-1] - pixels[splits])) / 2
    reached = np.append(splits[:-1] + 2 > midway[:-1], True)
    return int(midway[reached.argmax()] + 0.5)


@method("moments", "Tsai 1985")
def moments(picture: Picture) -> MethodResult:
    """Keeps the first three moments.

    Splits where an image of two levels would have the page's mean, variance and skew.
    """
    bins = picture.levels.histogram
    return cut(picture, bins, kernels.criteria.moments_level(bins.counts))


@method(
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
        "tau",
        float,
        2**3.125,
        "The expected deviation of a class, on a scale of 0 to 255.",
        minimum=0,
        maximum=1e6,
    ),
    Option(
        "kappa",
        float,
        2**22.25,
        "Strength of the prior on the class sizes, for 1.3 megapixels.",
        minimum=0,
        maximum=1e30,
    ),
    Option("omega", float, 2**-3.25, "The expected fraction of the objects.", minimum=0, maximum=1),
)
def ght(picture: Picture, nu: float, tau: float, kappa: float, omega: float) -> MethodResult:
    """Generalized histogram thresholding, set for handwriting.

    Minimum error with priors on the classes' variances and sizes. The strengths count pixels,
    so they are scaled with the page.
    """
    bins, (black, white) = picture.levels.histogram, picture.levels.tonal_range
    size, tau = bins.counts.sum() / _GHT_PAGE, tau * (white - black) / 255 / bins.width
    return cut_at_best(
        picture,
        kernels.criteria.ght_scores(
            bins.counts, nu * size, tau, kappa * size, omega if picture.dark else 1 - omega
        ),
    )


def _check_cut(classes: int, cut: int) -> None:
    if cut >= classes:
        raise UsageError(f"{classes} classes have no level {cut}; lower --cut, or raise --classes")


@method(
    "multi-otsu",
    "Otsu 1979; Liao, Chen and Chung 2001",
    Option("classes", int, 3, "How many classes to find.", minimum=2, maximum=32),
    Option("cut", int, 1, "Which level makes the mask, counted from 1 at the darkest.", minimum=1),
    check=_check_cut,
)
def multi_otsu(picture: Picture, classes: int, cut: int) -> MethodResult:
    """Otsu for three or more classes.

    Maximizes the variance between all the classes. The report's details list every level.
    """
    bins = picture.levels.histogram
    if (bins.counts > 0).sum() < classes:
        raise NoSplit(f"the page has fewer than {classes} levels")
    levels = kernels.criteria.multi_otsu_levels(bins.counts, classes)
    return cutting.cut(
        picture,
        bins,
        levels[cut - 1],
        levels=[value_after(picture, bins, level) for level in levels],
    )
