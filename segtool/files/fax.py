"""CCITT fax coding, by libtiff.

The decoder that tifffile would use silently loses the rest of some valid Group 4 pages.
"""

import io
import struct
from typing import Any

import numpy as np
from imagecodecs import tiff_decode

TEXT = 2
SHORT = 3
LONG = 4
RATIONAL = 5
GROUP_4 = 4
COMPRESSIONS = (2, 3, GROUP_4)
Tags = dict[int, tuple[int, int, int]]  # code: (type, count, the value or where it is)


def strip_tags(
    width: int, height: int, start: int, length: int, compression: int = GROUP_4
) -> Tags:
    """Return the TIFF tags of a 1-bit, min-is-white page in one strip."""
    shorts = {258: 1, 259: compression, 262: 0, 277: 1}
    longs = {256: width, 257: height, 273: start, 278: height, 279: length}
    return {code: (SHORT, 1, v) for code, v in shorts.items()} | {
        code: (LONG, 1, v) for code, v in longs.items()
    }


def directory(tags: Tags, is_big: bool = False) -> bytes:
    """Return a little-endian TIFF or BigTIFF directory. It ends with room for a link."""
    count, number = ("Q", "Q") if is_big else ("H", "I")
    entries = (struct.pack(f"<HH2{number}", code, *tags[code]) for code in sorted(tags))
    return struct.pack(f"<{count}", len(tags)) + b"".join(entries) + struct.pack(f"<{number}", 0)


def encode_group4(mask: np.ndarray) -> bytes:
    return encode_packed(np.packbits(~mask, axis=1), mask.shape[1])


def encode_packed(rows: np.ndarray, width: int) -> bytes:
    """Encode rows of eight pixels to a byte, in which a set bit is black."""
    from PIL import Image, TiffImagePlugin

    height, buffer = len(rows), io.BytesIO()
    image = Image.frombytes("1", (width, height), rows.tobytes())
    image.save(
        buffer, "TIFF", compression="group4", tiffinfo={TiffImagePlugin.ROWSPERSTRIP: height}
    )
    buffer.seek(0)
    tags = TiffImagePlugin.TiffImageFile(buffer).tag_v2
    (start,), (length,) = tags[TiffImagePlugin.STRIPOFFSETS], tags[TiffImagePlugin.STRIPBYTECOUNTS]
    return buffer.getvalue()[start : start + length]


def decode_page(page: Any, pieces: list[bytes]) -> np.ndarray:
    """Decode a tifffile page from its strips or tiles, each wrapped as a TIFF of its own."""
    bits = np.zeros((page.imagelength, page.imagewidth), np.uint8)
    tall, wide = page.chunks[-2:]
    for (row, column), piece in zip(np.ndindex(*page.chunked[-2:]), pieces, strict=False):
        part = bits[row * tall : (row + 1) * tall, column * wide : (column + 1) * wide]
        tags = strip_tags(wide, part.shape[0], 8, len(piece), page.compression)
        tags[266] = SHORT, 1, page.fillorder
        if page.compression == 3:
            tags[292] = LONG, 1, page.tags.valueof(292, 0)
        wrapped = b"II*\0" + struct.pack("<I", 8 + len(piece)) + piece + directory(tags)
        part[:] = tiff_decode(wrapped).reshape(-1, wide)[:, : part.shape[1]]
    return bits
