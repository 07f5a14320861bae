"""Methods that find one threshold for the page in its histogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.methods.definition import Family, Option

if TYPE_CHECKING:
    import numpy as np

    from segtool.methods.shared.levels import Histogram
    from segtool.methods.shared.picture import Outcome, Picture

CLASSIC = Family("global", "One threshold from the histogram, for even light")

VARIANCE_FLOOR = Option(
    "variance_floor", float, 0.1,
    "Share of the page's variance added to each class's; 0 is the textbook criterion.",
    minimum=0, maximum=100,
)  # fmt: skip
# Methods that go by the histogram's shape need bins full enough to show it.
SHAPE_BINS = 256


def cut_at_best(picture: Picture, scores: np.ndarray, bins: Histogram | None = None) -> Outcome:
    """Split the page where a criterion over its histogram is highest."""
    from segtool.kernels.search1d import best_split
    from segtool.methods.shared.picture import NoSplit

    index = best_split(scores)
    if index is None:
        raise NoSplit("the criterion is undefined at every level")
    return picture.cut(bins or picture.levels.histogram, index, scores)


@CLASSIC.method("otsu", "Otsu 1979")
def otsu(picture: Picture) -> Outcome:
    """Greatest variance between the classes.

    Maximizes P₀·P₁·(μ₀ − μ₁)².
    """
    from segtool.kernels.search1d import otsu_scores

    return cut_at_best(picture, otsu_scores(picture.levels.histogram.counts))


@CLASSIC.method("cross-entropy", "Li and Lee 1993", aliases=("li",))
def cross_entropy(picture: Picture) -> Outcome:
    """Least cross-entropy, for classes of unequal variance.

    Maximizes P₀·μ₀·ln μ₀ + P₁·μ₁·ln μ₁ over all levels. Negative data is shifted to start at 0.
    """
    from segtool.kernels.search1d import cross_entropy_scores

    levels, bins = picture.levels, picture.levels.histogram
    origin = max(levels.offset / levels.step + bins.first, 0) + (bins.width - 1) / 2
    return cut_at_best(picture, cross_entropy_scores(bins.counts, origin / bins.width))


@CLASSIC.method("min-error", "Kittler and Illingworth 1986", VARIANCE_FLOOR)
def min_error(picture: Picture, variance_floor: float) -> Outcome:
    """Least error between two fitted Gaussians.

    Minimizes Σ P·ln(σ²/P²).
    """
    from segtool.kernels.search1d import min_error_scores

    return cut_at_best(picture, min_error_scores(picture.levels.histogram.counts, variance_floor))


@CLASSIC.method("max-entropy", "Kapur, Sahoo and Wong 1985")
def max_entropy(picture: Picture) -> Outcome:
    """Greatest sum of the classes' entropies.

    Maximizes H₀ + H₁, each over its class's own normalized histogram.
    """
    from segtool.kernels.search1d import max_entropy_scores

    return cut_at_best(picture, max_entropy_scores(picture.levels.histogram.counts))


def _warn_if_unimodal(picture: Picture) -> None:
    import numpy as np

    counts = picture.tones.counts
    deviation = np.sqrt(np.cov(np.arange(256), fweights=counts, bias=True))
    if deviation < 5:
        message = f"the standard deviation is {deviation:.1f} of 255, so there may be only one peak"
        picture.notes.warn("unimodal", message)


@CLASSIC.method("bimodal", "Liang 2002", annotate=_warn_if_unimodal)
def bimodal(picture: Picture) -> Outcome:
    """Midway between the two peaks, however small one is.

    Takes the highest bin on each side of the mean. While both lie on the large peak, the split
    moves by one standard deviation toward the small one. Warns "unimodal" if the standard
    deviation is under 5 of 255.
    """
    from segtool.kernels.search1d import bimodal_peaks

    bins = picture.levels.histogram.merged(SHAPE_BINS)
    left, right = bimodal_peaks(bins.counts)
    return picture.cut(
        bins, (left + right) // 2, peaks=[picture.value_after(bins, i) for i in (left, right)]
    )


@CLASSIC.method(
    "fixed",
    "",
    Option("threshold", float, None, "The threshold, in the image's own units.", required=True),
    literal=True,
)
def fixed(picture: Picture, threshold: float) -> Outcome:
    """A threshold that you give.

    White is above it, on every page.
    """
    from segtool.methods.shared.picture import Outcome

    value = int(threshold) if threshold.is_integer() else threshold
    picture.show_own_histogram([value])
    return Outcome(picture.above(value), {picture.quantity: value})
