"""The median of each of many groups of values."""

import numpy as np

from segtool.kernels.compiling import kernel


def group_medians(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return the median of each group from 0 to `count` - 1, or NaN for an empty one."""
    starts = np.append(0, np.cumsum(np.bincount(groups, minlength=count)))
    gathered, out = np.empty(values.size), np.full(count, np.nan)
    _gather(groups.astype(np.int32, copy=False), values.astype(np.float64), starts.copy(), gathered)
    for group in np.flatnonzero(np.diff(starts)).tolist():
        own = gathered[starts[group] : starts[group + 1]]
        own.sort()  # NumPy's vectorized sort beats a selection in a kernel
        out[group] = own[(own.size - 1) // 2] / 2 + own[own.size // 2] / 2
    return out


@kernel
def _gather(groups: np.ndarray, values: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    for i in range(groups.size):
        out[places[groups[i]]] = values[i]
        places[groups[i]] += 1
