"""Tells debris from a true population of small objects.

Being small is not enough. Debris is also faint, ragged, a mere speck, or one of a few strays.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from segtool.jobs.counting.steps.labeled import Labeled, stacked
from segtool.kernels.morphology import dilate
from segtool.pipeline.grouping import labeled_pixels
from segtool.pipeline.result import Table

# Sizes and contrasts are fractions of the typical object's.
_SMALL, _FAINT = 0.15, 0.65
_LESSER, _VERY_FAINT = 0.5, 0.35
_UNCLEAR = 2.0  # a dim nucleus that stands clearly out of the noise is no debris
_TINY, _SPECK = 0.1, 24  # the second is in pixels
_RAGGED = 0.06  # less round than the typical object
_STRAY, _GAP, _MAX_STRAYS = 0.05, 2.5, 8
AROUND = 7  # pixels: the width of the window in which an object's surroundings are taken


class Features(NamedTuple):
    areas: np.ndarray  # in pixels, of the largest cross-section
    contrasts: np.ndarray  # between the object and its surroundings
    contrast_to_noise: np.ndarray  # the contrast over the deviation of the surroundings
    roundness: np.ndarray  # 1 for a filled ellipse, and less for anything ragged


def debris_sums(labeled: Labeled) -> Table:
    """Return the sums over each object and around it, from which its features follow."""
    labels, gray, count = labeled.labels, labeled.gray.ravel(), labeled.count
    sums: Table = defaultdict(lambda: np.zeros(count))
    sums["pixels"], sums["rim"] = np.zeros((2, count), np.int64)

    def add(owners: np.ndarray, **values: np.ndarray | int) -> None:
        for name, each in values.items():
            np.add.at(sums[name], owners, each)

    (top, left), (_, height, width) = labeled.pages[0].origin, labels.shape
    for at, owners in labeled_pixels(labels, labeled.counted):
        y, x = at // width % height + float(top), at % width + float(left)
        add(owners, pixels=1, y=y, x=x, yy=y * y, xy=x * y, xx=x * x, gray=gray[at].astype(float))
    nearby = stacked([dilate(plane, AROUND) for plane in labels])
    nearby *= (labels == 0) & labeled.valid & np.isfinite(labeled.gray)
    for at, owners in labeled_pixels(nearby, labeled.counted):
        values = gray[at].astype(float)
        add(owners, rim=1, rim_gray=values, rim_squares=values * values)
    return dict(sums)


def features_of(sums: Table, areas: np.ndarray) -> Features:
    rims, outside = sums["rim"], sums["rim_gray"]
    gray, y, x, yy, xy, xx = (
        sums[n] / sums["pixels"] for n in ("gray", "y", "x", "yy", "xy", "xx")
    )
    usual = outside.sum() / max(rims.sum(), 1)
    contrasts = np.abs(gray - (outside + usual) / (rims + 1))
    variances = sums["rim_squares"] / np.maximum(rims, 1) - (outside / np.maximum(rims, 1)) ** 2
    deviations = np.sqrt(np.maximum(variances, 1e-30))
    spread = (yy - y * y + 1 / 12) * (xx - x * x + 1 / 12) - (xy - x * y) ** 2
    return Features(areas, contrasts, contrasts / deviations, areas / (4 * np.pi * np.sqrt(spread)))


def classify_debris(sums: Table, areas: np.ndarray) -> np.ndarray:
    areas, contrasts, contrast_to_noise, roundness = features_of(sums, areas)
    # With these weights, thousands of specks do not pass for the typical object.
    weights = np.sqrt(areas) * np.minimum(roundness, 1) ** 4 * (contrasts + 1e-30)
    sizes = areas / _weighted_median(areas, weights)
    strengths = contrasts / (_weighted_median(contrasts, weights) or 1)
    is_ragged = roundness < _weighted_median(roundness, weights) - _RAGGED
    is_debris = (
        (sizes < _SMALL) & ((strengths < _FAINT) | is_ragged)
        | (sizes < _LESSER) & (strengths < _VERY_FAINT) & (contrast_to_noise < _UNCLEAR)
        | (sizes < _TINY) & (areas < _SPECK)
    )
    rest = np.sort(sizes[~is_debris])[: _MAX_STRAYS + 1]
    gaps = np.flatnonzero((rest[:-1] < _STRAY) & (rest[1:] > _GAP * rest[:-1]))
    if gaps.size and gaps[-1] < np.count_nonzero(is_debris):
        is_debris |= sizes <= rest[gaps[-1]]
    return is_debris


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] / 2)]])
