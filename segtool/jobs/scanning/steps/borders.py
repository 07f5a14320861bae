"""Finds the black borders that a scanner leaves around a page."""

import numpy as np

from segtool.jobs.scanning.steps.images import factor_for
from segtool.kernels.components import Components
from segtool.kernels.morphology import closing, dilate, erode, opening
from segtool.kernels.smoothing import shrink

_SIDE = 800  # pixels of the copy that is searched
_BLACK = 0.33  # of the paper's brightness
_NEAR = 0.015  # of the longer side: a border may start so far from the edge
_BAND = 0.16  # of a side: nearly all of a border lies so near to the edge
_MIN_LENGTH = 0.2  # of a side
_MAX_PRINT = 0.01  # of a border's pixels
_MAX_HOLES = 2  # a band with more has white lettering


def find_borders(gray: np.ndarray) -> np.ndarray | None:
    """Return their pixels, or None. Print that touches a border is too thin to go with it."""
    factor = factor_for(gray, _SIDE)
    small = shrink(gray, factor)
    (height, width), paper = small.shape, np.percentile(small, 90)
    is_black = small < _BLACK * paper
    solid = opening(is_black.view(np.uint8), 3) > 0
    parts = Components(solid)
    left, top, right, bottom = parts.boxes()
    near, inner = _NEAR * max(height, width), np.zeros(small.shape, np.bool_)
    inner[
        round(_BAND * height) : -round(_BAND * height), round(_BAND * width) : -round(_BAND * width)
    ] = True
    along_side = (np.minimum(left, width - right) <= near) & (bottom - top > _MIN_LENGTH * height)
    along_end = (np.minimum(top, height - bottom) <= near) & (right - left > _MIN_LENGTH * width)
    is_border = (along_side | along_end) & (parts.counts(inner) < 0.02 * parts.areas())
    borders = np.zeros(small.shape, np.bool_)
    for index in np.flatnonzero(is_border):
        own = parts.paint(np.arange(parts.count) == index)
        if not (_is_design(own, small > 0.6 * paper, is_black) or _has_print(own, small)):
            borders |= own
    if not borders.any():
        return None
    borders |= _slivers((small < 0.7 * paper) & ~borders, 2 * near)
    wide = dilate(borders.view(np.uint8), 5).repeat(factor, 0).repeat(factor, 1)
    return wide[: gray.shape[0], : gray.shape[1]] > 0


def _slivers(is_dark: np.ndarray, near: float) -> np.ndarray:
    """Return the hairlines along the edges, into which a slanting border thins out."""
    parts, (height, width) = Components(is_dark), is_dark.shape
    left, top, right, bottom = parts.boxes()
    shorter, longer = np.sort([right - left, bottom - top], 0)
    is_outer = np.minimum.reduce([right, bottom, width - left, height - top]) <= near
    return parts.paint(is_outer & (longer > 12 * shorter))


def _is_design(own: np.ndarray, is_light: np.ndarray, is_black: np.ndarray) -> bool:
    """Return whether a black part encloses lettering or a picture, as a printed banner does."""
    rest = Components(~own, diagonal=False)
    left, top, right, bottom = rest.boxes()
    is_hole = (left > 0) & (top > 0) & (right < own.shape[1]) & (bottom < own.shape[0])
    is_hole &= rest.areas() < 0.2 * own.size
    marks = Components(rest.paint(is_hole) & ~is_black)
    is_lettering = (marks.areas() >= 6) & (marks.counts(is_light) > 0)
    return bool(
        np.count_nonzero(is_lettering) > _MAX_HOLES or marks.areas().sum() > 0.03 * own.sum()
    )


def _has_print(own: np.ndarray, small: np.ndarray) -> bool:
    """Return whether a dark part has still darker marks, as text in a gutter's shadow does."""
    inner, ground = erode(own.view(np.uint8), 7) > 0, closing(small, 7)
    is_print = ground - small > np.maximum(0.35 * ground, 12)
    return bool(np.count_nonzero(is_print & inner) > _MAX_PRINT * max(inner.sum(), 1000))
