"""Finds the line between the two pages of an open book, which is upright and cropped."""

import numpy as np

from segtool.jobs.scanning.steps.orientation import letter_size
from segtool.jobs.scanning.steps.sheet_network import SIDE, look_at
from segtool.kernels.components import Components

_MIDDLE = np.arange(round(0.3 * SIDE), round(0.7 * SIDE))  # the columns where it may be
_SLANT = 14  # columns from its top to its bottom
_SURE = 0.3  # its mean probability
_LEAD = 1.5  # over any other line
_GAP = 0.03  # of the width: a strip with no print that is so wide can stand for it
_NO_FOLD = 1.5  # gray levels
_MOST_CUT = 0.04  # of the rows: where more of them have a letter on the line, it is no gutter


def find_gutter(image: np.ndarray, ink: np.ndarray) -> tuple[float, float] | None:
    """Return where it meets the top and the bottom, or None if it is in doubt."""
    (height, width), chances = ink.shape, look_at(image).gutter
    rows, slants = np.arange(SIDE), np.arange(-_SLANT, _SLANT + 1)
    offsets = np.rint(slants[:, None] * (rows / SIDE - 0.5)).astype(np.intp)
    scores = chances[rows, _MIDDLE[:, None, None] + offsets].mean(2)
    marks = Components(ink)
    boxes = marks.boxes()
    letters = marks.paint((boxes[2:] - boxes[:2]).max(0) < 5 * letter_size(marks))
    column = np.unravel_index(scores.argmax(), scores.shape)[0]
    distances = np.abs(np.arange(len(scores)) - column)
    # The user has said that a wide page is an open book, so there it need only stand out.
    stands_out = width > height and scores.max() > _LEAD * scores[distances > 10].max()
    if scores.max() > _SURE or stands_out:
        weights = np.maximum(scores - 0.85 * scores.max(), 0)
        weights[distances > 3] = 0
        middle, slant = weights.sum(1) @ _MIDDLE + 0.5 * weights.sum(), weights.sum(0) @ slants
        top, bottom = (middle + np.array([-slant, slant]) / 2) / weights.sum() * width / SIDE
        on_line = letters[np.arange(height), np.linspace(top, bottom, height).astype(np.intp)]
        start, end = sorted((int(top + bottom) // 2, width // 2))
        around = image[::8, max(start - width // 50, 0) : end + width // 50 + 1]
        if np.ptp(around.mean((0, 2))) < _NO_FOLD:  # then the network has only the margins to go by
            return (width / 2,) * 2
        if on_line.mean() < _MOST_CUT or scores.max() > 2 * _SURE:
            return float(top), float(bottom)
    return _middle_gap(ink) if width > height else None


def _middle_gap(ink: np.ndarray) -> tuple[float, float] | None:
    """A clean scan shows no fold, but it has no print in the middle."""
    width = ink.shape[1]
    is_bare = ink.mean(0) < 0.002
    half = max(round(_GAP * width / 2), 1)
    return (width / 2,) * 2 if is_bare[width // 2 - half : width // 2 + half].all() else None
