"""The exact Euclidean distance transform (Felzenszwalb and Huttenlocher 2012)."""

import numpy as np

from segtool.kernels.compiling import kernel


def distance_transform(mask: np.ndarray) -> np.ndarray:
    """Return each true pixel's distance to the nearest false one, as float32.

    The image's edge is not an edge of the objects that it cuts.
    """
    out = np.empty(mask.shape, np.float32)
    width = mask.shape[1]
    _distances(np.ascontiguousarray(mask), out, np.empty(width, np.int64), *np.empty((2, width)))
    return out


@kernel
def _distances(
    mask: np.ndarray, out: np.ndarray, centers: np.ndarray, lifts: np.ndarray, starts: np.ndarray
) -> None:
    height, width = mask.shape
    far = np.float32(height + width)
    for x in range(width):
        out[0, x] = far if mask[0, x] else 0
    for y in range(1, height):
        above, row, inside = out[y - 1], out[y], mask[y]
        for x in range(width):
            row[x] = above[x] + np.float32(1) if inside[x] else np.float32(0)
    for y in range(height - 2, -1, -1):
        below, row = out[y + 1], out[y]
        for x in range(width):
            row[x] = min(row[x], below[x] + np.float32(1))
    # Along each run, the squared distance is the lower envelope of one parabola for each column.
    for y in range(height):
        row, x = out[y], 0
        while x < width:
            if row[x] == 0:
                x += 1
                continue
            first = x
            while x < width and row[x] > 0:
                x += 1
            count = 0
            for column in range(max(first - 1, 0), min(x + 1, width)):
                lift, start = float(row[column]) ** 2 + column * column, -np.inf
                while count:
                    start = (lift - lifts[count - 1]) / (2 * (column - centers[count - 1]))
                    if start > starts[count - 1]:
                        break
                    count -= 1
                centers[count], lifts[count], starts[count] = column, lift, start
                count += 1
            for column in range(x - 1, first - 1, -1):
                while starts[count - 1] > column:
                    count -= 1
                row[column] = np.sqrt(lifts[count - 1] + column * (column - 2 * centers[count - 1]))
