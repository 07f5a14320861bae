"""The inner loop of a convolution, written in LLVM's generic vectors.

Every form computes the same exact sums and runs on any processor. They differ in which instructions
they compile to, and in how many registers they need.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from llvmlite import ir

from segtool.kernels.vectors import I16, I32, I64, greatest, lanes, least, load, pointer, repeated

LANES = 8  # channels in a group
LARGEST = 16383  # half of the 16-bit range, so that two results can be added
RUN = 12  # pixels that one call computes
Target = Literal["avx512", "x86", "other"]
_ROW = 32  # weights that are multiplied at once, which fill a 512-bit register
_PIXELS_AT_ONCE = {"avx512": 12, "x86": 6, "other": 4}  # so many keep their sums in registers


def target_of(triple: str, features: str) -> Target:
    if not triple.startswith(("x86_64", "i686")):
        return "other"
    return "avx512" if "+avx512bw" in features else "x86"


def packed_weights(weights: np.ndarray) -> np.ndarray:
    """Order the weights of one or two groups, given by output and input, as `emit_run` reads them.

    A row has 2 inputs for each of 16 outputs, or 4 inputs for each of 8.
    """
    return weights.reshape(len(weights), -1, _ROW // len(weights)).transpose(1, 0, 2).ravel()


def emit_run(b: ir.IRBuilder, arguments: Sequence[Any], groups: int, target: Target) -> None:
    """Emit the code that computes `groups` of outputs for `RUN` pixels. Arrays come as addresses.

    `offsets` has the position of each of the `taps` in `source`, and `step` that from pixel to
    pixel, both in values. `spacing` is the bytes from one group of `out` to the next.
    """
    source, offsets, taps, step, weights, bias, shift, floor, out, spacing = arguments
    width, pixels = groups * LANES, _PIXELS_AT_ONCE[target]
    depth = _ROW // width  # inputs in a row of weights
    sums_type = ir.VectorType(I32, width if target == "other" else _ROW // 2)
    entry, outer = b.block, b.append_basic_block("pixels")
    inner, store, end = (b.append_basic_block(name) for name in ("taps", "store", "end"))
    b.branch(outer)

    b.position_at_end(outer)
    first = b.phi(I64)
    origin = b.add(source, b.mul(b.shl(step, I64(1)), first))
    start = load(b, bias, 0, ir.VectorType(I32, width))
    if has_halves := sums_type.count > width:  # each output's sum is kept in two lanes
        start = b.shuffle_vector(
            start, lanes([0] * width), lanes(k for own in range(width) for k in (own, width))
        )
    b.branch(inner)

    b.position_at_end(inner)
    tap, before = b.phi(I64), [b.phi(sums_type) for _ in range(pixels)]
    here = b.add(origin, b.shl(load(b, b.add(offsets, b.shl(tap, I64(3))), 0, I64), I64(1)))
    table, sums = b.add(weights, b.mul(tap, I64(2 * LANES * width))), list(before)
    multiply = _widening_products if target == "other" else _paired_products
    for row in range(LANES // depth):
        factors = load(b, table, _ROW * row, ir.VectorType(I16, _ROW))
        for pixel in range(pixels):
            address = b.add(here, b.mul(step, I64(2 * pixel)))
            sums[pixel] = multiply(b, sums[pixel], address, row, depth, factors)
    next_tap = b.add(tap, I64(1))
    tap.add_incoming(I64(0), outer)
    tap.add_incoming(next_tap, inner)
    for phi, total in zip(before, sums, strict=True):
        phi.add_incoming(start, outer)
        phi.add_incoming(total, inner)
    b.cbranch(b.icmp_signed("<", next_tap, taps), inner, store)

    b.position_at_end(store)
    line = b.add(out, b.mul(first, I64(2 * LANES)))
    for pixel in range(0, pixels, 2):  # two pixels at a time fill wider registers
        both = b.shuffle_vector(*sums[pixel : pixel + 2], lanes(range(2 * sums_type.count)))
        values = _rescaled(b, _neighbors_added(b, both) if has_halves else both, shift, floor)
        for group in range(groups):
            own = lanes(k for k in range(2 * width) if k % width // LANES == group)
            part, plane = (
                b.shuffle_vector(values, values, own),
                b.add(line, b.mul(spacing, I64(group))),
            )
            b.store(part, pointer(b, plane, LANES * pixel, part.type), align=2)
    following = b.add(first, I64(pixels))
    first.add_incoming(I64(0), entry)
    first.add_incoming(following, store)
    b.cbranch(b.icmp_signed("<", following, I64(RUN)), outer, end)
    b.position_at_end(end)


def _rescaled(b: ir.IRBuilder, sums: Any, shift: Any, floor: Any) -> Any:
    """Shift sums down to 16 bits, and clip them between `floor` and `LARGEST`."""
    count = sums.type.count
    shifted = b.ashr(sums, repeated(b, b.trunc(shift, I32), count))
    # Saturating first is free, since the instructions that narrow do it anyway.
    saturated = least(b, greatest(b, shifted, lanes([-32768] * count)), lanes([32767] * count))
    narrow = b.trunc(saturated, ir.VectorType(I16, count))
    low, high = (repeated(b, limit, count) for limit in (b.trunc(floor, I16), I16(LARGEST)))
    return least(b, greatest(b, narrow, low), high)


def _paired_products(
    b: ir.IRBuilder, total: Any, address: Any, row: int, depth: int, factors: Any
) -> Any:
    """Add the products for a row of weights, in pairs. On x86 this is `pmaddwd` or `vpdpwssd`."""
    inputs = load(b, address, depth * row, ir.IntType(16 * depth))
    values = b.bitcast(repeated(b, inputs, _ROW // depth), factors.type)
    wide = ir.VectorType(I32, _ROW)
    return b.add(total, _neighbors_added(b, b.mul(b.sext(values, wide), b.sext(factors, wide))))


def _neighbors_added(b: ir.IRBuilder, values: Any) -> Any:
    count = values.type.count
    return b.add(*(b.shuffle_vector(values, values, lanes(range(k, count, 2))) for k in (0, 1)))


def _widening_products(
    b: ir.IRBuilder, total: Any, address: Any, row: int, depth: int, factors: Any
) -> Any:
    """Add the products for a row of weights, one input at a time. On ARM this is `smlal`."""
    width, inputs = total.type.count, load(b, address, 0, ir.VectorType(I16, LANES))
    for k in range(depth):
        value = b.shuffle_vector(inputs, inputs, lanes([depth * row + k] * width))
        own = b.shuffle_vector(factors, factors, lanes(range(k, _ROW, depth)))
        total = b.add(total, b.mul(b.sext(value, total.type), b.sext(own, total.type)))
    return total
