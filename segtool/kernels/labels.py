"""From a 2-D threshold to a mask. The mask takes the place of `g`, which saves a page of memory."""

import numpy as np

from segtool.kernels.bands import fill
from segtool.kernels.compiling import kernel


def label_by_pair(f: np.ndarray, g: np.ndarray, t: int, s: int, undecided: int) -> np.ndarray:
    """Black where `f ≤ t, g ≤ s`, white where both are above, and otherwise if `g > undecided`."""
    # For each side of t, the rule comes down to one limit on g.
    limits = np.int16(max(s, undecided)), np.int16(min(s, undecided))
    return fill(g, _label_by_pair, f, np.int16(t), *limits).view(np.bool_)


def label_by_line(f: np.ndarray, g: np.ndarray, k: int) -> np.ndarray:
    """White where `f + g > k`."""
    return fill(g, _label_by_line, f, np.int16(k)).view(np.bool_)


@kernel
def _label_by_pair(
    f: np.ndarray, t: int, dark: int, light: int, g: np.ndarray, top: int, bottom: int
) -> None:
    for y in range(top, bottom):
        gray, near = f[y], g[y]
        for x in range(gray.size):
            near[x] = np.int16(near[x]) > (light if np.int16(gray[x]) > t else dark)


@kernel
def _label_by_line(f: np.ndarray, k: int, g: np.ndarray, top: int, bottom: int) -> None:
    for y in range(top, bottom):
        gray, near = f[y], g[y]
        for x in range(gray.size):
            near[x] = np.int16(gray[x] + near[x]) > k
