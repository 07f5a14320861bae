"""PNG, in the file's own depth."""

import struct
import threading
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import BinaryIO

import numpy as np
from imagecodecs import DeflateError, deflate_crc32, deflate_decode, png_decode

from segtool import kernels
from segtool.core.source import Box
from segtool.files.frame import Frame, ReadOptions, corrupt, resolution, truncated
from segtool.files.signatures import SIGNATURE

_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by color type
_PALETTE = 3
_SIGNED = b"\0\0\0\x10tEXtSoftware\0" + SIGNATURE


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    head = file.read(29)
    if len(head) < 29:
        raise truncated()
    width, height, bits, color, _, _, interlaced = struct.unpack_from(">IIBBBBB", head, 16)
    if head[4:8] != b"\r\n\x1a\n" or head[12:16] != b"IHDR" or color not in _SAMPLES:
        raise corrupt("its header is not valid")
    is_our_mask = (bits, color, interlaced) == (1, 0, 0) and file.read(28)[4:] == _SIGNED
    # Its boxes are read from all of it, at a bit for each pixel.
    reading.check_size(
        width, height, in_boxes=is_our_mask and width * height <= 8 * reading.max_pixels
    )
    file.seek(0)
    data = file.read()
    in_order = _chunks(memoryview(data))
    chunks: dict[bytes, list[memoryview]] = {}
    for kind, body in in_order:
        chunks.setdefault(kind, []).append(body)
    if b"IDAT" not in chunks:
        raise corrupt("it has no image data")
    if b"acTL" in chunks and bits < 16:
        from segtool.files.readers import web_formats

        file.seek(0)
        yield from web_formats.frames(file, reading)
        return

    def decode() -> np.ndarray:
        if bits < 8 or color == _PALETTE or interlaced or b"tRNS" in chunks:
            return reading.gray(png_decode(data))
        return reading.gray(
            _plain_samples(chunks[b"IDAT"], (height, width, _SAMPLES[color]), bits // 8)
        )

    @cache
    def packed_rows() -> np.ndarray:
        return _plain_samples(chunks[b"IDAT"], (height, -(-width // 8), 1), 1)[..., 0]

    def decode_box(box: Box, _colors: bool) -> np.ndarray:
        with lock:
            rows = packed_rows()
        start = box.left // 8
        bits = np.unpackbits(rows[box.top : box.bottom, start : -(-box.right // 8)], axis=1)
        return reading.gray(bits[:, box.left - 8 * start : box.right - 8 * start].view(np.bool_))

    lock = threading.Lock()
    dpi = turn = None
    if b"pHYs" in chunks and bytes(chunks[b"pHYs"][0][8:]) == b"\x01":
        x, y = struct.unpack_from(">II", chunks[b"pHYs"][0])
        dpi = resolution(x, y, 0.0254)
    if b"eXIf" in chunks:
        from segtool.files.readers.pillow import ORIENTATION, exif_tags

        turn = exif_tags(bytes(chunks[b"eXIf"][0])).get(ORIENTATION)
    if b"acTL" in chunks:
        from segtool.files.readers.deep_animation import Animation

        animation = Animation(in_order)
        steps = (partial(animation.frame, i, reading.gray) for i in range(len(animation.steps)))
        yield [Frame(width, height, 64, step, dpi, turn) for step in steps]
    else:
        frame = Frame(width, height, 3 * _SAMPLES[color] * max(bits // 8, 1), decode, dpi, turn)
        yield [
            replace(frame, decode_box=decode_box)
            if is_our_mask and b"tRNS" not in chunks
            else frame
        ]


def _chunks(data: memoryview) -> list[tuple[bytes, memoryview]]:
    chunks: list[tuple[bytes, memoryview]] = []
    at = 8
    while not chunks or chunks[-1][0] != b"IEND":
        end = at + 8 + int.from_bytes(data[at : at + 4])
        if end + 4 > len(data):
            raise truncated()
        kind = bytes(data[at + 4 : at + 8])
        if deflate_crc32(data[at + 4 : end]) == int.from_bytes(data[end : end + 4]):
            chunks.append((kind, data[at + 8 : end]))
        # A viewer, too, passes over a damaged optional chunk. A frame is not optional.
        elif not kind[:1].islower() or kind in (b"acTL", b"fcTL", b"fdAT"):
            raise corrupt("a checksum is wrong")
        at = end + 4
    return chunks


def _plain_samples(parts: list[memoryview], shape: tuple[int, int, int], size: int) -> np.ndarray:
    """Decode the common kinds of PNG with libdeflate, which takes half the time of libpng."""
    height, width, samples = shape
    stored = np.empty(height * (1 + width * samples * size), np.uint8)
    try:
        length = len(deflate_decode(b"".join(parts), out=stored))
    except DeflateError as error:
        if "INSUFFICIENT_SPACE" not in str(error):
            raise
        # There is data beyond the last row, which viewers leave out.
        rows = zlib.decompressobj().decompress(b"".join(parts), stored.size)
        stored[: (length := len(rows))] = np.frombuffer(rows, np.uint8)
    if length < stored.size:
        raise truncated()
    if not kernels.png_rows.unfilter(stored, height, samples * size):
        raise corrupt("a row has an unknown filter")
    values = stored[:-height]
    if size == 2:
        values = values.view(np.uint16)
        if np.little_endian:
            values.byteswap(inplace=True)
    return values.reshape(shape)
