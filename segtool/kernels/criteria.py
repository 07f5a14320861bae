"""The established histogram thresholds. The histogram's first and last bins must hold pixels.

A `_scores` function gives one score for each split after a bin, to be maximized. A `_level`
function gives the last bin of the dark class.
"""

import math

import numpy as np

from segtool.kernels.compiling import allocating_kernel, inlined, kernel
from segtool.kernels.search1d import best_split

_MOST_SMOOTHINGS = 10_000


def _sides(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sums below and above each split. Neither is a difference, so none cancels."""
    return np.cumsum(values, dtype=np.float64)[:-1], np.cumsum(values[::-1], dtype=np.float64)[
        -2::-1
    ]


def _at_used_bins(scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.append(np.where(counts[:-1] > 0, scores, -np.inf), -np.inf)


def renyi_scores(counts: np.ndarray, order: float) -> np.ndarray:
    """Return the sum of both classes' Rényi entropies. Order 2 is Yen's criterion."""
    (low, high), (low_powers, high_powers) = _sides(counts), _sides(counts.astype(float) ** order)
    return _at_used_bins(
        np.log(low_powers / low**order * (high_powers / high**order)) / (1 - order), counts
    )


def renyi_level(counts: np.ndarray, shannon_scores: np.ndarray) -> int:
    """Blend the thresholds for the orders ½, 1 and 2 (Sahoo, Wilkins and Yeager 1997)."""
    all_scores = renyi_scores(counts, 0.5), shannon_scores, renyi_scores(counts, 2)
    low, middle, high = sorted(best_split(scores) or 0 for scores in all_scores)
    near = 5 * max(1, counts.size / 256)
    closeness = middle - low <= near, high - middle <= near
    betas = {(True, False): (0, 1, 3), (False, True): (3, 1, 0)}.get(closeness, (1, 2, 1))
    below = np.cumsum(counts) / counts.sum()
    quarter = (below[high] - below[low]) / 4
    weights = np.array([below[low], 0, 1 - below[high]]) + quarter * np.array(betas)
    return int(weights @ (low, middle, high) + 1e-9)


def isodata_level(counts: np.ndarray) -> int:
    """Return the lowest level that is the midpoint of its own class means. Nothing is iterated."""
    levels = np.arange(counts.size)
    (low, high), (low_sums, high_sums) = _sides(counts), _sides(levels * counts)
    return int(np.argmax((low_sums / low + high_sums / high) / 2 - levels[:-1] < 1))


def triangle_level(counts: np.ndarray) -> int:
    """Return the bin farthest below the line from the peak to the end of its longer tail."""
    peak = int(counts.argmax())
    tail_is_high = peak < counts.size - 1 - peak
    tail = counts[:peak:-1] if tail_is_high else counts[:peak]
    steps = int(np.argmax(counts[peak] * np.arange(tail.size) - tail.size * tail))
    return counts.size - 1 - steps if tail_is_high else steps


def moments_level(counts: np.ndarray) -> int:
    """Return the split whose two levels keep the page's first three moments."""
    fractions = counts / counts.sum()
    offsets = np.arange(counts.size) - fractions @ np.arange(counts.size)
    skew = (fractions @ offsets**3) / (fractions @ offsets**2) ** 1.5
    dark_fraction = 0.5 + 0.5 * skew / math.sqrt(4 + skew**2)
    return int(np.argmax(np.cumsum(fractions) > dark_fraction))


def ght_scores(counts: np.ndarray, nu: float, tau: float, kappa: float, omega: float) -> np.ndarray:
    """Score each split by Barron (2020). `nu` and `kappa` are in pixels, and `tau` in bins."""
    levels = np.arange(counts.size, dtype=float)
    scores = np.zeros(counts.size - 1)
    sides = zip(
        _sides(counts),
        _sides(levels * counts),
        _sides(levels**2 * counts),
        (omega, 1 - omega),
        strict=True,
    )
    for pixels, sums, squares, prior in sides:
        fraction, scatter = pixels / counts.sum(), np.maximum(squares - sums**2 / pixels, 0)
        variance = np.maximum((fraction * nu * tau**2 + scatter) / (fraction * nu + pixels), 1e-30)
        scores += (
            -scatter / variance
            - pixels * np.log(variance)
            + 2 * (pixels + kappa * prior) * np.log(pixels)
        )
    return _at_used_bins(scores, counts)


def huang_scores(counts: np.ndarray) -> np.ndarray:
    """Minus the fuzziness, where membership is `1/(1 + |level − class mean|/range)`."""
    levels = np.arange(counts.size)
    (low, high), (low_sums, high_sums) = _sides(counts), _sides(levels * counts)
    scores = np.empty(counts.size - 1)
    for t in range(scores.size):
        means = np.where(levels <= t, low_sums[t] / low[t], high_sums[t] / high[t])
        member = 1 / (1 + np.abs(levels - np.floor(means + 0.5)) / scores.size)
        scores[t] = counts @ (
            member * np.log(member) + (1 - member) * np.log(np.maximum(1 - member, 1e-300))
        )
    return _at_used_bins(scores, counts)


def shanbhag_scores(counts: np.ndarray) -> np.ndarray:
    """Minus the difference between the classes' fuzzy information."""
    low, high = _sides(counts)
    beyond = np.append(high[1:], 0)

    def information(part: np.ndarray, farther: np.ndarray, pixels: float) -> float:
        return float(part @ np.log1p(-farther / (2 * pixels))) / (2 * pixels)

    scores = [
        -abs(
            information(counts[1 : t + 1], low[:t], low[t])
            - information(counts[t + 1 :], beyond[t:], high[t])
        )
        for t in range(counts.size - 1)
    ]
    return _at_used_bins(np.array(scores), counts)


@kernel
def smooth_to_two_peaks(heights: np.ndarray, edge: float) -> tuple[int, int]:
    """Smooth in place by threes until two peaks are left, and give them; (−1, −1) if none are.

    Beyond each end lies the end bin times `edge`: 1 as in scikit-image, or 0 as in ImageJ.
    """
    last = heights.size - 1
    for _ in range(_MOST_SMOOTHINGS):
        before = edge * heights[0]
        for i in range(heights.size):
            after = heights[i + 1] if i < last else edge * heights[last]
            heights[i], before = (before + heights[i] + after) / 3, heights[i]
        peaks, first, second, rising = 0, -1, -1, True
        for i in range(last):
            if rising and heights[i + 1] < heights[i]:
                peaks, first, second, rising = peaks + 1, second, i, False
            elif heights[i + 1] > heights[i]:
                rising = True
        if rising and peaks == 1:  # white paper, clipped, peaks in the very last bin
            return second, last
        if peaks < 3:
            return (first, second) if peaks == 2 else (-1, -1)
    return -1, -1


def multi_otsu_levels(counts: np.ndarray, classes: int) -> list[int]:
    """The last bin of each class but the highest. `classes` bins or more must hold pixels."""
    used = np.flatnonzero(counts)
    offsets = used - round(used @ counts[used] / counts.sum())
    pixels, sums = (
        np.append(0, np.cumsum(values)).astype(float)
        for values in (counts[used], offsets * counts[used])
    )
    best = np.append(-np.inf, sums[1:] ** 2 / pixels[1:])
    starts = np.zeros((classes - 1, used.size + 1), np.int64)
    for row in starts:
        best = _add_class(pixels, sums, best, row)
    ends = [used.size]
    for row in starts[::-1]:
        ends.insert(0, row[ends[0]])
    return [int(used[end - 1]) for end in ends[:-1]]


@inlined
def _class_score(pixels: np.ndarray, sums: np.ndarray, start: int, end: int) -> float:
    return (sums[end] - sums[start]) ** 2 / (pixels[end] - pixels[start])


@allocating_kernel
def _add_class(
    pixels: np.ndarray, sums: np.ndarray, before: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """Return one step of the dynamic program. A class's best start never falls as its end rises, so
    ends are solved coarse to fine, each between its neighbors' starts: O(L·log L) in all."""
    last = pixels.size - 1
    best = np.empty(last + 1)
    best[:] = -np.inf
    stride = 1
    while 2 * stride <= last:
        stride *= 2
    while stride:
        for end in range(stride, last + 1, 2 * stride):
            latest = starts[end + stride] if end + stride <= last else last
            for start in range(starts[end - stride], min(latest, end - 1) + 1):
                score = before[start] + _class_score(pixels, sums, start, end)
                if score > best[end]:
                    best[end], starts[end] = score, start
        stride //= 2
    return best
