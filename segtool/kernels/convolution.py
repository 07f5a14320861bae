"""A convolution layer in integers, which give the same bits on every processor.

Channels lie in groups of eight. Every layer, whatever its size and stride, is then a sum over
taps of eight neighboring values times a matrix of weights.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import kernel
from segtool.kernels.multiply_add import LANES, LARGEST, RUN, emit_run, packed_weights, target_of
from segtool.kernels.planes import Planes, clear_border, padded_shape
from segtool.kernels.winograd import combine_rows, scratch_rows, winograd_weights

_NO_SCRATCH = scratch_rows(0, 0)
_ALL_RUNS = np.empty((0, 0), np.bool_)


class Layer:
    """Computes (Σ weight·input + bias) / 2**shift, with `weight` by output, input, row, column."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray, shift: int) -> None:
        outputs, inputs, self._size, _ = weight.shape
        if self._size == 4:  # the stem, whose taps are rows of four pixels of two channels
            taps = weight.reshape(outputs, inputs // 2, 2, 4, 4).transpose(0, 1, 3, 4, 2)
        else:
            taps = weight.reshape(outputs, inputs // LANES, LANES, -1).transpose(0, 1, 3, 2)
        self._weights = packed_weights(taps)
        self._paired_weights = winograd_weights(weight) if self._size == 3 else None
        self._bias, self._shift = bias + np.int32(1 << shift - 1), shift
        self.groups = outputs // LANES
        self._offsets: dict[tuple[int, ...], np.ndarray] = {}

    def __call__(
        self, source: Planes, stride: int = 1, relu: bool = True, where: np.ndarray | None = None
    ) -> Planes:
        """Run the layer. Outside the true cells of a grid `where`, its output is undefined.

        A cell is 4, 2, 1 or ½ pixels of the output on a side, as a block is on each level.
        """
        height, width = source.height // stride, source.width // stride
        return self._run(source.data, height, width, stride, stride * LANES, relu, where)

    def on_part(
        self, source: Planes, rows: slice, columns: slice, where: np.ndarray | None = None
    ) -> Planes:
        """Compute only a part of the output, without copying that part of `source`."""
        first = (rows.start * source.data.shape[2] + columns.start) * LANES
        height, width = rows.stop - rows.start, columns.stop - columns.start
        return self._run(source.data, height, width, 1, LANES, True, where, first)

    def on_pixels(
        self, pairs: np.ndarray, height: int, width: int, where: np.ndarray | None = None
    ) -> Planes:
        """Run the stem, at stride 2, on bordered pairs of channels."""
        return self._run(pairs, height // 2, width // 2, 2, 4, True, where)

    def _run(
        self, data: np.ndarray, height: int, width: int, stride: int, step: int, relu: bool,
        where: np.ndarray | None, first: int = 0,
    ) -> Planes:  # fmt: skip
        out = np.empty(padded_shape(self.groups, height, width), np.int16)
        if stride == 1 and self._paired_weights is not None:
            weights, scratch = self._paired_weights, scratch_rows(len(data), out.shape[2])
            offsets = self._taps((4 * len(data), 1, scratch.shape[2]))
        else:
            weights, scratch, offsets = self._weights, _NO_SCRATCH, self._taps(data.shape)
        strides = data.strides[0], stride * data.strides[1], step
        scaling = self._shift, 0 if relu else -LARGEST
        source = data.ravel()[first:]
        runs, band = (_ALL_RUNS, 1) if where is None or where.all() else _runs_in(where, width)
        _convolve(
            source, strides, scratch, offsets, weights, self._bias, scaling, runs, band, out, width
        )
        return Planes(out, height, width)

    def _taps(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return where each tap's values lie, from the first pixel's top left neighbor.

        Planes of a single row, as Winograd's form has them, have only the taps along it.
        """
        if (offsets := self._offsets.get(shape)) is None:
            positions = np.arange(self._size) + (self._size == 1)
            rows = np.add.outer(np.arange(shape[0]) * shape[1], positions[: shape[1]]) * shape[2]
            offsets = (rows if self._size == 4 else np.add.outer(rows, positions) * LANES).ravel()
            if len(self._offsets) > 64:  # a batch may hold pages of every size
                self._offsets.clear()
            self._offsets[shape] = offsets = offsets.astype(np.int64)
        return offsets


def _runs_in(where: np.ndarray, width: int) -> tuple[np.ndarray, int]:
    """Return which runs of pixels hold a true cell, in bands of rows, and the height of those."""
    down, across = (max(pixels * where.shape[1] // width, 1) for pixels in (2, RUN))
    runs = np.ascontiguousarray(_any_of(_any_of(where, down).T, across).T)
    return runs, down * width // where.shape[1]


def _any_of(cells: np.ndarray, count: int) -> np.ndarray:
    """Combine each `count` rows into one."""
    combined = cells[::count].copy("K")
    for first in range(1, count):
        combined[: len(cells[first::count])] |= cells[first::count]
    return combined


def _run_of(groups: int) -> Any:
    """Build an intrinsic that computes so many groups of outputs for a run of pixels."""

    def generate(context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        triple, _, features = context.codegen().magic_tuple()
        values = [builder.extract_value(*arguments, k) for k in range(arguments[0].type.count)]
        emit_run(builder, values, groups, target_of(triple, features))

    @intrinsic
    def run(_typing: Any, arguments: Any) -> Any:
        return types.void(types.UniTuple(types.int64, len(arguments))), generate

    return run


_one_group = _run_of(1)
_two_groups = _run_of(2)  # they share each pixel that they load, and fill a 512-bit register


@kernel
def _convolve(
    source: np.ndarray,
    strides: tuple[int, int, int],
    scratch: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
    scaling: tuple[int, int],
    runs: np.ndarray,
    band: int,
    out: np.ndarray,
    width: int,
) -> None:
    """Fill the planes `out`. With `scratch`, it takes two rows at a time, and taps lie in that.

    `strides` are the bytes from group to group and from row to row, and the values in a step.
    Unless `runs` is empty, it says for each `band` of rows which runs of pixels are computed.
    """
    (groups, rows, _, _), (plane, row, step), (shift, floor) = out.shape, strides, scaling
    is_paired, table, spacing = scratch.size > 0, np.int64(offsets.ctypes.data), out.strides[0]
    taps, below = (offsets.size // 4, out.strides[1]) if is_paired else (offsets.size, 0)
    for y in range(rows):
        is_due = 0 < y < rows - 3 and (y % 2 == 1 or not is_paired)
        if is_due and runs.size:
            is_due = False
            for run_number in range(runs.shape[1]):
                is_due |= runs[(y - 1) // band, run_number]
        origin = np.int64(source.ctypes.data) + (y - 1) * row
        if is_due and is_paired:
            combine_rows(origin, row, plane, scratch)
            origin = np.int64(scratch.ctypes.data)
        for group in range(0, groups if is_due else 0, 2):
            factors = np.int64(weights.ctypes.data) + 2 * group * offsets.size * LANES * LANES
            start = np.int64(bias.ctypes.data) + 4 * group * LANES
            line = np.int64(out.ctypes.data) + group * spacing + y * out.strides[1]
            for x in range(0, width, RUN):
                if runs.size and not runs[(y - 1) // band, x // RUN]:
                    continue
                at, to = origin + 2 * x * step, line + 2 * LANES * (x + 1)
                count = RUN if x + RUN < width else width - x
                run = at, table, taps, step, factors, start, shift, floor, to, spacing, below, count
                if group + 1 < groups:
                    _two_groups(run)
                else:
                    _one_group(run)
        clear_border(out, y, width)
