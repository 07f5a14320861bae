"""Helpers for the few loops that are written in LLVM's vectors, where it finds no good form itself.

The vectors are generic, so the same code runs on any processor.
"""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir

I16 = ir.IntType(16)
I32 = ir.IntType(32)
I64 = ir.IntType(64)


def lanes(values: Iterable[int]) -> ir.Constant:
    """Return a constant of 32-bit lanes."""
    values = list(values)
    return ir.Constant(ir.VectorType(I32, len(values)), values)


def pointer(b: ir.IRBuilder, address: Any, shorts: int, kind: Any) -> Any:
    """Return a pointer to a `kind` that lies so many 16-bit values after `address`."""
    first = b.inttoptr(address, I16.as_pointer())
    return b.bitcast(b.gep(first, [I64(shorts)]), kind.as_pointer())


def load(b: ir.IRBuilder, address: Any, shorts: int, kind: Any, align: int = 2) -> Any:
    return b.load(pointer(b, address, shorts, kind), align=align)


def repeated(b: ir.IRBuilder, value: Any, count: int = 8) -> Any:
    one = b.insert_element(ir.Constant(ir.VectorType(value.type, count), None), value, I32(0))
    return b.shuffle_vector(one, one, lanes([0] * count))


def least(b: ir.IRBuilder, one: Any, other: Any) -> Any:
    return b.select(b.icmp_signed("<", one, other), one, other)


def greatest(b: ir.IRBuilder, one: Any, other: Any) -> Any:
    return b.select(b.icmp_signed(">", one, other), one, other)


def frozen(b: ir.IRBuilder, value: Any) -> Any:
    """Return `value` through a `freeze`, across which the optimizer does not reorder a sum."""
    result = ir.Instruction(b.block, value.type, "freeze", [value])
    b.block.instructions.append(result)
    b.position_at_end(b.block)
    return result
