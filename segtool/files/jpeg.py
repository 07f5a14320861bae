"""JPEG. Only the first picture counts: what follows it is a preview, a gain map or a video."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import simplejpeg

from segtool.files.frame import Dpi, Frame, Reading, broken, tagged_resolution, truncated

_SEGMENT = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_START_OF_SCAN, _JFIF, _EXIF = 0xDA, 0xE0, 0xE1
_LOST_DATA = re.compile("premature end|bad huffman|bad arithmetic|instead of RST", re.IGNORECASE)


def frames(file: BinaryIO, reading: Reading) -> Iterator[list[Frame]]:
    data = file.read()
    size: tuple[int, ...] = ()
    dpi: Dpi | None = None
    tags: dict[int, Any] = {}
    for marker, body in _segments(data):
        if marker in _FRAME_MARKERS:
            size = struct.unpack_from(">BHHB", body)
        elif marker == _JFIF and body.startswith(b"JFIF\0") and len(body) >= 12:
            unit, x, y = struct.unpack_from(">BHH", body, 7)
            dpi = tagged_resolution(x, y, unit + 1)
        elif marker == _EXIF and body.startswith(b"Exif\0") and not tags:
            from segtool.files.pillow import exif_tags

            tags = exif_tags(body)
    if not size:
        raise broken("it has no frame header")
    bits, height, width, colors = size
    dpi = dpi or tagged_resolution(tags.get(0x011A), tags.get(0x011B), tags.get(0x0128))
    yield [
        Frame(
            width,
            height,
            3 * colors,
            lambda: _decode(data, bits, colors, reading),
            dpi,
            tags.get(0x0112),
        )
    ]


def _segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The marker and body of each segment before the first scan."""
    at = 2
    while found := _SEGMENT.search(data, at):
        marker, start = found[1][0], found.end()
        if marker == _START_OF_SCAN:
            return
        at = start + max(int.from_bytes(data[start : start + 2]), 2)
        if at > len(data):
            break
        yield marker, data[start + 2 : at]
    raise truncated()


def _decode(data: bytes, bits: int, colors: int, reading: Reading) -> np.ndarray:
    if bits != 8:
        from imagecodecs import jpeg_decode

        if data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda"):
            raise truncated()
        return reading.gray(jpeg_decode(data))
    # JPEG stores luma, and decoding only that takes a third of the time of going through RGB.
    space = "CMYK" if colors == 4 else "GRAY" if reading.channel == "luma" or colors == 1 else "RGB"
    try:
        # Strict, because libjpeg otherwise paints what is missing gray and calls it a warning.
        samples = simplejpeg.decode_jpeg(data, space, strict=True)
        if colors != 4:
            return reading.gray(samples)
    except ValueError as error:
        if _LOST_DATA.search(str(error)):
            raise truncated() if "end of JPEG file" in str(error) else broken(error) from None
    # Pillow knows the two conventions of CMYK, odd subsampling, and which flaws do no harm.
    from PIL.JpegImagePlugin import JpegImageFile

    from segtool.files.pillow import gray_of

    return gray_of(JpegImageFile(io.BytesIO(data)), reading)
