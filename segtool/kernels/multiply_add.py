"""The inner loop of a convolution, written in LLVM's generic vectors.

Every form computes the same exact sums and runs on any processor. They differ in which instructions
they compile to, and in how many registers they need.
"""

from collections.abc import Sequence
from typing import Any, Literal

from llvmlite import ir

from segtool.kernels.vectors import I16, I32, I64, greatest, lanes, least, load, pointer, repeated

LANES = 8  # channels in a group
LARGEST = 16383  # half of the 16-bit range, so that two results can be added
RUN = 12  # pixels that one call computes
Target = Literal["avx512", "x86", "other"]
# Pixels whose sums stay in registers, for one group of outputs and for two.
_PIXELS_AT_ONCE = {"avx512": (12, 12), "x86": (12, 6), "other": (6, 4)}


def target_of(triple: str, features: str) -> Target:
    if not triple.startswith(("x86_64", "i686")):
        return "other"
    return "avx512" if "+avx512bw" in features else "x86"


def emit_run(b: ir.IRBuilder, arguments: Sequence[Any], groups: int, target: Target) -> None:
    """Emit the code that computes `groups` of outputs for `RUN` pixels. Arrays come as addresses.

    `offsets` has the position of each of the `taps` in `source`, and `step` that from pixel to
    pixel, both in values. `spacing` is the bytes from one group of `out` to the next.
    """
    source, offsets, taps, step, weights, bias, shift, floor, out, spacing = arguments
    width, pixels = groups * LANES, _PIXELS_AT_ONCE[target][groups - 1]
    sums_type, factors_type = ir.VectorType(I32, width), ir.VectorType(I16, 2 * width)
    entry, outer = b.block, b.append_basic_block("pixels")
    inner, store, end = (b.append_basic_block(name) for name in ("taps", "store", "end"))
    b.branch(outer)

    b.position_at_end(outer)
    first = b.phi(I64)
    origin, start = b.add(source, b.mul(b.shl(step, I64(1)), first)), load(b, bias, 0, sums_type)
    b.branch(inner)

    b.position_at_end(inner)
    tap, before = b.phi(I64), [b.phi(sums_type) for _ in range(pixels)]
    here = b.add(origin, b.shl(load(b, b.add(offsets, b.shl(tap, I64(3))), 0, I64), I64(1)))
    table, sums = b.add(weights, b.mul(tap, I64(2 * LANES * width))), list(before)
    multiply = _widening_products if target == "other" else _paired_products
    for pair in range(LANES // 2):
        factors = load(b, table, 2 * width * pair, factors_type)
        for pixel in range(pixels):
            address = b.add(here, b.mul(step, I64(2 * pixel)))
            sums[pixel] = multiply(b, sums[pixel], address, pair, factors)
    next_tap = b.add(tap, I64(1))
    tap.add_incoming(I64(0), outer)
    tap.add_incoming(next_tap, inner)
    for phi, total in zip(before, sums, strict=True):
        phi.add_incoming(start, outer)
        phi.add_incoming(total, inner)
    b.cbranch(b.icmp_signed("<", next_tap, taps), inner, store)

    b.position_at_end(store)
    shifts, minimum = (repeated(b, b.trunc(value, I32), width) for value in (shift, floor))
    row = b.add(out, b.mul(first, I64(2 * LANES)))
    for pixel, total in enumerate(sums):
        clipped = least(b, greatest(b, b.ashr(total, shifts), minimum), lanes([LARGEST] * width))
        narrow = b.trunc(clipped, ir.VectorType(I16, width))
        for group in range(groups):
            part = b.shuffle_vector(
                narrow, narrow, lanes(range(group * LANES, (group + 1) * LANES))
            )
            plane = b.add(row, b.mul(spacing, I64(group)))
            b.store(part, pointer(b, plane, LANES * pixel, part.type), align=2)
    following = b.add(first, I64(pixels))
    first.add_incoming(I64(0), entry)
    first.add_incoming(following, store)
    b.cbranch(b.icmp_signed("<", following, I64(RUN)), outer, end)
    b.position_at_end(end)


def _paired_products(b: ir.IRBuilder, total: Any, address: Any, pair: int, factors: Any) -> Any:
    """Add the products of a pair of inputs. On x86 this is `pmaddwd` or `vpdpwssd`."""
    width = total.type.count
    values = b.bitcast(repeated(b, load(b, address, 2 * pair, I32), width), factors.type)
    wide = ir.VectorType(I32, 2 * width)
    both = b.mul(b.sext(values, wide), b.sext(factors, wide))
    even, odd = (b.shuffle_vector(both, both, lanes(range(k, 2 * width, 2))) for k in (0, 1))
    return b.add(total, b.add(even, odd))


def _widening_products(b: ir.IRBuilder, total: Any, address: Any, pair: int, factors: Any) -> Any:
    """Add the products of a pair of inputs, one input at a time. On ARM this is `smlal`."""
    width, inputs = total.type.count, load(b, address, 0, ir.VectorType(I16, LANES))
    for k in (0, 1):
        value = b.shuffle_vector(inputs, inputs, lanes([2 * pair + k] * width))
        own = b.shuffle_vector(factors, factors, lanes(range(k, 2 * width, 2)))
        total = b.add(total, b.mul(b.sext(value, total.type), b.sext(own, total.type)))
    return total
