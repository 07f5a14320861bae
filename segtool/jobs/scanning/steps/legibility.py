"""Measures how much of a page's small print survives its coding."""

import numpy as np

from segtool.kernels.smoothing import blur, shrink

_FINE, _COARSE = 0.6, 2.0  # pixels: their difference of Gaussians holds the strokes
_WINDOW = 24  # pixels
_PRINTED = 25  # the mean square from which a window has detail
_PERCENTILE = 2


class Detail:
    """The fine detail of a gray page, against which drawings of it are judged."""

    def __init__(self, gray: np.ndarray) -> None:
        self._detail = _detail_of(gray)
        self._energy = _windows(self._detail * self._detail)
        self._is_printed = self._energy > _PRINTED

    def correlations(self, drawn: np.ndarray) -> np.ndarray:
        """Return one for each window, and 1 where there is no detail to keep."""
        detail = _detail_of(drawn)
        energies = np.sqrt(self._energy * _windows(detail * detail)) + 1e-6
        return np.where(self._is_printed, _windows(detail * self._detail) / energies, 1)

    def legibility(self, drawn: np.ndarray) -> float:
        """Return the correlation that all but the worst windows reach."""
        kept = self.correlations(drawn)[self._is_printed]
        return float(np.percentile(kept, _PERCENTILE)) if kept.size else 1.0


def _detail_of(gray: np.ndarray) -> np.ndarray:
    detail = blur(gray, _FINE)
    detail -= blur(gray, _COARSE)
    return detail


def _windows(values: np.ndarray) -> np.ndarray:
    """Return the means of windows that overlap by half, so that no grid is favored."""
    means = shrink(values, _WINDOW // 2)
    if min(means.shape) < 2:
        return means
    return (means[1:, 1:] + means[1:, :-1] + means[:-1, 1:] + means[:-1, :-1]) / 4
