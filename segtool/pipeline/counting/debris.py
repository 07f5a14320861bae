"""Tells debris from a true population of small objects.

Being small is not enough. Debris is also faint, ragged, a mere speck, or one of a few strays.
"""

from typing import NamedTuple

import numpy as np

from segtool.kernels.morphology import dilate
from segtool.pipeline.counting.field import Field, stacked

# Sizes and contrasts are fractions of the typical object's.
_SMALL, _FAINT = 0.15, 0.65
_LESSER, _VERY_FAINT = 0.5, 0.35
_UNCLEAR = 2.0  # a dim nucleus that stands clearly out of the noise is no debris
_TINY, _SPECK = 0.1, 24  # the second is in pixels
_RAGGED = 0.06  # less round than the typical object
_STRAY, _GAP, _MAX_STRAYS = 0.05, 2.5, 8
_AROUND = 7  # pixels: the width of the window in which an object's surroundings are taken


class Features(NamedTuple):
    areas: np.ndarray  # in pixels, of the largest cross-section
    contrasts: np.ndarray  # between the object and its surroundings
    clarities: np.ndarray  # the contrast over the deviation of the surroundings
    roundness: np.ndarray  # 1 for a filled ellipse, and less for anything ragged


def features_of(field: Field) -> Features:
    labels, gray, valid = field.labels, field.gray, field.valid
    sections = np.array([field.total(labels=plane[None]) for plane in labels])
    nearby = stacked([dilate(plane, _AROUND) for plane in labels]) * ((labels == 0) & valid)
    sizes, rims = sections.sum(0), field.total(labels=nearby)
    outside = field.total(gray, nearby)
    usual = outside.sum() / max(rims.sum(), 1)
    contrasts = np.abs(field.total(gray) / sizes - (outside + usual) / (rims + 1))
    squares = field.total(np.square(gray, dtype=np.float64), nearby) / np.maximum(rims, 1)
    deviations = np.sqrt(np.maximum(squares - (outside / np.maximum(rims, 1)) ** 2, 1e-30))
    _, y, x = np.nonzero(labels)
    owners = labels[labels > 0] - 1
    y, x = (axis - (np.bincount(owners, axis) / sizes)[owners] for axis in (y, x))
    yy, xy, xx = (np.bincount(owners, a * b) / sizes for a, b in ((y, y), (x, y), (x, x)))
    ellipses = 4 * np.pi * np.sqrt((yy + 1 / 12) * (xx + 1 / 12) - xy**2)
    return Features(sections.max(0), contrasts, contrasts / deviations, sections.max(0) / ellipses)


def find_debris(field: Field) -> np.ndarray:
    if not field.count:
        return np.zeros(0, np.bool_)
    areas, contrasts, clarities, roundness = features_of(field)
    # With these weights, thousands of specks do not pass for the typical object.
    weights = np.sqrt(areas) * np.minimum(roundness, 1) ** 4 * (contrasts + 1e-30)
    sizes = areas / _weighted_median(areas, weights)
    strengths = contrasts / (_weighted_median(contrasts, weights) or 1)
    is_ragged = roundness < _weighted_median(roundness, weights) - _RAGGED
    is_debris = (
        (sizes < _SMALL) & ((strengths < _FAINT) | is_ragged)
        | (sizes < _LESSER) & (strengths < _VERY_FAINT) & (clarities < _UNCLEAR)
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
