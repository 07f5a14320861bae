"""Lossless JBIG2: a generic region with template 0, arithmetically coded (ITU-T T.88)."""

import struct

import numpy as np

from segtool.kernels.compiling import kernel, subroutine

# Table E.1. For each state: the probability of the rarer value, the next state after the likelier
# value and after the rarer one, and whether the two then swap.
_STATES = np.array(
    [
        (0x5601, 1, 1, 1), (0x3401, 2, 6, 0), (0x1801, 3, 9, 0), (0x0AC1, 4, 12, 0),
        (0x0521, 5, 29, 0), (0x0221, 38, 33, 0), (0x5601, 7, 6, 1), (0x5401, 8, 14, 0),
        (0x4801, 9, 14, 0), (0x3801, 10, 14, 0), (0x3001, 11, 17, 0), (0x2401, 12, 18, 0),
        (0x1C01, 13, 20, 0), (0x1601, 29, 21, 0), (0x5601, 15, 14, 1), (0x5401, 16, 14, 0),
        (0x5101, 17, 15, 0), (0x4801, 18, 16, 0), (0x3801, 19, 17, 0), (0x3401, 20, 18, 0),
        (0x3001, 21, 19, 0), (0x2801, 22, 19, 0), (0x2401, 23, 20, 0), (0x2201, 24, 21, 0),
        (0x1C01, 25, 22, 0), (0x1801, 26, 23, 0), (0x1601, 27, 24, 0), (0x1401, 28, 25, 0),
        (0x1201, 29, 26, 0), (0x1101, 30, 27, 0), (0x0AC1, 31, 28, 0), (0x09C1, 32, 29, 0),
        (0x08A1, 33, 30, 0), (0x0521, 34, 31, 0), (0x0441, 35, 32, 0), (0x02A1, 36, 33, 0),
        (0x0221, 37, 34, 0), (0x0141, 38, 35, 0), (0x0111, 39, 36, 0), (0x0085, 40, 37, 0),
        (0x0049, 41, 38, 0), (0x0025, 42, 39, 0), (0x0015, 43, 40, 0), (0x0009, 44, 41, 0),
        (0x0005, 45, 42, 0), (0x0001, 45, 43, 0), (0x5601, 46, 46, 0),
    ],
    np.int64,
)  # fmt: skip
_PAGE_INFORMATION, _LOSSLESS_GENERIC_REGION = 48, 39  # types of segment
_NOMINAL_PIXELS = 3, -1, -3, -1, 2, -2, -2, -2  # the places of the four adaptive pixels


def encode_jbig2(black: np.ndarray) -> bytes:
    """Return the stream of a mask as a PDF embeds it: without the header of a JBIG2 file."""
    height, width = black.shape
    padded = np.pad(black, ((2, 0), (0, 4))).view(np.uint8)
    # A pixel costs 15 bits at the most, and pages of memory that are never touched cost nothing.
    coded = np.zeros(2 * black.size + 8, np.uint8)
    states = np.zeros(1 << 16, np.uint8)  # twice the index into the table, plus the likelier value
    length = _encode_region(np.ascontiguousarray(padded), _STATES, states, coded)
    page = struct.pack(">IIIIBH", width, height, 0, 0, 1, 0)
    region = struct.pack(">IIIIBB8b", width, height, 0, 0, 0, 0, *_NOMINAL_PIXELS)
    region += coded[1:length].tobytes().removesuffix(b"\xff") + b"\xff\xac"
    return _segment(0, _PAGE_INFORMATION, page) + _segment(1, _LOSSLESS_GENERIC_REGION, region)


def _segment(number: int, kind: int, data: bytes) -> bytes:
    return struct.pack(">IBBBI", number, kind, 0, 1, len(data)) + data


@kernel
def _encode_region(
    pixels: np.ndarray, table: np.ndarray, states: np.ndarray, out: np.ndarray
) -> int:
    """The MQ coder of Annex E. `out` starts with a byte that is no part of the result."""
    interval, code, free_bits, last = 0x8000, 0, 12, 0
    for y in range(2, pixels.shape[0]):
        higher, above, row = pixels[y - 2], pixels[y - 1], pixels[y]
        first = np.int64(higher[0]) << 1 | np.int64(higher[1])
        second = np.int64(above[0]) << 2 | np.int64(above[1]) << 1 | np.int64(above[2])
        third = np.int64(0)
        x, width = -1, pixels.shape[1] - 4
        while (x := x + 1) < width:
            if not (first | second | third | states[0] & 1):
                # On bare paper each pixel only takes the same share off the interval.
                rare = table[states[0] >> 1, 0]
                while x < width - 1 and interval - rare >= 0x8000:
                    at = np.uint64(x)
                    if row[at] | higher[at + np.uint64(2)] | above[at + np.uint64(3)]:
                        break
                    interval, code, x = interval - rare, code + rare, x + 1
            first = (first << 1 | np.int64(higher[x + 2])) & 0x1F
            second = (second << 1 | np.int64(above[x + 3])) & 0x7F
            context, bit = first << 11 | second << 4 | third, np.int64(row[x])
            third = (third << 1 | bit) & 0xF
            state, likelier = np.int64(states[context]) >> 1, np.int64(states[context]) & 1
            rare = table[state, 0]
            interval -= rare
            if bit == likelier and interval & 0x8000:
                code += rare
                continue
            if (bit == likelier) == (interval < rare):
                interval = rare
            else:
                code += rare
            if bit == likelier:
                states[context] = table[state, 1] << 1 | likelier
            else:
                states[context] = table[state, 2] << 1 | likelier ^ table[state, 3]
            while not interval & 0x8000:
                interval, code, free_bits = interval << 1, code << 1, free_bits - 1
                if not free_bits:
                    code, free_bits, last = _put_byte(code, last, out)
    code = code | 0xFFFF if code | 0xFFFF < code + interval else (code | 0xFFFF) - 0x8000
    for _ in range(2):
        code, free_bits, last = _put_byte(code << free_bits, last, out)
    return last + 1


@subroutine
def _put_byte(code: int, last: int, out: np.ndarray) -> tuple[int, int, int]:
    """After 0xFF a byte holds only seven bits, so that a carry stops there."""
    if out[last] != 0xFF and code >= 0x8000000:
        out[last] += 1
        code &= 0x7FFFFFF
    if out[last] == 0xFF:
        out[last + 1] = code >> 20
        return code & 0xFFFFF, 7, last + 1
    out[last + 1] = code >> 19
    return code & 0x7FFFF, 8, last + 1
