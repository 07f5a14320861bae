"""Exact searches over a 1-D histogram.

Each criterion fills one score for each split after a bin, to be maximized. Bins that are empty
repeat the split before them and keep the score −∞, so ties go to the lowest threshold.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from segtool.kernels.compiling import inlined, kernel

TIE = 1e-14  # scores this close, relative to their size, differ by rounding alone


def best_split(scores: np.ndarray) -> int | None:
    """Return the lowest bin with the highest score, or None if no split has one."""
    best = scores.max()
    return int(np.argmax(scores >= best - TIE * abs(best))) if np.isfinite(best) else None


def otsu_level(counts: np.ndarray) -> int:
    """Otsu's threshold as an index into `counts`; the one used bin if there is no second."""
    split = best_split(otsu_scores(counts))
    return int(counts.argmax()) if split is None else split


@inlined
def _totals(counts: np.ndarray) -> tuple[int, int, int]:
    pixels = moment = squares = 0
    for i in range(counts.size):
        pixels += counts[i]
        moment += i * counts[i]
        squares += i * i * counts[i]
    return pixels, moment, squares


def _scores_by(loop: Callable[..., None], counts: np.ndarray, *parameters: float) -> np.ndarray:
    scores = np.empty(counts.size)
    scores.fill(-np.inf)  # quicker than `np.full`, which counts where each window has a histogram
    loop(counts, *parameters, scores)
    return scores


@inlined
def x_log_mean(moment: float, pixels: float) -> float:
    """`P·μ·ln μ`, with `0·ln 0 = 0`."""
    return moment * math.log(moment / pixels) if moment > 0 else 0.0


@inlined
def covariance(pixels: float, sum_a: float, sum_b: float, products: float) -> float:
    return (float(pixels) * products - float(sum_a) * sum_b) / (float(pixels) * pixels)


@inlined
def otsu_criterion(below: int, below_moment: int, pixels: int, moment: int) -> tuple[float, float]:
    """Return N² times the variance between the classes, as a numerator and a denominator."""
    gap = float(below_moment) * (pixels - below) - float(moment - below_moment) * below
    return gap * gap, float(below) * (pixels - below)


def otsu_scores(counts: np.ndarray) -> np.ndarray:
    """Return the variance between the classes (Otsu 1979)."""
    return _scores_by(_score_otsu, counts)


@kernel
def _score_otsu(counts: np.ndarray, scores: np.ndarray) -> None:
    pixels, moment, _ = _totals(counts)
    n = m = 0
    for t in range(counts.size):
        n += counts[t]
        m += t * counts[t]
        if counts[t] and n < pixels:
            numerator, denominator = otsu_criterion(n, m, pixels, moment)
            scores[t] = numerator / (denominator * pixels * pixels)


def cross_entropy_scores(counts: np.ndarray, origin: float) -> np.ndarray:
    """`Σ P·μ·ln μ` (Li and Lee 1993), where bin 0 has the value `origin`."""
    return _scores_by(_score_cross_entropy, counts, origin)


@kernel
def _score_cross_entropy(counts: np.ndarray, origin: float, scores: np.ndarray) -> None:
    pixels, moment, _ = _totals(counts)
    mean = origin + moment / pixels
    n = m = 0
    for t in range(counts.size):
        n += counts[t]
        m += t * counts[t]
        if counts[t] and n < pixels:
            # Relative to the page's mean, so that a large origin does not drown the differences.
            low = x_log_mean((m + origin * n) / mean, n)
            high = x_log_mean((moment - m + origin * (pixels - n)) / mean, pixels - n)
            scores[t] = (low + high) * mean / pixels


def min_error_scores(counts: np.ndarray, floor: float) -> np.ndarray:
    """`−Σ P·ln(σ²/P²)` (Kittler and Illingworth 1986), each σ² raised by `floor` of the total."""
    return _scores_by(_score_min_error, counts, floor)


@kernel
def _score_min_error(counts: np.ndarray, floor: float, scores: np.ndarray) -> None:
    pixels, moment, squares = _totals(counts)
    added = floor * covariance(pixels, moment, moment, squares)
    n = m = q = 0
    for t in range(counts.size):
        n += counts[t]
        m += t * counts[t]
        q += t * t * counts[t]
        if counts[t] and n < pixels:
            low = covariance(n, m, m, q) + added
            high = covariance(pixels - n, moment - m, moment - m, squares - q) + added
            if low > 0 and high > 0:
                p, r = n / pixels, (pixels - n) / pixels
                scores[t] = -(p * math.log(low / (p * p)) + r * math.log(high / (r * r)))


def max_entropy_scores(counts: np.ndarray) -> np.ndarray:
    """Return the sum of the two classes' entropies (Kapur, Sahoo and Wong 1985)."""
    return _scores_by(_score_max_entropy, counts)


@kernel
def _score_max_entropy(counts: np.ndarray, scores: np.ndarray) -> None:
    n, logs = 0, 0.0
    for t in range(counts.size - 1, 0, -1):
        n += counts[t]
        logs += x_log_mean(counts[t], 1)
        if n and counts[t - 1]:
            scores[t - 1] = math.log(n) - logs / n
    n, logs = 0, 0.0
    for t in range(counts.size):
        n += counts[t]
        logs += x_log_mean(counts[t], 1)
        if counts[t]:
            scores[t] += math.log(n) - logs / n


@kernel
def bimodal_peaks(counts: np.ndarray) -> tuple[int, int]:
    """Return the two peaks of Liang's direct method. The first and last bins must hold pixels."""
    pixels, moment, squares = _totals(counts)
    mean, deviation = moment / pixels, math.sqrt(covariance(pixels, moment, moment, squares))
    below = 0
    for i in range(np.int64(mean) + 1):
        below += counts[i]
    step = max(deviation, 1.0) * (-1 if 2 * below < pixels else 1)  # median > mean: look left
    split, first = mean, (-1, -1)
    while 0 <= split < counts.size - 1:
        left: Any = np.int64(0)  # a literal 0 would have `_has_valley` compiled twice
        right: Any = np.int64(split) + 1
        for i in range(counts.size):
            if i <= split and counts[i] > counts[left]:
                left = i
            elif i > split and counts[i] > counts[right]:
                right = i
        if first[0] < 0:
            first = (left, right)
        if right - left > deviation and _has_valley(counts, left, right):
            return left, right
        split += step
    return first


@inlined
def _has_valley(counts: np.ndarray, left: int, right: int) -> bool:
    """Return whether the histogram dips between two peaks by more than counting noise."""
    lower = min(counts[left], counts[right])
    for i in range(left + 1, right - 1):
        if (counts[i] + counts[i + 1]) / 2 < lower - 3 * math.sqrt(lower):
            return True
    return False
