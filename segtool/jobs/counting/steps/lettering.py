"""Finds scale bars and lines of text that are printed over an image, in its purest tone."""

from typing import NamedTuple

import numpy as np

from segtool.core.source import Box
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
STEP = 4  # pixels between the samples of the background
MAX_MARKS = 2000  # with more marks in the purest tone, it is the tone of the objects


class Tones(NamedTuple):
    background: float
    purest: float  # of the objects
    dark: bool

    def masks(self, gray: np.ndarray, objects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where the objects are as strong as ink, and where they have the purest tone."""
        ink, pure = (self.background + n * (self.purest - self.background) for n in (_INK, _PURE))
        compare = np.less_equal if self.dark else np.greater_equal
        return objects & compare(gray, ink), objects & compare(gray, pure)


def find_lettering(
    gray: np.ndarray, objects: np.ndarray, valid: np.ndarray | None, dark: bool
) -> np.ndarray | None:
    """Return a mask of the boxes around the print, or None if there is none."""
    grid = np.s_[::STEP, ::STEP]
    background = gray[grid][(~objects if valid is None else valid & ~objects)[grid]]
    if not (tones := tones_of(background, gray[objects], dark)):
        return None
    ink, pure = tones.masks(gray, objects)
    marks = Components(ink)
    marks = marks.only(marks.counts(pure) > 0)
    if not 0 < marks.count <= MAX_MARKS:
        return None
    printed = printed_boxes(marks.boxes(), marks.areas(), marks.counts(pure), *outlines_of(marks))
    return mask_of(printed, Box(0, 0, *gray.shape)) if printed else None


def tones_of(background: np.ndarray, objects: np.ndarray, dark: bool) -> Tones | None:
    """The arguments are values of the image."""
    if not (objects.size and (background := background[np.isfinite(background)]).size):
        return None
    return Tones(
        float(np.median(background)), float(objects.min() if dark else objects.max()), dark
    )


def printed_boxes(
    boxes: np.ndarray,
    areas: np.ndarray,
    pure_areas: np.ndarray,
    outlines: np.ndarray,
    longest_runs: np.ndarray,
) -> list[Box]:
    """Return the boxes around those marks that are print. `boxes` are as `Components` has them."""
    boxes = boxes.astype(np.int64)
    widths, heights = boxes[2:] - boxes[:2]
    fills = areas / (widths * heights)
    strokes = 2 * areas / (outlines + 4)
    is_flat = pure_areas >= 0.8 * areas
    is_bar = (widths >= np.maximum(_BAR_ASPECT * heights, _MIN_BAR)) & is_flat
    is_bar &= (fills > 0.97) | (longest_runs == widths) & (fills < 0.5)  # or with end ticks
    is_letter = (heights >= _MIN_TYPE) & (strokes < _STROKE * heights) & ~is_bar
    is_print = _in_lines(boxes, is_letter, fills < _SOLID, is_bar)
    # Among many level rods, one more is no scale bar.
    is_print |= is_bar & (np.count_nonzero(is_bar) <= 2)
    printed = []
    for (left, top, right, bottom), bar in zip(
        boxes.T[is_print].tolist(), is_bar[is_print], strict=True
    ):
        # The margin takes in dots, points and the faint rims of the letters.
        printed.append(Box(top, left, bottom, right).grown(2 if bar else 2 + (bottom - top) // 3))
    return printed


def mask_of(printed: list[Box], box: Box) -> np.ndarray:
    mask = np.zeros(box.shape, np.bool_)
    for each in printed:
        if (shared := each.inside(box)).area:
            mask[shared.slices_in(box)] = True
    return mask


def outlines_of(marks: Components) -> tuple[np.ndarray, np.ndarray]:
    """Return the perimeter of each mark, and its longest run along a row."""
    _, starts, stops, owners = marks.runs()
    longest = np.zeros(marks.count, np.int32)
    np.maximum.at(longest, owners, stops - starts)
    return perimeters(marks.label_image(), marks.count, 1, 1), longest


def _in_lines(
    boxes: np.ndarray, is_letter: np.ndarray, is_open: np.ndarray, is_bar: np.ndarray
) -> np.ndarray:
    """Return the letters that stand close together on one baseline."""
    if not (letters := np.flatnonzero(is_letter)).size:
        return is_letter.copy()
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
