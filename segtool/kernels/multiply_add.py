"""The inner loop of a convolution, written in LLVM's generic vectors.

Every form computes the same exact sums and runs on any processor. They differ in which instructions
they compile to, and in how many registers they need.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from llvmlite import binding, ir

from segtool.kernels.vectors import (
    I16,
    I32,
    I64,
    frozen,
    greatest,
    lanes,
    least,
    load,
    pointer,
    repeated,
)

LANES = 8  # channels in a group
LARGEST = 16383  # half of the 16-bit range, so that two results can be added
RUN = 12  # pixels that one call computes at most
Target = Literal["avx512", "x86", "other"]
_ROW = 32  # weights that are multiplied at once, which fill a 512-bit register
_PIXELS_AT_ONCE = {"avx512": 12, "x86": 6, "other": 4}  # so many keep their sums in registers
# Rows of weights in one turn of the loop, for one group and for two. With more, LLVM loads all the
# inputs first, runs out of registers, and the loop takes up to twice as long.
_ROWS_AT_ONCE = {"avx512": (1, 4), "x86": (1, 2), "other": (2, 4)}
# The LLVM of Numba 0.61 reorders the additions, misses `pmaddwd`, and takes five times as long.
# Later ones need no help, and with it they would miss `vpdpwssd`.
_SPLITS_PAIRS = binding.llvm_version_info < (20,)


def target_of(triple: str, features: str) -> Target:
    if not triple.startswith(("x86_64", "i686")):
        return "other"
    return "avx512" if "+avx512bw" in features else "x86"


def packed_weights(weights: np.ndarray) -> np.ndarray:
    """Order weights, given by output first, as the loops read them: two groups at a time.

    A row has 2 inputs for each of 16 outputs, or 4 inputs for each of a last 8.
    """
    parts = np.split(weights, range(2 * LANES, len(weights), 2 * LANES))
    rows = (part.reshape(len(part), -1, _ROW // len(part)).transpose(1, 0, 2) for part in parts)
    return np.concatenate([each.ravel() for each in rows])


def emit_run(b: ir.IRBuilder, arguments: Sequence[Any], groups: int, target: Target) -> None:
    """Emit the code that computes `groups` of outputs for `count` pixels, from 1 to `RUN`.

    It may compute the rest of the `RUN` too. Arrays come as addresses. `offsets` has the position
    of each of the `taps` in `source`, and `step` that from pixel to pixel, both in values.
    `spacing` is the bytes from one group of `out` to the next.

    Unless `below` is 0, a second row is written so many bytes on, as `winograd.py` describes.
    `offsets` and `weights` then have four sets of `taps`, one for each product. Both forms share
    one loop, since every copy of it adds to the time that the first run takes to compile.
    """
    source, offsets, taps, step, weights, bias, shift, floor, out, spacing, below, count = arguments
    run = _Run(b, groups, target, offsets, taps, step, weights)
    zero, one, start = lanes([0] * run.lanes), lanes([1] * run.lanes), run.bias(bias)
    with b.goto_entry_block():
        sums, saved = ([b.alloca(zero.type) for _ in range(run.at_once)] for _ in range(2))
    is_paired = b.icmp_signed("!=", below, I64(0))

    def assign(places: list[Any], values: list[Any]) -> None:
        for place, value in zip(places, values, strict=True):
            b.store(value, place)

    with _loop(b, count, run.at_once) as first:
        origin = b.add(source, b.mul(b.shl(step, I64(1)), first))
        line = b.add(out, b.mul(first, I64(2 * LANES)))
        assign(sums, [b.select(is_paired, zero, start)] * run.at_once)
        with _loop(b, b.select(is_paired, I64(4), I64(1)), 1) as product:
            new = run.add_taps([b.load(each) for each in sums], origin, product)
            is_shared = b.and_(is_paired, b.icmp_signed("<", product, I64(2)))
            with b.if_else(is_shared) as (shared, complete):
                with shared, b.if_else(b.icmp_signed("==", product, I64(0))) as (after_p, after_q):
                    with after_p:
                        assign(saved, new)
                        assign(sums, [zero] * run.at_once)
                    with after_q:
                        pairs = [(b.load(p), q) for p, q in zip(saved, new, strict=True)]
                        for places, combine in ((sums, b.add), (saved, b.sub)):
                            halves = (b.ashr(combine(p, q), one) for p, q in pairs)
                            assign(places, [b.add(half, start) for half in halves])
                with complete:
                    row = b.add(line, b.mul(below, b.and_(product, I64(1))))
                    run.store(new, shift, floor, row, spacing)
                    assign(sums, [b.load(each) for each in saved])


@contextmanager
def _loop(b: ir.IRBuilder, stop: Any, step: int) -> Iterator[Any]:
    """Count from 0 up to `stop`, which must be positive."""
    entry, body = b.block, b.append_basic_block("loop")
    b.branch(body)
    b.position_at_end(body)
    index = b.phi(I64)
    yield index
    following, end = b.add(index, I64(step)), b.append_basic_block("end")
    index.add_incoming(I64(0), entry)
    index.add_incoming(following, b.block)
    b.cbranch(b.icmp_signed("<", following, stop), body, end)
    b.position_at_end(end)


class _Run:
    """Emits the loops over a run's pixels and taps. Sums are lists of a vector for each pixel."""

    def __init__(
        self, b: ir.IRBuilder, groups: int, target: Target, offsets: Any, taps: Any, step: Any,
        weights: Any,
    ) -> None:  # fmt: skip
        self._b, self._groups, self._width = b, groups, groups * LANES
        self._offsets, self._taps, self._step, self._weights = offsets, taps, step, weights
        self._multiply = _widening_products if target == "other" else _paired_products
        self.at_once = _PIXELS_AT_ONCE[target]
        self._rows_at_once = _ROWS_AT_ONCE[target][groups - 1]
        self.lanes = self._width if target == "other" else _ROW // 2
        self._has_halves = self.lanes > self._width  # each output's sum is kept in two lanes

    def bias(self, address: Any) -> Any:
        width = self._width
        values = load(self._b, address, 0, ir.VectorType(I32, width))
        if not self._has_halves:
            return values
        spread = lanes(k for own in range(width) for k in (own, width))
        return self._b.shuffle_vector(values, lanes([0] * width), spread)

    def add_taps(self, start: list[Any], origin: Any, number: Any) -> list[Any]:
        """Return the sums `start`, plus the products of the set of taps that has this `number`."""
        b, depth = self._b, _ROW // self._width  # inputs in a row of weights
        turns = I64(LANES // depth // self._rows_at_once)  # of the loop, for each tap
        first, last = (b.mul(b.mul(self._taps, turns), k) for k in (number, b.add(number, I64(1))))
        entry, loop, end = b.block, b.append_basic_block("taps"), b.append_basic_block("sums")
        b.branch(loop)
        b.position_at_end(loop)
        turn, before = b.phi(I64), [b.phi(each.type) for each in start]
        offset = load(b, b.add(self._offsets, b.shl(b.udiv(turn, turns), I64(3))), 0, I64)
        offset = b.add(offset, b.mul(b.urem(turn, turns), I64(depth * self._rows_at_once)))
        here, sums = b.add(origin, b.shl(offset, I64(1))), list(before)
        table = b.add(self._weights, b.mul(turn, I64(2 * _ROW * self._rows_at_once)))
        for row in range(self._rows_at_once):
            factors = load(b, table, _ROW * row, ir.VectorType(I16, _ROW))
            for pixel in range(self.at_once):
                address = b.add(here, b.mul(self._step, I64(2 * pixel)))
                sums[pixel] = self._multiply(b, sums[pixel], address, row, depth, factors)
        following = b.add(turn, I64(1))
        for phi, initial, later in zip(
            (turn, *before), (first, *start), (following, *sums), strict=True
        ):
            phi.add_incoming(initial, entry)
            phi.add_incoming(later, loop)
        b.cbranch(b.icmp_signed("<", following, last), loop, end)
        b.position_at_end(end)
        return sums

    def store(self, sums: list[Any], shift: Any, floor: Any, line: Any, spacing: Any) -> None:
        b, width = self._b, self._width
        for pixel in range(0, self.at_once, 2):  # two pixels at a time fill wider registers
            both = b.shuffle_vector(*sums[pixel : pixel + 2], lanes(range(2 * self.lanes)))
            both = _neighbors_added(b, both) if self._has_halves else both
            values = _rescaled(b, both, shift, floor)
            for group in range(self._groups):
                own = lanes(k for k in range(2 * width) if k % width // LANES == group)
                part = b.shuffle_vector(values, values, own)
                plane = b.add(line, b.mul(spacing, I64(group)))
                b.store(part, pointer(b, plane, LANES * pixel, part.type), align=2)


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
    pairs = _neighbors_added(b, b.mul(b.sext(values, wide), b.sext(factors, wide)))
    return b.add(total, frozen(b, pairs) if _SPLITS_PAIRS else pairs)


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
