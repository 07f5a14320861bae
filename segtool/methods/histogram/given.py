"""Thresholds that are given, or follow from one plain statistic."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.errors import UsageError
from segtool.methods import common
from segtool.methods.common.cutting import (
    cut,
    show_own_histogram,
    value_after,
)
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, Seeds
from segtool.options.option import Option


@method(
    "fixed",
    "",
    Option("threshold", float, None, "The threshold, in the image's own units.", required=True),
    literal=True,
)
def fixed(picture: Picture, threshold: float) -> MethodResult:
    """A threshold that you give.

    White is above it, on every page.
    """
    value = int(threshold) if threshold.is_integer() else threshold
    show_own_histogram(picture, [value])
    return MethodResult(picture.above(value), {picture.quantity: value})


@method("mean", "Glasbey 1993")
def mean(picture: Picture) -> MethodResult:
    """The mean gray.

    White is above the mean of the page.
    """
    bins = picture.levels.exact_histogram
    return cut(
        picture, bins, int(bins.counts @ np.arange(bins.counts.size)) / int(bins.counts.sum())
    )


@method(
    "percentile",
    "Doyle 1962",
    Option(
        "percentile", float, 50.0, "Percentage of the pixels to make black.", minimum=0, maximum=100
    ),
)
def percentile(picture: Picture, percentile: float) -> MethodResult:
    """A given fraction of black pixels.

    The lowest level with at least that fraction of the pixels at or below it.
    """
    bins = picture.levels.exact_histogram
    return cut(picture, bins, picture.levels.quantile(percentile / 100) - bins.first)


def _check_limits(low: float | None, high: float | None) -> None:
    if (low is None) != (high is None) or (low or 0) > (high or 0):
        raise UsageError("give both --low and --high, with --low the lesser, or give neither")


@method(
    "hysteresis",
    "Canny 1986",
    Option("low", float, None, "The lower level, in the image's own units."),
    Option("high", float, None, "The higher level, in the same units."),
    check=_check_limits,
)
def hysteresis(picture: Picture, low: float | None, high: float | None) -> MethodResult:
    """Faint parts are kept only where they touch strong ones.

    Bright objects are above --low and connected to a pixel above --high; dark objects are at or
    below --high and connected to a pixel at or below --low. By default the faint level is
    Otsu's, and the strong level is the mean of Otsu's object class.
    """

    bins = picture.levels.histogram
    if low is None or high is None:
        split, levels = kernels.search1d.otsu_level(bins.counts), np.arange(bins.counts.size)
        strong = np.average(levels, weights=bins.counts * ((levels <= split) == picture.dark))
        low, high = (
            value_after(picture, bins, i) for i in sorted((split, int(strong) - (not picture.dark)))
        )
    faint, sure = (high, low) if picture.dark else (low, high)
    show_own_histogram(picture, [low, high])
    result = MethodResult(
        picture.above(faint), {picture.quantity: faint}, {"low": low, "high": high}
    )
    seeds = Seeds(picture.flip_if_dark(picture.above(sure)), diagonal=False)
    return common.seeding.keep_seeded(picture, result, seeds)
