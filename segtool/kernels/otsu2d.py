"""The three searches of precise 2-D Otsu (Zhang, Sun and Zheng 2011).

Class 1 is `i ≤ t, j ≤ s` and class 2 is `i > t, j > s`. Masses and moments are integers,
exact in float64, and all searches share `criterion`, so they return the same pair. Each gives
`(t, s, criterion, candidates scored)`, with `t = −1` if no pair has pixels in both classes.
"""

import numpy as np

from segtool.kernels.compiling import inlined, kernel
from segtool.kernels.search1d import TIE

Sums = tuple[float, float, float]  # P, Mi, Mj
Found = tuple[int, int, float, int]


@inlined
def scatter(part: Sums, total: Sums) -> float:
    """`P²·N²·|class mean − page mean|²`."""
    i = total[0] * part[1] - part[0] * total[1]
    j = total[0] * part[2] - part[0] * total[2]
    return i * i + j * j


@inlined
def criterion(one: Sums, two: Sums, total: Sums) -> float:
    """Eq. 5, over one common denominator; −1 if a class is empty."""
    score = (scatter(one, total) * two[0] + scatter(two, total) * one[0]) / (
        one[0] * two[0] * (total[0] * total[0] * total[0])
    )
    return score if one[0] * two[0] > 0 else -1.0


@inlined
def beats(score: float, best: float) -> bool:
    return score > best + TIE * abs(best)


@inlined
def block_sums(joint: np.ndarray, top: int, bottom: int, left: int, right: int) -> Sums:
    p = mi = mj = 0
    for i in range(top, bottom):
        for j in range(left, right):
            p += joint[i, j]
            mi += i * joint[i, j]
            mj += j * joint[i, j]
    return float(p), float(mi), float(mj)


@kernel
def exhaustive_search(joint: np.ndarray) -> Found:
    """Sums both classes afresh for each pair, O(L⁴)."""
    size = joint.shape[0]
    total = block_sums(joint, 0, size, 0, size)
    best_t, best_s, best = -1, -1, -1.0
    for t in range(size - 1):
        for s in range(size - 1):
            one = block_sums(joint, 0, t + 1, 0, s + 1)
            score = criterion(one, block_sums(joint, t + 1, size, s + 1, size), total)
            if beats(score, best):
                best_t, best_s, best = t, s, score
    return best_t, best_s, best, (size - 1) ** 2


def cumulative_tables(joint: np.ndarray) -> np.ndarray:
    """P, Mi and Mj of class 1, then of class 2, at `[k, t + 1, s + 1]` (section 3.2)."""
    tables = np.zeros((6, len(joint) + 1, len(joint) + 1))
    _accumulate(joint, tables)
    return tables


@kernel
def _accumulate(joint: np.ndarray, tables: np.ndarray) -> None:
    size = joint.shape[0]
    for k in range(3):
        one, two = tables[k], tables[k + 3]
        for i in range(size):
            for j in range(size):
                cell = joint[i, j] * (1, i, j)[k]
                one[i + 1, j + 1] = one[i + 1, j] + (one[i, j + 1] - one[i, j] + cell)
                u, v = size - 1 - i, size - 1 - j
                cell = joint[u, v] * (1, u, v)[k]
                two[u, v] = two[u, v + 1] + (two[u + 1, v] - two[u + 1, v + 1] + cell)


@inlined
def table_criterion(tables: np.ndarray, t: int, s: int) -> float:
    i, j = t + 1, s + 1
    one = tables[0, i, j], tables[1, i, j], tables[2, i, j]
    two = tables[3, i, j], tables[4, i, j], tables[5, i, j]
    return criterion(one, two, (tables[3, 0, 0], tables[4, 0, 0], tables[5, 0, 0]))


def recursive_search(joint: np.ndarray) -> Found:
    """Reads every pair from six cumulative tables, O(L²) in time and memory."""
    return _scan_tables(cumulative_tables(joint))


@kernel
def _scan_tables(tables: np.ndarray) -> Found:
    size = tables.shape[1] - 1
    best_t, best_s, best = -1, -1, -1.0
    for t in range(size - 1):
        for s in range(size - 1):
            score = table_criterion(tables, t, s)
            if beats(score, best):
                best_t, best_s, best = t, s, score
    return best_t, best_s, best, (size - 1) ** 2


def column_sums(joint: np.ndarray) -> np.ndarray:
    """Return P, Mi and Mj of each column."""
    sums = np.zeros((3, len(joint)), np.int64)
    _sum_columns(joint, sums[0], sums[1])
    sums[2] = np.arange(len(joint)) * sums[0]
    return sums


@kernel
def _sum_columns(joint: np.ndarray, mass: np.ndarray, moment: np.ndarray) -> None:
    for i in range(joint.shape[0] - 1, -1, -1):
        row = joint[i]
        for j in range(row.size):
            moment[j] += mass[j]  # row i is added i times in all, with no multiplication
            mass[j] += row[j]


def totals_of(columns: np.ndarray) -> Sums:
    p, mi, mj = map(float, columns.sum(1))
    return p, mi, mj


def fast_search(joint: np.ndarray) -> Found:
    """Section 4: only class 1 recurs, and class 2 follows from the three theorems. O(L) memory.

    Both classes stay the same only across a row or a column that is wholly empty, so those are
    the repeated states, and they are skipped.
    """
    sums = column_sums(joint)
    columns, running = sums[0].nonzero()[0], sums.cumsum(1)
    beyond = (running[:, -1:] - running).take(columns, 1).astype(float)  # j > s
    state = np.zeros((6, columns.size))
    return _recur(joint, columns.view(np.uint64), beyond, totals_of(sums), state)


@kernel
def _recur(
    joint: np.ndarray, columns: np.ndarray, beyond: np.ndarray, total: Sums, state: np.ndarray
) -> Found:
    used = columns.size
    p1, mi1, mj1, row_p, row_mj, scores = state[0], state[1], state[2], state[3], state[4], state[5]
    beyond_p, beyond_mi, beyond_mj = beyond[0], beyond[1], beyond[2]
    best_t, best_s, best, candidates = -1, -1, -1.0, 0
    for t in range(joint.shape[0] - 1):
        row, p, mj = joint[t], 0, 0
        for k in range(used):
            cell = row[columns[k]]
            if cell:
                p += cell
                mj += cell * np.int64(columns[k])
            row_p[k], row_mj[k] = p, mj
        if p == 0:
            continue
        for k in range(used):
            p1[k] += row_p[k]
            mi1[k] += t * row_p[k]
            mj1[k] += row_mj[k]
        strip = p1[used - 1], mi1[used - 1], mj1[used - 1]  # i ≤ t
        better = 0
        for k in range(used):
            # Theorems 1 to 3: class 2 = (total − strip(j ≤ s)) − strip(i ≤ t) + class 1.
            two = (
                beyond_p[k] - strip[0] + p1[k],
                beyond_mi[k] - strip[1] + mi1[k],
                beyond_mj[k] - strip[2] + mj1[k],
            )
            scores[k] = criterion((p1[k], mi1[k], mj1[k]), two, total)
            candidates += scores[k] >= 0
            better += scores[k] > best
        for k in range(used if better else 0):  # apart, so that the loop above vectorizes
            if beats(scores[k], best):
                best_t, best_s, best = t, int(np.int64(columns[k])), scores[k]
    return best_t, best_s, best, candidates
