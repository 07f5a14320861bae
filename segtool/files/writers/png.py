"""1-bit PNG for masks, and RGB for sheets and figures."""

import struct
import zlib
from typing import BinaryIO

import numpy as np
from imagecodecs import deflate_encode

from segtool.files.frame import Dpi
from segtool.files.signatures import SIGNATURE
from segtool.files.writers.base import Mask, NotKept


class PngWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, mask: Mask) -> None:
        rows = np.packbits(mask.pixels, axis=1)
        self._file.write(encode_png(rows, mask.pixels.shape[1], 1, 0, mask.dpi))

    def close(self) -> list[NotKept]:
        return []


def encode_rgb_png(pixels: np.ndarray) -> bytes:
    return encode_png(pixels.reshape(pixels.shape[0], -1), pixels.shape[1], 8, 2)


def encode_png(
    rows: np.ndarray, width: int, bits: int, color_type: int, dpi: Dpi | None = None
) -> bytes:
    """Return a PNG of `rows`, which are already packed into bytes."""
    unfiltered = np.zeros((rows.shape[0], rows.shape[1] + 1), np.uint8)
    unfiltered[:, 1:] = rows
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, rows.shape[0], bits, color_type, 0, 0, 0),
        b"tEXtSoftware\0" + SIGNATURE,
    ]
    if dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(value / 0.0254) for value in dpi), 1))
    # The fastest level: a higher one would take longer than the thresholding.
    chunks += [b"IDAT" + deflate_encode(unfiltered, level=1), b"IEND"]
    return framed(chunks)


def framed(chunks: list[bytes]) -> bytes:
    """Return a PNG of chunks, each its name and its body."""
    parts = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(parts)
