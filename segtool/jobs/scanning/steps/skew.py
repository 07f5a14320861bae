"""Finds the angle of the lines of text, by the sharpness of their projection (Postl 1986)."""

import numpy as np

from segtool.jobs.scanning.steps.orientation import letter_size
from segtool.kernels.components import Components

_LIMIT = 11.0  # degrees
_MOST_POINTS = 60_000
_MIN_CLARITY = 1.6  # times the median over all angles


def find_skew(ink: np.ndarray) -> float | None:
    """Return by how many degrees the lines rise to the right, or None if there are no lines."""
    marks = Components(ink)
    boxes, size = marks.boxes(), letter_size(marks)
    # Frames and pictures need not be parallel to the text.
    rows, columns = np.nonzero(marks.paint(boxes[3] - boxes[1] < 8 * size))
    if rows.size < 100:
        return None
    rng = np.random.default_rng(0)
    chosen = rng.choice(rows.size, min(rows.size, _MOST_POINTS), replace=False)
    # Whole coordinates would favor an angle of 0.
    y, x = rows[chosen] + rng.random(chosen.size), columns[chosen] - columns.mean()

    def sharpness(angles: np.ndarray, step: float, points: int) -> np.ndarray:
        scores = []
        for slope in np.tan(np.radians(angles)):
            heights = (y[:points] + slope * x[:points]) * (3 / step)
            counts = np.bincount((heights - heights.min()).astype(np.intp))
            scores.append(np.square(np.convolve(counts, (1, 2, 2, 1, -1, -2, -2, -1))).sum())
        return np.array(scores, np.float64)

    angles = np.arange(-_LIMIT, _LIMIT + 0.1, 0.2)
    scores = sharpness(angles, max(size / 2, 2), _MOST_POINTS // 3)
    if scores.max() < _MIN_CLARITY * np.median(scores) or scores.argmax() in (0, scores.size - 1):
        return None
    angles = angles[scores.argmax()] + np.arange(-0.4, 0.41, 0.025)
    scores = sharpness(angles, max(size / 5, 1.5), _MOST_POINTS)
    return round(float(angles[np.convolve(scores, (1, 2, 3, 2, 1), "same").argmax()]), 3)
