"""Makes neighboring pixels agree, except across an edge.

The energy is Howe's (2013): each pixel's own evidence, plus a cost for each pair of neighbors
that differ. His minimum cut takes seconds a page. With two labels, a message of min-sum belief
propagation is one clamped number, and three sweeps come close to that cut.
"""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.compiling import kernel, subroutine

_STRIP_ROWS, _OVERLAP = 160, 12


def agree(
    depth: np.ndarray,
    smooth: np.ndarray,
    limit: np.ndarray,
    edges: np.ndarray,
    cost: int,
    inner_cost: int,
) -> np.ndarray:
    """True where a pixel is object. Its evidence is `depth − limit`; all images are 8-bit.

    A boundary costs `cost`, but nothing on the shallow side of an edge pixel, and `inner_cost`
    on its deep side. `smooth` tells which side is which.
    """
    out = np.empty(depth.shape, np.bool_)

    def strip(rows: slice) -> None:
        wide = slice(max(rows.start - _OVERLAP, 0), rows.stop + _OVERLAP)
        beliefs = depth[wide].astype(np.int16) - limit[wide]
        costs = np.zeros((2, *beliefs.shape), np.int16)
        _boundary_costs(smooth[wide], edges[wide], np.int16(cost), np.int16(inner_cost), costs)
        _propagate(beliefs, costs, np.zeros((2, len(beliefs) + 1, depth.shape[1]), np.int16))
        np.greater(beliefs[rows.start - wide.start : rows.stop - wide.start], 0, out=out[rows])

    in_chunks(strip, depth.shape, _STRIP_ROWS)
    return out


@subroutine
def _pair_costs(
    a: np.ndarray,
    b: np.ndarray,
    edge_a: np.ndarray,
    edge_b: np.ndarray,
    cost: int,
    inner: int,
    out: np.ndarray,
) -> None:
    for x in range(b.size):
        first, second, a_is_deeper = edge_a[x] != 0, edge_b[x] != 0, a[x] > b[x]
        deep_is_edge = (a_is_deeper & first) | ((not a_is_deeper) & second)
        out[x] = np.int16(0) if deep_is_edge else inner if first | second else cost


@kernel
def _boundary_costs(
    smooth: np.ndarray, edges: np.ndarray, cost: int, inner: int, out: np.ndarray
) -> None:
    """`out[0]` is between a pixel and the one to its right, `out[1]` the one below it."""
    for y in range(smooth.shape[0]):
        _pair_costs(smooth[y], smooth[y, 1:], edges[y], edges[y, 1:], cost, inner, out[0, y])
        if y:
            _pair_costs(
                smooth[y - 1], smooth[y], edges[y - 1], edges[y], cost, inner, out[1, y - 1]
            )


@subroutine
def _pass_on(
    source: np.ndarray, heard: np.ndarray, costs: np.ndarray, told: np.ndarray, target: np.ndarray
) -> None:
    """A row tells the next what it believes, less what that row told it."""
    for x in range(source.size):
        message = min(max(np.int16(source[x] - heard[x]), np.int16(-costs[x])), costs[x])
        target[x] += message - told[x]
        told[x] = message


@subroutine
def _sweep_row(
    row: np.ndarray, costs: np.ndarray, from_left: np.ndarray, from_right: np.ndarray
) -> None:
    rightward = leftward = 0
    for x in range(row.size - 1):  # both ways at once, so that neither waits on its own last step
        back = np.uint64(row.size - 2 - x)
        rightward = min(max(row[x] + rightward, -costs[x]), costs[x])
        leftward = min(max(row[back + np.uint64(1)] + leftward, -costs[back]), costs[back])
        from_left[x + 1], from_right[back] = rightward, leftward
    for x in range(row.size):
        row[x] += from_left[x] + from_right[x]


@kernel
def _propagate(beliefs: np.ndarray, costs: np.ndarray, messages: np.ndarray) -> None:
    """Down and up, across, and down and up again. Across cannot vectorize, so it is done once."""
    from_above, from_below, height = messages[0], messages[1], beliefs.shape[0]
    for turn in range(2):
        for y in range(height if turn else 0):
            _sweep_row(beliefs[y], costs[0, y], from_above[height], from_below[height])
        for y in range(1, height):
            _pass_on(beliefs[y - 1], from_below[y - 1], costs[1, y - 1], from_above[y], beliefs[y])
        for y in range(height - 2, -1, -1):
            _pass_on(beliefs[y + 1], from_above[y + 1], costs[1, y], from_below[y], beliefs[y])
