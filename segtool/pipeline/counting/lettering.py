"""Finds scale bars and lines of text that are printed over an image, in its purest tone."""

import numpy as np

from segtool.kernels.components import Components
from segtool.kernels.outlines import perimeters
from segtool.pipeline.grouping import connected_groups

_INK = 0.7  # of the way from the background to the purest tone
_PURE = 0.94  # likewise; print reaches it somewhere
_BAR_ASPECT = 5
_MIN_BAR = 20  # pixels
_MIN_TYPE = 5  # pixels of height
_STROKE = 0.27  # of a letter's height; a disc has 0.5
_SOLID = 0.72  # of its box: a rod or an I fills more, and most letters less
_MAX_MARKS = 2000  # with more marks in the purest tone, it is the tone of the objects


def find_lettering(
    gray: np.ndarray, objects: np.ndarray, valid: np.ndarray | None, dark: bool
) -> np.ndarray | None:
    """Return a mask of the boxes around the print, or None if there is none."""
    background = gray[::4, ::4][(~objects if valid is None else valid & ~objects)[::4, ::4]]
    if not (objects.any() and (background := background[np.isfinite(background)]).size):
        return None
    level = float(np.median(background))
    purest = float(gray[objects].min() if dark else gray[objects].max())

    def beyond(fraction: float) -> np.ndarray:
        limit = level + fraction * (purest - level)
        return objects & (gray <= limit if dark else gray >= limit)

    marks = Components(beyond(_INK))
    marks = marks.only(marks.counts(beyond(_PURE)) > 0)
    if not 0 < marks.count <= _MAX_MARKS:
        return None
    boxes, areas = marks.boxes(), marks.areas()
    widths, heights = boxes[2:] - boxes[:2]
    fills = areas / (widths * heights)
    strokes = 2 * areas / (perimeters(marks.label_image(), marks.count, 1, 1) + 4)
    is_flat = marks.counts(beyond(_PURE)) >= 0.8 * areas
    is_bar = (widths >= np.maximum(_BAR_ASPECT * heights, _MIN_BAR)) & is_flat
    is_bar &= (fills > 0.97) | (_longest_runs(marks) == widths) & (fills < 0.5)  # or with end ticks
    is_letter = (heights >= _MIN_TYPE) & (strokes < _STROKE * heights) & ~is_bar
    is_print = _in_lines(boxes, is_letter, fills < _SOLID, is_bar)
    # Among many level rods, one more is no scale bar.
    is_print |= is_bar & (np.count_nonzero(is_bar) <= 2)
    if not is_print.any():
        return None
    printed = np.zeros(gray.shape, np.bool_)
    for (left, top, right, bottom), bar in zip(boxes.T[is_print], is_bar[is_print], strict=True):
        # The margin takes in dots, points and the faint rims of the letters.
        margin = 2 if bar else 2 + (bottom - top) // 3
        printed[max(top - margin, 0) : bottom + margin, max(left - margin, 0) : right + margin] = (
            True
        )
    return printed


def _longest_runs(marks: Components) -> np.ndarray:
    _, starts, stops, owners = marks.runs()
    longest = np.zeros(marks.count, np.int32)
    np.maximum.at(longest, owners, stops - starts)
    return longest


def _in_lines(
    boxes: np.ndarray, is_letter: np.ndarray, is_open: np.ndarray, is_bar: np.ndarray
) -> np.ndarray:
    """Return the letters that stand close together on one baseline."""
    letters = np.flatnonzero(is_letter)
    left, top, right, bottom = boxes[:, letters, None]
    heights = bottom - top
    taller = np.maximum(heights, heights.T)
    is_level = np.minimum(abs(bottom - bottom.T), abs(top - top.T)) <= 1 + 0.06 * taller
    is_next = (right - 0.2 * taller <= left.T) & (left.T - right <= 0.9 * taller)
    is_alike = np.minimum(heights, heights.T) >= 0.6 * taller
    lines = connected_groups(letters.size, np.argwhere(is_level & is_next & is_alike))
    sizes, open_ones = np.bincount(lines)[lines], np.bincount(lines, is_open[letters])[lines]
    bar_left, bar_top, bar_right, bar_bottom = boxes[:, None, is_bar]
    gaps = np.maximum.reduce(
        [bar_left - right, left - bar_right, bar_top - bottom, top - bar_bottom]
    )
    has_bar = np.bincount(lines, (gaps <= 1.5 * heights).any(1))[lines] > 0
    found = np.zeros(is_letter.size, np.bool_)
    found[letters] = (2 * open_ones >= sizes) & (
        has_bar | (sizes >= 3) & _are_rare(lines, letters.size)
    )
    return found


def _are_rare(lines: np.ndarray, count: int) -> np.ndarray:
    """Among many thin objects, three line up by chance. A line must then be longer."""
    sizes = np.bincount(lines)[lines]
    return sizes >= (3 if 2 * np.count_nonzero(sizes >= 3) >= count else 6)
