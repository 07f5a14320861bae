"""A zlib stream (RFC 1950 and 1951) of a mask as bytes of 0 and 255, made from its runs alone.

A run is its first byte, and copies of the byte before. That needs no search, and no bytes.
"""

import struct
from functools import cache

import numpy as np

from segtool.kernels.compiling import kernel

_SHORTEST, _LONGEST = 3, 258  # bytes in a copy
_BLACK = 259  # its place in the table, after the copies of each length and before white
_MODULUS = 65521


def zlib_of_runs(edges: np.ndarray, size: int) -> bytes:
    """`edges` are where each white run starts, and where it has just ended, in turns."""
    out = np.empty(6 * edges.size + size // 128 + 16, np.uint8)
    block = out[: _write_runs(np.append(edges, size), *_code_table(), out)].tobytes()
    # Adler's sums: of the bytes, and of each byte times its distance from the end.
    rest = size - edges.astype(np.int64)
    white, weights = (
        int(each[::2].sum() - each[1::2].sum()) for each in (rest, rest * (rest + 1) // 2)
    )
    sums = (size + 255 * weights) % _MODULUS, (1 + 255 * white) % _MODULUS
    return b"\x78\x01" + block + struct.pack(">HH", *sums)


def _fixed_code(symbol: int) -> tuple[int, int]:
    """Return a symbol's bits in the order in which they are written, and their number."""
    for first, code, size in ((280, 0xC0, 8), (256, 0, 7), (144, 0x190, 9), (0, 0x30, 8)):
        if symbol >= first:
            return int(f"{code + symbol - first:0{size}b}"[::-1], 2), size
    raise ValueError(symbol)


@cache
def _code_table() -> tuple[np.ndarray, np.ndarray]:
    table = [(0, 0)] * _SHORTEST
    for symbol in range(257, 285):
        (code, size), extra = _fixed_code(symbol), max((symbol - 261) // 4, 0)
        # The five bits that end a copy are 0, for a distance of 1.
        table += [(code | more << size, size + extra + 5) for more in range(1 << extra)]
    table[_LONGEST:] = [(_fixed_code(285)[0], 8 + 5), _fixed_code(0), _fixed_code(255)]
    codes, sizes = np.array(table, np.int64).T.copy()
    return codes, sizes


@kernel
def _write_runs(ends: np.ndarray, codes: np.ndarray, sizes: np.ndarray, out: np.ndarray) -> int:
    bits, held, used, at = 0b011, 3, 0, 0  # the last block, with the fixed codes
    for run, end in enumerate(ends):
        literal, is_first = _BLACK + run % 2, True
        while at < end:
            length = min(end - at, _LONGEST)
            is_copy = length >= _SHORTEST and not is_first
            entry = length if is_copy else literal
            bits, held = bits | codes[entry] << held, held + sizes[entry]
            at, is_first = at + (length if is_copy else 1), False
            while held >= 8:
                out[used], bits, held, used = bits & 255, bits >> 8, held - 8, used + 1
    out[used], out[used + 1] = bits, 0  # the seven bits that end a block are 0
    return used + (held + 7 + 7) // 8
