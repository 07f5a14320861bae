"""PNG, in the file's own depth."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from imagecodecs import deflate_crc32, deflate_decode, png_decode

from segtool.files.frame import Frame, Reading, broken, resolution, truncated

_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by color type
_PALETTE = 3


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    head = file.read(29)
    if len(head) < 29:
        raise truncated()
    width, height, bits, color, _, _, interlaced = struct.unpack_from(">IIBBBBB", head, 16)
    if head[4:8] != b"\r\n\x1a\n" or head[12:16] != b"IHDR" or color not in _SAMPLES:
        raise broken("its header is not valid")
    reading.check_size(width, height)
    file.seek(0)
    data = file.read()
    chunks = _chunks(memoryview(data))
    if b"acTL" in chunks:
        from segtool.files import common

        file.seek(0)
        yield from common.frames(file, reading)
        return

    def decode() -> np.ndarray:
        if bits < 8 or color == _PALETTE or interlaced or b"tRNS" in chunks:
            return reading.gray(png_decode(data))
        return reading.gray(
            _plain_samples(chunks[b"IDAT"], (height, width, _SAMPLES[color]), bits // 8)
        )

    dpi = turn = None
    if b"pHYs" in chunks and bytes(chunks[b"pHYs"][0][8:]) == b"\x01":
        x, y = struct.unpack_from(">II", chunks[b"pHYs"][0])
        dpi = resolution(x, y, 0.0254)
    if b"eXIf" in chunks:
        from segtool.files.pillow import ORIENTATION, exif_tags

        turn = exif_tags(bytes(chunks[b"eXIf"][0])).get(ORIENTATION)
    yield [Frame(width, height, 3 * _SAMPLES[color] * max(bits // 8, 1), decode, dpi, turn)]


def _chunks(data: memoryview) -> dict[bytes, list[memoryview]]:
    chunks: dict[bytes, list[memoryview]] = {}
    at = 8
    while b"IEND" not in chunks:
        end = at + 8 + int.from_bytes(data[at : at + 4])
        if end + 4 > len(data):
            raise truncated()
        kind = bytes(data[at + 4 : at + 8])
        if deflate_crc32(data[at + 4 : end]) == int.from_bytes(data[end : end + 4]):
            chunks.setdefault(kind, []).append(data[at + 8 : end])
        elif not kind[:1].islower():  # a viewer, too, passes over a damaged optional chunk
            raise broken("a checksum is wrong")
        at = end + 4
    if b"IDAT" not in chunks:
        raise broken("it has no image data")
    return chunks


def _plain_samples(parts: list[memoryview], shape: tuple[int, int, int], size: int) -> np.ndarray:
    """The common kinds, through libdeflate: this takes half the time of libpng."""
    from segtool.kernels.png_rows import unfilter

    height, width, samples = shape
    stored = np.empty(height * (1 + width * samples * size), np.uint8)
    if len(deflate_decode(b"".join(parts), out=stored)) < stored.size:
        raise truncated()
    if not unfilter(stored, height, samples * size):
        raise broken("a row has an unknown filter")
    values = stored[:-height]
    if size == 2:
        values = values.view(np.uint16)
        if np.little_endian:
            values.byteswap(inplace=True)
    return values.reshape(shape)
