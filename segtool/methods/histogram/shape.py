"""Thresholds from the histogram's peaks and valleys."""

from __future__ import annotations

from segtool import kernels
from segtool.core.lazy import np
from segtool.methods import statistics
from segtool.methods.common.cutting import (
    SHAPE_BINS,
    cut,
    value_after,
)
from segtool.methods.definition import method
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult, NoSplit


def _warn_if_unimodal(picture: Picture) -> None:
    counts = picture.eight_bit.counts
    deviation = np.sqrt(np.cov(np.arange(256), fweights=counts, bias=True))
    if deviation < 5:
        message = f"the standard deviation is {deviation:.1f} of 255, so there may be only one peak"
        picture.diagnostics.warn("unimodal", message)


@method("bimodal", "Liang", annotate=_warn_if_unimodal)
def bimodal(picture: Picture) -> MethodResult:
    """Midway between the two peaks, however small one is.

    Takes the highest bin on each side of the mean. While both lie on the large peak, the split
    moves by one standard deviation toward the small one. Warns "unimodal" if the standard
    deviation is under 5 of 255.
    """
    bins = picture.levels.histogram.merged(SHAPE_BINS)
    left, right = kernels.search1d.bimodal_peaks(bins.counts)
    return cut(
        picture,
        bins,
        (left + right) // 2,
        peaks=[value_after(picture, bins, i) for i in (left, right)],
    )


@method("triangle", "Zack, Rogers and Latt 1977")
def triangle(picture: Picture) -> MethodResult:
    """The foot of the one large peak.

    The level farthest below the line from the peak to the end of its longer tail.
    """
    bins = picture.levels.histogram
    return cut(picture, bins, kernels.criteria.triangle_level(bins.counts))


def _two_peaks(
    picture: Picture, edge: float
) -> tuple[statistics.levels.Histogram, np.ndarray, int, int]:
    bins = picture.levels.histogram.merged(SHAPE_BINS)
    heights = bins.counts.astype(float)
    left, right = kernels.criteria.smooth_to_two_peaks(heights, edge)
    if left < 0:
        raise NoSplit("the histogram does not smooth to two peaks")
    return bins, heights, left, right


@method("minimum", "Prewitt and Mendelsohn 1966")
def minimum(picture: Picture) -> MethodResult:
    """The valley between two peaks.

    The histogram is smoothed until just two peaks are left.
    """
    bins, heights, left, right = _two_peaks(picture, edge=1.0)
    return cut(picture, bins, left + int(heights[left:right].argmin()), heights)


@method("intermodes", "Prewitt and Mendelsohn 1966")
def intermodes(picture: Picture) -> MethodResult:
    """Midway between two peaks.

    The histogram is smoothed until just two peaks are left.
    """
    bins, heights, left, right = _two_peaks(picture, edge=0.0)
    return cut(picture, bins, (left + right) // 2, heights)
