"""A 3×3 convolution by Winograd's F(2, 3) down the columns (Lavin and Gray 2016).

Two rows of outputs take four products where the plain form takes six. With the input rows d₀ to d₃
and the filter's rows g₀ to g₂, they are

    p = (d₁ + d₂)·(g₀ + g₁ + g₂)        upper = (p + q) / 2 + (d₀ − d₂)·g₀
    q = (d₂ − d₁)·(g₀ − g₁ + g₂)        lower = (p − q) / 2 + (d₃ − d₁)·g₂

In integers this is exact, so the result has the same bits as the plain form's.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from segtool.kernels.compiling import subroutine
from segtool.kernels.multiply_add import LANES, packed_weights
from segtool.kernels.vectors import I16, I64, load, pointer

_COMBINED = 4  # pixels whose rows are combined at once


def winograd_weights(weight: np.ndarray) -> np.ndarray | None:
    """Combine and pack 3×3 filters. Return None if they then no longer fit in 16 bits."""
    top, middle, bottom = np.moveaxis(weight.astype(np.int32), 2, 0)
    factors = np.stack([top + middle + bottom, top - middle + bottom, top, bottom], 1)
    if np.abs(factors).max() > np.iinfo(np.int16).max:
        return None
    taps = factors.reshape(len(weight), -1, LANES, 3).transpose(0, 1, 3, 2)
    return packed_weights(taps.astype(np.int16))


def scratch_rows(groups: int, pitch: int) -> np.ndarray:
    """Return room for the four combinations of rows, by combination, group, column and channel."""
    return np.empty((4, groups, -(-pitch // _COMBINED) * _COMBINED, LANES), np.int16)


@intrinsic
def _combine(_typing: Any, source: Any, below: Any, out: Any, spacing: Any) -> Any:
    """Combine a few pixels of four rows. They lie `below` bytes apart, and results `spacing`."""

    def generate(_context: Any, b: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        source, below, out, spacing = arguments
        kind = ir.VectorType(I16, _COMBINED * LANES)
        d = [load(b, b.add(source, b.mul(below, I64(k))), 0, kind) for k in range(4)]
        results = b.add(d[1], d[2]), b.sub(d[2], d[1]), b.sub(d[0], d[2]), b.sub(d[3], d[1])
        for k, values in enumerate(results):
            b.store(values, pointer(b, b.add(out, b.mul(spacing, I64(k))), 0, kind), align=2)

    return types.void(*[types.int64] * 4), generate


@subroutine
def combine_rows(upper: np.int64, row: int, spacing: int, scratch: np.ndarray) -> None:
    """Fill `scratch` from the address `upper` on. Rows lie `row` bytes apart, groups `spacing`."""
    for group in range(scratch.shape[1]):
        at = upper + group * spacing
        to = np.int64(scratch.ctypes.data) + group * scratch.strides[1]
        for x in range(0, scratch.strides[1], 2 * _COMBINED * LANES):
            _combine(at + x, row, to + x, scratch.strides[0])
