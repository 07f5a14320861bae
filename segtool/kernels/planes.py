"""The values that pass between a network's layers: 16-bit integers, with channels in eights.

They never exceed `LARGEST` in size, not even as a sum of two. The convolutions rely on that.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import kernel, subroutine
from segtool.kernels.multiply_add import LANES, LARGEST, RUN
from segtool.kernels.vectors import I16, I64, lanes, least, load, pointer


class Planes(NamedTuple):
    """Values by group, row, column and channel, inside a border of zeros."""

    data: np.ndarray
    height: int
    width: int

    @classmethod
    def zeros(cls, groups: int, height: int, width: int) -> "Planes":
        return cls(np.zeros(padded_shape(groups, height, width), np.int16), height, width)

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

    def at(self, indices: np.ndarray) -> "Planes":
        """Return planes with the pixels that have these `indices`, counted row by row."""
        height, width = indices.shape
        places = np.zeros(padded_shape(1, height, width)[1:3], np.intp)  # 0 is in the border
        numbers = np.arange(self.data[0].size // LANES).reshape(self.data.shape[1:3])
        inside = numbers[1 : self.height + 1, 1 : self.width + 1]
        places[1 : height + 1, 1 : width + 1] = inside.take(indices)
        return Planes(self.data.reshape(len(self.data), -1, LANES).take(places, 1), height, width)

    def add(self, other: "Planes") -> None:
        """Add planes of the same size in place. These must not be negative, as after a ReLU."""
        np.add(self.data, other.data, out=self.data)
        # NumPy is several times as fast with a row of limits as with one number.
        np.minimum(self.data, np.full(self.data.shape[2:], LARGEST, np.int16), out=self.data)

    def add_doubled(self, coarse: "Planes") -> None:
        """Like `add`, where each pixel gets the one that covers it in planes of half the size."""
        _add_doubled(self.data, coarse.data, coarse.height, coarse.width)


def padded_shape(groups: int, height: int, width: int) -> tuple[int, ...]:
    # A run at the end of a row reads and writes beyond it, hence the spare columns and rows.
    return groups, height + 4, -(-width // RUN) * RUN + 2, LANES


@subroutine
def clear_border(data: np.ndarray, y: int, width: int) -> None:
    """Set to zero what lies outside the pixels in row `y` of padded planes."""
    groups, rows, pitch, _ = data.shape
    first = width + 1 if 0 < y < rows - 3 else 1
    for group in range(groups):
        row = np.int64(data.ctypes.data) + group * data.strides[0] + y * data.strides[1]
        _clear(row, 2 * LANES)
        _clear(row + 2 * LANES * first, 2 * LANES * (pitch - first))


@intrinsic
def _clear(_typing: Any, address: Any, size: Any) -> Any:
    """Set so many bytes to zero. A loop takes far longer to compile."""

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        byte = ir.IntType(8)
        fill = b.module.declare_intrinsic("llvm.memset", [byte.as_pointer(), I64])
        b.call(fill, [pointer(b, arguments[0], 0, byte), byte(0), arguments[1], ir.IntType(1)(0)])

    return types.void(types.int64, types.int64), generate


@intrinsic
def _add_twice(_typing: Any, target: Any, source: Any) -> Any:
    """Add one pixel to two that lie side by side."""

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        one = load(b, arguments[1], 0, ir.VectorType(I16, LANES))
        two = b.shuffle_vector(one, one, lanes([*range(LANES)] * 2))
        place, limit = pointer(b, arguments[0], 0, two.type), two.type([LARGEST] * 2 * LANES)
        b.store(least(b, b.add(b.load(place, align=2), two), limit), place, align=2)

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
