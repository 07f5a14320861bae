"""Thresholds from the entropy, or the fuzziness, of the classes."""

from __future__ import annotations

from segtool import kernels
from segtool.methods.common.cutting import (
    QUADRATIC_BINS,
    cut,
    cut_at_best,
)
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


@method("cross-entropy", "Li and Lee 1993", aliases=("li",))
def cross_entropy(picture: Picture) -> MethodResult:
    """Least cross-entropy, for classes of unequal variance.

    Maximizes P₀·μ₀·ln μ₀ + P₁·μ₁·ln μ₁ over all levels. Negative data is shifted to start at 0.
    """
    levels, bins = picture.levels, picture.levels.histogram
    origin = max(levels.offset / levels.step + bins.first, 0) + (bins.width - 1) / 2
    return cut_at_best(
        picture, kernels.search1d.cross_entropy_scores(bins.counts, origin / bins.width)
    )


@method("max-entropy", "Kapur, Sahoo and Wong 1985")
def max_entropy(picture: Picture) -> MethodResult:
    """Greatest sum of the classes' entropies.

    Maximizes H₀ + H₁, each over its class's own normalized histogram.
    """
    return cut_at_best(
        picture, kernels.search1d.max_entropy_scores(picture.levels.histogram.counts)
    )


@method("yen", "Yen, Chang and Chang 1995")
def yen(picture: Picture) -> MethodResult:
    """Greatest entropic correlation.

    Maximizes −Σ ln Σ(p/P)² over both classes.
    """
    return cut_at_best(picture, kernels.criteria.renyi_scores(picture.levels.histogram.counts, 2))


@method("renyi-entropy", "Sahoo, Wilkins and Yeager 1997")
def renyi_entropy(picture: Picture) -> MethodResult:
    """A blend of three entropy thresholds.

    A weighted mean of the levels that maximize Rényi's entropy of the orders ½, 1 and 2.
    """
    bins = picture.levels.histogram
    return cut(
        picture,
        bins,
        kernels.criteria.renyi_level(bins.counts, kernels.search1d.max_entropy_scores(bins.counts)),
    )


@method("shanbhag", "Shanbhag 1994")
def shanbhag(picture: Picture) -> MethodResult:
    """Equal fuzzy information in both classes.

    A level's membership grows with the fraction of its class between it and the threshold.
    """
    bins = picture.levels.histogram.merged(QUADRATIC_BINS)
    return cut_at_best(picture, kernels.criteria.shanbhag_scores(bins.counts), bins)


@method("huang", "Huang and Wang 1995")
def huang(picture: Picture) -> MethodResult:
    """Least fuzziness.

    Minimizes the Shannon entropy of each level's membership in its class.
    """
    bins = picture.levels.histogram.merged(QUADRATIC_BINS)
    return cut_at_best(picture, kernels.criteria.huang_scores(bins.counts), bins)
