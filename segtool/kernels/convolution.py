"""A convolution layer in integers, which give the same bits on every processor.

Channels lie in groups of eight. Every layer, whatever its size and stride, is then a sum over
taps of eight neighboring values times a matrix of weights.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import kernel
from segtool.kernels.multiply_add import LANES, LARGEST, RUN, emit_run, packed_weights, target_of
from segtool.kernels.vectors import I16, lanes, load, pointer


class Planes(NamedTuple):
    """Values by group, row, column and channel, inside a border of zeros."""

    data: np.ndarray
    height: int
    width: int

    @classmethod
    def zeros(cls, groups: int, height: int, width: int) -> "Planes":
        return cls(np.zeros(_padded(groups, height, width), np.int16), height, width)

    @classmethod
    def of(cls, values: np.ndarray) -> "Planes":
        """Build planes from integers by channel, row and column."""
        channels, height, width = values.shape
        planes = cls.zeros(channels // LANES, height, width)
        planes.inside[:] = values.reshape(-1, LANES, height, width).transpose(0, 2, 3, 1)
        return planes

    @property
    def inside(self) -> np.ndarray:
        return self.data[:, 1 : self.height + 1, 1 : self.width + 1]


def _padded(groups: int, height: int, width: int) -> tuple[int, ...]:
    # A run at the end of a row reads and writes beyond it, hence the spare columns and rows.
    return groups, height + 4, -(-width // RUN) * RUN + 2, LANES


class Layer:
    """Computes (Σ weight·input + bias) / 2**shift, with `weight` by output, input, row, column."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray, shift: int) -> None:
        outputs, inputs, self._size, _ = weight.shape
        if self._size == 4:  # the stem, whose taps are rows of four pixels of two channels
            taps = weight.reshape(outputs, inputs // 2, 2, 4, 4).transpose(0, 1, 3, 4, 2)
        else:
            taps = weight.reshape(outputs, inputs // LANES, LANES, -1).transpose(0, 1, 3, 2)
        parts = np.split(taps.reshape(outputs, -1), range(2 * LANES, outputs, 2 * LANES))
        self._weights = np.concatenate([packed_weights(part) for part in parts])
        self._bias, self._shift = bias + np.int32(1 << shift - 1), shift
        self.groups = outputs // LANES
        self._offsets: dict[tuple[int, ...], np.ndarray] = {}

    def __call__(self, source: Planes, stride: int = 1, relu: bool = True) -> Planes:
        height, width = source.height // stride, source.width // stride
        return self._run(source.data, height, width, stride, stride * LANES, relu)

    def on_part(self, source: Planes, rows: slice, columns: slice) -> Planes:
        """Compute only a part of the output, without copying that part of `source`."""
        first = (rows.start * source.data.shape[2] + columns.start) * LANES
        height, width = rows.stop - rows.start, columns.stop - columns.start
        return self._run(source.data, height, width, 1, LANES, True, first)

    def on_pixels(self, pairs: np.ndarray, height: int, width: int) -> Planes:
        """Run the stem, at stride 2, on bordered pairs of channels."""
        return self._run(pairs, height // 2, width // 2, 2, 4, True)

    def _run(
        self, data: np.ndarray, height: int, width: int, stride: int, step: int, relu: bool,
        first: int = 0,
    ) -> Planes:  # fmt: skip
        out = np.empty(_padded(self.groups, height, width), np.int16)
        row, floor = stride * data.strides[1] // 2, 0 if relu else -LARGEST
        offsets = self._taps(data.shape)
        _convolve(
            data.ravel()[first:],
            offsets,
            row,
            step,
            self._weights,
            self._bias,
            self._shift,
            floor,
            out,
            width,
        )
        return Planes(out, height, width)

    def _taps(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return where each tap's values lie, from the first pixel's top left neighbor."""
        if (offsets := self._offsets.get(shape)) is None:
            positions = np.arange(self._size) + (self._size == 1)
            rows = np.add.outer(np.arange(shape[0]) * shape[1], positions) * shape[2]
            offsets = (rows if self._size == 4 else np.add.outer(rows, positions) * LANES).ravel()
            if len(self._offsets) > 64:  # a batch may hold pages of every size
                self._offsets.clear()
            self._offsets[shape] = offsets = offsets.astype(np.int64)
        return offsets


def add_doubled(planes: Planes, coarse: Planes) -> None:
    """Add to each pixel, in place, the one that covers it in planes of half the size."""
    _add_doubled(planes.data, coarse.data, coarse.height, coarse.width)


def _run_of(groups: int) -> Any:
    """Build an intrinsic that computes so many groups of outputs for a run of pixels."""

    def generate(context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        triple, _, features = context.codegen().magic_tuple()
        emit_run(builder, arguments, groups, target_of(triple, features))

    @intrinsic
    def run(
        _typing: Any, source: Any, offsets: Any, taps: Any, step: Any, weights: Any, bias: Any,
        shift: Any, floor: Any, out: Any, spacing: Any,
    ) -> Any:  # fmt: skip
        return types.void(*[types.int64] * 10), generate

    return run


_one_group = _run_of(1)
_two_groups = _run_of(2)  # they share each pixel that they load, and fill a 512-bit register


@kernel
def _convolve(
    source: np.ndarray,
    offsets: np.ndarray,
    row: int,
    step: int,
    weights: np.ndarray,
    bias: np.ndarray,
    shift: int,
    floor: int,
    out: np.ndarray,
    width: int,
) -> None:
    groups, rows, pitch, _ = out.shape
    table, taps, spacing = np.int64(offsets.ctypes.data), offsets.size, out.strides[0]
    for y in range(rows):
        has_pixels = 0 < y < rows - 3
        for group in range(0, groups if has_pixels else 0, 2):
            factors = np.int64(weights.ctypes.data) + 2 * group * taps * LANES * LANES
            start = np.int64(bias.ctypes.data) + 4 * group * LANES
            for x in range(0, width, RUN):
                first = np.int64(source.ctypes.data) + 2 * ((y - 1) * row + x * step)
                to = np.int64(out.ctypes.data) + group * spacing + 2 * LANES * (y * pitch + x + 1)
                if group + 1 < groups:
                    _two_groups(first, table, taps, step, factors, start, shift, floor, to, spacing)
                else:
                    _one_group(first, table, taps, step, factors, start, shift, floor, to, spacing)
        for group in range(groups):
            for x in range(width + 1 if has_pixels else 1, pitch + 1):
                for lane in range(LANES):
                    out[group, y, x if x < pitch else 0, lane] = 0


@intrinsic
def _add_twice(_typing: Any, target: Any, source: Any) -> Any:
    """Add one pixel to two that lie side by side."""

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        one = load(b, arguments[1], 0, ir.VectorType(I16, LANES))
        two = b.shuffle_vector(one, one, lanes([*range(LANES)] * 2))
        place = pointer(b, arguments[0], 0, two.type)
        b.store(b.add(b.load(place, align=2), two), place, align=2)

    return types.void(types.int64, types.int64), generate


@kernel
def _add_doubled(fine: np.ndarray, coarse: np.ndarray, height: int, width: int) -> None:
    for group in range(fine.shape[0]):
        for y in range(2 * height):
            to = np.int64(fine.ctypes.data) + group * fine.strides[0] + (y + 1) * fine.strides[1]
            at = (
                np.int64(coarse.ctypes.data)
                + group * coarse.strides[0]
                + (y // 2 + 1) * coarse.strides[1]
            )
            for x in range(width):
                _add_twice(to + 2 * LANES * (2 * x + 1), at + 2 * LANES * (x + 1))
