"""Connected components, held as runs of pixels so that no label image is needed."""

from copy import copy
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from segtool.kernels.compiling import inlined, kernel


class Components:
    """The connected parts of a mask's `value` pixels. `diagonal` joins them at corners."""

    def __init__(self, mask: np.ndarray, diagonal: bool = True, value: bool = True) -> None:
        self._shape = mask.shape
        changes = _changes(mask, value)
        self._row_starts = np.zeros(len(mask) + 1, np.int64)
        self._row_starts[1:] = np.bitwise_count(changes).sum(1, np.int64).cumsum() // 2
        # Run i covers the columns from ends[2i] up to ends[2i + 1].
        self._ends = np.empty(2 * self._row_starts[-1], np.int32)
        _find_runs(changes, self._ends)
        self._labels = np.arange(self._row_starts[-1], dtype=np.int32)
        self.count = _label_runs(self._row_starts, self._ends, int(diagonal), self._labels)

    def areas(self) -> np.ndarray:
        lengths = self._ends[1::2] - self._ends[::2]
        return np.bincount(self._labels, lengths, self.count)

    def runs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return each run's row, first column, the column after its last, and its component."""
        rows = np.repeat(np.arange(self._shape[0]), np.diff(self._row_starts))
        return rows, self._ends[::2], self._ends[1::2], self._labels

    def only(self, chosen: np.ndarray) -> "Components":
        """Return just the `chosen` components, numbered afresh in the same order."""
        other, is_kept = copy(self), chosen[self._labels]
        other._row_starts = np.searchsorted(np.flatnonzero(is_kept), self._row_starts)
        other._ends = self._ends.reshape(-1, 2)[is_kept].ravel()
        other._labels = (np.cumsum(chosen, dtype=np.int32) - 1)[self._labels[is_kept]]
        other.count = int(np.count_nonzero(chosen))
        return other

    def counts(self, mask: np.ndarray) -> np.ndarray:
        """Return how many true pixels of `mask` each component has."""
        totals = np.zeros(self.count, np.int64)
        _count_runs(self._row_starts, self._ends, self._labels, mask.view(np.uint8), totals)
        return totals

    def boxes(self) -> np.ndarray:
        """Return the left, top, right and bottom of the components. The last two are exclusive."""
        boxes = np.zeros((4, self.count), np.int64)
        _bound_runs(self._row_starts, self._ends, self._labels, boxes)
        return boxes

    def paint(
        self, chosen: np.ndarray, out: np.ndarray | None = None, value: bool = True
    ) -> np.ndarray:
        """Set the `chosen` components to `value`, in `out` or in a new, empty mask."""
        out = np.zeros(self._shape, np.bool_) if out is None else out
        _paint_runs(self._row_starts, self._ends, self._labels, chosen, value, out)
        return out

    def fill(self, values: np.ndarray) -> np.ndarray:
        """Return an image in which each component has its own of `values`, and the rest is 0."""
        out = np.zeros(self._shape, values.dtype)
        _fill_runs(self._row_starts, self._ends, values[self._labels], out)
        return out

    def label_image(self) -> np.ndarray:
        """Return the components numbered from 1, in the order of their first pixels."""
        return self.fill(np.arange(1, self.count + 1, dtype=np.int32))


def run_edges(pixels: np.ndarray) -> np.ndarray:
    """Return where each true run of a flat mask starts, and where it has just ended."""
    changes = _changes(pixels[None], True)
    edges = np.empty(int(np.bitwise_count(changes).sum()), np.int32)
    _find_runs(changes, edges)
    return edges


def _changes(mask: np.ndarray, value: bool) -> np.ndarray:
    """One bit for each pixel, set where a run starts or has just ended. Bytes took 4× as long."""
    height, width = mask.shape
    packed, pixels = (
        np.zeros((height, width // 64 * 8 + 8), np.uint8),
        np.packbits(mask, 1, "little"),
    )
    packed[:, : pixels.shape[1]] = (
        pixels if value else pixels ^ np.packbits(np.ones(width, np.bool_), bitorder="little")
    )
    words = packed.view("<u8").ravel()
    before = words << np.uint64(1)
    before[1:] |= words[:-1] >> np.uint64(63)  # each row ends in a clear bit, so none spills over
    return (words ^ before).reshape(height, -1)


@intrinsic
def _trailing_zeros(_typing: Any, word: Any) -> Any:
    return word(word), lambda _context, builder, _signature, arguments: builder.cttz(
        arguments[0], ir.Constant(ir.IntType(1), 0)
    )


@kernel
def _find_runs(changes: np.ndarray, ends: np.ndarray) -> None:
    found = 0
    for y in range(changes.shape[0]):
        for place in range(changes.shape[1]):
            word = changes[y, place]
            while word:
                ends[found] = 64 * place + np.int64(_trailing_zeros(word))
                found += 1
                word &= word - np.uint64(1)


@inlined
def root_of(parents: np.ndarray, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def _label_runs(row_starts: np.ndarray, ends: np.ndarray, reach: int, labels: np.ndarray) -> int:
    for y in range(1, row_starts.size - 1):
        above, here = row_starts[y - 1], row_starts[y]
        while above < row_starts[y] and here < row_starts[y + 1]:
            if (
                ends[2 * above] < ends[2 * here + 1] + reach
                and ends[2 * here] < ends[2 * above + 1] + reach
            ):
                a, b = root_of(labels, above), root_of(labels, here)
                labels[max(a, b)] = min(a, b)
            if ends[2 * above + 1] < ends[2 * here + 1]:
                above += 1
            else:
                here += 1
    count = 0
    for run in range(labels.size):  # a parent comes before its child, so it has its number by now
        if labels[run] == run:
            labels[run] = count
            count += 1
        else:
            labels[run] = labels[labels[run]]
    return count


@kernel
def _count_runs(
    row_starts: np.ndarray,
    ends: np.ndarray,
    labels: np.ndarray,
    mask: np.ndarray,
    totals: np.ndarray,
) -> None:
    for y in range(row_starts.size - 1):
        row = mask[y]
        for run in range(row_starts[y], row_starts[y + 1]):
            count = 0
            for x in range(np.uint64(ends[2 * run]), np.uint64(ends[2 * run + 1])):
                count += row[x] != 0
            totals[np.uint64(labels[run])] += count


@kernel
def _bound_runs(
    row_starts: np.ndarray, ends: np.ndarray, labels: np.ndarray, boxes: np.ndarray
) -> None:
    for y in range(row_starts.size - 1):
        for run in range(row_starts[y], row_starts[y + 1]):
            part, start, stop = labels[run], ends[2 * run], ends[2 * run + 1]
            if not boxes[3, part]:
                boxes[0, part], boxes[1, part] = start, y
            boxes[0, part] = start if start < boxes[0, part] else boxes[0, part]
            boxes[2, part] = stop if stop > boxes[2, part] else boxes[2, part]
            boxes[3, part] = y + 1


@kernel
def _paint_runs(
    row_starts: np.ndarray,
    ends: np.ndarray,
    labels: np.ndarray,
    chosen: np.ndarray,
    value: bool,
    out: np.ndarray,
) -> None:
    for y in range(row_starts.size - 1):
        for run in range(row_starts[y], row_starts[y + 1]):
            if chosen[labels[run]]:
                out[y, ends[2 * run] : ends[2 * run + 1]] = value


@kernel
def _fill_runs(
    row_starts: np.ndarray, ends: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    for y in range(row_starts.size - 1):
        for run in range(row_starts[y], row_starts[y + 1]):
            out[y, ends[2 * run] : ends[2 * run + 1]] = values[run]
