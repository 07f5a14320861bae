"""1-bit PNG for masks, and RGB for sheets and figures."""

import struct
import zlib
from itertools import chain
from typing import BinaryIO

import numpy as np
from imagecodecs import deflate_encode

from segtool.files.frame import Dpi
from segtool.files.signatures import SIGNATURE
from segtool.files.writers.base import Mask, NotKept
from segtool.pipeline.tiles.lazy_images import LazyImage

_LONGEST_CHUNK = 1 << 30  # bytes, which is half of what the format allows


class PngWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, mask: Mask) -> None:
        if LazyImage.of(mask.pixels).is_in_memory:
            # Packing takes a third of the time where the rows can be taken as one.
            axis = 1 if mask.pixels.shape[1] % 8 else None
            rows = np.packbits(mask.pixels, axis).reshape(len(mask.pixels), -1)
            self._file.write(encode_png(rows, mask.pixels.shape[1], 1, 0, mask.dpi))
        else:
            self._add_in_bands(mask)

    def _add_in_bands(self, mask: Mask) -> None:
        file, packer = self._file, zlib.compressobj(1)
        height, width = mask.pixels.shape
        file.write(join_chunks(_header(height, width, 1, 0, mask.dpi)))
        bands = map(_unfiltered, LazyImage.of(mask.pixels).packed_bands())
        parts = (
            packer.flush() if rows is None else packer.compress(rows.data)
            for rows in chain(bands, [None])
        )
        for first in parts:  # each turn writes a chunk, whose length is known at its end
            start, length, checksum = file.tell(), 0, zlib.crc32(b"IDAT")
            file.write(b"\0\0\0\0IDAT")
            for part in chain([first], parts):
                length, checksum = length + file.write(part), zlib.crc32(part, checksum)
                if length > _LONGEST_CHUNK:
                    break
            file.write(struct.pack(">I", checksum))
            file.seek(start)
            file.write(struct.pack(">I", length))
            file.seek(0, 2)
        file.write(_chunk(b"IEND"))

    def close(self) -> list[NotKept]:
        return []


def encode_rgb_png(pixels: np.ndarray) -> bytes:
    return encode_png(pixels.reshape(pixels.shape[0], -1), pixels.shape[1], 8, 2)


def encode_png(
    rows: np.ndarray, width: int, bits: int, color_type: int, dpi: Dpi | None = None
) -> bytes:
    """Return a PNG of `rows`, which are already packed into bytes."""
    # The fastest level: a higher one would take longer than the thresholding.
    data = b"IDAT" + deflate_encode(_unfiltered(rows), level=1)
    return join_chunks([*_header(len(rows), width, bits, color_type, dpi), data, b"IEND"])


def _unfiltered(rows: np.ndarray) -> np.ndarray:
    unfiltered = np.zeros((rows.shape[0], rows.shape[1] + 1), np.uint8)
    unfiltered[:, 1:] = rows
    return unfiltered


def _header(height: int, width: int, bits: int, color_type: int, dpi: Dpi | None) -> list[bytes]:
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, bits, color_type, 0, 0, 0),
        b"tEXtSoftware\0" + SIGNATURE,
    ]
    if dpi:
        chunks.append(b"pHYs" + struct.pack(">IIB", *(round(value / 0.0254) for value in dpi), 1))
    return chunks


def join_chunks(chunks: list[bytes]) -> bytes:
    """Return a PNG of chunks, each its name and its body."""
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(_chunk, chunks))


def _chunk(content: bytes) -> bytes:
    return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
