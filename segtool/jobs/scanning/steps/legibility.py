"""Measures how much of a page's small print survives its coding."""

from collections.abc import Callable

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.smoothing import blurred_rows, shrink

_FINE, _COARSE = 0.6, 2.0  # pixels: their difference of Gaussians holds the strokes
_CELL = 12  # pixels: a window is two cells wide
_PRINTED = 25  # the mean square from which a window has detail
_PERCENTILE = 2


class Detail:
    """The fine detail of a gray page, against which drawings of it are judged."""

    def __init__(self, gray: np.ndarray) -> None:
        self._detail = np.empty(gray.shape, np.float32)
        detail_in = _detail_of(gray)

        def measure(rows: slice) -> np.ndarray:
            self._detail[rows] = detail = detail_in(rows)
            return shrink(np.square(detail, out=detail), _CELL)

        self._energy = _windows(np.vstack(in_chunks(measure, gray.shape, multiple=_CELL)))

    def legibility(self, drawn: np.ndarray) -> float:
        """Return the correlation that all but the worst windows with print reach."""
        detail_in = _detail_of(drawn)

        def measure(rows: slice) -> list[np.ndarray]:
            first, last = rows.start // _CELL, -(-rows.stop // _CELL)
            # Where no window has print, any values will do.
            is_printed = (self._energy[max(first - 1, 0) : last] > _PRINTED).any()
            detail = detail_in(rows) if is_printed else self._detail[rows]
            return [shrink(detail * each, _CELL) for each in (detail, self._detail[rows])]

        cells = np.concatenate(in_chunks(measure, drawn.shape, multiple=_CELL), 1)
        energy, shared = map(_windows, cells)
        kept = (shared / (np.sqrt(self._energy * energy) + 1e-6))[self._energy > _PRINTED]
        return float(np.percentile(kept, _PERCENTILE)) if kept.size else 1.0


def _detail_of(gray: np.ndarray) -> Callable[[slice], np.ndarray]:
    """Return a function that gives some rows of the detail, so that they stay in the cache."""
    fine, coarse = blurred_rows(gray, _FINE), blurred_rows(gray, _COARSE)

    def detail_in(rows: slice) -> np.ndarray:
        detail, blurred = np.empty((2, *gray[rows].shape), np.float32)
        fine(detail, rows.start)
        coarse(blurred, rows.start)
        return np.subtract(detail, blurred, out=detail)

    return detail_in


def _windows(cells: np.ndarray) -> np.ndarray:
    """Return the means of windows that overlap by half, so that no grid is favored."""
    if min(cells.shape) < 2:
        return cells
    return (cells[1:, 1:] + cells[1:, :-1] + cells[:-1, 1:] + cells[:-1, :-1]) / 4
