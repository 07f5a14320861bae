"""The other exact searches over a joint histogram: by a pair, or by a line `i + j = k`."""

import math

import numpy as np

from segtool.kernels.compiling import allocating_kernel, inlined, kernel
from segtool.kernels.otsu2d import (
    Sums,
    beats,
    block_sums,
    column_sums,
    criterion,
    scatter,
    totals_of,
)
from segtool.kernels.search1d import covariance, x_log_mean


@inlined
def _add_row(joint: np.ndarray, t: int, sums: np.ndarray) -> None:
    """Move `sums[s]` = Σ (1, i, j, i², ij, j²) over `i ≤ t, j ≤ s` on from row t − 1 to row t."""
    p = mj = mjj = 0
    for s in range(joint.shape[1]):
        p += joint[t, s]
        mj += s * joint[t, s]
        mjj += s * s * joint[t, s]
        for k, value in enumerate((p, t * p, mj, t * t * p, t * mj, mjj)):
            sums[s, k] += value


@allocating_kernel
def approximate_search(joint: np.ndarray) -> tuple[int, int, float]:
    """Gong, Li and Chen's (1998) form, where class 2 is all that is outside class 1."""
    size = joint.shape[0]
    total = block_sums(joint, 0, size, 0, size)
    sums = np.empty((size, 6))
    sums[:] = 0
    best_t, best_s, best = -1, -1, -1.0
    for t in range(size):
        _add_row(joint, t, sums)
        for s in range(size):
            p = sums[s, 0]
            if 0 < p < total[0]:
                score = scatter((p, sums[s, 1], sums[s, 2]), total) / (
                    p * (total[0] - p) * total[0] ** 2
                )
                if beats(score, best):
                    best_t, best_s, best = t, s, score
    return best_t, best_s, best


@inlined
def _class_error(sums: np.ndarray, pixels: float, added_i: float, added_j: float) -> float:
    """`P·(½·ln det Σ − ln P)`, or ∞ for a class that is empty or lies on one line."""
    n, mi, mj = sums[0], sums[1], sums[2]
    product = (covariance(n, mi, mi, sums[3]) + added_i) * (
        covariance(n, mj, mj, sums[5]) + added_j
    )
    determinant = product - covariance(n, mi, mj, sums[4]) ** 2
    if not determinant > 1e-12 * product:
        return np.inf
    return n / pixels * (0.5 * math.log(determinant) - math.log(n / pixels))


@allocating_kernel
def min_error_search(joint: np.ndarray, floor: float) -> tuple[int, int, float]:
    """Minimum error on `(f, g)`, each variance raised by `floor` of the page's."""
    size = joint.shape[0]
    sums, totals, rest = np.empty((size, 6)), np.empty((size, 6)), np.empty(6)
    sums[:] = totals[:] = 0
    for t in range(size):
        _add_row(joint, t, totals)
    total = totals[size - 1]
    added_i = floor * covariance(total[0], total[1], total[1], total[3])
    added_j = floor * covariance(total[0], total[2], total[2], total[5])
    best_t, best_s, best = -1, -1, 1e300
    for t in range(size):
        _add_row(joint, t, sums)
        for s in range(size):
            for k in range(6):
                rest[k] = total[k] - sums[s, k]
            error = _class_error(sums[s], total[0], added_i, added_j)
            error += _class_error(rest, total[0], added_i, added_j)
            if beats(-error, -best):
                best_t, best_s, best = t, s, error
    return best_t, best_s, best


def line_scores(joint: np.ndarray, cross_entropy: bool) -> np.ndarray:
    """Score each line `i + j ≤ k` by Otsu's criterion or cross-entropy. A repeat gets −∞."""
    scores = np.empty(2 * len(joint) - 1)
    _score_lines(joint, totals_of(column_sums(joint)), cross_entropy, scores)
    return scores


@kernel
def _score_lines(joint: np.ndarray, total: Sums, cross_entropy: bool, scores: np.ndarray) -> None:
    size = joint.shape[0]
    p = mi = mj = 0.0
    for k in range(scores.size):
        before = p
        for i in range(max(0, k - size + 1), min(k + 1, size)):
            cell = joint[i, k - i]
            p, mi, mj = p + cell, mi + i * cell, mj + (k - i) * cell
        two = total[0] - p, total[1] - mi, total[2] - mj
        if p == before or two[0] == 0:
            scores[k] = -np.inf
        elif cross_entropy:
            low = x_log_mean(mi, p) + x_log_mean(mj, p)
            scores[k] = (low + x_log_mean(two[1], two[0]) + x_log_mean(two[2], two[0])) / total[0]
        else:
            scores[k] = criterion((p, mi, mj), two, total)
