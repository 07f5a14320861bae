"""A convolution layer in whole numbers, which give the same bits on every processor.

Channels lie in blocks of eight. Every layer, whatever its size and stride, is then a sum over
taps of eight neighboring values times an 8×8 block of weights.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import kernel
from segtool.kernels.vectors import I16, I32, I64, greatest, lanes, least, load, pointer, repeated

LANES = 8
WEIGHT_BITS = 12  # a weight of 1.0 is 1 << 12
LARGEST = 16383  # half the range, so that two results can be added
_RUN = 12  # pixels at a time: their sums fill 12 of AVX2's 16 registers


class Planes(NamedTuple):
    """Values by block, row, column and channel, inside a border of zeros."""

    data: np.ndarray
    height: int
    width: int

    @classmethod
    def zeros(cls, groups: int, height: int, width: int) -> "Planes":
        return cls(np.zeros(_padded(groups, height, width), np.int16), height, width)

    @classmethod
    def of(cls, values: np.ndarray) -> "Planes":
        """From whole numbers by channel, row and column."""
        channels, height, width = values.shape
        planes = cls.zeros(channels // LANES, height, width)
        planes.inside[:] = values.reshape(-1, LANES, height, width).transpose(0, 2, 3, 1)
        return planes

    @property
    def inside(self) -> np.ndarray:
        return self.data[:, 1 : self.height + 1, 1 : self.width + 1]


def _padded(groups: int, height: int, width: int) -> tuple[int, ...]:
    # A run at the end of a row reads and writes beyond it, hence the spare columns and rows.
    return groups, height + 4, -(-width // _RUN) * _RUN + 2, LANES


class Layer:
    """`weight` is by output, input, row and column; `bias` is in the unit of the sums."""

    def __init__(self, weight: np.ndarray, bias: np.ndarray) -> None:
        outputs, inputs, self._size, _ = weight.shape
        if self._size == 4:  # the stem, whose taps are rows of four pixels of two channels
            taps = weight.reshape(outputs, inputs // 2, 2, 4, 4).transpose(0, 1, 3, 4, 2)
        else:
            taps = weight.reshape(outputs, inputs // LANES, LANES, -1).transpose(0, 1, 3, 2)
        # The processor multiplies pairs of inputs, for eight outputs at once.
        pairs = taps.reshape(outputs // LANES, LANES, -1, 2).transpose(0, 2, 1, 3)
        self._weights = np.ascontiguousarray(pairs).reshape(outputs // LANES, -1)
        self._bias = bias.reshape(-1, LANES) + np.int32(1 << WEIGHT_BITS - 1)
        self.groups = outputs // LANES
        self._offsets: dict[tuple[int, ...], np.ndarray] = {}

    def __call__(self, source: Planes, stride: int = 1, relu: bool = True) -> Planes:
        height, width = source.height // stride, source.width // stride
        return self._run(source.data, height, width, stride, stride * LANES, relu)

    def on_pixels(self, pairs: np.ndarray, height: int, width: int) -> Planes:
        """The stem, at stride 2, on bordered pairs of channels."""
        return self._run(pairs, height // 2, width // 2, 2, 4, True)

    def _run(
        self, data: np.ndarray, height: int, width: int, stride: int, step: int, relu: bool
    ) -> Planes:
        out = np.empty(_padded(self.groups, height, width), np.int16)
        row, floor = stride * data.strides[1] // 2, 0 if relu else -LARGEST
        offsets = self._taps(data.shape)
        _convolve(data.ravel(), offsets, row, step, self._weights, self._bias, floor, out, width)
        return Planes(out, height, width)

    def _taps(self, shape: tuple[int, ...]) -> np.ndarray:
        """Where each tap's values lie, from the first pixel's top left neighbor."""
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


def _summing(groups: int) -> Any:
    """An intrinsic that gives `blocks` times eight channels of 12/`blocks` pixels.

    Its arrays come as addresses. `spacing` is the bytes from one block of `out` to the next.
    """
    sums, products = ir.VectorType(I32, LANES), ir.VectorType(I32, 2 * LANES)
    pairs, narrow = ir.VectorType(I16, 2 * LANES), ir.VectorType(I16, LANES)
    positions = list(product(range(_RUN // groups), range(groups)))

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        source, offsets, taps, step, weights, bias, floor, out, spacing = arguments
        starts, entry = [load(b, bias, 2 * LANES * k, sums) for k in range(groups)], b.block
        loop, end = b.append_basic_block("taps"), b.append_basic_block("store")
        b.branch(loop)
        b.position_at_end(loop)
        tap, before = b.phi(I64), {place: b.phi(sums) for place in positions}
        totals = dict(before)
        here = b.add(source, b.shl(load(b, b.add(offsets, b.shl(tap, I64(3))), 0, I64), I64(1)))
        tables = [
            b.add(weights, b.mul(b.add(tap, b.mul(taps, I64(k))), I64(2 * LANES * LANES)))
            for k in range(groups)
        ]
        for pair, (pixel, k) in product(range(LANES // 2), positions):
            two = load(b, b.add(here, b.mul(step, I64(2 * pixel))), 2 * pair, I32)
            values, factors = (
                b.bitcast(repeated(b, two), pairs),
                load(b, tables[k], 2 * LANES * pair, pairs),
            )
            # These steps are one instruction on x86: pmaddwd.
            both = b.mul(b.sext(values, products), b.sext(factors, products))
            even, odd = (b.shuffle_vector(both, both, lanes(range(n, 16, 2))) for n in (0, 1))
            totals[pixel, k] = b.add(totals[pixel, k], b.add(even, odd))
        following = b.add(tap, I64(1))
        tap.add_incoming(I64(0), entry)
        tap.add_incoming(following, loop)
        for place, phi in before.items():
            phi.add_incoming(starts[place[1]], entry)
            phi.add_incoming(totals[place], loop)
        b.cbranch(b.icmp_signed("<", following, taps), loop, end)

        b.position_at_end(end)
        minimum = repeated(b, b.trunc(floor, I32))
        for (pixel, k), total in totals.items():
            value = greatest(b, b.ashr(total, lanes([WEIGHT_BITS] * LANES)), minimum)
            target = pointer(b, b.add(out, b.mul(spacing, I64(k))), LANES * pixel, narrow)
            b.store(b.trunc(least(b, value, lanes([LARGEST] * LANES)), narrow), target, align=2)

    @intrinsic
    def run(
        _typing: Any, source: Any, offsets: Any, taps: Any, step: Any, weights: Any, bias: Any,
        floor: Any, out: Any, spacing: Any,
    ) -> Any:  # fmt: skip
        return types.void(*[types.int64] * 9), generate

    return run


# Two blocks at once share each pixel that they load, which saves a sixth.
_sum_one_group, _sum_two_groups = _summing(1), _summing(2)


@kernel
def _convolve(
    source: np.ndarray,
    offsets: np.ndarray,
    row: int,
    step: int,
    weights: np.ndarray,
    bias: np.ndarray,
    floor: int,
    out: np.ndarray,
    width: int,
) -> None:
    groups, rows, pitch, _ = out.shape
    positions, taps, spacing = np.int64(offsets.ctypes.data), offsets.size, out.strides[0]
    for y in range(rows):
        has_pixels = 0 < y < rows - 3
        for group in range(0, groups if has_pixels else 0, 2):
            factors = np.int64(weights.ctypes.data) + group * weights.strides[0]
            start = np.int64(bias.ctypes.data) + group * bias.strides[0]
            is_pair = group + 1 < groups
            for x in range(0, width, _RUN // 2 if is_pair else _RUN):
                first = np.int64(source.ctypes.data) + 2 * ((y - 1) * row + x * step)
                to = np.int64(out.ctypes.data) + group * spacing + 2 * LANES * (y * pitch + x + 1)
                if is_pair:
                    _sum_two_groups(
                        first, positions, taps, step, factors, start, floor, to, spacing
                    )
                else:
                    _sum_one_group(first, positions, taps, step, factors, start, floor, to, spacing)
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
