"""Makes neighboring pixels agree, except across an edge.

The energy is Howe's (2013): each pixel's own evidence, plus a cost for each pair of neighbors
that differ. His minimum cut takes seconds a page. With two labels, a message of min-sum belief
propagation is one clamped number, and three sweeps come close to that cut.
"""

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.compiling import kernel, subroutine

_STRIP_ROWS, _OVERLAP = 96, 8  # a strip stays in cache
_REACH = 4  # pixels that a message travels along a row


def agree(
    depth: np.ndarray,
    smooth: np.ndarray,
    limit: np.ndarray,
    edges: np.ndarray,
    costs: tuple[int, int],
    least: tuple[float, float],
) -> np.ndarray:
    """True where a pixel is object. Its evidence is `depth − limit`; all images are 8-bit.

    A boundary costs `costs[0]`, but nothing on the shallow side of an edge pixel, and `costs[1]`
    on its deep side; `smooth` tells which is which. No pixel with a depth of `least[0] × limit +
    least[1]` or less is object.
    """
    out = np.empty(depth.shape, np.bool_)

    def strip(rows: slice) -> None:
        wide = slice(max(rows.start - _OVERLAP, 0), rows.stop + _OVERLAP)
        beliefs = np.subtract(depth[wide], limit[wide], dtype=np.int16)
        prices, messages = np.zeros((2, 2, *beliefs.shape), np.int16)
        _boundary_costs(smooth[wide], edges[wide], np.int16(costs[0]), np.int16(costs[1]), prices)
        _propagate(beliefs, prices, _REACH, messages, np.empty((4, depth.shape[1]), np.int16))
        own = beliefs[rows.start - wide.start :]
        share, base = np.float32(least[0]), np.float32(least[1])
        _decide(
            own.ravel(), depth[rows].ravel(), limit[rows].ravel(), share, base, out[rows].ravel()
        )

    in_chunks(strip, depth.shape, _STRIP_ROWS)
    return out


@kernel
def _decide(
    beliefs: np.ndarray,
    depth: np.ndarray,
    limit: np.ndarray,
    share: np.float32,
    base: np.float32,
    out: np.ndarray,
) -> None:
    for i in range(out.size):
        out[i] = (beliefs[i] > 0) & (np.float32(depth[i]) > share * np.float32(limit[i]) + base)


@subroutine
def _pair_costs(
    a: np.ndarray,
    b: np.ndarray,
    edge_a: np.ndarray,
    edge_b: np.ndarray,
    cost: np.int16,
    inner: np.int16,
    out: np.ndarray,
) -> None:
    for x in range(b.size):
        first, second, a_is_deeper = edge_a[x] != 0, edge_b[x] != 0, a[x] > b[x]
        deep_is_edge = (a_is_deeper & first) | ((not a_is_deeper) & second)
        out[x] = np.int16(0) if deep_is_edge else inner if first | second else cost


@kernel
def _boundary_costs(
    smooth: np.ndarray, edges: np.ndarray, cost: np.int16, inner: np.int16, out: np.ndarray
) -> None:
    """`out[0]` is between a pixel and the one to its right, `out[1]` the one below it."""
    for y in range(smooth.shape[0]):
        _pair_costs(smooth[y], smooth[y, 1:], edges[y], edges[y, 1:], cost, inner, out[0, y])
        if y:
            _pair_costs(
                smooth[y - 1], smooth[y], edges[y - 1], edges[y], cost, inner, out[1, y - 1]
            )


@subroutine
def _tell(
    source: np.ndarray, heard: np.ndarray, sign: np.int16, costs: np.ndarray, out: np.ndarray
) -> None:
    """What each pixel tells its neighbor: its belief plus or minus a message, within ± the cost."""
    for x in range(min(source.size, out.size)):
        belief, cost = np.int16(source[x] + sign * heard[x]), costs[x]
        out[x] = min(max(belief, np.int16(-cost)), cost)


@subroutine
def _exchange(beliefs: np.ndarray, new: np.ndarray, old: np.ndarray) -> None:
    for x in range(beliefs.size):
        beliefs[x] += new[x] - old[x]
        old[x] = new[x]


@subroutine
def _along_row(row: np.ndarray, costs: np.ndarray, reach: int, scratch: np.ndarray) -> None:
    """Messages travel a pixel a step, all at once: a scan would not vectorize, and takes 20 ms."""
    for x in range(row.size):
        scratch[0, x] = scratch[2, x] = 0
    scratch[1, 0] = scratch[3, row.size - 1] = 0
    for step in range(reach):
        now, then = step % 2, 1 - step % 2
        _tell(row, scratch[now], np.int16(1), costs, scratch[then, 1:])
        _tell(row[1:], scratch[2 + now, 1:], np.int16(1), costs, scratch[2 + then])
    from_left, from_right = scratch[reach % 2], scratch[2 + reach % 2]
    for x in range(row.size):
        row[x] += from_left[x] + from_right[x]


@kernel
def _propagate(
    beliefs: np.ndarray, costs: np.ndarray, reach: int, messages: np.ndarray, scratch: np.ndarray
) -> None:
    """Down and up, across, and down and up again."""
    from_above, from_below, told, height = messages[0], messages[1], scratch[0], beliefs.shape[0]
    for turn in range(2):
        for y in range(height if turn else 0):
            _along_row(beliefs[y], costs[0, y], reach, scratch)
        for y in range(1, height):
            _tell(beliefs[y - 1], from_below[y - 1], np.int16(-1), costs[1, y - 1], told)
            _exchange(beliefs[y], told, from_above[y])
        for y in range(height - 2, -1, -1):
            _tell(beliefs[y + 1], from_above[y + 1], np.int16(-1), costs[1, y], told)
            _exchange(beliefs[y], told, from_below[y])
